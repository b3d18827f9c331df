"""A stirring event: every gas is drawn anew at the energy that it has."""

import math

from md.collisions import uniform
from md.events.world import STIRRED, Record, World, unsigned
from pistoncore.compiled.jit import kernel, routine


@kernel
def nanoseconds(particles: int, bodies: int) -> int:
    """Return the nominal cost of an event, with the engine's fresh start after it."""
    return 15 * particles + 60 * bodies


@kernel
def _gaussians(world: World, particle: int) -> tuple[float, float]:
    """Draw two independent normal numbers, neither of them 0, by the polar method."""
    a = b = square = 1.0
    while square >= 1:
        a, b = 2 * uniform(world.streams, particle) - 1, 2 * uniform(world.streams, particle) - 1
        square = a * a + b * b
    scale = math.sqrt(-2 * math.log(square) / square)
    return a * scale, b * scale


@kernel
def _redraw(world: World, gas: Record, low: float, high: float) -> None:
    squares = spare = 0.0
    for particle in range(gas.start, gas.stop):
        drawn, spare = spare, 0.0
        if drawn == 0:
            drawn, spare = _gaussians(world, particle)
        world.x[particle] = low + (high - low) * uniform(world.streams, particle)
        world.v[particle] = drawn
        squares += drawn * drawn
    scale = math.sqrt(gas.squares / squares)
    for particle in range(gas.start, gas.stop):
        world.v[particle] *= scale


@routine
def stir(world: World) -> None:
    """Redraw the gases, at the very start of an epoch, and the time of the next event."""
    clock = world.clock[0]
    for c, gas in enumerate(world.gases):
        listed = gas.stop if clock.listened else gas.start
        for particle in range(gas.start, listed):
            entry = world.log[clock.logged + unsigned(particle)]
            entry.time, entry.face, entry.particle = clock.elapsed, STIRRED + 2 * c + 1, particle
            entry.origin, entry.before = world.x[particle], world.v[particle]
        _redraw(world, gas, world.bodies[c].position, world.bodies[c + 1].position)
        for particle in range(gas.start, listed):
            world.log[clock.logged + unsigned(particle)].after = world.v[particle]
    if clock.listened:
        clock.logged += unsigned(len(world.streams))
    clock.next_stirring = -math.log(uniform(world.streams, 0)) / clock.stirring
    clock.work -= nanoseconds(len(world.streams), len(world.bodies))
