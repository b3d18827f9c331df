"""The run loop of many independent trajectories: their means and errors, and how many to run."""

import math
from abc import abstractmethod
from typing import Any

import numpy as np
import xarray as xr

from pistoncore.model.chain import Floats
from pistoncore.model.simulator import Simulator
from pistoncore.model.timescales import portable
from pistoncore.runs.base import Run, Strand, stream
from pistoncore.runs.burn_in import first_state
from pistoncore.runs.options import Options
from pistoncore.runs.stopping import (
    Reading,
    Round,
    conclusion,
    remembers,
    restore_rounds,
    save_rounds,
)
from pistoncore.storage.datasets import to_json
from pistoncore.storage.files import Checkpoint, prefixed

# Trajectory k belongs to lane k mod LANES. Fixed lanes fix the order of every sum.
LANES = 32
_GROWTH = 1.25


class Lane(Strand):
    """Trajectories run one after another, and their running mean and sum of squared deviations."""

    def __init__(self) -> None:
        self.finished = 0
        self.collisions = 0
        self.sums: dict[str, Floats] = {}
        self.kept: dict[str, Floats] = {}
        # The trajectory under way: the next time to reach, and the slices made towards it.
        self.rng = np.random.default_rng(0)
        self.states = [{}]
        self.path: dict[str, Floats] = {}
        self.row = 0
        self.partial = 0

    def add(self, curves: dict[str, Floats]) -> None:
        """Fold in one trajectory by Welford's update, and get ready for the next."""
        self.finished += 1
        for name, curve in curves.items():
            mean = self.sums.setdefault(name, np.zeros_like(curve))
            squares = self.sums.setdefault(f"{name}_squares", np.zeros_like(curve))
            deviation = curve - mean
            mean += deviation / self.finished
            squares += deviation * (curve - mean)
        self.states, self.path, self.row = [{}], {}, 0


_COUNTERS = ("finished", "collisions", "row", "partial")
_ARRAYS = ("sums", "path")


class Trajectories(Run):
    """``replicas`` trajectories, or as many as ``precision`` needs and at least ``fewest``."""

    def __init__(self, simulator: Simulator, options: Options, fewest: int = 0) -> None:
        super().__init__(simulator.name, simulator.chain, simulator.fingerprint)
        self.simulator, self.options, self.cost = simulator, options, portable(simulator.cost)
        self.mark = options.replicas or max(LANES, fewest)
        self.parts = {strand: Lane() for strand in range(LANES)}

    @abstractmethod
    def _blank_path(self) -> dict[str, Floats]:
        """Return the arrays that a trajectory fills in."""

    @abstractmethod
    def _advance(self, lane: Lane, number: int) -> dict[str, Floats] | None:
        """Do one slice of trajectory ``number``. If that ends it, return what is averaged."""

    @abstractmethod
    def _seconds(self, lane: Lane | None = None) -> float:
        """Return the nominal cost of a whole trajectory, or of the one in ``lane`` so far."""

    @abstractmethod
    def _error(self, values: dict[str, Floats]) -> float:
        """Return what ``precision`` bounds."""

    @abstractmethod
    def _dataset(self, latest: Round, records: dict[str, Any]) -> xr.Dataset:
        """Return the result of a round."""

    def _remainder(self) -> tuple[float, str]:
        """Return the bias that a start which should be forgotten has left, and its cause."""
        return 0.0, ""

    @property
    def strand_bytes(self) -> int:
        return self.simulator.state_bytes

    def _trajectory(self, strand: int) -> int:
        return strand + LANES * self.parts[strand].finished

    def strands(self) -> list[int]:
        behind = [strand for strand in range(LANES) if self._trajectory(strand) < self.mark]
        # Lanes under way come first, so that few states are alive at once.
        return sorted(behind, key=lambda k: (not self.parts[k].path, self._trajectory(k)))

    def step(self, strand: int) -> bool:
        lane, number = self.parts[strand], self._trajectory(strand)
        if not lane.path:
            lane.rng = stream(self.options.seed, self.level, number)
            lane.states = [first_state(self.simulator, self.options, lane.rng)]
            lane.path = self._blank_path()
        if (curves := self._advance(lane, number)) is not None:
            lane.add(curves)
        return self._trajectory(strand) < self.mark

    def review(self) -> None:
        lanes, count, values = (
            [lane for lane in self.parts.values() if lane.finished],
            self.mark,
            {},
        )
        for name in (name for name in lanes[0].sums if not name.endswith("_squares")):
            mean = sum(lane.finished / count * lane.sums[name] for lane in lanes)
            squares = sum(
                lane.sums[f"{name}_squares"] + lane.finished * (lane.sums[name] - mean) ** 2
                for lane in lanes
            )
            values[name] = np.asarray(mean)
            values[f"{name}_error"] = np.asarray(np.sqrt(squares / (count * (count - 1))))
        records = {
            "replicas": count,
            "degrees_of_freedom": count - 1,
            "collisions": sum(lane.collisions for lane in lanes),
            "settings": to_json(self.simulator.settings),
        }
        reading = Reading(self._error(values), count - 1, False, self.spent())
        self.rounds.append(Round(reading, records, values))
        if self.options.replicas is None:
            self.mark = LANES * math.ceil(_GROWTH * count / LANES)
        self._conclude(self.rounds[-1])

    def _conclude(self, latest: Round) -> None:
        fixed = None if self.options.replicas is None else "all replicas run"
        left = self._remainder()
        if not fixed and remembers(latest.reading, left[0]):
            fixed = "stopped early"  # more trajectories would shrink the error, and never the bias
        verdict = conclusion(latest.reading, self.options, fixed, remainder=left)
        if verdict is not None:
            self.result = self._dataset(latest, latest.records | verdict)

    def spent(self) -> float:
        each = self._seconds()
        return sum(lane.finished * each + self._seconds(lane) for lane in self.parts.values())

    def expected(self) -> float:
        each = self._seconds()
        if self.options.replicas is not None:
            return self.mark * each
        # Before any data, a gas's temperature is taken to scatter as it does at equilibrium.
        variance = 2 / float(self.chain.N.min())
        if self.rounds:
            variance = self.rounds[-1].records["replicas"] * self.rounds[-1].reading.error ** 2
        needed = each * variance / self.options.precision**2
        return max(self.mark * each, min(needed, self.options.budget))

    def save(self) -> Checkpoint:
        rounds = save_rounds(self.rounds)
        arrays, lanes = rounds.arrays, []
        for k, lane in self.parts.items():
            counters = {name: getattr(lane, name) for name in _COUNTERS}
            lanes.append({**counters, "rng": lane.rng.bit_generator.state})
            arrays |= prefixed("kept/", lane.kept) | prefixed(f"lane{k}/state/", lane.states[0])
            for name in _ARRAYS:
                arrays |= prefixed(f"lane{k}/{name}/", getattr(lane, name))
        record = {"cost": self.cost, "mark": self.mark, "lanes": lanes, **rounds.record}
        return Checkpoint(record, arrays)

    def restore(self, checkpoint: Checkpoint) -> None:
        record = checkpoint.record
        self.cost, self.mark = record["cost"], record["mark"]
        for name, path in checkpoint.below("kept/").items():
            self.parts[int(name.partition("/")[0]) % LANES].kept[name] = path
        for k, (lane, own) in enumerate(zip(self.parts.values(), record["lanes"], strict=True)):
            lane.rng.bit_generator.state = own["rng"]
            lane.states = [checkpoint.below(f"lane{k}/state/")]
            for name in _COUNTERS:
                setattr(lane, name, own[name])
            for name in _ARRAYS:
                setattr(lane, name, checkpoint.below(f"lane{k}/{name}/"))
        self.rounds = restore_rounds(checkpoint)
        for each_round in self.rounds:
            if self.result is None:
                self._conclude(each_round)
