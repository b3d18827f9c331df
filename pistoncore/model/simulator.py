"""What a simulated level supplies to the run loop."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pistoncore.model.chain import Chain, Floats
from pistoncore.model.macrostate import Macrostate
from pistoncore.model.observables import OBSERVABLES, Observable, relative_error
from pistoncore.model.timescales import slowest_relaxation

State: TypeAlias = dict[str, NDArray[Any]]
Tallies: TypeAlias = Mapping[str, ArrayLike]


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

    def __init__(self, chain: Chain, start: Macrostate) -> None:
        self.chain = chain
        self.start = start

    @property
    @abstractmethod
    def cost(self) -> float:
        """Nominal CPU seconds per unit of model time: a formula, never a measurement.

        It sizes the calls to ``advance`` and spends the budget, so it should hold to a factor 2.
        """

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
    """A level: a process whose pistons can also be watched and kicked."""

    @abstractmethod
    def trace(self, state: State, interval: float, count: int, rng: np.random.Generator) -> Floats:
        """Advance by ``count`` intervals, and return the n piston velocities after each."""

    @abstractmethod
    def observe(self, state: State) -> Macrostate:
        """Return a copy of the coarse variables of ``state``."""

    @abstractmethod
    def kick(self, state: State, piston: int, velocity: float) -> None:
        """Add ``velocity`` to the piston with index ``piston``, counted from 0."""
