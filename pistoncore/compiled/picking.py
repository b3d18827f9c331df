"""Pick scattered items out of an array, with no branch that the CPU could guess wrong."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from pistoncore.compiled.vectors import BITS, INDEX, address, call, has_feature, indices, repeat


def _compress(builder: Any, bits: Any, first: Any) -> Any:
    """Return first + k for each k of 16 ``bits`` that is set, packed to the front."""
    every = builder.add(indices(range(16)), repeat(builder, first, 16))
    mask = builder.bitcast(bits, ir.VectorType(ir.IntType(1), 16))
    return call(builder, "llvm.x86.avx512.mask.compress.v16i32", every.type, every, every, mask)


def _look_up(builder: Any, bits: Any, first: Any) -> Any:
    """Do the same for 8 bits on any CPU, from a table."""
    name, row = "pistonlab_set_bits", ir.VectorType(ir.IntType(8), 8)
    if (table := builder.module.globals.get(name)) is None:
        rows = [sorted(range(8), key=lambda k: -(byte >> k & 1)) for byte in range(256)]
        constant = ir.Constant(ir.ArrayType(row, 256), [ir.Constant(row, each) for each in rows])
        table = cgutils.global_constant(builder, name, constant)
    offsets = builder.load(builder.gep(table, [BITS(0), builder.zext(bits, BITS)]))
    return builder.add(builder.zext(offsets, ir.VectorType(INDEX, 8)), repeat(builder, first, 8))


def appender(width: int) -> Any:
    """Return ``append(array, free, first, bits)``, for ``width`` bits and 32-bit indices.

    It writes first + k from index ``free`` on, for each bit k that is set, and returns the next
    free index. Up to 16 more are overwritten, unchecked, with others of first to first + width.
    """

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        array, free, first, bits = values
        step, pack = (16, _compress) if has_feature(context, "avx512f") else (8, _look_up)
        for lane in range(0, width, step):
            own = builder.trunc(builder.lshr(bits, BITS(lane)), ir.IntType(step))
            packed = pack(builder, own, builder.add(builder.trunc(first, INDEX), INDEX(lane)))
            builder.store(packed, address(context, builder, signature, (array, free), step), 4)
            free = builder.add(free, builder.ctpop(builder.zext(own, BITS)))
        return free

    whole = types.uint64
    return intrinsic(
        lambda typing, array, free, first, bits: (whole(array, whole, whole, whole), lower)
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
