"""The table of numbers that the kernels work on: one row per quantity.

Column c holds gas c and the piston on its left, so the walls are columns 0 and n + 1. They, and
the columns that pad the last lanes, are pistons of infinite mass: no kernel has to leave them out.
"""

import numpy as np

from langevin.lanes import WIDTH, Lanes, load, store
from pistoncore.chain import Floats
from pistoncore.jit import kernel

# Constants of the chain.
MASS, INVERSE_MASS = 0, 1
PARTICLES, PARTICLE_MASS = 2, 3
HEAT_SHARE = 4  # 1/N, or 0 for a gas that its bath holds at a fixed temperature
BATH = 5  # the temperature of the bath that a gas touches, or 0
CROSSINGS_PER_FRICTION = 6  # 1/(γτ), with τ the crossing time
PACE, BATH_PACE = 7, 8  # the fewest steps per unit time, over γ and over 1/ℓ
FLUCTUATION = 9  # 1/√N
LAYER_LIGHTNESS = 10  # Σβ² at either face

# The state.
POSITION, VELOCITY, TEMPERATURE = 11, 12, 13

# What follows from the state.
FRICTION, PRESSURE, INVERSE_LENGTH, HEATING = 14, 15, 16, 17
SLOWING = 18  # b, the factor on a piston's mechanical step

# What one stage of a step hands to the next. LEFT and RIGHT are a gas's two faces.
SHIFT = 19
HEAT_LEFT, HEAT_RIGHT = 20, 21
FORCE_LEFT, FORCE_RIGHT = 22, 23
LAYER_LEFT, LAYER_RIGHT = 24, 25
RECOIL_LEFT, RECOIL_RIGHT = 26, 27
TURN, MIDDLE_TEMPERATURE, MIDDLE_LENGTH = 28, 29, 30

# Integrals over time.
SUM_POSITION, SUM_POSITION_SQUARED, SUM_PISTON_TEMPERATURE = 31, 32, 33
SUM_TEMPERATURE, SUM_PRESSURE, SUM_ENERGY = 34, 35, 36  # the last is what pistons gave a gas

# Each oscillator of the memory adds these rows, counted from its first.
FIRST_OSCILLATOR = 37
STRETCH, MOTION, FREQUENCY, PULL_LEFT, PULL_RIGHT, GRIP_LEFT, GRIP_RIGHT = range(7)
OSCILLATOR_ROWS = 7


def blank(pistons: int, oscillators: int) -> Floats:
    """Return a sheet of zeros, wide enough for the last lanes and their right-hand neighbours."""
    columns = WIDTH * (pistons // WIDTH + 2)
    return np.zeros((FIRST_OSCILLATOR + oscillators * OSCILLATOR_ROWS, columns))


@kernel
def add(sheet: Floats, row: int, column: int, value: Lanes) -> None:
    """Add ``value`` to the lanes that start at ``column``."""
    store(sheet, row, column, load(sheet, row, column) + value)


@kernel
def sides(sheet: Floats, row: int, piston: int) -> tuple[Lanes, Lanes]:
    """Return a quantity of the gases on the left and on the right of pistons."""
    return load(sheet, row, piston - 1), load(sheet, row, piston)


@kernel
def ends(sheet: Floats, row: int, gas: int) -> tuple[Lanes, Lanes]:
    """Return a quantity of the pistons at the left and right ends of gases."""
    return load(sheet, row, gas), load(sheet, row, gas + 1)
