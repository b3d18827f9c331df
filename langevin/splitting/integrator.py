"""The time loop of both levels: half a step of noise, a step of mechanics, half a step of noise.

The two halves that meet between steps are taken as one.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from langevin.coefficients import friction, pressure
from langevin.splitting import noise as gaussian
from langevin.splitting import table as rows
from langevin.splitting.bath import exchange
from langevin.splitting.friction import NOISES, apply_friction
from langevin.splitting.mechanics import absorb, expand, press, push
from langevin.splitting.oscillators import settle, swing
from langevin.splitting.stepping import next_step, survey
from langevin.splitting.table import WIDTH, all_lanes, ends, load
from pistoncore.compiled.jit import entry_point, kernel
from pistoncore.compiled.lanes import store
from pistoncore.model.chain import Floats

# Normal numbers are drawn for several steps at once, in rows of about this many.
_BATCH = 256


class Progress(NamedTuple):
    """How far a call got: whole intervals, the time left in the next one, and steps taken."""

    intervals: int
    remaining: float
    steps: int


@kernel
def _refresh(table: Floats, gas: int) -> None:
    """Work out what follows from the state of gases."""
    left, right = ends(table, rows.POSITION, gas)
    N, m = load(table, rows.PARTICLES, gas), load(table, rows.PARTICLE_MASS, gas)
    T, length = load(table, rows.TEMPERATURE, gas), right - left
    store(table, rows.FRICTION, gas, friction(N, m, T, length))
    store(table, rows.PRESSURE, gas, pressure(N, T, length))
    store(table, rows.INVERSE_LENGTH, gas, 1 / length)


@kernel
def _mechanics(
    table: Floats, n: int, step: float, baths: tuple[float, float], memory: bool
) -> None:
    press(table, n, step, memory)
    exchange(table, 0, step, baths[0])
    exchange(table, n, step, baths[1])
    push(table, n, step)
    for gas in range(0, n + 1, WIDTH):
        expand(table, gas)
        _refresh(table, gas)
        if memory:
            swing(table, gas, step)


@kernel
def _pause(table: Floats, n: int, memory: bool) -> None:
    """Bring the table up to date where no step follows the noise, or none came before."""
    for gas in range(0, n + 1, WIDTH):
        absorb(table, gas)
        _refresh(table, gas)
        store(table, rows.HEAT_LEFT, gas, all_lanes(0.0))
        store(table, rows.HEAT_RIGHT, gas, all_lanes(0.0))
        store(table, rows.MASS_SCALING, gas + 1, all_lanes(1.0))
        if memory:
            settle(table, gas)


@kernel
def _switch(table: Floats, n: int, schedule: Floats, row: int) -> None:
    """Take the loads and the two baths from a row of the schedule."""
    for piston in range(n):
        table[rows.LOAD, piston + 1] = schedule[row, piston]
    table[rows.BATH, 0], table[rows.BATH, n] = schedule[row, n], schedule[row, n + 1]


@kernel
def _sample(table: Floats, n: int, samples: Floats, row: int) -> None:
    """Write positions, velocities, temperatures, and what each end gas has had from its piston."""
    for piston in range(n):
        samples[row, piston] = table[rows.POSITION, piston + 1]
        samples[row, n + piston] = table[rows.VELOCITY, piston + 1]
    for gas in range(n + 1):
        samples[row, 2 * n + gas] = table[rows.TEMPERATURE, gas]
    samples[row, 3 * n + 1] = table[rows.SUM_ENERGY, 0]
    samples[row, 3 * n + 2] = table[rows.SUM_ENERGY, n]


@entry_point
def integrate(
    table: Floats,
    samples: Floats,
    schedule: Floats,
    first: int,
    interval: float,
    remaining: float,
    longest: float,
    slack: float,
    calm_steps: int,
    most_steps: int,
    counter: np.uint64,
) -> tuple[int, float, int]:
    """Fill each row of ``samples`` after one more ``interval``; the first takes ``remaining``.

    The intervals take the rows of ``schedule`` in turn, from row ``first`` on.
    Returns the fields of a :class:`Progress`, early if ``most_steps`` are spent.
    """
    count, n = len(samples), schedule.shape[1] - 2
    memory = len(table) > rows.FIRST_OSCILLATOR
    # A step's noise has the baths' in column 0 and the pistons' in theirs. Padding lanes read on.
    width = _BATCH * (1 + (n + WIDTH) // _BATCH)
    noise: NDArray[np.float32] = np.empty((NOISES, width), np.float32)
    pairs = noise.reshape(2, -1)
    at, steps = width, 0
    limit, damping, next_survey = 0.0, 0.0, 0
    for done in range(count):
        if done == 0:
            _pause(table, n, memory)
        if done == 0 or len(schedule) > 1:
            _switch(table, n, schedule, (first + done) % len(schedule))
            next_survey = steps
        elapsed, previous = 0.0, 0.0
        while True:
            if steps >= next_survey:
                limit, damping = survey(table, n, longest, slack)
                next_survey = steps + (calm_steps if limit >= longest else 1)
            step = next_step(limit, damping, longest, elapsed, remaining)
            if steps >= most_steps or not step > 0:
                step = 0.0
            if at + n + WIDTH > width:
                counter, at = gaussian.fill(pairs, counter), 0
            time = 0.5 * (previous + step)
            apply_friction(table, n, noise, at, time, step, damping * max(time, step) > 1.5, memory)
            baths, at = (noise[0, at], noise[1, at]), at + n + 1
            if step == 0:
                break
            _mechanics(table, n, step, baths, memory)
            elapsed, remaining, previous, steps = elapsed + step, remaining - step, step, steps + 1
        _pause(table, n, memory)
        if remaining != 0:
            return done, remaining, steps
        _sample(table, n, samples, done)
        remaining = interval
    return count, remaining, steps
