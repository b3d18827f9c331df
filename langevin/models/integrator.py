"""The time loop of every model: half a step of friction, a step of mechanics, half of friction.

The two halves that meet between steps are taken as one.
"""

import math
from typing import NamedTuple

import numpy as np

from langevin.models import table as rows
from langevin.models.friction import any_friction, faces, linear_friction, mass_scaling
from langevin.models.laws import at_bath, at_faces, everywhere, flaws
from langevin.models.mechanics import move, show, walls
from langevin.models.stepping import survey
from langevin.models.table import BATH, LEFT, RIGHT, System
from langevin.splitting.noise import fill
from langevin.splitting.stepping import Limits, next_step
from langevin.splitting.table import WIDTH, Singles, all_lanes, ends, gases, load, pistons
from pistoncore.compiled.jit import entry_point, kernel, routine
from pistoncore.compiled.lanes import store
from pistoncore.model.chain import Floats

# The rows of the table that a sample holds.
SAMPLED_ROWS = (rows.POSITION, rows.VELOCITY, rows.TEMPERATURE, BATH + rows.GIVEN)
# Normal numbers are drawn for several steps at once, in rows of about this many.
_BATCH = 256
# The least distance, in thermal speeds, over which a force is fitted by a parabola.
_LEAST_SPREAD = 1e-4


class Progress(NamedTuple):
    """How far a run has got. Unless it is ``sound``, the table holds the state that went wrong."""

    intervals: int
    remaining: float  # of the next interval
    steps: int = 0  # in the last call
    pace: float = 0.0  # the steps per unit time that the last survey asked for
    sound: bool = True


@routine
def _ask(system: System, baths_too: bool) -> bool:
    """Evaluate the model at the present state, and say whether it can be followed from there."""
    table, grid, sound = system.table, system.grid, True
    for gas in gases(grid):
        left, right = ends(table, rows.POSITION, gas, grid)
        sound &= show(table, gas, load(table, rows.TEMPERATURE, gas), right - left)
    at_faces(system.in_motion, system, 0)
    flawed = all_lanes(0.0)
    for piston in pistons(grid):
        flawed += flaws(table, LEFT, piston, system.linear) + flaws(
            table, RIGHT, piston, system.linear
        )
    for end in range(2 * (baths_too & system.own_bath)):
        at_bath(system, end * system.last_gas)
        flawed += flaws(table, BATH, end * system.last_gas, False)
    return sound and everywhere(flawed == 0)


@routine
def _set_spreads(system: System, step: float) -> None:
    """Fit forces over √3 standard deviations of a step's noise: the nodes of Gauss's rule."""
    table, grid = system.table, system.grid
    for piston in pistons(grid):
        per_mass, D = load(table, rows.INVERSE_MASS, piston), faces(table, rows.DIFFUSION, piston)
        least = _LEAST_SPREAD**2 * load(table, rows.TEMPERATURE, piston - grid.stride)
        variance = ((3 * step) * (D[0] + D[1]) * per_mass + least) * per_mass
        store(table, rows.SPREAD, piston, math.sqrt(variance))


@kernel
def _dissipate(system: System, time: float, step: float, normals: Singles, first: int) -> bool:
    """Let friction and noise act for ``time``, and begin the drift of the next ``step``."""
    table, grid, sound = system.table, system.grid, True
    for piston in pistons(grid):
        pair = load(normals, 0, first + piston), load(normals, 1, first + piston)
        if system.linear:
            linear_friction(table, piston, time, pair)
            store(table, rows.MASS_SCALING, piston, mass_scaling(table, piston, step))
        else:
            any_friction(table, piston, time, pair)
        drift = load(table, rows.MASS_SCALING, piston) * load(table, rows.VELOCITY, piston)
        store(table, rows.SHIFT, piston, (0.5 * step) * drift)
    for gas in gases(grid):
        left, right = walls(table, rows.GIVEN, gas, grid)
        T = load(table, rows.TEMPERATURE, gas) - load(table, rows.WARMING, gas) * (left + right)
        store(table, rows.TEMPERATURE, gas, T)
        sound &= everywhere(T > 0)
    return sound


@kernel
def _switch(system: System, schedule: Floats, row: int) -> None:
    """Take the loads, and then the two baths, from a row of the schedule."""
    table, stride, n = system.table, system.grid.stride, schedule.shape[1] - 2
    for replica in range(stride):
        for piston in range(n):
            table[rows.LOAD, (piston + 1) * stride + replica] = schedule[row, piston]
        table[rows.BATH_TEMPERATURE, system.last_gas + replica] = schedule[row, n + 1]
        table[rows.BATH_TEMPERATURE, replica] = schedule[row, n]


@entry_point
def integrate(
    system: System,
    schedule: Floats,
    samples: Floats,
    interval: float,
    limits: Limits,
    progress: Progress,
    counter: np.uint64,
) -> Progress:
    """Go on from ``progress``, and take a sample after each ``interval``, until all are taken.

    The intervals take the rows of ``schedule`` in turn, and ``counter`` seeds the noise. It returns
    early at a state where the model fails, or once the most steps of ``limits`` are spent.
    """
    table, end = system.table, system.grid.end
    normals: Singles = np.empty((2, _BATCH * (1 + (end + WIDTH) // _BATCH)), np.float32)
    unused, remaining, steps, due = normals.shape[1], progress.remaining, 0, 0
    pace = damping = 0.0
    limit = limits.step
    _set_spreads(system, 0.0)
    if _ask(system, False):
        _set_spreads(system, limit)
    for done in range(progress.intervals, len(samples)):
        if steps == 0 or len(schedule) > 1:
            _switch(system, schedule, done % len(schedule))
            due = steps
        elapsed = previous = 0.0
        while True:
            if not _ask(system, steps >= due):
                return Progress(done, remaining, steps, pace, False)
            if steps >= due:
                pace, damping = survey(system, limit)
                limit = min(limits.step, limits.slack / pace)
                due = steps + (limits.calm_steps if limit == limits.step else 1)
                _set_spreads(system, limit)
            step = next_step(limit, damping, limits.step, elapsed, remaining)
            if steps >= limits.most_steps or not step > 0:
                step = 0.0
            if unused + end + WIDTH > normals.shape[1]:
                counter, unused = fill(normals, counter), 0
            first, unused = unused, unused + end
            sound = _dissipate(system, 0.5 * (previous + step), step, normals, first)
            if not (sound and (step == 0 or move(system, step, normals, first))):
                return Progress(done, remaining, steps, pace, False)
            if step == 0:
                break
            elapsed, remaining, previous, steps = elapsed + step, remaining - step, step, steps + 1
        if remaining != 0:
            return Progress(done, remaining, steps, pace, True)
        for k, row in enumerate(SAMPLED_ROWS):
            for column in range(end):
                samples[done, k, column] = table[row, column]
        remaining = interval
    return Progress(len(samples), remaining, steps, pace, True)
