"""Take one wall through a window of time, as if the other bodies were not there."""

import numpy as np

from md.events.books import hit_wall
from md.events.epochs import rounding
from md.events.world import World, unsigned
from md.windows.shortlists import BLOCK, pick
from pistoncore.compiled.jit import kernel
from pistoncore.compiled.picking import prefetch


@kernel
def advance_wall(world: World, index: int, end: float, full: int, rising: bool) -> None:
    """Make the collisions of a wall, in any order; ``rising`` particles hit the right one."""
    wall, now = world.bodies[index], world.clock[0].now
    gas, face = world.gases[index - rising], unsigned(2 * index + 1 - rising)
    edge = wall.position - rounding(world) if rising else rounding(world)
    start, stop, room = unsigned(gas.start), unsigned(gas.stop), (unsigned(0), unsigned(2 * BLOCK))
    while start < stop:
        picked, start = pick(world, (start, stop), edge, (end, end), rising, room)
        for particle in world.sources[:picked]:
            prefetch(world.streams, particle)
        for particle in world.sources[:picked]:
            v = world.v[particle]
            due = (wall.position - world.x[particle]) / v
            if (v > 0 if rising else v < 0) and due < end and world.clock[0].logged < full:
                hit_wall(world, wall, face, unsigned(particle), max(due, now))
    world.clock[0].work -= 20 + np.int64(gas.stop - gas.start) // 4
