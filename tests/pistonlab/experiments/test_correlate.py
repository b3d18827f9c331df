import numpy as np
import pytest
import xarray as xr
from lab_support import SMALL, command

from pistonlab import Chain, correlate
from pistonlab.experiments.correlate.correlator import Probe

OPTIONS = {"points": 65, "max_lag": 1.5, "seed": 1}


def violation(result):
    """Return response minus normalised correlation, in standard errors, past lag 0."""
    variance = result.velocity_correlation.sel(piston=1, lag=0)
    error = np.hypot(result.response_error, result.cross_correlation_error / variance)
    return abs((result.response - result.cross_correlation / variance) / error).isel(
        lag=slice(1, None)
    )


@pytest.mark.parametrize("level", ["md", "langevin", "langevin-memory"])
def test_equal_baths_obey_fluctuation_dissipation(level):
    result = correlate(Chain(2, 100, 100, left=20, right=20), [level], precision=0.01, **OPTIONS)
    assert violation(result).max() < 4.5


def test_unequal_baths_violate_it():
    result = correlate(Chain(2, 100, 100, left=5, right=40), ["md"], precision=0.01, **OPTIONS)
    assert violation(result).max() > 10


def spectral_gap(result, simulation, theory):
    """Return the largest gap beyond 3.5 standard errors, as a share of the theory's peak."""
    found, predicted = result.sel(level=simulation), result.velocity_spectrum.sel(level=theory)
    gap = abs(found.velocity_spectrum - predicted) / predicted.max("frequency")
    return float(
        gap.where(gap * predicted.max("frequency") > 3.5 * found.velocity_spectrum_error, 0).max()
    )


@pytest.mark.slow
def test_at_R_1_each_spectrum_matches_the_theory_of_its_kind():
    result = correlate(Chain(1, 100, 100), duration=8000, replicas=8, seed=1)
    assert spectral_gap(result, "md", "kinetic-memory") < 0.05
    assert spectral_gap(result, "langevin-memory", "kinetic-memory") < 0.05
    assert spectral_gap(result, "langevin", "kinetic") < 0.05
    assert spectral_gap(result, "md", "kinetic") > 0.5


@pytest.mark.slow
def test_the_sharper_peaks_of_two_pistons_match_too_once_the_gases_are_large():
    levels = ["kinetic", "kinetic-memory", "md"]
    result = correlate(Chain(2, 400, 400), levels, duration=20_000, replicas=2, seed=1)
    assert spectral_gap(result, "md", "kinetic-memory") < 0.05
    assert spectral_gap(result, "md", "kinetic") > 0.5


def test_the_spectrum_of_an_exponential_is_its_lorentzian_without_aliasing():
    probe = Probe(max_lag=40, points=101, piston=1, kick=1)
    found = probe.spectrum({"velocity_correlation": np.exp(-probe.lags)[:, None]})[:, 0]
    # Aliasing alone would add 0.027 or more.
    np.testing.assert_allclose(found, 2 / (1 + probe.frequencies**2), atol=0.002)


def test_the_command_writes_a_result_whose_size_does_not_grow_with_the_run(capsys, tmp_path):
    sizes = []
    for duration in (100, 400):
        out, line = (
            tmp_path / str(duration),
            f"correlate {SMALL} --levels md --points 33 --replicas 2",
        )
        assert command(capsys, line, "--duration", duration, "--out", out).status == 0
        assert (out / "correlate.png").exists()
        assert xr.load_dataset(out / "result.nc").response.sel(lag=0).values.tolist() == [[1, 0]]
        (checkpoint,) = out.glob("checkpoints/*")
        sizes.append(
            sum(array.size for key, array in np.load(checkpoint).items() if key != "record")
        )
    assert sizes[0] == sizes[1]
