"""One trajectory of a steady-state run: its burn-in, then its time averages in a few bins."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from pistoncore.errors import ConvergenceError
from pistoncore.model.chain import Floats
from pistoncore.model.simulator import Process, State, Tallies
from pistoncore.runs.base import SLICE_SECONDS
from pistoncore.storage.files import Checkpoint, prefixed

BINS = 32


@dataclass
class Clock:
    """How model time is cut up, alike for all replicas. ``cost`` is CPU seconds per unit of it."""

    burn_in: float
    bin_width: float
    cost: float
    grain: float | None = None

    def slices(self, span: float) -> int:
        """Return the number of equal calls that cover ``span``."""
        return math.ceil(span * self.cost / SLICE_SECONDS)

    def bin_slices(self) -> int:
        """Return the number of calls that fill a bin, each of whole grains if the level has any."""
        wanted = self.slices(self.bin_width)
        if self.grain is None:
            return wanted
        # A bin is an odd number of grains times a power of two; an equal share must be whole too.
        grains = round(self.bin_width / self.grain)
        power = 2 ** math.ceil(math.log2(wanted))
        return power if grains % power == 0 else grains


class Replica:
    """A state, its random stream, and the integrals of each tally over each bin."""

    def __init__(self, rng: np.random.Generator) -> None:
        self.rng = rng
        self.state: State = {}
        self.bins: dict[str, Floats] = {}
        self.burnt = 0  # slices of burn-in done
        self.filled = 0  # bins complete
        self.partial = 0  # slices done in the next bin
        self.collisions = 0

    def elapsed(self, clock: Clock) -> float:
        """Return the model time simulated so far."""
        burnt = self.burnt / max(clock.slices(clock.burn_in), 1)
        return burnt * clock.burn_in + (self.filled + self.partial / clock.bin_slices()) * (
            clock.bin_width
        )

    def step(self, simulator: Process, clock: Clock) -> None:
        """Advance by one slice."""
        if not self.state:
            self.state = simulator.initial_state(self.rng)
        if self.burnt < (slices := clock.slices(clock.burn_in)):
            self._count(simulator.warm_up(self.state, clock.burn_in / slices, self.rng))
            self.burnt += 1
            return
        slices = clock.bin_slices()
        tallies = self._count(simulator.advance(self.state, clock.bin_width / slices, self.rng))
        for name, integral in tallies.items():
            if name not in self.bins:
                self.bins[name] = np.zeros((BINS, *np.shape(integral)))
            self.bins[name][self.filled] += integral
        self.partial += 1
        if self.partial == slices:
            if not np.isfinite(self.bins["piston_temperature"][self.filled]).all():
                raise ConvergenceError(f"{simulator.name} reached a state that is not finite")
            self.filled, self.partial = self.filled + 1, 0

    def _count(self, tallies: Tallies) -> dict[str, Any]:
        rest: dict[str, Any] = dict(tallies)
        self.collisions += int(rest.pop("collisions", 0))
        return rest

    def merge_bins(self) -> None:
        """Join full bins in pairs, which frees half of them: memory never grows with duration."""
        for bins in self.bins.values():
            bins[: BINS // 2] = bins[0::2] + bins[1::2]
            bins[BINS // 2 :] = 0
        self.filled = BINS // 2

    def save(self, prefix: str) -> Checkpoint:
        """Return this replica, with ``prefix`` before the names of its arrays."""
        record = {name: getattr(self, name) for name in _COUNTERS}
        arrays = prefixed(f"{prefix}state/", self.state) | prefixed(f"{prefix}bins/", self.bins)
        return Checkpoint({**record, "rng": self.rng.bit_generator.state}, arrays)

    def restore(self, prefix: str, checkpoint: Checkpoint) -> None:
        """Undo :meth:`save`."""
        for name in _COUNTERS:
            setattr(self, name, checkpoint.record[name])
        self.rng.bit_generator.state = checkpoint.record["rng"]
        self.state = checkpoint.below(f"{prefix}state/")
        self.bins = checkpoint.below(f"{prefix}bins/")


_COUNTERS = ("burnt", "filled", "partial", "collisions")
