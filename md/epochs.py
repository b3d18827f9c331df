"""The clock of a run: its samples, and the epochs that keep precision from decaying."""

import math

from md.collisions import integrate
from md.world import World
from pistoncore.jit import kernel, routine

# Within an epoch, velocity × time stays below about this many box lengths. That bounds the rounding
# of every path, however long the run.
EPOCH_REACH = 256.0
# A generous bound on that rounding, in box lengths.
ROUNDING = 2.0**-38


@routine
def start_epoch(world: World, now: float) -> None:
    """Move everything to ``now``, and count time from there."""
    clock, bodies = world.clock[0], world.bodies
    twice_energy, lightest = 0.0, math.inf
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
    clock.limit = EPOCH_REACH * bodies[-1].position / top_speed
    clock.elapsed += now
    clock.next_sample -= now
    clock.fresh = True
    clock.work -= len(world.x)


@kernel
def running(world: World) -> bool:
    """Return whether the kernel should go on, and not yet return to Python."""
    clock = world.clock[0]
    return clock.taken < len(world.samples) and clock.work > 0


@kernel
def attend(world: World, due: float) -> None:
    """Take the sample or start the epoch that stopped an engine short of its event at ``due``."""
    clock = world.clock[0]
    if due >= clock.next_sample:
        for index in range(len(world.masses)):
            world.samples[clock.taken, index] = world.bodies[index + 1].velocity
        clock.taken += 1
        clock.work -= len(world.bodies)
        if clock.taken < len(world.samples):
            clock.next_sample += clock.interval
            return
        due = clock.next_sample
    elif clock.work <= 0:
        return
    start_epoch(world, due)
