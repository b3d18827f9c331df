"""Measure velocity correlations and response on any simulator, as tallies of the usual run loop."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.fft import dct, irfft, next_fast_len, rfft
from scipy.special import polygamma

from pistoncore.model.chain import Floats
from pistoncore.model.observables import OBSERVABLES, Averages, Observable
from pistoncore.model.simulator import Simulator, State, Tallies, Wrapper

_SECONDS_A_SEGMENT = 3e-4


@dataclass(frozen=True)
class Probe:
    """What is measured: ``points`` lags up to ``max_lag``, and the ``piston`` (from 1) to kick.

    The kick is ``kick`` times that piston's typical thermal speed.
    """

    max_lag: float
    points: int
    piston: int
    kick: float

    @cached_property
    def lags(self) -> Floats:
        """Evenly spaced lags, from 0."""
        return np.linspace(0, self.max_lag, self.points)

    @cached_property
    def frequencies(self) -> Floats:
        """The angular frequencies that those lags resolve."""
        return np.pi / self.max_lag * np.arange(self.points, dtype=np.float64)

    @property
    def coordinates(self) -> dict[str, Any]:
        """Both as xarray coordinates."""
        frequency = {"long_name": "angular frequency", "units": "1/time"}
        return {
            "lag": ("lag", self.lags, {"long_name": "time lag", "units": "time"}),
            "frequency": ("frequency", self.frequencies, frequency),
        }

    def spectrum(self, mean: Averages) -> Floats:
        """Return the cosine transform of the autocorrelation, its last half tapered to zero."""
        correlation, step = mean["velocity_correlation"], self.lags[1]
        taper = np.sin(np.pi * np.minimum(1 - self.lags / self.max_lag, 0.5)) ** 2
        sampled = step * dct(taper[:, None] * correlation, type=1, axis=0)
        # The cusp at lag 0 gives a tail 2·cusp/ω², which sampling folds back into every frequency.
        cusp = np.array([11, -18, 9, -2]) @ correlation[:4] / (6 * step)
        turn = self.frequencies * step / (2 * np.pi)
        folded = (polygamma(1, 1 + turn) + polygamma(1, 1 - turn)) * (step / (2 * np.pi)) ** 2
        return sampled - 2 * cusp * folded[:, None]

    @property
    def observables(self) -> tuple[Observable, ...]:
        """The table of a correlation result; j is the kicked piston."""
        lagged, squared = ("lag", "piston"), "length^2/time^2"
        sampled = ("piston_position", "piston_temperature", "gas_temperature")
        return (
            Observable("velocity_correlation", lagged, squared, "<V_i(lag) V_i(0)>"),
            Observable("cross_correlation", lagged, squared, "<V_i(lag) V_j(0)>"),
            Observable("response", lagged, "1", "change of <V_i(lag)> per kick to V_j(0)"),
            Observable(
                "velocity_spectrum",
                ("frequency", "piston"),
                "length^2/time",
                "two-sided velocity spectrum",
                self.spectrum,
            ),
            *(each for each in OBSERVABLES if each.name in sampled),
        )


class Correlator(Wrapper):
    """Wraps a simulator, and advances it in segments of twice the longest lag.

    Each segment's velocities give the correlations. At its start two copies of the state are kicked
    in opposite directions and followed with the same random numbers; their difference is the
    response, without its even orders in the kick.
    """

    def __init__(self, inner: Simulator, probe: Probe, thermal_speed: float) -> None:
        super().__init__(inner)
        self.probe, self.push = probe, probe.kick * thermal_speed
        self.observables = probe.observables
        self.grain = self.segment = 2 * probe.max_lag

    @property
    def cost(self) -> float:
        return 2 * self.inner.cost + _SECONDS_A_SEGMENT / self.segment

    @property
    def state_bytes(self) -> int:
        return 2 * self.inner.state_bytes

    @property
    def tally_size(self) -> int:
        return 3 * self.probe.points * self.chain.pistons

    @property
    def settings(self) -> dict[str, Any]:
        return {**self.inner.settings, "kick_velocity": self.push}

    @property
    def coordinates(self) -> dict[str, Any]:
        return self.probe.coordinates

    def worst_error(self, values: Mapping[str, Floats]) -> float:
        """Return the largest error of a correlation or response, against its value at lag 0."""
        correlation = values["velocity_correlation_error"] / values["velocity_correlation"][0]
        return float(
            max(correlation.max(), values["response_error"][:, self.probe.piston - 1].max())
        )

    def advance(self, state: State, duration: float, rng: np.random.Generator) -> Tallies:
        totals: dict[str, Floats] = {}
        for _ in range(round(duration / self.segment)):
            for name, value in self._segment(state, rng).items():
                totals[name] = totals.get(name, 0.0) + self.segment * value
        return totals

    def _segment(self, state: State, rng: np.random.Generator) -> dict[str, Floats]:
        response = self._response(state, rng)
        points, j = self.probe.points, self.probe.piston - 1
        samples = 2 * (points - 1)
        velocities = self.inner.trace(state, self.probe.lags[1], samples, rng)
        size = next_fast_len(samples + points, real=True)
        modes = rfft(velocities, size, axis=0)
        products = np.stack([modes * modes.conj(), modes * modes[:, [j]].conj()])
        pairs = (samples - np.arange(points))[:, None]
        auto, cross = irfft(products, size, axis=1)[:, :points] / pairs
        now = self.inner.observe(state)
        return {
            "velocity_correlation": auto,
            "cross_correlation": cross,
            "response": response,
            "piston_position": now.piston_position,
            "piston_temperature": self.chain.M * auto[0],
            "gas_temperature": now.gas_temperature,
        }

    def _response(self, state: State, rng: np.random.Generator) -> Floats:
        points, j = self.probe.points, self.probe.piston - 1
        response = np.zeros((points, self.chain.pistons))
        response[0, j] = 1
        noise = rng.bit_generator.state
        for push in (self.push, -self.push):
            rng.bit_generator.state = noise
            copy = {name: array.copy() for name, array in state.items()}
            self.inner.kick(copy, j, push)
            response[1:] += self.inner.trace(copy, self.probe.lags[1], points - 1, rng) / (2 * push)
        return response
