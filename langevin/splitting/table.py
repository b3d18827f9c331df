"""The table of numbers that the kernels work on: one row per quantity.

Column c holds gas c and the piston on its left, so the walls are columns 0 and n + 1. They, and
the columns that pad the last lanes, are pistons of infinite mass: no kernel has to leave them out.
"""

from itertools import count

import numpy as np

from pistoncore.compiled.jit import kernel
from pistoncore.compiled.lanes import Lanes, filler, loader, store
from pistoncore.model.chain import Floats

# The kernels take this many columns at once.
WIDTH = 4
load, all_lanes = loader(WIDTH, dimensions=2), filler(WIDTH)

_row = count().__next__

# Constants of the chain.
MASS, INVERSE_MASS, LOAD = _row(), _row(), _row()
PARTICLES, PARTICLE_MASS = _row(), _row()
HEAT_SHARE = _row()  # 1/N, or 0 for a gas that its bath holds at a fixed temperature
FLUCTUATION = _row()  # 1/√N
BATH = _row()  # the temperature of the bath that a gas touches, or 0
CROSSINGS_PER_FRICTION = _row()  # 1/(γτ), with τ the crossing time
PACE, BATH_PACE = _row(), _row()  # the fewest steps per unit time, over γ and over √T₀/ℓ
LAYER_LIGHTNESS = _row()  # Σβ² at either face

# The state, and what follows from it.
POSITION, VELOCITY, TEMPERATURE = _row(), _row(), _row()
FRICTION, PRESSURE, INVERSE_LENGTH = _row(), _row(), _row()

# What one stage of a step hands to the next. LEFT and RIGHT are a gas's two faces.
MASS_SCALING = _row()  # b, the factor on a piston's mechanical step
SHIFT = _row()  # how far a piston has drifted in this step
MIDDLE_TEMPERATURE, MIDDLE_LENGTH = _row(), _row()
TURN = _row()  # the step, in crossing times at its middle
HEAT_LEFT, HEAT_RIGHT = _row(), _row()
FORCE_LEFT, FORCE_RIGHT = _row(), _row()
LAYER_LEFT, LAYER_RIGHT = _row(), _row()  # β·π
RECOIL_LEFT, RECOIL_RIGHT = _row(), _row()  # what friction takes from each π, over its β

# Integrals over time.
SUM_POSITION, SUM_POSITION_SQUARED, SUM_PISTON_TEMPERATURE = _row(), _row(), _row()
SUM_TEMPERATURE, SUM_PRESSURE = _row(), _row()
SUM_ENERGY = _row()  # what a gas has had from its pistons

# Each oscillator of the memory adds these rows, counted from its first.
FIRST_OSCILLATOR = _row()
STRETCH, MOTION, FREQUENCY, PULL_LEFT, PULL_RIGHT, COUPLING_LEFT, COUPLING_RIGHT = range(7)
OSCILLATOR_ROWS = 7


def blank(pistons: int, oscillators: int) -> Floats:
    """Return a table of zeros, wide enough for the last lanes and their right-hand neighbours."""
    columns = WIDTH * (pistons // WIDTH + 2)
    return np.zeros((FIRST_OSCILLATOR + oscillators * OSCILLATOR_ROWS, columns))


@kernel
def add(table: Floats, row: int, column: int, value: Lanes) -> None:
    """Add ``value`` to the lanes that start at ``column``."""
    store(table, row, column, load(table, row, column) + value)


@kernel
def sides(table: Floats, row: int, piston: int) -> tuple[Lanes, Lanes]:
    """Return a quantity of the gases on the left and on the right of pistons."""
    return load(table, row, piston - 1), load(table, row, piston)


@kernel
def ends(table: Floats, row: int, gas: int) -> tuple[Lanes, Lanes]:
    """Return a quantity of the pistons at the left and right ends of gases."""
    return load(table, row, gas), load(table, row, gas + 1)
