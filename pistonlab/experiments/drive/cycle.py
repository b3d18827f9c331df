"""A periodic protocol as a process, whose time averages are means over one cycle."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from pistoncore.model.chain import Floats
from pistoncore.model.macrostate import Macrostate
from pistoncore.model.observables import Averages
from pistoncore.model.simulator import Simulator, State, Tallies, Wrapper
from pistonlab.experiments.drive.energetics import (
    SAMPLES,
    SECONDS_A_PHASE,
    STATE,
    TOTALS,
    Course,
    heats,
)

# One call samples at most about this many numbers.
_NUMBERS = 2**19


def _closed(name: str, mean: Averages) -> Floats:
    """Return the means at the end of each interval, with the last again as phase 0."""
    return np.concatenate([mean[f"phase_{name}"][-1:], mean[f"phase_{name}"]])


class Cycle(Wrapper):
    """Repeats a course, in whole intervals.

    The state gains ``cycle``: the next interval, the share of one that is owed to the clock, and
    the work since the cycle began. A call may so end at any phase, and a bin is whole cycles.
    """

    sampled = SAMPLES

    def __init__(self, inner: Simulator, course: Course) -> None:
        super().__init__(inner)
        self.course, self.period = course, course.duration
        along_phase = (replace(each, formula=partial(_closed, each.name)) for each in STATE)
        self.observables = (*TOTALS, *course.engine, *along_phase)
        probes = course.probes(inner)
        self._cost = float(np.mean([probe.cost for probe in probes]))
        self._relaxation = max(probe.relaxation_time for probe in probes)

    @property
    def cost(self) -> float:
        return self._cost + SECONDS_A_PHASE * self.chain.pistons / self.course.interval

    @property
    def tally_size(self) -> int:
        return 3 * (self.course.intervals + 2) * (self.chain.pistons + 1)

    @property
    def relaxation_time(self) -> float:
        return self._relaxation

    @property
    def coordinates(self) -> dict[str, Any]:
        return self.course.coordinates

    def worst_error(self, values: Mapping[str, Floats]) -> float:
        return self.course.worst_error(values)

    def initial_state(self, rng: np.random.Generator) -> State:
        return self.inner.initial_state(rng) | {"cycle": np.zeros(3)}

    def warm_up(self, state: State, duration: float, rng: np.random.Generator) -> Tallies:
        tallies = self.advance(state, max(duration, self.course.interval), rng)
        state["cycle"][1] = 0
        return tallies

    def advance(self, state: State, duration: float, rng: np.random.Generator) -> Tallies:
        owed = state["cycle"][1] + duration / self.course.interval
        count, most = round(owed), max(1, _NUMBERS // (3 * self.chain.pistons + 3))
        state["cycle"][1] = owed - count
        totals: dict[str, Any] = {}
        samples = [np.empty(0)]
        for done in range(0, count, most):
            tallies, works = self._intervals(state, min(most, count - done), rng)
            samples.append(works)
            for name, value in tallies.items():
                totals[name] = totals.get(name, 0) + np.asarray(value)
        return totals | {"samples": np.concatenate(samples)}

    def _intervals(
        self, state: State, count: int, rng: np.random.Generator
    ) -> tuple[Tallies, Floats]:
        """Return the tallies of ``count`` intervals, and the work of each cycle that they end."""
        course, first = self.course, int(state["cycle"][0])
        inner = {name: array for name, array in state.items() if name != "cycle"}
        before = self.inner.observe(inner).piston_position
        path, tallies = self.inner.record(
            inner, course.interval, count, rng, course.starting_at(first)
        )
        state |= inner

        def by_cycle(values: Floats) -> Floats:
            """Return cycles × intervals × ..., with zeros before and after this call."""
            ends = [(first, -(first + count) % course.intervals)] + [(0, 0)] * (values.ndim - 1)
            return np.pad(values, ends).reshape(-1, course.intervals, *values.shape[1:])

        switched_at = by_cycle(np.vstack([before, path["piston_position"][:-1]]))
        works = np.sum(switched_at * course.jumps, axis=(1, 2))
        sums = {
            "work": works.sum(),
            "heat_left": path["heat_left"][-1],
            "heat_right": path["heat_right"][-1],
            "heats": by_cycle(heats(path, (0.0, 0.0))).sum(axis=0),
            **{f"phase_{name}": by_cycle(path[name]).sum(axis=0) for name in Macrostate._fields},
        }
        works[0] += state["cycle"][2]
        ended, following = divmod(first + count, course.intervals)
        state["cycle"][[0, 2]] = following, works[ended:].sum()
        # The run loop divides by the time, so these become sums over one cycle.
        return {**tallies, **{k: course.duration * v for k, v in sums.items()}}, works[:ended]
