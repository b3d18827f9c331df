"""The run loop of a steady state: burn in, average in rounds, and stop when the errors allow."""

from dataclasses import asdict
from typing import Any

import numpy as np
import xarray as xr

from pistoncore.errors import NotApplicableError
from pistoncore.model.simulator import Process
from pistoncore.model.timescales import hit_rates, portable, time_to_precision, typical_state
from pistoncore.runs.base import Run, fingerprint, require_memory, stream
from pistoncore.runs.burn_in import Clock, remainder
from pistoncore.runs.options import Options
from pistoncore.runs.replica import BINS, COUNTERS, Group, Replica
from pistoncore.runs.stopping import (
    Reading,
    Round,
    conclusion,
    remembers,
    restore_rounds,
    save_rounds,
)
from pistoncore.statistics.averages import analyse
from pistoncore.storage.datasets import level_dataset, to_json
from pistoncore.storage.files import Checkpoint, prefixed

REPLICAS = 8
_FIRST_BIN = 0.5  # in relaxation times
_BINS_A_ROUND = 4
# A long wait for so small a share of the first round would tell nobody anything.
_HOPELESS, _LONG_BUDGET = 1e-6, 600.0
# Pressures and fluxes are sums over collisions. With fewer on a face, their spread is not known.
_FEWEST_HITS = 30


class SteadyRun(Run):
    """Time averages of one simulator, over a fixed duration or to a precision."""

    def __init__(self, simulator: Process, options: Options) -> None:
        super().__init__(simulator.name, simulator.chain, simulator.fingerprint)
        self.simulator, self.options = simulator, options
        self.count = options.replicas or REPLICAS
        self.group = min(simulator.batch, self.count)
        require_memory(self.level, self.count * (simulator.state_bytes + self._bin_bytes()))
        self.relaxation = portable(simulator.relaxation_time)
        self.mark = BINS // 2 if options.duration is None else BINS
        self.clock, self.cramped = self._plan()

    def _bin_bytes(self) -> int:
        """Return the bytes of one replica's bins, with room for the copies that analysis makes."""
        return 4 * 8 * BINS * self.simulator.tally_size

    def _plan(self) -> tuple[Clock, bool]:
        """Choose the burn-in and the bins, and say whether the budget forced them to be short."""
        options, clock = self.options, Clock.plan(self.simulator, self.options, self.group)
        share = 1.0
        if options.duration is not None:
            width = options.duration / BINS
        else:
            width = _FIRST_BIN * self.relaxation
            own = self.mark * width + (clock.burn_in if options.burn_in is None else 0)
            share = min(1.0, options.budget / (self.count * clock.cost * own))
            if share < _HOPELESS and options.budget > _LONG_BUDGET:
                raise NotApplicableError(
                    f"{self.level} would need {options.budget / share:.2g} CPU seconds for its "
                    f"first error bar, and the budget is {options.budget:g}"
                )
            width *= share
            clock.shorten(share if options.burn_in is None else 1)
        if (unit := self.simulator.grain or self.simulator.period) is not None:
            width = unit * max(1, round(width / unit))
        clock.bin_width = width
        return clock, share < 1

    @property
    def name(self) -> str:
        # A run cramped by its budget is laid out differently, so a larger budget cannot extend it.
        return super().name + (f"-{fingerprint(self.options.budget)}" if self.cramped else "")

    @property
    def strand_bytes(self) -> int:
        return self.group * self.simulator.state_bytes

    @property
    def replicas(self) -> list[Replica]:
        """The replicas of all groups, in order."""
        return [replica for group in self.parts.values() for replica in group.replicas]

    def _form_groups(self) -> None:
        replicas = [Replica(stream(self.options.seed, self.level, k)) for k in range(self.count)]
        firsts = range(0, self.count, self.group)
        self.parts = {k: Group(replicas[k : k + self.group]) for k in firsts}

    def strands(self) -> list[int]:
        if not self.parts:
            self._form_groups()
        behind = [k for k, group in self.parts.items() if group.last.filled < self.mark]
        return sorted(behind, key=lambda k: self.parts[k].last.progress)

    def step(self, strand: int) -> bool:
        group = self.parts[strand]
        group.step(self.simulator, self.options, self.clock)
        return group.last.filled < self.mark

    def review(self) -> None:
        latest = self._average(0)
        # A run that is free to go on may extend its burn-in into the data. It drops a whole half:
        # a transient still biases the mean for a while after it has sunk below the noise.
        if self.options.duration is None and (
            latest.reading.drifting or remembers(latest.reading, self._remainder(latest)[0])
        ):
            latest = self._average(self.mark // 2)
        self.rounds.append(latest)
        if self.options.duration is None:
            if self.mark == BINS:
                for replica in self.replicas:
                    replica.merge_bins()
                self.clock.bin_width *= 2
                self.mark = BINS // 2
            self.mark += _BINS_A_ROUND
        self._conclude(latest)

    def _average(self, discarded: int) -> Round:
        width, replicas, simulator = self.clock.bin_width, self.replicas, self.simulator
        series = {
            name: np.stack([each.bins[name][discarded : self.mark] for each in replicas]) / width
            for name in replicas[0].bins
        }
        found = analyse(series, simulator.observables, self.relaxation / width)
        error = simulator.worst_error(found.values)
        records = {
            "duration": (self.mark - discarded) * width,
            "burn_in": self.clock.burn_in + discarded * width,
            "relaxation_time": found.relaxation * width,
            "replicas": self.count,
            "degrees_of_freedom": found.freedom,
            "collisions": sum(replica.collisions for replica in replicas),
            "settings": to_json(simulator.settings),
        }
        if simulator.sampled is not None:
            share = discarded / self.mark
            kept = [each.samples[round(share * len(each.samples)) :] for each in replicas]
            found.values[simulator.sampled.name] = np.concatenate(kept)
        reading = Reading(error, found.freedom, found.drifting, self.spent())
        return Round(reading, records, found.values)

    def _remainder(self, latest: Round) -> tuple[float, str]:
        begin, records = latest.records["burn_in"], latest.records
        span = begin, begin + records["duration"]
        return remainder(self.simulator, self.options, self.clock, span, records["relaxation_time"])

    def _conclude(self, latest: Round) -> None:
        simulator, reading = self.simulator, latest.reading
        rate = hit_rates(self.chain, typical_state(self.chain, simulator.start)).min()
        if self.count * latest.records["duration"] * rate < _FEWEST_HITS:
            reading = reading._replace(freedom=0)
        fixed = "duration reached" if self.options.duration is not None else None
        left = self._remainder(latest)
        verdict = conclusion(reading, self.options, fixed, spent=self.cramped, remainder=left)
        if verdict is not None:
            self.result = self._dataset(latest, latest.records | verdict)

    def _dataset(self, latest: Round, records: dict[str, Any]) -> xr.Dataset:
        estimates, axes = latest.estimates(self.simulator.observables), self.simulator.coordinates
        result = level_dataset(self.chain, self.level, estimates, axes, **records)
        if (sampled := self.simulator.sampled) is not None:
            result[sampled.name] = sampled.variable(latest.values[sampled.name])
            result = result.assign_coords({dim: range(result.sizes[dim]) for dim in sampled.dims})
        return result

    def spent(self) -> float:
        return self.clock.cost * sum(replica.elapsed(self.clock) for replica in self.replicas)

    def expected(self) -> float:
        clock, options = self.clock, self.options
        at_mark = self.count * (clock.burn_in + self.mark * clock.bin_width) * clock.cost
        if options.duration is not None:
            return at_mark
        if self.rounds:
            reading, records, _ = self.rounds[-1]
            needed = self.count * records["duration"] * (reading.error / options.precision) ** 2
        else:
            needed = time_to_precision(self.chain, self.simulator.start, options.precision)
        expected = (self.count * clock.burn_in + needed) * clock.cost
        return max(at_mark, min(expected, options.budget))

    def save(self) -> Checkpoint:
        rounds, counters = save_rounds(self.rounds), []
        arrays = rounds.arrays
        states = [state for group in self.parts.values() for state in group.states]
        for k, (replica, state) in enumerate(zip(self.replicas, states, strict=True)):
            own = {name: getattr(replica, name) for name in COUNTERS}
            counters.append({**own, "rng": replica.rng.bit_generator.state})
            arrays |= prefixed(f"replica{k}/state/", state)
            arrays |= prefixed(f"replica{k}/bins/", replica.bins)
            if len(replica.samples):
                arrays[f"replica{k}/samples"] = replica.samples
        record = {"clock": asdict(self.clock), "relaxation": self.relaxation, "mark": self.mark}
        return Checkpoint({**record, "replicas": counters, **rounds.record}, arrays)

    def restore(self, checkpoint: Checkpoint) -> None:
        record = checkpoint.record
        self.clock = Clock(**record["clock"])
        self.relaxation, self.mark = record["relaxation"], record["mark"]
        self._form_groups()
        for k, (replica, own) in enumerate(zip(self.replicas, record["replicas"], strict=False)):
            for name in COUNTERS:
                setattr(replica, name, own[name])
            replica.rng.bit_generator.state = own["rng"]
            replica.samples = checkpoint.arrays.get(f"replica{k}/samples", replica.samples)
            replica.bins, place = checkpoint.below(f"replica{k}/bins/"), k % self.group
            self.parts[k - place].states[place] = checkpoint.below(f"replica{k}/state/")
        self.rounds = restore_rounds(checkpoint)
        for each_round in self.rounds:
            if self.result is None:
                self._conclude(each_round)
