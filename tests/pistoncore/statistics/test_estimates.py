import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter

from pistoncore.model.observables import Observable
from pistoncore.statistics import estimates as statistics
from pistoncore.statistics.averages import analyse

TRIALS = 2000


def binned(rng, replicas, slow, bins=32, fine=10, weight=0.3):
    """Bin averages of white noise plus a mode that decays in ``slow`` bins: TRIALS series."""
    keep = np.exp(-1 / (slow * fine))
    shape = (replicas, bins * fine, TRIALS)
    start = keep * rng.normal(size=(replicas, 1, TRIALS))
    mode, _ = lfilter([np.sqrt(1 - keep**2)], [1, -keep], rng.normal(size=shape), axis=1, zi=start)
    series = weight * mode + rng.normal(size=shape)
    return series.reshape(replicas, bins, fine, TRIALS).mean(axis=2)


@pytest.mark.parametrize(("replicas", "slow"), [(1, 0.3), (2, 0.8), (8, 4.0)])
def test_the_error_is_the_scatter_of_the_mean_despite_a_weak_slow_mode(replicas, slow):
    series = binned(np.random.default_rng(0), replicas, slow)
    found = statistics.estimate(series, slow)
    scatter = np.sqrt(np.mean(found.mean**2))
    # The scatter is itself known to 1/√(2 TRIALS), and the method allows itself 4%.
    tolerance = 3 / np.sqrt(2 * TRIALS) + 0.04
    assert np.sqrt(np.mean(found.error**2)) == pytest.approx(scatter, rel=tolerance)


def test_treating_bins_as_independent_would_fail_that_test():
    series = binned(np.random.default_rng(0), 8, 4.0)
    naive = np.sqrt(series.var(axis=(0, 1)).mean() / (8 * 32))
    assert naive < 0.6 * series.mean(axis=(0, 1)).std()


def test_the_data_reveal_a_slow_mode_and_invent_none():
    rng = np.random.default_rng(0)
    assert 2 < statistics.evident_relaxation(binned(rng, 8, 5.0, weight=10)[..., :5]) < 8
    assert statistics.evident_relaxation(rng.normal(size=(8, 32, 5))) < 0.1


def test_drift_is_flagged_and_false_alarms_are_rare():
    series = binned(np.random.default_rng(0), 4, 0.5)
    groups = np.split(series, 400, axis=2)
    transient = 2 * np.exp(-np.arange(32) / 6)[:, None]
    assert sum(statistics.is_drifting(group, 0.5) for group in groups) <= 3
    assert all(statistics.is_drifting(group + transient, 0.5) for group in groups)


@given(st.integers(1, 9), st.floats(1e-30, 1e30), st.floats(0.01, 1e3))
def test_errors_are_positive_and_scale_with_the_data(replicas, scale, slow):
    series = np.random.default_rng(replicas).normal(size=(replicas, 16, 2))
    error = statistics.estimate(series, slow).error
    assert (error > 0).all()
    assert statistics.estimate(scale * series, slow).error / scale == pytest.approx(error)


def test_a_formulas_error_keeps_the_correlation_of_its_tallies():
    noise = 5 + np.random.default_rng(0).normal(size=(4, 32, 1))
    series = {"piston_position": noise, "piston_temperature": 2 * noise, "gas_temperature": noise}
    table = [
        Observable("piston_position", (), "1", ""),
        Observable("ratio", (), "1", "", lambda m: m["piston_temperature"] / m["piston_position"]),
        Observable("square", (), "1", "", lambda m: m["piston_position"] ** 2),
    ]
    values = analyse(series, table, 0.1).values
    assert values["ratio_error"] < 1e-10
    slope = 2 * values["piston_position"]
    assert values["square_error"] == pytest.approx(slope * values["piston_position_error"])


def test_the_rounding_errors_of_a_constant_are_no_slow_mode():
    noise = np.random.default_rng(1).normal(10, 1, (2, 32, 1))
    constant = np.full((2, 32, 1), 15.0) + 1e-13 * (np.arange(32) > 8)[:, None]
    series = {"piston_position": noise, "piston_temperature": noise, "gas_temperature": constant}
    found = analyse(series, [], 0.1)
    assert (found.relaxation, found.drifting) == (0.1, False)
