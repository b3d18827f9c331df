"""LLVM's vectors as a numba type, and the pieces from which operations on lanes are built."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import models, register_model

INDEX, BITS = ir.IntType(32), ir.IntType(64)


class LanesType(types.Type):
    """The type of ``width`` floats side by side, each a ``number``."""

    def __init__(self, width: int, number: Any = types.float64) -> None:
        self.width, self.number = width, number
        super().__init__(name=f"Lanes{width}x{number}")


def vector_of(width: int, number: Any = types.float64) -> Any:
    """Return LLVM's type for such lanes."""
    return ir.VectorType(ir.DoubleType() if number == types.float64 else ir.FloatType(), width)


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: LanesType) -> None:
        super().__init__(manager, kind, vector_of(kind.width, kind.number))


def indices(values: Any) -> Any:
    """Return a constant vector of 32-bit integers."""
    return ir.Constant(ir.VectorType(INDEX, len(values)), list(values))


def shuffle(builder: Any, vector: Any, order: Any) -> Any:
    """Return the lanes of ``vector`` that ``order`` names."""
    return builder.shuffle_vector(vector, vector, indices(order))


def split(builder: Any, vector: Any, width: int) -> list[Any]:
    """Cut ``vector`` into parts of ``width`` lanes."""
    firsts = range(0, vector.type.count, width)
    return [shuffle(builder, vector, range(first, first + width)) for first in firsts]


def join(builder: Any, parts: list[Any]) -> Any:
    """Undo :func:`split`."""
    width = sum(part.type.count for part in parts)
    while len(parts) > 1:
        pairs = zip(parts[::2], [*parts[1::2], parts[-1]], strict=False)
        parts = [builder.shuffle_vector(a, b, indices(range(2 * a.type.count))) for a, b in pairs]
    return shuffle(builder, parts[0], range(width))


def repeat(builder: Any, number: Any, width: int) -> Any:
    """Return a vector with ``number`` in every lane."""
    blank = ir.Constant(ir.VectorType(number.type, width), None)
    return shuffle(builder, builder.insert_element(blank, number, INDEX(0)), [0] * width)


def call(builder: Any, name: str, returns: Any, *values: Any) -> Any:
    """Call one of LLVM's own functions."""
    signature = ir.FunctionType(returns, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), values)


def address(context: Any, builder: Any, signature: Any, values: Any, width: int) -> Any:
    """Return a pointer to ``width`` items of a contiguous array, at the indices that follow it."""
    kind = signature.args[0]
    array = context.make_array(kind)(context, builder, values[0])
    first = cgutils.get_item_pointer(context, builder, kind, array, values[1 : 1 + kind.ndim])
    return builder.bitcast(first, ir.VectorType(first.type.pointee, width).as_pointer())


def has_feature(context: Any, name: str) -> bool:
    """Return whether the code is compiled for an x86 CPU with this extension."""
    return f"+{name}" in context.codegen().magic_tuple()[2].split(",")
