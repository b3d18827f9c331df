"""Pick scattered items out of an array, with no branch that the CPU could guess wrong."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from pistoncore.compiled.vectors import (
    BITS,
    INDEX,
    LanesType,
    address,
    call,
    has_feature,
    join,
    repeat,
    split,
    vector_of,
)

_BYTE = ir.IntType(8)


def _compress(builder: Any, bits: Any, write: Callable[[Any, Any], None]) -> None:
    """Write the numbers of the set ``bits`` with AVX-512. There are seldom more than 16."""
    every = ir.Constant(ir.VectorType(_BYTE, 64), list(range(64)))
    mask = builder.bitcast(bits, ir.VectorType(ir.IntType(1), 64))
    packed = call(builder, "llvm.x86.avx512.mask.compress.v64i8", every.type, every, every, mask)
    first, *rest = split(builder, packed, 16)
    write(BITS(0), first)
    with builder.if_then(builder.icmp_unsigned(">", builder.ctpop(bits), BITS(16)), likely=False):
        for k, part in enumerate(rest, 1):
            write(BITS(16 * k), part)


def _look_up(builder: Any, bits: Any, write: Callable[[Any, Any], None]) -> None:
    """Do the same on any CPU, 8 bits at a time, from a table."""
    name, row = "pistonlab_set_bits", ir.VectorType(_BYTE, 8)
    if (table := builder.module.globals.get(name)) is None:
        rows = [sorted(range(8), key=lambda k: -(byte >> k & 1)) for byte in range(256)]
        constant = ir.Constant(ir.ArrayType(row, 256), [ir.Constant(row, each) for each in rows])
        table = cgutils.global_constant(builder, name, constant)
    written = BITS(0)
    for lane in range(0, 64, 8):
        byte = builder.and_(builder.lshr(bits, BITS(lane)), BITS(255))
        numbers = builder.load(builder.gep(table, [BITS(0), byte]))
        write(written, builder.or_(numbers, ir.Constant(row, [lane] * 8)))
        written = builder.add(written, builder.ctpop(byte))


@intrinsic
def append_bits(typing: Any, array: Any, free: Any, first: Any, bits: Any) -> Any:
    """Write first + k into a 32-bit ``array`` for each set bit k; return the next ``free`` index.

    Up to 64 items in all are overwritten, unchecked, with numbers from first to first + 63.
    """

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        array, free, first, bits = values

        def write(offset: Any, numbers: Any) -> None:
            width = numbers.type.count
            firsts = repeat(builder, builder.trunc(first, INDEX), width)
            place = address(context, builder, signature, (array, builder.add(free, offset)), width)
            builder.store(builder.add(builder.zext(numbers, firsts.type), firsts), place, align=4)

        (_compress if has_feature(context, "avx512vbmi2") else _look_up)(builder, bits, write)
        return builder.add(free, builder.ctpop(bits))

    return types.uint64(array, types.uint64, types.uint64, types.uint64), lower


def gatherer(width: int) -> Any:
    """Return ``gather(array, places, first)``: the doubles that ``width`` of ``places`` name.

    It loads them one by one, unchecked, which most CPUs do sooner than their own instruction.
    """

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        array, places = (
            context.make_array(kind)(context, builder, value).data
            for kind, value in zip(signature.args[:2], values, strict=False)
        )
        places = builder.gep(places, [values[2]])
        parts = [ir.Constant(vector_of(8), None)] * (width // 8)
        for lane in range(width):
            place = builder.zext(builder.load(builder.gep(places, [BITS(lane)])), BITS)
            item = builder.load(builder.gep(array, [place]))
            parts[lane // 8] = builder.insert_element(parts[lane // 8], item, INDEX(lane % 8))
        return join(builder, parts)

    return intrinsic(
        lambda typing, array, places, first: (LanesType(width)(array, places, types.intp), lower)
    )


@intrinsic
def prefetch(typing: Any, array: Any, index: Any) -> Any:
    """Start to fetch an item into the caches, without waiting for it."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        item = address(context, builder, signature, values, 1)
        writing, locality, is_data = INDEX(1), INDEX(3), INDEX(1)
        item = builder.bitcast(item, cgutils.voidptr_t)
        call(builder, "llvm.prefetch.p0", ir.VoidType(), item, writing, locality, is_data)

    return types.void(array, types.intp), lower
