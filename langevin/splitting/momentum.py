"""A closed gas's own momentum, which neither presses on its faces nor grows when it is squeezed.

In units of √(NmT) that momentum is π₀, a combination of the shaken channel's π. As T ∝ 1/ℓ² in the
mechanics, π₀/ℓ stays constant there, and the pressure is (N + 1 − π₀²) T/ℓ. Without this a gas
could tell that it moves, and long waves would heat it.
"""

from langevin.memory.embedding import OSCILLATORS
from langevin.splitting import oscillators
from langevin.splitting import table as rows
from langevin.splitting.table import Grid, Singles, all_lanes, ends, gases, load
from pistoncore.compiled.jit import kernel
from pistoncore.compiled.lanes import store
from pistoncore.compiled.singles import single
from pistoncore.model.chain import Floats


@kernel
def hold(table: Floats, bank: Singles, grid: Grid) -> None:
    """Note π₀/ℓ, before the mechanics."""
    for gas in gases(grid):
        shaken = gas + bank.shape[1] // 2
        momentum = single(all_lanes(0.0))
        for k in range(OSCILLATORS):
            weight = single(load(bank, oscillators.WEIGHT + k, shaken))
            momentum += weight * single(load(bank, oscillators.MOTION + k, shaken))
        store(bank, oscillators.MOMENTUM, shaken, momentum)
        per_length = load(bank, oscillators.MOMENTUM, shaken) * load(
            table, rows.INVERSE_LENGTH, gas
        )
        store(table, rows.MOMENTUM, gas, per_length)


@kernel
def restore(table: Floats, bank: Singles, grid: Grid) -> None:
    """Give π₀ the value that the new length asks for."""
    for gas in gases(grid):
        shaken = gas + bank.shape[1] // 2
        left, right = ends(table, rows.SHIFT, gas, grid)
        change = single(load(table, rows.MOMENTUM, gas) * (right - left))
        for k in range(OSCILLATORS):
            weight = single(load(bank, oscillators.WEIGHT + k, shaken))
            motion = single(load(bank, oscillators.MOTION + k, shaken))
            store(bank, oscillators.MOTION + k, shaken, motion + weight * change)
        gain = change * (change + 2 * single(load(bank, oscillators.MOMENTUM, shaken)))
        store(
            bank,
            oscillators.SQUARES,
            shaken,
            single(load(bank, oscillators.SQUARES, shaken)) + gain,
        )
