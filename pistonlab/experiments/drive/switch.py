"""A protocol run once, on each of many replicas that have first reached the steady state."""

import math
from dataclasses import asdict
from typing import Any

import numpy as np
import xarray as xr

from pistoncore.model.chain import Floats
from pistoncore.model.simulator import Simulator
from pistoncore.runs.base import require_memory
from pistoncore.runs.burn_in import Clock, remainder
from pistoncore.runs.options import Options
from pistoncore.runs.stopping import Round
from pistoncore.runs.trajectories import LANES, Lane, Trajectories
from pistoncore.storage.datasets import level_dataset
from pistoncore.storage.files import Checkpoint
from pistonlab.experiments.drive.energetics import SAMPLES, SECONDS_A_PHASE, STATE, TOTALS, Course

_SECONDS_A_TRAJECTORY = 1e-3


class Switch(Trajectories):
    """A lane's ``partial`` counts the slices of its burn-in, and its ``row`` the intervals."""

    def __init__(self, simulator: Simulator, options: Options, course: Course) -> None:
        super().__init__(simulator, options)
        self.course, self.clock = course, Clock.plan(simulator, options)
        driven = np.mean([probe.cost for probe in course.probes(simulator)])
        # Here the cost is that of one interval.
        self.cost = float(driven * course.interval + SECONDS_A_PHASE * self.chain.pistons)
        path = 8 * 3 * (course.intervals + 1) * (self.chain.pistons + 2)
        require_memory(self.level, 2 * simulator.state_bytes + 3 * LANES * path)

    def _blank_path(self) -> dict[str, Floats]:
        one = self.simulator.start._asdict() | {"heat_left": 0.0, "heat_right": 0.0}
        return {name: np.zeros((self.course.intervals + 1, *np.shape(one[name]))) for name in one}

    def _advance(self, lane: Lane, number: int) -> dict[str, Floats] | None:
        course, clock, (state,), path = self.course, self.clock, lane.states, lane.path
        if lane.partial < clock.slices(clock.burn_in):
            lane.collisions += clock.burn(self.simulator, [state], [lane.rng], lane.partial)[0]
            lane.partial += 1
            return None
        if lane.row == 0:
            for name, values in self.simulator.observe(state)._asdict().items():
                path[name][0] = values
        count = min(math.ceil(clock.slice_seconds / self.cost), course.intervals - lane.row)
        schedule = course.starting_at(lane.row)
        samples, tallies = self.simulator.record(state, course.interval, count, lane.rng, schedule)
        lane.collisions += int(np.sum(tallies.get("collisions", 0)))
        for name, values in samples.items():
            so_far = path[name][lane.row] if name.startswith("heat") else 0.0
            path[name][lane.row + 1 :][:count] = so_far + values
        lane.row += count
        if lane.row < course.intervals:
            return None
        totals, own = course.totals(path), f"{number % LANES}/work"
        lane.kept[own], lane.partial = np.append(lane.kept.get(own, []), totals["work"]), 0
        return totals

    def _seconds(self, lane: Lane | None = None) -> float:
        burn_in = self.clock.burn_in * self.clock.cost
        if lane is None:
            return _SECONDS_A_TRAJECTORY + burn_in + self.cost * self.course.intervals
        return min(lane.partial * self.clock.slice_seconds, burn_in) + self.cost * lane.row

    def _error(self, values: dict[str, Floats]) -> float:
        return self.course.worst_error(values)

    def _remainder(self) -> tuple[float, str]:
        span, relaxation = (self.clock.burn_in,) * 2, self.simulator.relaxation_time
        return remainder(self.simulator, self.options, self.clock, span, relaxation)

    def _dataset(self, latest: Round, records: dict[str, Any]) -> xr.Dataset:
        records = records | {"duration": self.course.duration, "burn_in": self.clock.burn_in}
        estimates, axes = latest.estimates((*TOTALS, *STATE)), self.course.coordinates
        result = level_dataset(self.chain, self.level, estimates, axes, **records)
        works = np.empty(records["replicas"])
        for k in range(min(LANES, len(works))):
            works[k::LANES] = self.parts[k].kept[f"{k}/work"][: len(works[k::LANES])]
        result[SAMPLES.name] = SAMPLES.variable(works)
        return result.assign_coords(sample=range(len(works)))

    def save(self) -> Checkpoint:
        record, arrays = super().save()
        return Checkpoint(record | {"clock": asdict(self.clock)}, arrays)

    def restore(self, checkpoint: Checkpoint) -> None:
        self.clock = Clock(**checkpoint.record["clock"])
        super().restore(checkpoint)
