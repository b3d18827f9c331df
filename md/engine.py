"""Run either engine from Python, in pieces short enough for Ctrl-C."""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np

from md.collisions import COLLISION_WORK
from md.plain import Plain
from md.world import CLOCK, COLLISION, Records, World, duplicate, lay_out
from pistoncore.chain import Chain
from pistoncore.errors import NotApplicableError
from pistoncore.simulator import State

Listener: TypeAlias = Callable[[Records], None]

MAX_PARTICLES = 100_000_000
# The kernel returns to Python after this much work: about a tenth of a second.
WORK_PER_ENTRY = 2**26
_LOG_LENGTH = 2**13
_NO_LOG = np.empty(0, COLLISION)


class Search(Protocol):
    """A way to find the next collision. ``slots`` is how many particle paths it needs room for."""

    slots: int
    working_bytes: int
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

    def __init__(self, chain: Chain, search: Callable[[Chain], Search] | None = None) -> None:
        self.particles = int(chain.N.sum())
        if self.particles > MAX_PARTICLES:
            raise NotApplicableError(
                f"md takes at most {MAX_PARTICLES:,} particles in all, not {self.particles:,}"
            )
        self.search = (search or Plain)(chain)
        self._layout = lay_out(chain)
        self._masses = chain.M

    def run(
        self, state: State, interval: float, count: int = 1, listener: Listener | None = None
    ) -> Run:
        """Advance ``state`` by ``count`` intervals, showing each collision to any ``listener``."""
        world = self._load(state, interval, count, logged=listener is not None)
        scratch, clock, first = self.search.scratch(), world.clock, True
        while clock["taken"][0] < count:
            clock["work"] = COLLISION_WORK * len(world.log) or WORK_PER_ENTRY
            # numba recognises a plain tuple many times sooner than a named one.
            self.search.resume(tuple(world), scratch, first)
            first = False
            if listener is not None:
                listener(world.log[: clock["logged"][0]])
                clock["logged"] = 0
        self._store(world, state)
        return Run(world, scratch)

    def _load(self, state: State, interval: float, count: int, logged: bool) -> World:
        x, v = np.zeros((2, self.search.slots))
        x[: self.particles] = state["particle_position"]
        v[: self.particles] = state["particle_velocity"]
        bodies, faces, gases = map(duplicate, self._layout)
        bodies["position"][1:-1] = state["piston_position"]
        bodies["velocity"][1:-1] = state["piston_velocity"]
        clock = np.zeros(1, CLOCK)
        clock["interval"] = clock["next_sample"] = interval
        samples = np.empty((count, len(self._masses)))
        log = np.empty(_LOG_LENGTH, COLLISION) if logged else _NO_LOG
        streams = state["particle_stream"]
        return World(x, v, streams, bodies, faces, gases, self._masses, clock, samples, log)

    def _store(self, world: World, state: State) -> None:
        state["particle_position"][:] = world.x[: self.particles]
        state["particle_velocity"][:] = world.v[: self.particles]
        state["piston_position"][:] = world.bodies["position"][1:-1]
        state["piston_velocity"][:] = world.bodies["velocity"][1:-1]


def draw_streams(particles: int, rng: np.random.Generator) -> Any:
    """Return the seed of each particle's stream of thermal-wall speeds."""
    return rng.integers(2**64, size=particles, dtype=np.uint64)
