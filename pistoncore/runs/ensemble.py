"""The run loop of a relaxation: many trajectories from one start, averaged at fixed times."""

import math
from typing import Any

import numpy as np

from pistoncore.model.chain import Chain, Floats
from pistoncore.model.macrostate import Macrostate
from pistoncore.model.observables import COMPARTMENT, PISTON, Observable, relative_error
from pistoncore.model.simulator import Simulator
from pistoncore.runs.base import SLICE_SECONDS, Run, Strand, require_memory, stream
from pistoncore.runs.burn_in import first_state
from pistoncore.runs.options import Options
from pistoncore.runs.stopping import Reading, Round, conclusion, restore_rounds, save_rounds
from pistoncore.storage.datasets import level_dataset, to_json
from pistoncore.storage.files import Checkpoint, prefixed

# Trajectory k belongs to lane k mod LANES. Fixed lanes fix the order of every sum.
LANES = 32
_GROWTH = 1.25
_SECONDS_A_SAMPLE = 1e-4

CURVES = (
    Observable("piston_position", ("time", *PISTON), "length", "piston position"),
    Observable("piston_velocity", ("time", *PISTON), "length/time", "piston velocity"),
    Observable("piston_temperature", ("time", *PISTON), "energy", "piston temperature"),
    Observable("gas_temperature", ("time", *COMPARTMENT), "energy", "gas temperature"),
    Observable("pressure", ("time", *COMPARTMENT), "energy/length", "pressure NT/ℓ"),
)


def time_axis(times: Floats) -> dict[str, Any]:
    """Return the coordinate of ``CURVES``."""
    return {"time": ("time", times, {"long_name": "time since the start", "units": "time"})}


def gas_pressure(chain: Chain, position: Floats, temperature: Floats) -> Floats:
    """Return NT/ℓ for rows of piston positions and gas temperatures."""
    return chain.N * temperature / chain.lengths(position)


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


class EnsembleRun(Run):
    """Ensemble means of one simulator at ``times``; the first ``keep`` trajectories are kept."""

    def __init__(self, simulator: Simulator, options: Options, times: Floats, keep: int) -> None:
        super().__init__(simulator.name, simulator.chain, simulator.fingerprint)
        self.simulator, self.options, self.times, self.keep = simulator, options, times, keep
        curves = 8 * len(times) * 5 * (self.chain.pistons + 1)
        require_memory(self.level, 2 * simulator.state_bytes + (2 * LANES + keep) * curves)
        self.cost = simulator.cost
        self.mark = options.replicas or max(LANES, keep)
        self.parts = {strand: Lane() for strand in range(LANES)}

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
        lane, simulator, number = self.parts[strand], self.simulator, self._trajectory(strand)
        if not lane.path:
            lane.rng = stream(self.options.seed, self.level, number)
            lane.states = [first_state(simulator, self.options, lane.rng)]
            shapes = simulator.start._asdict().items()
            lane.path = {name: np.zeros((len(self.times), len(one))) for name, one in shapes}
        span = self.times[lane.row] - (self.times[lane.row - 1] if lane.row else 0.0)
        slices = math.ceil(span * self.cost / SLICE_SECONDS)
        if slices:
            tallies: Any = simulator.advance(lane.states[0], span / slices, lane.rng)
            lane.collisions += int(tallies.get("collisions", 0))
            lane.partial += 1
        if lane.partial == slices:
            for name, values in simulator.observe(lane.states[0])._asdict().items():
                lane.path[name][lane.row] = values
            lane.row, lane.partial = lane.row + 1, 0
        if lane.row == len(self.times):
            if number < self.keep:
                lane.kept |= prefixed(f"{number}/", lane.path)
            lane.add(self._curves(Macrostate(**lane.path)))
        return self._trajectory(strand) < self.mark

    def _curves(self, path: Macrostate) -> dict[str, Floats]:
        return {
            **path._asdict(),
            "piston_temperature": self.chain.M * path.piston_velocity**2,
            "pressure": gas_pressure(self.chain, path.piston_position, path.gas_temperature),
        }

    def review(self) -> None:
        lanes, count, values = (
            [lane for lane in self.parts.values() if lane.finished],
            self.mark,
            {},
        )
        for name in (curve.name for curve in CURVES):
            mean = sum(lane.finished / count * lane.sums[name] for lane in lanes)
            squares = sum(
                lane.sums[f"{name}_squares"] + lane.finished * (lane.sums[name] - mean) ** 2
                for lane in lanes
            )
            values[name] = np.asarray(mean)
            values[f"{name}_error"] = np.sqrt(squares / (count * (count - 1)))
        error = relative_error(values, "gas_temperature")
        records = {
            "duration": float(self.times[-1]),
            "replicas": count,
            "degrees_of_freedom": count - 1,
            "collisions": sum(lane.collisions for lane in lanes),
            "settings": to_json(self.simulator.settings),
        }
        self.rounds.append(Round(Reading(error, count - 1, False, self.spent()), records, values))
        if self.options.replicas is None:
            self.mark = LANES * math.ceil(_GROWTH * count / LANES)
        self._conclude(self.rounds[-1])

    def _conclude(self, latest: Round) -> None:
        fixed = None if self.options.replicas is None else "all replicas run"
        if (verdict := conclusion(latest.reading, self.options, fixed)) is None:
            return
        estimates, axis = latest.estimates(CURVES), time_axis(self.times)
        result = level_dataset(self.chain, self.level, estimates, axis, **latest.records, **verdict)
        for curve in CURVES:
            if self.keep and curve.name in Macrostate._fields:
                paths = np.stack(
                    [self.parts[k % LANES].kept[f"{k}/{curve.name}"] for k in range(self.keep)]
                )
                attrs = {"long_name": f"{curve.long_name} of one trajectory", "units": curve.units}
                result[f"trajectory_{curve.name}"] = (("trajectory", *curve.dims), paths, attrs)
        self.result = result

    def _seconds_each(self) -> float:
        return float(self.cost * self.times[-1] + _SECONDS_A_SAMPLE * len(self.times))

    def spent(self) -> float:
        edges = np.insert(self.times, 0, 0.0) / self.times[-1]
        done = 0.0
        for lane in self.parts.values():
            begin, end = edges[lane.row : lane.row + 2]
            sliced = lane.partial * SLICE_SECONDS / self._seconds_each()
            done += lane.finished + begin + min(sliced, end - begin)
        return done * self._seconds_each()

    def expected(self) -> float:
        each = self._seconds_each()
        expected = self.mark * each
        if self.options.replicas is None:
            # Before any data, a gas's temperature is taken to scatter as it does at equilibrium.
            variance = 2 / self.chain.N.min()
            if self.rounds:
                variance = self.rounds[-1].records["replicas"] * self.rounds[-1].reading.error ** 2
            needed = each * variance / self.options.precision**2
            expected = max(expected, min(needed, self.options.budget))
        return float(expected)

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
