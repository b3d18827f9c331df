"""A numba type for several floats side by side, so that scalar formulas run as SIMD code.

LLVM vectorises a loop only if it is long and touches few arrays. Loops over pistons are short and
touch many. Each operation here is the IEEE one in every lane, so results do not depend on the CPU.
"""

import math
import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 4

# What a kernel's annotations say for WIDTH floats. Python never holds such a value.
Lanes: TypeAlias = Any

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_INDEX = ir.IntType(32)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="langevin.Lanes")


_LANES = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def _shuffle(builder: Any, vector: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(_INDEX, WIDTH), order))


def _spread(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    """Return ``value`` as lanes; a single number goes into all of them."""
    if kind == _LANES:
        return value
    number = context.cast(builder, value, kind, types.float64)
    first = builder.insert_element(ir.Constant(_VECTOR, None), number, _INDEX(0))
    return _shuffle(builder, first, [0] * WIDTH)


def _define(function: Any, arity: int, emit: Callable[..., Any]) -> None:
    """Make ``function`` work on lanes, and on lanes mixed with numbers."""

    def result(*kinds: Any) -> Any:
        fits = all(kind == _LANES or isinstance(kind, types.Number) for kind in kinds)
        return _LANES if fits and _LANES in kinds else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, *(_spread(context, builder, *pair) for pair in pairs))

    typer = (lambda a: result(a)) if arity == 1 else (lambda a, b: result(a, b))
    type_callable(function)(lambda context: typer)
    mixed = [(_LANES, _LANES), (_LANES, types.Number), (types.Number, _LANES)]
    for kinds in [(_LANES,)] if arity == 1 else mixed:
        lower_builtin(function, *kinds)(lower)


def _root(builder: Any, a: Any) -> Any:
    signature = ir.FunctionType(_VECTOR, [_VECTOR])
    name = f"llvm.sqrt.v{WIDTH}f64"
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), [a])


def _larger(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


def _smaller(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", a, b), a, b)


def larger(a: Lanes, b: Lanes) -> Lanes:
    """Return the larger value in each lane."""
    return np.maximum(a, b)


def smaller(a: Lanes, b: Lanes) -> Lanes:
    """Return the smaller value in each lane."""
    return np.minimum(a, b)


for _functions, _arity, _emit in (
    ((operator.add, operator.iadd), 2, ir.IRBuilder.fadd),
    ((operator.sub, operator.isub), 2, ir.IRBuilder.fsub),
    ((operator.mul, operator.imul), 2, ir.IRBuilder.fmul),
    ((operator.truediv, operator.itruediv), 2, ir.IRBuilder.fdiv),
    ((larger,), 2, _larger),
    ((smaller,), 2, _smaller),
    ((operator.neg,), 1, ir.IRBuilder.fneg),
    ((math.sqrt,), 1, _root),
):
    for _function in _functions:
        _define(_function, _arity, _emit)


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """Return a pointer to the lanes that start at a row and column of a contiguous table."""
    kind = signature.args[0]
    table = context.make_array(kind)(context, builder, values[0])
    index = [context.cast(builder, values[k], signature.args[k], types.intp) for k in (1, 2)]
    first = cgutils.get_item_pointer(context, builder, kind, table, index)
    return builder.bitcast(first, ir.VectorType(first.type.pointee, WIDTH).as_pointer())


@intrinsic
def load(typing: Any, table: Any, row: Any, column: Any) -> Any:
    """Return ``table[row, column : column + WIDTH]``, unchecked, in double precision."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes = builder.load(_address(context, builder, signature, values), align=4)
        return lanes if lanes.type == _VECTOR else builder.fpext(lanes, _VECTOR)

    return _LANES(table, types.intp, types.intp), lower


@intrinsic
def store(typing: Any, table: Any, row: Any, column: Any, value: Any) -> Any:
    """Set ``table[row, column : column + WIDTH]``, unchecked."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[3], _address(context, builder, signature, values), align=8)

    return types.void(table, types.intp, types.intp, _LANES), lower


@intrinsic
def all_lanes(typing: Any, number: Any) -> Any:
    """Return ``number`` in every lane."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _spread(context, builder, values[0], types.float64)

    return _LANES(types.float64), lower


@intrinsic
def largest(typing: Any, lanes: Any) -> Any:
    """Return the largest value among the lanes."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        (vector,) = values
        for level in range(WIDTH.bit_length() - 1):
            partners = _shuffle(builder, vector, [lane ^ (1 << level) for lane in range(WIDTH)])
            vector = _larger(builder, vector, partners)
        return builder.extract_element(vector, _INDEX(0))

    return types.float64(_LANES), lower
