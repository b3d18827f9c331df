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
    repeat,
    shuffle,
    vector_of,
)

# The singles in AVX-512's register. Widths are multiples of it, up to 64.
_REGISTER = 16
# So many values of a time's last bits give way to the number of its lane.
_LABELS = 64


def _split(builder: Any, vector: Any, width: int) -> list[Any]:
    firsts = range(0, vector.type.count, width)
    return [shuffle(builder, vector, range(first, first + width)) for first in firsts]


def _join(builder: Any, parts: list[Any]) -> Any:
    def append(head: Any, tail: Any) -> Any:
        known, added = head.type.count, tail.type.count
        padded = shuffle(builder, tail, [lane % added for lane in range(known)])
        return builder.shuffle_vector(head, padded, indices(range(known + added)))

    return reduce(append, parts)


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
            parts = _split(builder, values[0], _REGISTER)
            return _join(builder, [call(builder, name, a.type, a, a, every) for a in parts])
        if has_feature(context, "avx"):
            name, parts = "llvm.x86.avx.rcp.ps.256", _split(builder, values[0], 8)
            return _join(builder, [call(builder, name, a.type, a) for a in parts])
        return builder.fdiv(repeat(builder, ir.FloatType()(1), singles.width), values[0])

    return singles(singles), lower


@intrinsic
def soonest(typing: Any, times: Any) -> Any:
    """Return the least of ``times`` that is not negative, to 17 bits, and its lane.

    As unsigned integers, such floats keep their order and come before all others, NaN included.
    So one minimum finds both, once each time ends in the number of its lane.
    """
    result = types.Tuple([types.float32, types.uint64])

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        labels = indices(range(times.width))
        keys = builder.bitcast(values[0], labels.type)
        keys = builder.or_(builder.and_(keys, indices([-_LABELS] * times.width)), labels)
        keys = reduce(
            lambda a, b: builder.select(builder.icmp_unsigned("<", a, b), a, b),
            _split(builder, keys, _REGISTER),
        )
        least = call(builder, f"llvm.vector.reduce.umin.v{_REGISTER}i32", INDEX, keys)
        lane = builder.zext(builder.and_(least, INDEX(_LABELS - 1)), BITS)
        return context.make_tuple(builder, result, [builder.bitcast(least, ir.FloatType()), lane])

    return result(times), lower


@intrinsic
def from_lane(typing: Any, singles: Any, lane: Any) -> Any:
    """Return the value in ``lane``, in every lane."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if singles.width != 2 * _REGISTER or not has_feature(context, "avx512f"):
            return repeat(builder, builder.extract_element(*values), singles.width)
        low, high = _split(builder, values[0], _REGISTER)
        wanted = repeat(builder, builder.trunc(values[1], INDEX), _REGISTER)
        found = call(builder, "llvm.x86.avx512.vpermi2var.ps.512", low.type, low, wanted, high)
        return _join(builder, [found, found])

    return singles(singles, types.uint64), lower


@intrinsic
def without(typing: Any, singles: Any, lane: Any) -> Any:
    """Return ``singles`` with NaN in ``lane``."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        labels = indices(range(singles.width))
        wanted = repeat(builder, builder.trunc(values[1], INDEX), singles.width)
        ones = builder.sext(builder.icmp_unsigned("==", labels, wanted), labels.type)
        marked = builder.or_(builder.bitcast(values[0], labels.type), ones)
        return builder.bitcast(marked, values[0].type)

    return singles(singles, types.uint64), lower
