"""Lanes in single precision, for a quick guess that exact arithmetic then checks.

The operators of ``lanes`` work on them. What is here is rough, and its last bits depend on the CPU.
"""

from functools import reduce
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from pistoncore.compiled.vectors import (
    BITS,
    INDEX,
    LanesType,
    call,
    has_feature,
    indices,
    join,
    repeat,
    split,
    vector_of,
)

# The singles in AVX-512's register. Widths are multiples of it, up to 64.
_REGISTER = 16
# So many values of a time's last bits give way to the number of its lane.
_LABELS = 64


@intrinsic
def single(typing: Any, lanes: Any) -> Any:
    """Return ``lanes`` rounded to single precision."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.fptrunc(values[0], vector_of(lanes.width, types.float32))

    return LanesType(lanes.width, types.float32)(lanes), lower


@intrinsic
def reciprocal(typing: Any, singles: Any) -> Any:
    """Return 1/``singles`` to 11 bits or more."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if has_feature(context, "avx512f"):
            name, every = "llvm.x86.avx512.rcp14.ps.512", ir.IntType(_REGISTER)(-1)
            parts = split(builder, values[0], _REGISTER)
            return join(builder, [call(builder, name, a.type, a, a, every) for a in parts])
        if has_feature(context, "avx"):
            name, parts = "llvm.x86.avx.rcp.ps.256", split(builder, values[0], 8)
            return join(builder, [call(builder, name, a.type, a) for a in parts])
        return builder.fdiv(repeat(builder, ir.FloatType()(1), singles.width), values[0])

    return singles(singles), lower


@intrinsic
def soonest(typing: Any, times: Any) -> Any:
    """Return the least of ``times`` that is not negative, in every lane.

    As unsigned integers, such floats keep their order and come before all others. So one minimum
    finds both the time and its lane, once a time's last bits are the number of its lane.
    """

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        labels = indices(range(times.width))
        keys = builder.bitcast(values[0], labels.type)
        keys = builder.or_(builder.and_(keys, indices([-_LABELS] * times.width)), labels)
        keys = reduce(
            lambda a, b: builder.select(builder.icmp_unsigned("<", a, b), a, b),
            split(builder, keys, _REGISTER),
        )
        least = call(builder, f"llvm.vector.reduce.umin.v{_REGISTER}i32", INDEX, keys)
        return builder.bitcast(repeat(builder, least, times.width), values[0].type)

    return times(times), lower


def _label(builder: Any, labelled: Any) -> Any:
    first = builder.bitcast(builder.extract_element(labelled, INDEX(0)), INDEX)
    return builder.and_(first, INDEX(_LABELS - 1))


@intrinsic
def lane_of(typing: Any, labelled: Any) -> Any:
    """Return the lane from which ``soonest`` took a time."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.zext(_label(builder, values[0]), BITS)

    return types.uint64(labelled), lower


@intrinsic
def from_lane(typing: Any, singles: Any, labelled: Any) -> Any:
    """Return the value in that lane, in every lane."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if singles.width != 2 * _REGISTER or not has_feature(context, "avx512f"):
            value = builder.extract_element(values[0], _label(builder, values[1]))
            return repeat(builder, value, singles.width)
        low, high = split(builder, values[0], _REGISTER)
        wanted = split(builder, values[1], _REGISTER)[0]
        wanted = builder.bitcast(wanted, ir.VectorType(INDEX, _REGISTER))
        found = call(builder, "llvm.x86.avx512.vpermi2var.ps.512", low.type, low, wanted, high)
        return join(builder, [found, found])

    return singles(singles, labelled), lower
