"""A numba type for several floats side by side, so that scalar formulas run as SIMD code.

LLVM vectorises a loop only if it is long and touches few arrays, and ours are neither.
Each operation is the IEEE one in every lane, so results do not depend on the CPU. A comparison
gives an integer with one bit for each lane. A number takes the precision of the lanes it meets.
"""

import math
import operator
from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, type_callable

from pistoncore.compiled.vectors import (
    BITS,
    INDEX,
    LanesType,
    address,
    call,
    repeat,
    shuffle,
    vector_of,
)

# What a kernel's annotations say for such floats. Python never holds such a value.
Lanes: TypeAlias = Any


def _spread(context: Any, builder: Any, lanes: Any, value: Any, kind: Any) -> Any:
    """Return ``value`` as the type ``lanes``; a single number goes into all of them."""
    if isinstance(kind, LanesType):
        return value
    return repeat(builder, context.cast(builder, value, kind, lanes.number), lanes.width)


def _common(*kinds: Any) -> Any:
    """Return the type of lanes among ``kinds``, if there is just one and the rest are numbers."""
    others = {kind for kind in kinds if not isinstance(kind, types.Number)}
    return others.pop() if len(others) == 1 and isinstance(*others, LanesType) else None  # type: ignore[call-arg]


def _operands(context: Any, builder: Any, values: Any, kinds: Any) -> list[Any]:
    lanes = _common(*kinds)
    return [_spread(context, builder, lanes, *pair) for pair in zip(values, kinds, strict=True)]


def _define(function: Any, arity: int, emit: Callable[..., Any], returns: Any = None) -> None:
    """Make ``function`` work on lanes, and on lanes mixed with numbers."""

    def result(*kinds: Any) -> Any:
        lanes = _common(*kinds)
        return lanes and (returns or lanes)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(builder, *_operands(context, builder, values, signature.args))

    typer = (lambda a: result(a)) if arity == 1 else (lambda a, b: result(a, b))
    type_callable(function)(lambda context: typer)
    mixed = [(LanesType, LanesType), (LanesType, types.Number), (types.Number, LanesType)]
    for kinds in [(LanesType,)] if arity == 1 else mixed:
        lower_builtin(function, *kinds)(lower)


def _root(builder: Any, a: Any) -> Any:
    return call(builder, f"llvm.sqrt.v{a.type.count}{a.type.element.intrinsic_name}", a.type, a)


def _pick(relation: str, builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(relation, a, b), a, b)


def _compare(relation: str, builder: Any, a: Any, b: Any) -> Any:
    bits = builder.bitcast(builder.fcmp_ordered(relation, a, b), ir.IntType(a.type.count))
    return builder.zext(bits, BITS)


def _extreme(relation: str, builder: Any, vector: Any) -> Any:
    while (width := vector.type.count) > 1:
        half = 2 ** ((width - 1).bit_length() - 1)
        halves = [*range(half)], [min(lane + half, width - 1) for lane in range(half)]
        vector = _pick(relation, builder, *(shuffle(builder, vector, each) for each in halves))
    return builder.fpext(builder.extract_element(vector, INDEX(0)), ir.DoubleType())


def larger(a: Lanes, b: Lanes) -> Lanes:
    """Return the larger value in each lane."""
    return np.maximum(a, b)


def smaller(a: Lanes, b: Lanes) -> Lanes:
    """Return the smaller value in each lane."""
    return np.minimum(a, b)


def largest(a: Lanes) -> float:
    """Return the largest value among the lanes."""
    return np.max(a)


def smallest(a: Lanes) -> float:
    """Return the smallest value among the lanes."""
    return np.min(a)


for _functions, _emit in (
    ((operator.add, operator.iadd), ir.IRBuilder.fadd),
    ((operator.sub, operator.isub), ir.IRBuilder.fsub),
    ((operator.mul, operator.imul), ir.IRBuilder.fmul),
    ((operator.truediv, operator.itruediv), ir.IRBuilder.fdiv),
    ((larger,), partial(_pick, ">")),
    ((smaller,), partial(_pick, "<")),
):
    for _function in _functions:
        _define(_function, 2, _emit)
_define(operator.neg, 1, ir.IRBuilder.fneg)
_define(math.sqrt, 1, _root)
_define(largest, 1, partial(_extreme, ">"), types.float64)
_define(smallest, 1, partial(_extreme, "<"), types.float64)
_define(operator.lt, 2, partial(_compare, "<"), types.uint64)
_define(operator.gt, 2, partial(_compare, ">"), types.uint64)
_define(operator.eq, 2, partial(_compare, "=="), types.uint64)


@intrinsic
def where(typing: Any, bits: Any, chosen: Any, other: Any) -> Any:
    """Return ``chosen`` in the lanes whose bit is set, and ``other`` in the rest."""
    lanes = _common(chosen, other)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        own = builder.trunc(values[0], ir.IntType(lanes.width))
        mask = builder.bitcast(own, ir.VectorType(ir.IntType(1), lanes.width))
        return builder.select(mask, *_operands(context, builder, values[1:], signature.args[1:]))

    return lanes(types.uint64, chosen, other), lower


@intrinsic
def roughly(typing: Any, a: Any, b: Any, c: Any) -> Any:
    """Return a·b + c, fused if the CPU can: the one operation whose last bit depends on the CPU."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        a, b, c = _operands(context, builder, values, signature.args)
        return builder.fadd(builder.fmul(a, b, flags=["contract"]), c, flags=["contract"])

    return _common(a, b, c)(a, b, c), lower


def loader(width: int, dimensions: int = 1) -> Any:
    """Return ``load(array, [row,] first)``, which reads ``width`` doubles from there, unchecked."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes = builder.load(address(context, builder, signature, values, width), align=4)
        return lanes if lanes.type == vector_of(width) else builder.fpext(lanes, vector_of(width))

    def flat(typing: Any, array: Any, first: Any) -> Any:
        return LanesType(width)(array, types.intp), lower

    def table(typing: Any, array: Any, row: Any, first: Any) -> Any:
        return LanesType(width)(array, types.intp, types.intp), lower

    return intrinsic(flat if dimensions == 1 else table)


@intrinsic
def store(typing: Any, table: Any, row: Any, first: Any, lanes: Any) -> Any:
    """Write ``lanes`` into a row of a table from column ``first`` on, unchecked."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[3], address(context, builder, signature, values, lanes.width), align=8)

    return types.void(table, types.intp, types.intp, lanes), lower


def filler(width: int) -> Any:
    """Return ``fill(number)``, which puts a number in each of ``width`` lanes."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return repeat(builder, values[0], width)

    return intrinsic(lambda typing, number: (LanesType(width)(types.float64), lower))


@intrinsic
def first_lane(typing: Any, bits: Any) -> Any:
    """Return the lowest lane whose bit is set. There must be one."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.cttz(values[0], ir.IntType(1)(1))

    return types.uint64(types.uint64), lower
