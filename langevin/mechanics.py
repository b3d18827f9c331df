"""The reversible part of a step: drift, kick, drift, with each gas paying for the work it does.

The kick's change in kinetic energy is exactly force × displacement, so energy is conserved to
rounding at any step. Each piston moves for a time b·step; ``faces.slowing`` explains b.
"""

from langevin import sheet as s
from langevin.coefficients import friction, pressure
from langevin.oscillators import stretch
from langevin.sheet import WIDTH, add, ends, load
from pistoncore.chain import Floats
from pistoncore.jit import kernel
from pistoncore.lanes import Lanes, store


@kernel
def press(sheet: Floats, n: int, step: float, memory: bool) -> None:
    """Find the forces on the faces at the middle of the step, after the first drift."""
    for gas in range(0, n + 1, WIDTH):
        absorb(sheet, gas)
        left, right = ends(sheet, s.POSITION, gas)
        shift_left, shift_right = ends(sheet, s.SHIFT, gas)
        N, T = load(sheet, s.PARTICLES, gas), load(sheet, s.TEMPERATURE, gas)
        length = (right - left) + (shift_right - shift_left)
        # Every force is proportional to T, so these are forces per unit temperature.
        mean = on_left = on_right = pressure(N, 1.0, length)
        if memory:
            excess_left, excess_right = stretch(sheet, gas, step)
            on_left, on_right = mean + mean * excess_left, mean + mean * excess_right
        # Implicit in T, and so the mirror image in time of the explicit update in `expand`.
        work = on_right * shift_right - on_left * shift_left
        T /= 1 + 2 * load(sheet, s.HEAT_SHARE, gas) * work
        store(sheet, s.MIDDLE_TEMPERATURE, gas, T)
        store(sheet, s.MIDDLE_LENGTH, gas, length)
        store(sheet, s.FORCE_LEFT, gas, T * on_left)
        store(sheet, s.FORCE_RIGHT, gas, T * on_right)
        add(sheet, s.SUM_TEMPERATURE, gas, step * T)
        add(sheet, s.SUM_PRESSURE, gas, step * T * (on_left + on_right) * 0.5)
        if memory:
            gamma = friction(N, load(sheet, s.PARTICLE_MASS, gas), T, length)
            store(sheet, s.TURN, gas, step * gamma * load(sheet, s.CROSSINGS_PER_FRICTION, gas))


@kernel
def push(sheet: Floats, n: int, step: float) -> None:
    """Kick the pistons and drift again. SHIFT goes from the first drift to the sum of both."""
    for piston in range(1, n + 1, WIDTH):
        force = load(sheet, s.FORCE_RIGHT, piston - 1) - load(sheet, s.FORCE_LEFT, piston)
        time = step * load(sheet, s.SLOWING, piston)
        V = load(sheet, s.VELOCITY, piston) + force * (time * load(sheet, s.INVERSE_MASS, piston))
        first, second = load(sheet, s.SHIFT, piston), V * (0.5 * time)
        # Positions have their exact variance at the kick, as velocities do between steps.
        middle = load(sheet, s.POSITION, piston) + first
        store(sheet, s.VELOCITY, piston, V)
        store(sheet, s.POSITION, piston, middle + second)
        store(sheet, s.SHIFT, piston, first + second)
        add(sheet, s.SUM_POSITION, piston, step * middle)
        add(sheet, s.SUM_POSITION_SQUARED, piston, step * middle * middle)


@kernel
def expand(sheet: Floats, gas: int) -> None:
    """Charge gases for the work of the whole step."""
    shift_left, shift_right = ends(sheet, s.SHIFT, gas)
    work = load(sheet, s.FORCE_RIGHT, gas) * shift_right
    work -= load(sheet, s.FORCE_LEFT, gas) * shift_left
    warm(sheet, gas, -work)


@kernel
def absorb(sheet: Floats, gas: int) -> None:
    """Give gases the heat that their faces left for them."""
    warm(sheet, gas, load(sheet, s.HEAT_LEFT, gas) + load(sheet, s.HEAT_RIGHT, gas))


@kernel
def warm(sheet: Floats, gas: int, energy: Lanes) -> None:
    """Add ``energy`` to gases, and keep count of it."""
    add(sheet, s.TEMPERATURE, gas, 2 * load(sheet, s.HEAT_SHARE, gas) * energy)
    add(sheet, s.SUM_ENERGY, gas, energy)
