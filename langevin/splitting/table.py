"""The table of numbers that the kernels work on: a row for each quantity.

A column holds one replica's gas and the piston on its left. The replicas of a gas lie side by side,
so the next gas is ``stride`` columns on, and SIMD lanes fill with replicas, gases, or both. The
walls, and the columns that pad the last lanes, are pistons of infinite mass: no kernel has to leave
them out.
"""

from collections.abc import Callable
from itertools import count
from typing import Any, NamedTuple, TypeAlias, cast

import numpy as np
from numpy.typing import NDArray

from pistoncore.compiled.jit import kernel
from pistoncore.compiled.lanes import Lanes, filler, loader, store
from pistoncore.model.chain import Floats

Singles: TypeAlias = NDArray[np.float32]

# The kernels take this many columns at once.
WIDTH = 8
load, all_lanes = loader(WIDTH, dimensions=2), filler(WIDTH)
_CACHE_LINE = 64


def numbering() -> Callable[[], int]:
    """Return a counter of rows. numba would compile a kernel again for each plain ``int``."""
    return cast(Callable[[], int], map(np.intp, count()).__next__)


_row = numbering()

# Constants of the chain, and the two that a schedule switches.
MASS, INVERSE_MASS = _row(), _row()
PARTICLES, PARTICLE_MASS = _row(), _row()
GAS_MASS = _row()  # Nm, or 0 for a vacuum
HEAT_SHARE = _row()  # 1/N, or 0 for a gas that its bath holds at a fixed temperature
PACE, BATH_PACE = _row(), _row()  # the fewest steps per unit time, over γ and over √T₀/ℓ
CLOCK_SLOPE, CLOCK_FIXED = _row(), _row()  # see ``collision``
LEAST_FRICTION = _row()  # γℓ of a gas whose clock is fixed, however cold it gets
LOAD = _row()
BATH = _row()  # the temperature of the bath that a gas touches, or 0

# The state, and what follows from it.
POSITION, VELOCITY, TEMPERATURE = _row(), _row(), _row()
FRICTION, INVERSE_LENGTH = _row(), _row()

# What one stage of a step hands to the next. LEFT and RIGHT are a gas's two faces.
MASS_SCALING = _row()  # b, the factor on a piston's mechanical step
IMPLICIT = _row()  # 1/(1 + drag/2M), by which the midpoint rule weakens friction
FAST_SHARE = _row()  # the part of a piston's temperature that the step does not resolve
HEAT_LEFT, HEAT_RIGHT = _row(), _row()
MIDDLE_TEMPERATURE, MIDDLE_LENGTH, FORCE = _row(), _row(), _row()
SHIFT = _row()  # how far a piston moves in this step
SPEED_UNIT = _row()  # √(T/Nm)
PUSH_LEFT, PUSH_RIGHT, DRAG, DRAG_ACROSS = _row(), _row(), _row(), _row()
ELIMINATED, PARTIAL, MEAN_VELOCITY = _row(), _row(), _row()

# Integrals over time.
SUM_POSITION, SUM_POSITION_SQUARED, SUM_PISTON_TEMPERATURE = _row(), _row(), _row()
SUM_TEMPERATURE, SUM_PRESSURE = _row(), _row()
SUM_ENERGY = _row()  # what a gas has had from its pistons

COUNT = _row()


class Grid(NamedTuple):
    """The number of replicas, and the column at which the right wall begins."""

    stride: int
    end: int


def aligned(values: NDArray[Any]) -> NDArray[Any]:
    """Return a copy that begins on a cache line, so that no lanes straddle two."""
    room = np.empty(values.nbytes + _CACHE_LINE, np.uint8)
    first = -room.ctypes.data % _CACHE_LINE
    copy = room[first : first + values.nbytes].view(values.dtype).reshape(values.shape)
    copy[...] = values
    return copy


@kernel
def gases(grid: Grid) -> range:
    """Return the columns at which the lanes of gases start."""
    return range(0, grid.end, WIDTH)


@kernel
def pistons(grid: Grid) -> range:
    """Return the columns at which the lanes of pistons start."""
    return range(grid.stride, grid.end, WIDTH)


@kernel
def add(table: Floats, row: int, column: int, value: Lanes) -> None:
    """Add ``value`` to the lanes that start at ``column``."""
    store(table, row, column, load(table, row, column) + value)


@kernel
def sides(table: Floats, row: int, piston: int, grid: Grid) -> tuple[Lanes, Lanes]:
    """Return a quantity of the gases on the left and on the right of pistons."""
    return load(table, row, piston - grid.stride), load(table, row, piston)


@kernel
def ends(table: Floats, row: int, gas: int, grid: Grid) -> tuple[Lanes, Lanes]:
    """Return a quantity of the pistons at the left and right ends of gases."""
    return load(table, row, gas), load(table, row, gas + grid.stride)
