"""The distributions of piston and particle velocities, at every level that has them."""

import math
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy.special import ndtr

import kinetic
from pistoncore.model.chain import Chain, Floats
from pistoncore.model.macrostate import Macrostate
from pistoncore.model.observables import Averages, Observable
from pistoncore.model.simulator import Simulator, State, Tallies, Wrapper
from pistoncore.model.timescales import time_to_precision, typical_state
from pistoncore.runs.base import Calculation, Run
from pistoncore.runs.options import Options
from pistoncore.runs.steady_state import SteadyRun
from pistoncore.storage.datasets import exact_dataset
from pistonlab.levels.kinds import Boltzmann, Level, Maxwellian
from pistonlab.levels.own.guard import Guarded

PISTON, GAS = DENSITIES = (
    Observable(
        "piston_velocity_density",
        ("piston", "piston_velocity"),
        "time/length",
        "probability density of a piston's velocity",
        everywhere=True,
    ),
    Observable(
        "gas_velocity_density",
        ("compartment", "gas_velocity"),
        "time/length",
        "probability density of a particle's velocity",
        everywhere=True,
    ),
)
# The bins reach this many of the largest thermal speed, and the smallest holds this many bins.
_REACH, _BINS_A_SPEED, _MOST_BINS = 6.0, 5, 401
# Samples of a piston's velocity for each that is independent.
_SAMPLES = 16
# Nominal CPU seconds of one piston's sample, in a kernel, and of one sample taken from Python.
_IN_KERNEL, _IN_PYTHON = 2e-7, 1e-4


class Bins(NamedTuple):
    """The evenly spaced edges of the bins, which all pistons and all gases share."""

    piston: Floats
    gas: Floats

    @property
    def coordinates(self) -> dict[str, Any]:
        """The middles of the bins."""
        return {
            dim: (dim, (edges[1:] + edges[:-1]) / 2, {"long_name": name, "units": "length/time"})
            for dim, name, edges in (
                ("piston_velocity", "piston velocity", self.piston),
                ("gas_velocity", "particle velocity", self.gas),
            )
        }


def bins_for(chain: Chain, start: Macrostate) -> Bins:
    """Return bins that suit the chain's thermal speeds."""
    T = typical_state(chain, start).gas_temperature
    return Bins(_edges(np.sqrt(np.mean(chain.sides(T), 0) / chain.M)), _edges(np.sqrt(T / chain.m)))


def _edges(speeds: Floats) -> Floats:
    half = math.ceil(_REACH * _BINS_A_SPEED * speeds.max() / speeds.min() - 1e-9)
    return _REACH * speeds.max() * np.linspace(-1, 1, min(2 * half + 1, _MOST_BINS) + 1)


def gaussian(edges: Floats, variances: ArrayLike) -> Floats:
    """Return the mean density in each bin of a centred Gaussian, for each of ``variances``."""
    scaled = edges / np.sqrt(variances)[..., None]
    # Each half from its own tail, where the distribution function keeps its digits.
    share = np.where(edges[1:] > -edges[:-1], -np.diff(ndtr(-scaled)), np.diff(ndtr(scaled)))
    return share / np.diff(edges)


def run(level: Level, chain: Chain, options: Options) -> Run:
    """Return the run of a level's steady state, with those densities that it has."""
    start = options.start_on(chain)
    bins = bins_for(chain, start)
    if level.simulated:
        gas = {"gas_velocity_edges": bins.gas} if level.accepts("gas_velocity_edges") else {}
        return SteadyRun(Histogram(level.build(chain, start, **gas), bins, bool(gas)), options)
    plain = level.solve(chain)
    if isinstance(level, Maxwellian | Boltzmann):
        return Calculation(level.name, chain, partial(_predict, level=level, bins=bins))
    return plain


def _predict(chain: Chain, level: Maxwellian | Boltzmann, bins: Bins) -> xr.Dataset:
    if isinstance(level, Boltzmann):
        from kinetic import boltzmann

        steady = boltzmann.steady_state(chain, memory=level.memory)
        piston, gas = boltzmann.densities(chain, *bins, memory=level.memory)
    else:
        steady = kinetic.steady_state(chain, memory=level.memory)
        piston = gaussian(bins.piston, steady.piston_temperature.values / chain.M)
        gas = gaussian(bins.gas, steady.gas_temperature.values / chain.m)
    found = exact_dataset(chain, level.name, [(PISTON, piston), (GAS, gas)], bins.coordinates)
    return steady.assign({name: found[name] for name in found if name not in steady})


def _per_width(tally: str, edges: Floats, mean: Averages) -> Floats:
    return mean[tally] / np.diff(edges)


class Histogram(Wrapper):
    """Counts a simulator's piston velocities at evenly spaced times, which weights them by time.

    With ``gases``, the simulator tallies its particles' velocities itself.
    """

    def __init__(self, inner: Simulator, bins: Bins, gases: bool) -> None:
        super().__init__(inner)
        self.bins, n = bins, self.chain.pistons
        self.grain, self.period = inner.grain, inner.period
        self.densities = [
            replace(each, formula=partial(_per_width, tally, edges))
            for each, tally, edges in (
                (PISTON, "piston_velocity_share", bins.piston),
                (GAS, "gas_velocity_share", bins.gas),
            )[: 1 + gases]
        ]
        compiled = inner.overrides("record") if isinstance(inner, Guarded) else True
        self._sample_seconds = _IN_KERNEL * (n + 2) + (0 if compiled else _IN_PYTHON)
        # Often enough to lose little of what the run knows, but never at more than its own cost.
        independent = time_to_precision(self.chain, self.start, 1.0)
        self.interval = self.grain or max(independent / _SAMPLES, self._sample_seconds / inner.cost)

    @property
    def observables(self) -> tuple[Observable, ...]:  # type: ignore[override]
        return (*self.inner.observables, *self.densities)

    @property
    def cost(self) -> float:
        return self.inner.cost + self._sample_seconds / self.interval

    @property
    def tally_size(self) -> int:
        return self.inner.tally_size + self.chain.gases * sum(map(len, self.bins))

    @property
    def coordinates(self) -> dict[str, Any]:
        own = [each.dims[1] for each in self.densities]
        return self.inner.coordinates | {dim: self.bins.coordinates[dim] for dim in own}

    def worst_error(self, values: Averages) -> float:
        return self.inner.worst_error(values)

    def advance(self, state: State, duration: float, rng: np.random.Generator) -> Tallies:
        count, edges, n = (
            max(1, round(duration / self.interval)),
            self.bins.piston,
            self.chain.pistons,
        )
        samples, tallies = self.inner.record(state, duration / count, count, rng)
        # The first and last of a piston's places take what lies beyond the bins.
        places = np.searchsorted(edges, samples["piston_velocity"]) + (len(edges) + 1) * np.arange(
            n
        )
        counts = np.bincount(places.ravel(), minlength=n * (len(edges) + 1)).reshape(n, -1)
        return {**tallies, "piston_velocity_share": duration / count * counts[:, 1:-1]}
