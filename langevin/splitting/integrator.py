"""The time loop of both levels: half a step of noise, a step of mechanics, half a step of noise.

The two halves that meet between steps are taken as one.
"""

from typing import Any, NamedTuple

import numpy as np

from langevin.splitting import bath, mechanics, oscillators, stiffness
from langevin.splitting import table as rows
from langevin.splitting.collision import collide
from langevin.splitting.friction import apply_friction
from langevin.splitting.noise import NOISES, Noise, fill
from langevin.splitting.stepping import Limits, next_step, survey
from langevin.splitting.table import WIDTH, Grid, Singles, all_lanes, gases
from pistoncore.compiled.jit import entry_point, kernel, routine
from pistoncore.compiled.lanes import store
from pistoncore.model.chain import Floats

# The rows of the table that a sample holds.
SAMPLED_ROWS = (rows.POSITION, rows.VELOCITY, rows.TEMPERATURE, rows.SUM_ENERGY)
# Normal numbers are drawn for several steps at once, in rows of about this many.
_BATCH = 256


class Progress(NamedTuple):
    """How far a run has got: whole intervals, the time left in the next, and a call's steps."""

    intervals: int
    remaining: float
    steps: int


@kernel
def _dissipate(
    table: Floats, bank: Singles, grid: Grid, noise: Noise, time: float, stiff: bool
) -> None:
    if stiff:
        stiffness.scale_masses(table, grid, time)
    if bank.size:
        collide(table, bank, grid, noise, time)
    else:
        apply_friction(table, grid, noise, time)
    stiffness.conduct(table, grid, noise, time)


@kernel
def _move(table: Floats, grid: Grid, noise: Noise, step: float, stiff: bool) -> None:
    if stiff:
        stiffness.scale_masses(table, grid, step)
    mechanics.press(table, grid, step)
    bath.exchange(table, grid, noise, step)
    mechanics.push(table, grid, step)
    mechanics.expand(table, grid, step)


@routine
def _pause(table: Floats, grid: Grid) -> None:
    """Bring the table up to date where no step follows the noise, or none came before."""
    for gas in gases(grid):
        mechanics.absorb(table, gas)
        mechanics.refresh(table, gas, grid)
        store(table, rows.HEAT_LEFT, gas, all_lanes(0.0))
        store(table, rows.HEAT_RIGHT, gas, all_lanes(0.0))


@kernel
def _switch(table: Floats, grid: Grid, schedule: Floats, row: int) -> None:
    """Take the loads, and then the two baths, from a row of the schedule."""
    n = schedule.shape[1] - 2
    for replica in range(grid.stride):
        for piston in range(n):
            table[rows.LOAD, (piston + 1) * grid.stride + replica] = schedule[row, piston]
        table[rows.BATH, replica] = schedule[row, n]
        table[rows.BATH, n * grid.stride + replica] = schedule[row, n + 1]


@entry_point
def integrate(
    table: Floats,
    bank: Singles,
    schedule: Floats,
    samples: Floats,
    interval: float,
    fields: tuple[tuple[Any, ...], ...],
    counter: np.uint64,
) -> tuple[int, float, int]:
    """Take a sample after each ``interval`` until all are taken; return a ``Progress``'s fields.

    ``fields`` are a ``Grid``, ``Limits`` and ``Progress`` as plain tuples, which cross faster.
    The intervals take the rows of ``schedule`` in turn. ``bank`` is empty without memory, and
    ``counter`` seeds the noise. It returns early once the limits' most steps are spent.
    """
    grid, limits, progress = Grid(*fields[0]), Limits(*fields[1]), Progress(*fields[2])
    width = _BATCH * (1 + (grid.end + WIDTH) // _BATCH)
    normals: Singles = np.empty((NOISES, width), np.float32)
    pairs = normals.reshape(2, -1)
    unused, remaining, steps = width, progress.remaining, 0
    limit, damping, next_survey, stiff = 0.0, 0.0, 0, True
    _pause(table, grid)
    oscillators.sum_squares(bank)
    for done in range(progress.intervals, len(samples)):
        if steps == 0 or len(schedule) > 1:
            _switch(table, grid, schedule, done % len(schedule))
            next_survey = steps
        elapsed, previous = 0.0, 0.0
        while True:
            if steps >= next_survey:
                limit, damping = survey(table, grid, limits)
                next_survey = steps + (limits.calm_steps if limit >= limits.step else 1)
            step = next_step(limit, damping, limits.step, elapsed, remaining)
            if steps >= limits.most_steps or not step > 0:
                step = 0.0
            # The lanes that pad a step read on into the next one's noise.
            if unused + grid.end + WIDTH > width:
                counter, unused = fill(pairs, counter), 0
            noise, unused = Noise(normals, unused), unused + grid.end
            time = 0.5 * (previous + step)
            was_stiff, stiff = stiff, damping * max(time, step) > 1.5
            if was_stiff and not stiff:
                stiffness.scale_masses(table, grid, 0.0)
            _dissipate(table, bank, grid, noise, time, stiff)
            if step == 0:
                break
            _move(table, grid, noise, step, stiff)
            elapsed, remaining, previous, steps = elapsed + step, remaining - step, step, steps + 1
        _pause(table, grid)
        if remaining != 0:
            return done, remaining, steps
        for k, row in enumerate(SAMPLED_ROWS):
            for column in range(grid.end):
                samples[done, k, column] = table[row, column]
        remaining = interval
    return len(samples), remaining, steps
