"""What happens in one collision. The engines differ only in how they find the next."""

import math

import numpy as np

from md.world import Record, World
from pistoncore.jit import kernel

# The work of a collision, in units of about a nanosecond.
COLLISION_WORK = 64


@kernel
def bounce(particle: float, piston: float, share: float) -> tuple[float, float]:
    """Return both velocities after an elastic collision; ``share`` is 2m/(m + M), or 0 at a wall.

    The relative velocity is reversed as it stands. A rounded ``share`` is then exact for a mass one
    bit away, so energy does not drift as it would with two rounded coefficients; and the pair
    cannot still be approaching afterwards.
    """
    closing = particle - piston
    piston += share * closing
    return piston - closing, piston


@kernel
def bath_speed(world: World, particle: int, bath: float) -> float:
    """Draw a speed from the flux-weighted Maxwellian with T/m = ``bath``.

    Each particle has a SplitMix64 stream of its own, so no draw depends on the order of events.
    """
    z = world.streams[particle] + np.uint64(0x9E3779B97F4A7C15)
    world.streams[particle] = z
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    uniform = (np.int64((z ^ (z >> np.uint64(31))) >> np.uint64(12)) + 0.5) * 2.0**-52
    return math.sqrt(-2 * bath * math.log(uniform))


@kernel
def integrate(body: Record, now: float) -> None:
    """Bring the time integrals of ``body`` up to ``now``, exactly."""
    span = now - body.since
    middle = body.position + body.velocity * (now - 0.5 * span)
    travel = body.velocity * span
    body.position_integral += middle * span
    body.position_squared_integral += (middle * middle + travel * travel * (1 / 12)) * span
    body.velocity_squared_integral += body.velocity * travel
    body.since = now


@kernel
def collide(
    world: World, face: int, particle: int, before: float, now: float
) -> tuple[float, float]:
    """Let ``particle`` strike ``face`` with velocity ``before``, and return its new path."""
    body, tally, clock = world.bodies[face >> 1], world.faces[face], world.clock[0]
    place = body.position + body.velocity * now
    if body.bath > 0:
        after = math.copysign(bath_speed(world, particle, body.bath), -before)
    else:
        after, recoil = bounce(before, body.velocity, tally.share)
        integrate(body, now)
        body.position -= (recoil - body.velocity) * now
        body.velocity = recoil
    gain = after * after - before * before
    tally.kicks += abs(after - before)
    tally.gain += gain
    tally.gain_moment += gain * now
    body.hits += 1
    clock.work -= COLLISION_WORK
    if len(world.log):
        entry = world.log[clock.logged]
        entry.time, entry.face, entry.particle = clock.elapsed + now, face, particle
        entry.before, entry.after = before, after
        clock.logged += 1
    return place - after * now, after
