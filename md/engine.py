"""Run either engine from Python, in pieces short enough for Ctrl-C."""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np

from md.events.epochs import LOG_BATCH
from md.events.world import CLOCK, COLLISION, Records, World, blank_paths, duplicate, lay_out
from md.plain.search import SHORTEST
from md.windows.search import Fast
from pistoncore.errors import ConvergenceError, NotApplicableError
from pistoncore.model.chain import Chain
from pistoncore.model.simulator import State

Listener: TypeAlias = Callable[[Records], None]

MAX_PARTICLES = 100_000_000
# The kernel returns to Python after this much work: about a tenth of a second.
WORK_PER_ENTRY = 2**26


class Search(Protocol):
    """A way to find the next collision. It needs room for ``copies`` of paths, and in the log."""

    copies: int
    log_room: int
    seconds_per_collision: float

    def scratch(self) -> Any:
        """Return the working memory of one run."""

    def resume(self, arrays: Any, scratch: Any, first: bool) -> None:
        """Carry on until the last sample is taken or the clock's work is spent."""


class Run(NamedTuple):
    """What a run leaves behind, apart from the new state."""

    world: World
    scratch: Any

    @property
    def collisions(self) -> int:
        """The number of particle-piston collisions."""
        return int(self.world.bodies["hits"][1:-1].sum())

    @property
    def wall_collisions(self) -> int:
        """The number of particle-wall collisions."""
        return int(self.world.bodies["hits"][[0, -1]].sum())


class Engine:
    """Exact dynamics on one chain. It never changes once built, so threads may share it."""

    def __init__(self, chain: Chain, search: Callable[[Chain], Search] = Fast) -> None:
        self.particles = int(chain.N.sum())
        if self.particles > MAX_PARTICLES:
            raise NotApplicableError(
                f"md takes at most {MAX_PARTICLES:,} particles in all, not {self.particles:,}"
            )
        self.search = search(chain)
        self._slots = self.particles + self.search.copies
        self._log_length = 2 * LOG_BATCH + self.search.log_room
        self.working_bytes = 16 * self._slots + COLLISION.itemsize * self._log_length
        self._layout = lay_out(chain)
        self._masses = chain.M

    def run(
        self, state: State, interval: float, count: int = 1, listener: Listener | None = None
    ) -> Run:
        """Advance ``state`` by ``count`` intervals, showing each collision to any ``listener``."""
        world = self._load(state, interval, count, listened=listener is not None)
        scratch, clock, first = self.search.scratch(), world.clock, True
        while clock["taken"][0] < count:
            clock["work"] = WORK_PER_ENTRY
            # numba recognises a plain tuple many times sooner than a named one.
            self.search.resume(tuple(world), scratch, first)
            first = False
            if (gas := clock["crushed"][0]) >= 0:
                raise ConvergenceError(
                    f"md cannot follow compartment {gas}, which a piston has crushed to "
                    f"{SHORTEST:.0e} of the box: start with a slower piston"
                )
            if listener is not None:
                listener(world.log[: clock["logged"][0]])
                clock["logged"] = 0
        self._store(world, state)
        return Run(world, scratch)

    def _load(self, state: State, interval: float, count: int, listened: bool) -> World:
        x, v = blank_paths(self._slots)
        x[: self.particles] = state["particle_position"]
        v[: self.particles] = state["particle_velocity"]
        bodies, faces, gases = map(duplicate, self._layout)
        bodies["position"][1:-1] = state["piston_position"]
        bodies["velocity"][1:-1] = state["piston_velocity"]
        clock = np.zeros(1, CLOCK)
        clock["interval"] = clock["next_sample"] = interval
        clock["listened"], clock["crushed"] = listened, -1
        particles = x, v, np.empty(self.search.copies, np.uint32), state["particle_stream"]
        samples, log = np.empty((count, len(self._masses))), np.empty(self._log_length, COLLISION)
        return World(*particles, bodies, faces, gases, self._masses, clock, samples, log)

    def _store(self, world: World, state: State) -> None:
        state["particle_position"][:] = world.x[: self.particles]
        state["particle_velocity"][:] = world.v[: self.particles]
        state["piston_position"][:] = world.bodies["position"][1:-1]
        state["piston_velocity"][:] = world.bodies["velocity"][1:-1]


def draw_streams(particles: int, rng: np.random.Generator) -> Any:
    """Return the seed of each particle's stream of thermal-wall speeds."""
    return rng.integers(2**64, size=particles, dtype=np.uint64)
