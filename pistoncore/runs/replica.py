"""The trajectories of a steady-state run: their burn-in, then their time averages in a few bins."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pistoncore.errors import ConvergenceError
from pistoncore.model.chain import Floats
from pistoncore.model.simulator import Process, Tallies
from pistoncore.runs.base import Strand
from pistoncore.runs.burn_in import Clock, first_state
from pistoncore.runs.options import Options

BINS = 32
SAMPLES = 1024
COUNTERS = ("burnt", "filled", "partial", "collisions")


class Replica:
    """A random stream, and the integrals of each tally over each bin."""

    def __init__(self, rng: np.random.Generator) -> None:
        self.rng = rng
        self.bins: dict[str, Floats] = {}
        self.samples: Floats = np.empty(0)
        self.burnt = 0  # slices of burn-in done
        self.filled = 0  # bins complete
        self.partial = 0  # slices done in the next bin
        self.collisions = 0

    @property
    def progress(self) -> tuple[int, int, int]:
        """How far it is, in an order that compares."""
        return self.burnt, self.filled, self.partial

    def elapsed(self, clock: Clock) -> float:
        """Return the model time simulated so far."""
        burnt = self.burnt / max(clock.slices(clock.burn_in), 1)
        bins = self.filled + self.partial / clock.bin_slices()
        return burnt * clock.burn_in + bins * clock.bin_width

    def add(self, tallies: Tallies, slices: int, level: str) -> None:
        """Count one of the ``slices`` that fill a bin."""
        rest: dict[str, Any] = dict(tallies)
        self.collisions += int(rest.pop("collisions", 0))
        if "samples" in rest:
            self.samples = np.append(self.samples, rest.pop("samples"))[-SAMPLES:]
        for name, integral in rest.items():
            if name not in self.bins:
                self.bins[name] = np.zeros((BINS, *np.shape(integral)))
            self.bins[name][self.filled] += integral
        self.partial += 1
        if self.partial == slices:
            for name, bins in self.bins.items():
                if not np.isfinite(bins[self.filled]).all():
                    raise ConvergenceError(f"{level} gave a {name} that is not finite")
            self.filled, self.partial = self.filled + 1, 0

    def merge_bins(self) -> None:
        """Join full bins in pairs, which frees half of them: memory never grows with duration."""
        for bins in self.bins.values():
            bins[: BINS // 2] = bins[0::2] + bins[1::2]
            bins[BINS // 2 :] = 0
        self.filled = BINS // 2


class Group(Strand):
    """Replicas that advance together, and their states. Most levels have one in a group."""

    def __init__(self, replicas: Sequence[Replica]) -> None:
        self.replicas = replicas
        self.states = [{} for _ in replicas]

    @property
    def last(self) -> Replica:
        """The replica that is furthest behind. They differ only if stored in other groups."""
        return min(self.replicas, key=lambda replica: replica.progress)

    def step(self, process: Process, options: Options, clock: Clock) -> None:
        """Advance by one slice."""
        progress = self.last.progress
        chosen = [k for k, replica in enumerate(self.replicas) if replica.progress == progress]
        for k in chosen:
            self.states[k] = self.states[k] or first_state(process, options, self.replicas[k].rng)
        replicas, states = [self.replicas[k] for k in chosen], [self.states[k] for k in chosen]
        rngs = [replica.rng for replica in replicas]
        if (burnt := replicas[0].burnt) < clock.slices(clock.burn_in):
            for replica, hits in zip(
                replicas, clock.burn(process, states, rngs, burnt), strict=True
            ):
                replica.burnt, replica.collisions = burnt + 1, replica.collisions + hits
            return
        slices = clock.bin_slices()
        tallies = process.advance_many(states, clock.bin_width / slices, rngs)
        for replica, own in zip(replicas, tallies, strict=True):
            replica.add(own, slices, process.name)
