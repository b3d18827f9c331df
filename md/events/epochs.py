"""The clock of a run: its samples, and the epochs that keep precision from decaying."""

import math

import numpy as np

from md.events.books import first_hit, integrate
from md.events.world import World
from pistoncore.compiled.jit import kernel, routine

# Within an epoch, velocity × time stays below about this many box lengths. That bounds the rounding
# of every path, however long the run.
EPOCH_REACH = 256.0
# A generous bound on that rounding, in box lengths.
ROUNDING = 2.0**-38
# Python is shown the log, if it listens, once it holds this many collisions.
LOG_BATCH = 4096


@kernel
def rounding(world: World) -> float:
    """Return the bound on a path's rounding, as a length."""
    return ROUNDING * world.bodies[-1].position


@kernel
def _hits(world: World) -> int:
    hits = 0
    for body in world.bodies:
        hits += body.hits
    return hits


@routine
def start_epoch(world: World) -> None:
    """Move everything to the present, and count time from there."""
    clock, bodies = world.clock[0], world.bodies
    now, twice_energy, lightest = clock.now, 0.0, math.inf
    for gas in world.gases:
        squares = 0.0
        for particle in range(gas.start, gas.stop):
            world.x[particle] += world.v[particle] * now
            squares += world.v[particle] * world.v[particle]
        gas.squares = squares
        gas.squares_integral += squares * now
        twice_energy += gas.mass * squares
        lightest = min(lightest, gas.mass)
    for index in range(len(world.masses)):
        piston, mass = bodies[index + 1], world.masses[index]
        integrate(piston, now)
        piston.position += piston.velocity * now
        piston.since = 0.0
        twice_energy += mass * piston.velocity * piston.velocity
        lightest = min(lightest, mass)
    top_speed = math.sqrt(twice_energy / lightest + bodies[0].bath + bodies[-1].bath)
    # A power of two comes off the time that is left without any rounding.
    clock.limit = 2.0 ** np.floor(np.log2(EPOCH_REACH * bodies[-1].position / top_speed))
    clock.elapsed += now
    clock.next_sample -= now
    clock.now, clock.hits, clock.predicted = 0.0, _hits(world), False
    clock.work -= len(world.streams)


@routine
def _end_epoch(world: World) -> None:
    """Start the next epoch. If this one was idle, first let it last until something happens."""
    clock = world.clock[0]
    if _hits(world) == clock.hits:
        clock.limit = math.inf
        for index in range(len(world.bodies)):
            clock.limit = min(clock.limit, first_hit(world, index)[0])
        clock.hits = -1
    if clock.now >= clock.limit:
        start_epoch(world)


@kernel
def running(world: World) -> bool:
    """Return whether the kernel should go on, and not yet return to Python."""
    clock = world.clock[0]
    unfinished = clock.taken < len(world.samples) and clock.crushed < 0
    return unfinished and clock.work > 0 and clock.logged < LOG_BATCH


@kernel
def horizon(world: World) -> float:
    """Return the time at which an engine must stop, for a sample or a new epoch."""
    return min(world.clock[0].next_sample, world.clock[0].limit)


@kernel
def sample_or_start_epoch(world: World) -> None:
    """Take the sample or start the epoch that is due."""
    clock = world.clock[0]
    if not clock.listened:
        clock.logged = 0
    if clock.now >= clock.next_sample:
        for index in range(len(world.masses)):
            world.samples[clock.taken, index] = world.bodies[index + 1].velocity
        clock.taken += 1
        clock.next_sample += clock.interval
        clock.work -= len(world.bodies)
        if clock.taken == len(world.samples):
            start_epoch(world)
    elif clock.now >= clock.limit:
        _end_epoch(world)
