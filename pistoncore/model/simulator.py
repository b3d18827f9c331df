"""What a simulated level supplies to the run loop."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pistoncore.model.chain import Chain, Floats, require_features
from pistoncore.model.macrostate import Macrostate
from pistoncore.model.observables import OBSERVABLES, Observable, relative_error
from pistoncore.model.timescales import slowest_relaxation

State: TypeAlias = dict[str, NDArray[Any]]
Tallies: TypeAlias = Mapping[str, ArrayLike]

# What a simulator samples. The heats are what each bath has given to the chain.
SAMPLED = (*Macrostate._fields, "heat_left", "heat_right")


class Recording(NamedTuple):
    """What a stretch of dynamics leaves behind.

    ``samples`` has each of ``SAMPLED``, with a row for the end of each interval; the heats count
    from the start of the stretch. ``tallies`` are those of ``advance``, over all of it.
    """

    samples: dict[str, Floats]
    tallies: Tallies


class Schedule(NamedTuple):
    """A row of loads and bath temperatures for each step of a protocol; 0 stands for no bath.

    A wall keeps its kind throughout. A change of load moves nothing at that instant.
    """

    load: Floats  # steps × pistons
    left: Floats
    right: Floats

    def chain_at(self, chain: Chain, step: int) -> Chain:
        """Return ``chain`` as it is during ``step``."""
        left, right = self.left[step] or chain.left, self.right[step] or chain.right
        return replace(chain, load=self.load[step], left=left, right=right)


class Process(ABC):
    """Dynamics on one chain, from one start, whose tallies the run loop averages.

    A process never changes once built, and threads share it. All that moves is in a ``State``:
    plain numeric arrays, which the run loop copies and writes to checkpoints. The same state,
    generator and calls must give the same bits. A state's keys and meaning are a file format that
    later releases must read, so it holds physical variables and none of an engine's scratch space.

    The constructor is quick, allocates nothing per particle, and raises ``NotApplicableError`` for
    a chain outside the level's range.
    """

    name: str
    observables: tuple[Observable, ...] = OBSERVABLES
    # If set, ``advance`` is only ever asked for whole multiples of this time.
    grain: float | None = None
    # If set, averages are only ever taken over whole multiples of this time.
    period: float | None = None
    # If set, the tally "samples" is a list of its values. The latest are kept, and not averaged.
    sampled: Observable | None = None
    # Replicas go through ``advance_many`` in groups of up to this many.
    batch: int = 1
    # Which of a chain's "load", "open" and "stirring" the dynamics includes. Others are refused.
    supports: frozenset[str] = frozenset()
    # Stands for dynamics that a user can change, so that a checkpoint of another is never reused.
    fingerprint: str = ""

    def __init__(self, chain: Chain, start: Macrostate) -> None:
        require_features(chain, self.name, self.supports)
        self.chain = chain
        self.start = start

    @property
    @abstractmethod
    def cost(self) -> float:
        """Nominal CPU seconds per unit of model time: a formula, never a measurement.

        It sizes the calls to ``advance`` and spends the budget, so it should hold to a factor 2.
        """

    @property
    def batch_cost(self) -> float | None:
        """The ``cost`` of a whole ``batch``, if that is less than the sum of its replicas'."""
        return None

    @property
    def call_seconds(self) -> float:
        """What a call to ``advance`` costs however short it is, where that can be large."""
        return 0.0

    @property
    def state_bytes(self) -> int:
        """The memory that one replica needs, where that can be large."""
        return 0

    @property
    def tally_size(self) -> int:
        """Roughly how many numbers ``advance`` returns."""
        return 5 * self.chain.pistons

    @property
    def relaxation_time(self) -> float:
        """An estimate of the slowest relaxation, which sets the burn-in and the block length."""
        return slowest_relaxation(self.chain, self.start, memory=True)

    @property
    def settings(self) -> dict[str, Any]:
        """The level's own options as JSON values, to be recorded with the result."""
        return {}

    @property
    def identity(self) -> dict[str, Any]:
        """Those options as a resumed run must repeat them."""
        return self.settings

    @property
    def coordinates(self) -> dict[str, Any]:
        """xarray coordinates for the dimensions that the level's own observables add."""
        return {}

    def worst_error(self, values: Mapping[str, Floats]) -> float:
        """Return what ``precision`` bounds: the largest relative error of a temperature."""
        return max(
            relative_error(values, name) for name in ("piston_temperature", "gas_temperature")
        )

    def warm_up(self, state: State, duration: float, rng: np.random.Generator) -> Tallies:
        """Advance through burn-in, of which only the count of collisions is kept."""
        return self.advance(state, duration, rng)

    def advance_many(
        self, states: Sequence[State], duration: float, rngs: Sequence[np.random.Generator]
    ) -> list[Tallies]:
        """Advance a group of replicas, each as ``advance`` would."""
        return [self.advance(state, duration, rng) for state, rng in zip(states, rngs, strict=True)]

    def warm_up_many(
        self, states: Sequence[State], duration: float, rngs: Sequence[np.random.Generator]
    ) -> list[Tallies]:
        """Advance a group of replicas through burn-in."""
        if self.batch > 1:
            return self.advance_many(states, duration, rngs)
        return [self.warm_up(state, duration, rng) for state, rng in zip(states, rngs, strict=True)]

    def kick(self, state: State, piston: int, velocity: float) -> None:
        """Add ``velocity`` to the piston with index ``piston``, counted from 0."""
        state["piston_velocity"][piston] += velocity

    @property
    def scrambles(self) -> bool:
        """Whether ``scramble`` does anything."""
        return type(self).scramble is not Process.scramble

    def scramble(self, state: State, rng: np.random.Generator) -> None:  # noqa: B027 (optional)
        """Erase, during burn-in, those details of the start that the dynamics is slow to forget.

        Gibbs's state must survive it. Most levels have no such details.
        """

    def unforgotten(self, elapsed: Floats, scrambles: Sequence[float]) -> tuple[float, str]:
        """Return the relative bias that those details leave in an average, and its cause.

        The average is over the times ``elapsed``; ``scramble`` was called at ``scrambles``. An
        infinite bias is one that no length of run removes.
        """
        return 0.0, ""

    @abstractmethod
    def initial_state(self, rng: np.random.Generator) -> State:
        """Draw a state whose macrostate is exactly ``self.start``."""

    @abstractmethod
    def advance(self, state: State, duration: float, rng: np.random.Generator) -> Tallies:
        """Advance ``state`` in place by exactly ``duration``, and return integrals over that time.

        The tallies are ``piston_position``, ``piston_position_squared``, ``piston_temperature``,
        ``gas_temperature``, ``pressure``, ``heat_flux_left`` and ``heat_flux_right`` (both positive
        from left to right), and any that the level's own observables need. A tally named
        ``collisions`` is a count, which is summed over the whole run.
        """


class Simulator(Process):
    """A level of your own, or a built-in one: a process that can also be watched and driven.

    A subclass has a ``name`` and supplies ``cost``, ``initial_state`` and ``advance``. The other
    methods work for any state that has ``piston_position``, ``piston_velocity`` and
    ``gas_temperature`` among its arrays; override them for another state, or for speed.
    """

    def observe(self, state: State) -> Macrostate:
        """Return a copy of the coarse variables of ``state``."""
        return Macrostate(*(state[name].copy() for name in Macrostate._fields))

    def on(self, chain: Chain) -> Self:
        """Return this level on a chain with other loads or baths, which can take over a state."""
        return type(self)(chain, self.start)

    def trace(self, state: State, interval: float, count: int, rng: np.random.Generator) -> Floats:
        """Advance by ``count`` intervals, and return the n piston velocities after each."""
        return self.record(state, interval, count, rng).samples["piston_velocity"]

    def record(
        self,
        state: State,
        interval: float,
        count: int,
        rng: np.random.Generator,
        schedule: Schedule | None = None,
    ) -> Recording:
        """Advance by ``count`` intervals, and take a sample after each.

        With a ``schedule``, interval k has the loads and baths of step k, modulo its length.
        """
        steps = [self]
        if schedule is not None:
            used = range(min(count, len(schedule.left)))
            steps = [self.on(schedule.chain_at(self.chain, step)) for step in used]
        totals: dict[str, Any] = {}
        rows = []
        for k in range(count):
            for name, value in steps[k % len(steps)].advance(state, interval, rng).items():
                totals[name] = totals.get(name, 0) + np.asarray(value)
            rows.append(
                (*self.observe(state), totals["heat_flux_left"], -totals["heat_flux_right"])
            )
        columns = (np.array(column, dtype=np.float64) for column in zip(*rows, strict=True))
        return Recording(dict(zip(SAMPLED, columns, strict=True)), totals)


class Wrapper(Process):
    """A process that measures something more on a simulator, whose states and burn-in it shares."""

    def __init__(self, inner: Simulator) -> None:
        self.name, self.supports, self.fingerprint = inner.name, inner.supports, inner.fingerprint
        super().__init__(inner.chain, inner.start)
        self.inner = inner

    @property
    def cost(self) -> float:
        return self.inner.cost

    @property
    def call_seconds(self) -> float:
        return self.inner.call_seconds

    @property
    def state_bytes(self) -> int:
        return self.inner.state_bytes

    @property
    def relaxation_time(self) -> float:
        return self.inner.relaxation_time

    @property
    def settings(self) -> dict[str, Any]:
        return self.inner.settings

    def initial_state(self, rng: np.random.Generator) -> State:
        return self.inner.initial_state(rng)

    def kick(self, state: State, piston: int, velocity: float) -> None:
        self.inner.kick(state, piston, velocity)

    def warm_up(self, state: State, duration: float, rng: np.random.Generator) -> Tallies:
        return self.inner.warm_up(state, duration, rng)

    @property
    def scrambles(self) -> bool:
        return self.inner.scrambles

    def scramble(self, state: State, rng: np.random.Generator) -> None:
        self.inner.scramble(state, rng)

    def unforgotten(self, elapsed: Floats, scrambles: Sequence[float]) -> tuple[float, str]:
        return self.inner.unforgotten(elapsed, scrambles)
