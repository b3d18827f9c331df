"""The run loop of a steady state: burn in, average in rounds, and stop when the errors allow."""

from dataclasses import asdict

import numpy as np

from pistoncore.model.simulator import Process
from pistoncore.model.timescales import time_to_precision
from pistoncore.runs.base import Run, fingerprint, require_memory, stream
from pistoncore.runs.options import Options
from pistoncore.runs.replica import BINS, Clock, Replica
from pistoncore.runs.stopping import Reading, Round, conclusion, restore_rounds, save_rounds
from pistoncore.statistics.averages import analyse
from pistoncore.storage.datasets import level_dataset, to_json
from pistoncore.storage.files import Checkpoint

REPLICAS = 8
# In relaxation times: what is left of the start is then e⁻⁸ of it.
_BURN_IN = 8.0
_FIRST_BIN = 0.5
_BINS_A_ROUND = 4


class SteadyRun(Run):
    """Time averages of one simulator, over a fixed duration or to a precision."""

    def __init__(self, simulator: Process, options: Options) -> None:
        super().__init__(simulator.name, simulator.chain, simulator.fingerprint)
        self.simulator, self.options = simulator, options
        self.count = options.replicas or REPLICAS
        require_memory(self.level, self.count * (simulator.state_bytes + self._bin_bytes()))
        self.relaxation = simulator.relaxation_time
        self.mark = BINS // 2 if options.duration is None else BINS
        self.clock, self.cramped = self._plan()
        self.rounds: list[Round] = []
        self.replicas: list[Replica] = []

    def _bin_bytes(self) -> int:
        """Return the bytes of one replica's bins, with room for the copies that analysis makes."""
        return 4 * 8 * BINS * self.simulator.tally_size

    def _plan(self) -> tuple[Clock, bool]:
        """Choose the burn-in and the bins, and say whether the budget forced them to be short."""
        options, cost, grain = self.options, self.simulator.cost, self.simulator.grain
        burn_in = _BURN_IN * self.relaxation if options.burn_in is None else options.burn_in
        share = 1.0
        if options.duration is not None:
            width = options.duration / BINS
        else:
            width = _FIRST_BIN * self.relaxation
            own = self.mark * width + (burn_in if options.burn_in is None else 0)
            share = min(1.0, options.budget / (self.count * cost * own))
            width *= share
            burn_in *= share if options.burn_in is None else 1
        if grain is not None:
            width = grain * max(1, round(width / grain))
        return Clock(burn_in, width, cost, grain), share < 1

    @property
    def name(self) -> str:
        # A run cramped by its budget is laid out differently, so a larger budget cannot extend it.
        return super().name + (f"-{fingerprint(self.options.budget)}" if self.cramped else "")

    def strands(self) -> list[int]:
        if not self.replicas:
            streams = (stream(self.options.seed, self.level, k) for k in range(self.count))
            self.replicas = [Replica(rng) for rng in streams]
        behind = [k for k, replica in enumerate(self.replicas) if replica.filled < self.mark]
        return sorted(behind, key=lambda k: self.replicas[k].elapsed(self.clock))

    def step(self, strand: int) -> bool:
        replica = self.replicas[strand]
        replica.step(self.simulator, self.clock)
        return replica.filled < self.mark

    def review(self) -> None:
        self.rounds.append(self._average())
        if self.options.duration is None:
            if self.mark == BINS:
                for replica in self.replicas:
                    replica.merge_bins()
                self.clock.bin_width *= 2
                self.mark = BINS // 2
            self.mark += _BINS_A_ROUND
        self._conclude(self.rounds[-1])

    def _average(self) -> Round:
        width = self.clock.bin_width
        series = {
            name: np.stack([replica.bins[name][: self.mark] for replica in self.replicas]) / width
            for name in self.replicas[0].bins
        }
        # Only a run that is free to go on may extend its burn-in into the data.
        trim = self.options.duration is None
        found = analyse(series, self.simulator.observables, self.relaxation / width, trim=trim)
        reading = Reading(
            self.simulator.worst_error(found.values), found.freedom, found.drifting, self._spent()
        )
        records = {
            "duration": (self.mark - found.discarded) * width,
            "burn_in": self.clock.burn_in + found.discarded * width,
            "relaxation_time": found.relaxation * width,
            "replicas": self.count,
            "degrees_of_freedom": found.freedom,
            "collisions": sum(replica.collisions for replica in self.replicas),
            "settings": to_json(self.simulator.settings),
        }
        return Round(reading, records, found.values)

    def _conclude(self, latest: Round) -> None:
        fixed = "duration reached" if self.options.duration is not None else None
        verdict = conclusion(latest.reading, self.options, fixed, spent=self.cramped)
        if verdict is not None:
            simulator = self.simulator
            estimates = latest.estimates(simulator.observables)
            self.result = level_dataset(
                self.chain,
                self.level,
                estimates,
                simulator.coordinates,
                **latest.records,
                **verdict,
            )

    def _spent(self) -> float:
        return self.clock.cost * sum(replica.elapsed(self.clock) for replica in self.replicas)

    def work(self) -> tuple[float, float]:
        clock, options = self.clock, self.options
        at_mark = self.count * (clock.burn_in + self.mark * clock.bin_width) * clock.cost
        if options.duration is not None:
            return self._spent(), at_mark
        if self.rounds:
            reading, records, _ = self.rounds[-1]
            needed = self.count * records["duration"] * (reading.error / options.precision) ** 2
        else:
            needed = time_to_precision(self.chain, self.simulator.start, options.precision)
        expected = (self.count * clock.burn_in + needed) * clock.cost
        return self._spent(), max(at_mark, min(expected, options.budget))

    def save(self) -> Checkpoint:
        saved = [replica.save(f"replica{k}/") for k, replica in enumerate(self.replicas)]
        arrays = {name: array for each in saved for name, array in each.arrays.items()}
        rounds = save_rounds(self.rounds)
        record = {
            "clock": asdict(self.clock),
            "relaxation": self.relaxation,
            "mark": self.mark,
            "replicas": [each.record for each in saved],
        }
        return Checkpoint(record | rounds.record, arrays | rounds.arrays)

    def restore(self, checkpoint: Checkpoint) -> None:
        record = checkpoint.record
        self.clock = Clock(**record["clock"])
        self.relaxation, self.mark = record["relaxation"], record["mark"]
        self.replicas = [Replica(np.random.default_rng()) for _ in record["replicas"]]
        for k, (replica, own) in enumerate(zip(self.replicas, record["replicas"], strict=True)):
            replica.restore(f"replica{k}/", Checkpoint(own, checkpoint.arrays))
        self.rounds = restore_rounds(checkpoint)
        for each_round in self.rounds:
            if self.result is None:
                self._conclude(each_round)
