"""The reversible part of a step: drift, kick, drift, with each gas paying for the work it does.

The kick's change in kinetic energy is exactly force × displacement, so energy is conserved to
rounding at any step. Each piston moves for a time b·step; ``friction.mass_scaling`` explains b.
"""

from langevin.coefficients import friction, pressure
from langevin.splitting import table as rows
from langevin.splitting.oscillators import stretch
from langevin.splitting.table import WIDTH, add, ends, load
from pistoncore.compiled.jit import kernel
from pistoncore.compiled.lanes import Lanes, store
from pistoncore.model.chain import Floats


@kernel
def press(table: Floats, n: int, step: float, memory: bool) -> None:
    """Find the forces on the faces at the middle of the step, after the first drift."""
    for gas in range(0, n + 1, WIDTH):
        absorb(table, gas)
        left, right = ends(table, rows.POSITION, gas)
        shift_left, shift_right = ends(table, rows.SHIFT, gas)
        N, T = load(table, rows.PARTICLES, gas), load(table, rows.TEMPERATURE, gas)
        length = (right - left) + (shift_right - shift_left)
        # Every force is proportional to T, so these are forces per unit temperature.
        mean = on_left = on_right = pressure(N, 1.0, length)
        if memory:
            excess_left, excess_right = stretch(table, gas, step)
            on_left, on_right = mean + mean * excess_left, mean + mean * excess_right
        # Implicit in T, and so the mirror image in time of the explicit update in `expand`.
        work = on_right * shift_right - on_left * shift_left
        T /= 1 + 2 * load(table, rows.HEAT_SHARE, gas) * work
        store(table, rows.MIDDLE_TEMPERATURE, gas, T)
        store(table, rows.MIDDLE_LENGTH, gas, length)
        store(table, rows.FORCE_LEFT, gas, T * on_left)
        store(table, rows.FORCE_RIGHT, gas, T * on_right)
        add(table, rows.SUM_TEMPERATURE, gas, step * T)
        add(table, rows.SUM_PRESSURE, gas, step * T * (on_left + on_right) * 0.5)
        if memory:
            gamma = friction(N, load(table, rows.PARTICLE_MASS, gas), T, length)
            store(
                table, rows.TURN, gas, step * gamma * load(table, rows.CROSSINGS_PER_FRICTION, gas)
            )


@kernel
def push(table: Floats, n: int, step: float) -> None:
    """Kick the pistons and drift again. SHIFT goes from the first drift to the sum of both."""
    for piston in range(1, n + 1, WIDTH):
        force = load(table, rows.FORCE_RIGHT, piston - 1) - load(table, rows.FORCE_LEFT, piston)
        force -= load(table, rows.LOAD, piston)
        time = step * load(table, rows.MASS_SCALING, piston)
        V = load(table, rows.VELOCITY, piston) + force * (
            time * load(table, rows.INVERSE_MASS, piston)
        )
        first, second = load(table, rows.SHIFT, piston), V * (0.5 * time)
        # Positions have their exact variance at the kick, as velocities do between steps.
        middle = load(table, rows.POSITION, piston) + first
        store(table, rows.VELOCITY, piston, V)
        store(table, rows.POSITION, piston, middle + second)
        store(table, rows.SHIFT, piston, first + second)
        add(table, rows.SUM_POSITION, piston, step * middle)
        add(table, rows.SUM_POSITION_SQUARED, piston, step * middle * middle)


@kernel
def expand(table: Floats, gas: int) -> None:
    """Charge gases for the work of the whole step."""
    shift_left, shift_right = ends(table, rows.SHIFT, gas)
    work = load(table, rows.FORCE_RIGHT, gas) * shift_right
    work -= load(table, rows.FORCE_LEFT, gas) * shift_left
    warm(table, gas, -work)


@kernel
def absorb(table: Floats, gas: int) -> None:
    """Give gases the heat that their faces left for them."""
    warm(table, gas, load(table, rows.HEAT_LEFT, gas) + load(table, rows.HEAT_RIGHT, gas))


@kernel
def warm(table: Floats, gas: int, energy: Lanes) -> None:
    """Add ``energy`` to gases, and keep count of it."""
    add(table, rows.TEMPERATURE, gas, 2 * load(table, rows.HEAT_SHARE, gas) * energy)
    add(table, rows.SUM_ENERGY, gas, energy)
