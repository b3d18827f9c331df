"""The run loop of a relaxation: many trajectories from one start, averaged at fixed times."""

import math
from typing import Any

import numpy as np
import xarray as xr

from pistoncore.model.chain import Chain, Floats
from pistoncore.model.macrostate import Macrostate
from pistoncore.model.observables import COMPARTMENT, PISTON, Observable, relative_error
from pistoncore.model.simulator import Simulator
from pistoncore.runs.base import SLICE_SECONDS, require_memory
from pistoncore.runs.options import Options
from pistoncore.runs.stopping import Round
from pistoncore.runs.trajectories import LANES, Lane, Trajectories
from pistoncore.storage.datasets import level_dataset
from pistoncore.storage.files import prefixed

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


class EnsembleRun(Trajectories):
    """Ensemble means of one simulator at ``times``; the first ``keep`` trajectories are kept."""

    def __init__(self, simulator: Simulator, options: Options, times: Floats, keep: int) -> None:
        super().__init__(simulator, options, keep)
        self.times, self.keep = times, keep
        curves = 8 * len(times) * 5 * (self.chain.pistons + 1)
        require_memory(self.level, 2 * simulator.state_bytes + (2 * LANES + keep) * curves)

    def _blank_path(self) -> dict[str, Floats]:
        shapes = self.simulator.start._asdict().items()
        return {name: np.zeros((len(self.times), len(one))) for name, one in shapes}

    def _begin(self, row: int) -> float:
        return float(self.times[row - 1]) if row else 0.0

    def _advance(self, lane: Lane, number: int) -> dict[str, Floats] | None:
        span, (state,) = self.times[lane.row] - self._begin(lane.row), lane.states
        slices = math.ceil(span * self.cost / SLICE_SECONDS)
        if slices:
            tallies: Any = self.simulator.advance(state, span / slices, lane.rng)
            lane.collisions += int(tallies.get("collisions", 0))
            lane.partial += 1
        if lane.partial == slices:
            for name, values in self.simulator.observe(state)._asdict().items():
                lane.path[name][lane.row] = values
            lane.row, lane.partial = lane.row + 1, 0
        if lane.row < len(self.times):
            return None
        if number < self.keep:
            lane.kept |= prefixed(f"{number}/", lane.path)
        path = Macrostate(**lane.path)
        return {
            **lane.path,
            "piston_temperature": self.chain.M * path.piston_velocity**2,
            "pressure": gas_pressure(self.chain, path.piston_position, path.gas_temperature),
        }

    def _seconds(self, lane: Lane | None = None) -> float:
        rows, partial = (len(self.times), 0) if lane is None else (lane.row, lane.partial)
        return self.cost * self._begin(rows) + _SECONDS_A_SAMPLE * rows + SLICE_SECONDS * partial

    def _error(self, values: dict[str, Floats]) -> float:
        return relative_error(values, "gas_temperature")

    def _dataset(self, latest: Round, records: dict[str, Any]) -> xr.Dataset:
        estimates, records = latest.estimates(CURVES), records | {"duration": float(self.times[-1])}
        result = level_dataset(self.chain, self.level, estimates, time_axis(self.times), **records)
        for curve in CURVES:
            if self.keep and curve.name in Macrostate._fields:
                paths = [self.parts[k % LANES].kept[f"{k}/{curve.name}"] for k in range(self.keep)]
                attrs = {"long_name": f"{curve.long_name} of one trajectory", "units": curve.units}
                dims = "trajectory", *curve.dims
                result[f"trajectory_{curve.name}"] = dims, np.stack(paths), attrs
        return result
