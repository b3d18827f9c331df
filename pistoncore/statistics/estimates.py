"""Means and honest errors from the binned time series of independent replicas.

The variance of a long mean is the series' spectrum at zero frequency. Each low cosine coefficient
of a replica, and each contrast between replicas, is an independent sample of it. Only frequencies
well below the slowest relaxation are used, so neither oscillations nor a weak slow mode can shrink
the error, as they do when an autocorrelation function is summed over a window.

Series are arrays of shape (replicas, bins, quantities), and times are counted in bins.
"""

from typing import NamedTuple

import numpy as np
from scipy.fft import dct
from scipy.special import stdtrit

from pistoncore.model.chain import Floats

# The highest frequency used, times the relaxation time. It costs an error bar 4% at the very most.
_BANDWIDTH = 0.5
# Beyond this many samples an error bar is known to 9%, and lower frequencies are worth more.
_AMPLE = 64
_FEWEST = 4
_FALSE_ALARM = 1e-3


class Estimate(NamedTuple):
    """A mean, and samples of its noise whose root mean square is the standard error.

    ``freedom`` counts the samples that can be trusted. A run too short to have any still gets a few
    from higher frequencies, so that its error is a number, but one that may be too small.
    """

    mean: Floats
    noise: Floats
    freedom: int

    @property
    def error(self) -> Floats:
        """One standard error of each quantity."""
        return np.sqrt(np.mean(self.noise**2, axis=0))


def estimate(series: Floats, relaxation: float) -> Estimate:
    """Average ``series``, whose slowest mode decays in ``relaxation`` bins."""
    replicas, bins, quantities = series.shape
    resolved = int(_BANDWIDTH * bins / (np.pi * relaxation))
    trusted = min(resolved, bins - 1, _AMPLE // replicas)
    used = max(trusted, _FEWEST // replicas)
    mean = series.mean(axis=(0, 1))
    modes = dct(series - mean, axis=1, norm="ortho")
    between = dct(modes[:, 0], axis=0, norm="ortho")[1:]
    within = modes[:, 1 : used + 1].reshape(-1, quantities)
    noise = np.concatenate([between, within]) / np.sqrt(replicas * bins)
    return Estimate(mean, noise, replicas * (trusted + 1) - 1)


def evident_relaxation(series: Floats) -> float:
    """Return the longest relaxation that the correlation of neighbouring bins puts beyond doubt."""
    deviation = series - series.mean(axis=(0, 1))
    earlier, later = deviation[:, :-1], deviation[:, 1:]
    power = np.mean(earlier**2 + later**2, axis=(0, 1)) / 2
    moving = power > 0
    correlation = np.max(np.mean(earlier * later, axis=(0, 1))[moving] / power[moving], initial=0)
    pairs = earlier.shape[0] * earlier.shape[1]
    at_least = correlation - 3 * np.sqrt(max(1 - correlation**2, 0) / pairs)
    # The correlation that neighbouring bin averages have under an exponential decay.
    times = np.geomspace(1e-2, 1e4, 200)
    lost = -np.expm1(-1 / times)
    return float(np.interp(at_least, lost**2 / (2 * (1 / times - lost)), times, left=0))


def is_drifting(series: Floats, relaxation: float) -> bool:
    """Say whether the first quarter of any quantity differs from the rest by more than chance."""
    replicas, bins, quantities = series.shape
    cut = bins // 4
    rest = estimate(series[:, cut:], relaxation)
    shift = series[:, :cut].mean(axis=1) - series[:, cut:].mean(axis=1)
    error = rest.error * np.sqrt(bins / cut)
    if replicas >= _FEWEST:
        error = np.maximum(error, shift.std(axis=0, ddof=1) / np.sqrt(replicas))
    threshold = stdtrit(len(rest.noise), 1 - _FALSE_ALARM / (2 * quantities))
    return bool(np.any(np.abs(shift.mean(axis=0)) > threshold * error))
