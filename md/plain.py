"""The plain engine, O(N + n) a collision: the twin against which the fast one is tested."""

import math
from typing import Any

import numpy as np

from md.collisions import collide
from md.epochs import attend, running, start_epoch
from md.world import Records, World, record
from pistoncore.chain import Chain
from pistoncore.jit import entry_point, kernel

PREDICTION = record(due=float, face=np.uint32, particle=np.uint32)


@kernel
def predict(world: World, predictions: Records, index: int, now: float) -> None:
    """Find the first collision of body ``index`` by asking every particle beside it."""
    body, first = world.bodies[index], predictions[index]
    due = math.inf
    for c in range(max(index - 1, 0), min(index + 1, len(world.gases))):
        gas, on_right = world.gases[c], c == index
        for particle in range(gas.start, gas.stop):
            closing = world.v[particle] - body.velocity
            if closing < 0 if on_right else closing > 0:
                time = (body.position - world.x[particle]) / closing
                if time < due:
                    due, first.face, first.particle = time, 2 * index + on_right, particle
        world.clock[0].work -= 4 * np.int64(gas.stop - gas.start)
    # A particle that rounding has put just past the face collides at once.
    first.due = max(due, now)


@kernel
def run_until_stopped(world: World, predictions: Records) -> float:
    """Make collisions until the clock needs attention, and return the time of the next."""
    clock = world.clock[0]
    while True:
        index = 0
        for other in range(1, len(predictions)):
            if predictions[other].due < predictions[index].due:
                index = other
        clock.work -= len(predictions)
        first = predictions[index]
        now, face, particle = first.due, first.face, first.particle
        if now >= clock.next_sample or now > clock.limit or clock.work <= 0:
            return now
        world.x[particle], world.v[particle] = collide(
            world, face, particle, world.v[particle], now
        )
        for changed in (index, index + 1 if face & 1 else index - 1):
            predict(world, predictions, changed, now)


@entry_point
def _resume(arrays: Any, predictions: Records, first: bool) -> None:
    world = World(*arrays)
    if first:
        start_epoch(world, 0.0)
    while running(world):
        if world.clock[0].fresh:
            world.clock[0].fresh = False
            for index in range(len(predictions)):
                predict(world, predictions, index, 0.0)
        attend(world, run_until_stopped(world, predictions))


class Plain:
    """The plain search for collisions on one chain."""

    resume = staticmethod(_resume)

    def __init__(self, chain: Chain) -> None:
        self.bodies = chain.pistons + 2
        self.slots = int(chain.N.sum())
        self.working_bytes = 16 * self.slots
        self.seconds_per_collision = 1e-9 * (20 + 12 * float(chain.N.mean()) + self.bodies)

    def scratch(self) -> Any:
        """Return the working memory of one run."""
        return np.zeros(self.bodies, PREDICTION)
