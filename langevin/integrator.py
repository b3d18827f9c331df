"""The time loop of both levels: half a step of noise, a step of mechanics, half a step of noise.

The two halves that meet between steps are taken as one.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from langevin import noise as gaussian
from langevin import sheet as s
from langevin.bath import exchange
from langevin.coefficients import friction, pressure
from langevin.faces import NOISES, rub
from langevin.mechanics import absorb, expand, press, push
from langevin.oscillators import settle, swing
from langevin.sheet import WIDTH, all_lanes, ends, load
from langevin.stepping import next_step, survey
from pistoncore.chain import Floats
from pistoncore.jit import entry_point, kernel
from pistoncore.lanes import store

# Normal numbers are drawn for several steps at once, in rows of about this many.
_BATCH = 256


class Progress(NamedTuple):
    """How far a call got: whole intervals, the time left in the next one, and steps taken."""

    intervals: int
    remaining: float
    steps: int


@kernel
def _refresh(sheet: Floats, gas: int) -> None:
    """Work out what follows from the state of gases."""
    left, right = ends(sheet, s.POSITION, gas)
    N, m = load(sheet, s.PARTICLES, gas), load(sheet, s.PARTICLE_MASS, gas)
    T, length = load(sheet, s.TEMPERATURE, gas), right - left
    store(sheet, s.FRICTION, gas, friction(N, m, T, length))
    store(sheet, s.PRESSURE, gas, pressure(N, T, length))
    store(sheet, s.INVERSE_LENGTH, gas, 1 / length)


@kernel
def _mechanics(
    sheet: Floats, n: int, step: float, baths: tuple[float, float], memory: bool
) -> None:
    press(sheet, n, step, memory)
    exchange(sheet, 0, step, baths[0])
    exchange(sheet, n, step, baths[1])
    push(sheet, n, step)
    for gas in range(0, n + 1, WIDTH):
        expand(sheet, gas)
        _refresh(sheet, gas)
        if memory:
            swing(sheet, gas, step)


@kernel
def _pause(sheet: Floats, n: int, memory: bool) -> None:
    """Bring the sheet up to date where no step follows the noise, or none came before."""
    for gas in range(0, n + 1, WIDTH):
        absorb(sheet, gas)
        _refresh(sheet, gas)
        store(sheet, s.HEAT_LEFT, gas, all_lanes(0.0))
        store(sheet, s.HEAT_RIGHT, gas, all_lanes(0.0))
        store(sheet, s.SLOWING, gas + 1, all_lanes(1.0))
        if memory:
            settle(sheet, gas)


@entry_point
def integrate(
    sheet: Floats,
    velocities: Floats,
    interval: float,
    remaining: float,
    longest: float,
    slack: float,
    calm_steps: int,
    most_steps: int,
    counter: np.uint64,
) -> tuple[int, float, int]:
    """Fill each row of ``velocities`` after one more ``interval``; the first takes ``remaining``.

    Returns the fields of a :class:`Progress`, early if ``most_steps`` are spent.
    """
    count, n = velocities.shape
    memory = len(sheet) > s.FIRST_OSCILLATOR
    # A step's noise has the baths' in column 0 and the pistons' in theirs. Padding lanes read on.
    width = _BATCH * (1 + (n + WIDTH) // _BATCH)
    noise: NDArray[np.float32] = np.empty((NOISES, width), np.float32)
    pairs = noise.reshape(2, -1)
    at, steps = width, 0
    limit, damping, next_survey = 0.0, 0.0, 0
    for done in range(count):
        _pause(sheet, n, memory)
        elapsed, previous = 0.0, 0.0
        while True:
            if steps >= next_survey:
                limit, damping = survey(sheet, n, longest, slack)
                next_survey = steps + (calm_steps if limit >= longest else 1)
            step = next_step(limit, damping, longest, elapsed, remaining)
            if steps >= most_steps or not step > 0:
                step = 0.0
            if at + n + WIDTH > width:
                counter, at = gaussian.fill(pairs, counter), 0
            time = 0.5 * (previous + step)
            rub(sheet, n, noise, at, time, step, damping * max(time, step) > 1.5, memory)
            baths, at = (noise[0, at], noise[1, at]), at + n + 1
            if step == 0:
                break
            _mechanics(sheet, n, step, baths, memory)
            elapsed, remaining, previous, steps = elapsed + step, remaining - step, step, steps + 1
        if remaining != 0:
            _pause(sheet, n, memory)
            return done, remaining, steps
        for piston in range(n):
            velocities[done, piston] = sheet[s.VELOCITY, piston + 1]
        remaining = interval
    _pause(sheet, n, memory)
    return count, remaining, steps
