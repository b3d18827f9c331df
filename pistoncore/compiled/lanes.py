"""A numba type for several floats side by side, so that scalar formulas run as SIMD code.

LLVM vectorises a loop only if it is long and touches few arrays, and ours are neither.
Each operation is the IEEE one in every lane, so results do not depend on the CPU. A comparison
gives an integer with one bit for each lane.
"""

import math
import operator
from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

# What a kernel's annotations say for such floats. Python never holds such a value.
Lanes: TypeAlias = Any

_INDEX, _BITS = ir.IntType(32), ir.IntType(64)


class _LanesType(types.Type):
    def __init__(self, width: int) -> None:
        self.width = width
        super().__init__(name=f"Lanes{width}")


def _vector(width: int) -> Any:
    return ir.VectorType(ir.DoubleType(), width)


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _LanesType) -> None:
        super().__init__(manager, kind, _vector(kind.width))


def _shuffle(builder: Any, vector: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(
        vector, vector, ir.Constant(ir.VectorType(_INDEX, len(order)), order)
    )


def _spread(context: Any, builder: Any, width: int, value: Any, kind: Any) -> Any:
    """Return ``value`` as lanes; a single number goes into all of them."""
    if isinstance(kind, _LanesType):
        return value
    number = context.cast(builder, value, kind, types.float64)
    first = builder.insert_element(ir.Constant(_vector(width), None), number, _INDEX(0))
    return _shuffle(builder, first, [0] * width)


def _common(*kinds: Any) -> Any:
    """Return the type of lanes among ``kinds``, if there is just one and the rest are numbers."""
    others = {kind for kind in kinds if not isinstance(kind, types.Number)}
    return others.pop() if len(others) == 1 and isinstance(*others, _LanesType) else None  # type: ignore[call-arg]


def _operands(context: Any, builder: Any, values: Any, kinds: Any) -> list[Any]:
    width = _common(*kinds).width
    return [_spread(context, builder, width, *pair) for pair in zip(values, kinds, strict=True)]


def _define(function: Any, arity: int, emit: Callable[..., Any], returns: Any = None) -> None:
    """Make ``function`` work on lanes, and on lanes mixed with numbers."""

    def result(*kinds: Any) -> Any:
        lanes = _common(*kinds)
        return lanes and (returns or lanes)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(builder, *_operands(context, builder, values, signature.args))

    typer = (lambda a: result(a)) if arity == 1 else (lambda a, b: result(a, b))
    type_callable(function)(lambda context: typer)
    mixed = [(_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType)]
    for kinds in [(_LanesType,)] if arity == 1 else mixed:
        lower_builtin(function, *kinds)(lower)


def _root(builder: Any, a: Any) -> Any:
    signature, name = ir.FunctionType(a.type, [a.type]), f"llvm.sqrt.v{a.type.count}f64"
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), [a])


def _pick(relation: str, builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(relation, a, b), a, b)


def _compare(relation: str, builder: Any, a: Any, b: Any) -> Any:
    bits = builder.bitcast(builder.fcmp_ordered(relation, a, b), ir.IntType(a.type.count))
    return builder.zext(bits, _BITS)


def _extreme(relation: str, builder: Any, vector: Any) -> Any:
    while (width := vector.type.count) > 1:
        half = 2 ** ((width - 1).bit_length() - 1)
        halves = [*range(half)], [min(lane + half, width - 1) for lane in range(half)]
        vector = _pick(relation, builder, *(_shuffle(builder, vector, each) for each in halves))
    return builder.extract_element(vector, _INDEX(0))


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


def _address(context: Any, builder: Any, signature: Any, values: Any, width: int) -> Any:
    """Return a pointer to the lanes that start at an index of a contiguous array."""
    kind = signature.args[0]
    array = context.make_array(kind)(context, builder, values[0])
    first = cgutils.get_item_pointer(context, builder, kind, array, values[1 : 1 + kind.ndim])
    return builder.bitcast(first, ir.VectorType(first.type.pointee, width).as_pointer())


def loader(width: int, dimensions: int = 1) -> Any:
    """Return ``load(array, [row,] first)``, which reads ``width`` doubles from there, unchecked."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes = builder.load(_address(context, builder, signature, values, width), align=4)
        return lanes if lanes.type == _vector(width) else builder.fpext(lanes, _vector(width))

    def flat(typing: Any, array: Any, first: Any) -> Any:
        return _LanesType(width)(array, types.intp), lower

    def table(typing: Any, array: Any, row: Any, first: Any) -> Any:
        return _LanesType(width)(array, types.intp, types.intp), lower

    return intrinsic(flat if dimensions == 1 else table)


@intrinsic
def store(typing: Any, table: Any, row: Any, first: Any, lanes: Any) -> Any:
    """Write ``lanes`` into a row of a table from column ``first`` on, unchecked."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        address = _address(context, builder, signature, values, lanes.width)
        builder.store(values[3], address, align=8)

    return types.void(table, types.intp, types.intp, lanes), lower


def filler(width: int) -> Any:
    """Return ``fill(number)``, which puts a number in each of ``width`` lanes."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _spread(context, builder, width, values[0], types.float64)

    return intrinsic(lambda typing, number: (_LanesType(width)(types.float64), lower))


@intrinsic
def first_lane(typing: Any, bits: Any) -> Any:
    """Return the lowest lane whose bit is set. There must be one."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.cttz(values[0], ir.IntType(1)(1))

    return types.uint64(types.uint64), lower
