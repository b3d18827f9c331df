from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from kinetic_memory_support import (
    LENGTH,
    TIME,
    UNEVEN,
    chains,
    dense_response,
    dense_spectra,
    in_si,
)
from scipy.linalg import expm, solve_continuous_lyapunov

import kinetic
from kinetic.dynamics import correlate, relax
from pistoncore.errors import InputError, NotApplicableError
from pistoncore.model.chain import Chain
from pistoncore.model.macrostate import Macrostate

LAGS, FREQUENCIES = np.linspace(0, 1.5, 16), np.linspace(0, 90, 31)
both_theories = pytest.mark.parametrize("memory", [False, True])


def linear_sde(chain):
    """Return the drift and diffusion matrices of (X, V, δT of both end gases), with two baths."""
    steady = kinetic.steady_state(chain)
    n, N, m, M, T = chain.pistons, chain.N, chain.m, chain.M, steady.gas_temperature.to_numpy()
    length = np.diff(steady.piston_position, prepend=0, append=chain.length)
    p, friction = N * T / length, N * np.sqrt(8 * m * T / np.pi) / length
    growth = np.eye(n + 1, n) - np.eye(n + 1, n, -1)
    exponent = np.array([1, *[3] * (n - 1), 1])
    X, V = np.s_[:n], np.s_[n : 2 * n]
    drift, diffusion = np.zeros((2, 2 * n + 2, 2 * n + 2))
    drift[X, V] = np.eye(n)
    drift[V, X] = -(growth.T * exponent * p / length) @ growth / M[:, None]
    drift[V, V] = -np.diag(np.abs(growth.T) @ friction / M)
    diffusion[V, V] = np.diag(np.abs(growth.T) @ (2 * friction * T) / M**2)
    for row, c in ((-2, 0), (-1, n)):
        rate = np.sqrt(2 * T[c] / (np.pi * m[c])) / length[c]
        drift[V, row] = growth[c] * N[c] / length[c] / M
        drift[row, V] = -2 * T[c] / length[c] * growth[c]
        drift[row, row], diffusion[row, row] = -rate, 2 * rate * 2 * T[c] ** 2 / N[c]
    return drift, diffusion, V


@pytest.mark.parametrize("heavier", [1e-3, 1, 1e3])
def test_the_memoryless_prediction_solves_the_linearised_langevin_equations(heavier):
    chain, lags = replace(UNEVEN, piston_mass=UNEVEN.M * heavier), LAGS * heavier
    drift, diffusion, V = linear_sde(chain)
    covariance = solve_continuous_lyapunov(drift, -diffusion)
    propagator = np.array([expm(drift * lag) for lag in lags])
    gain = np.linalg.inv(-1j * FREQUENCIES[:, None, None] * np.eye(len(drift)) - drift)
    spectrum = np.einsum("wik,kk,wik->wi", gain, diffusion, gain.conj()).real[:, V]
    result = correlate(chain, lags, FREQUENCIES, memory=False)
    assert result["response"] == pytest.approx(propagator[:, V, V], abs=1e-6)
    expected = (propagator @ covariance)[:, V, V]
    assert result["velocity_correlation"] == pytest.approx(expected, abs=1e-6 * expected.max())
    assert result["velocity_spectrum"] == pytest.approx(spectrum, abs=1e-9 * spectrum.max())


def test_the_memoryless_response_is_that_of_the_moment_equations_for_many_particles():
    chain = replace(UNEVEN, particles=UNEVEN.N * 10**5, piston_mass=UNEVEN.M * 10**5)
    steady, kick = kinetic.steady_state(chain), np.array([0, 1e-4, 0])
    start = Macrostate(steady.piston_position.to_numpy(), kick, steady.gas_temperature.to_numpy())
    kicked, unkicked = (
        relax(chain, start._replace(piston_velocity=V), LAGS)["piston_velocity"]
        for V in (kick, 0 * kick)
    )
    moved = (kicked - unkicked) / kick[1]
    response = correlate(chain, LAGS, [], memory=False)["response"]
    assert response[:, :, 1] == pytest.approx(moved, abs=1e-4)


def test_the_prediction_with_memory_is_the_plain_fourier_sum_of_dense_matrices():
    steady = kinetic.steady_state(UNEVEN, memory=True)
    T, step, lags = steady.gas_temperature.to_numpy(), 0.25, LAGS[1:]
    omega = np.arange(step / 2, 1200, step)
    # A smooth cut-off changes nothing away from the kink at lag 0.
    kernel = np.exp(-1j * np.outer(lags, omega) - (omega / 700) ** 6) * step / np.pi
    correlation = np.tensordot(kernel, dense_spectra(UNEVEN, T, omega), 1).real
    response = np.tensordot(kernel, dense_response(UNEVEN, T, omega)[0], 1).real * UNEVEN.M
    spectrum = np.einsum("wii->wi", dense_spectra(UNEVEN, T, FREQUENCIES[1:])).real

    result = correlate(UNEVEN, LAGS, FREQUENCIES, memory=True)
    variance = steady.piston_temperature.to_numpy() / UNEVEN.M
    assert np.diag(result["velocity_correlation"][0]) == pytest.approx(variance, rel=1e-6)
    assert result["velocity_correlation"][1:] == pytest.approx(
        correlation, abs=1e-5 * max(variance)
    )
    assert result["response"][1:] == pytest.approx(response, abs=1e-5)
    assert result["velocity_spectrum"][1:] == pytest.approx(spectrum, rel=1e-6)
    assert np.all(result["velocity_spectrum"][0] == 0)


@both_theories
@settings(max_examples=8)
@given(chain=chains(equal_baths=True))
def test_equal_baths_obey_fluctuation_dissipation(chain, memory):
    result = correlate(chain, LAGS, [], memory=memory)
    scaled = result["velocity_correlation"] * chain.M / chain.left
    assert scaled == pytest.approx(result["response"], abs=1e-6)
    assert result["response"][0] == pytest.approx(np.eye(chain.pistons), abs=1e-6)


@both_theories
def test_unequal_baths_break_time_reversal_but_not_reciprocity(memory):
    result = correlate(UNEVEN, LAGS, [], memory=memory)
    correlation, mobility = result["velocity_correlation"], result["response"] / UNEVEN.M
    assert mobility == pytest.approx(mobility.transpose(0, 2, 1), abs=1e-12)
    assert np.abs(correlation - correlation.transpose(0, 2, 1)).max() > 0.01 * correlation.max()


@both_theories
def test_the_spectrum_integrates_to_the_variance_beside_a_reflecting_wall(memory):
    chain, omega = replace(UNEVEN, right="reflecting"), np.geomspace(1e-2, 1e9, 20_000)
    spectrum = correlate(chain, [], omega, memory=memory)["velocity_spectrum"]
    variance = np.trapezoid(spectrum * omega[:, None], np.log(omega), axis=0) / np.pi
    assert variance * chain.M == pytest.approx(chain.left, rel=1e-6)


@both_theories
def test_the_predictions_are_the_same_in_si_units(memory):
    plain = correlate(UNEVEN, LAGS, FREQUENCIES, memory=memory)
    si = correlate(in_si(UNEVEN), LAGS * TIME, FREQUENCIES / TIME, memory=memory)
    square = (LENGTH / TIME) ** 2
    units = {"velocity_correlation": square, "response": 1, "velocity_spectrum": square * TIME}
    for name, unit in units.items():
        assert si[name] / unit == pytest.approx(plain[name], abs=1e-7 * plain[name].max())


@both_theories
def test_without_a_bath_there_is_no_state_to_linearise_about(memory):
    with pytest.raises(NotApplicableError, match="bath"):
        correlate(Chain(left="reflecting", right="reflecting"), LAGS, FREQUENCIES, memory=memory)


@pytest.mark.parametrize(
    ("chain", "lags", "frequencies", "cause"),
    [
        (Chain(101), [0], [0], "at most 100 pistons"),
        (Chain(100), np.arange(3000), [0], "at most 2,000 lags"),
        (Chain(), [-1], [0], "lags must be"),
        (Chain(), [0], [np.nan], "frequencies must be"),
    ],
)
def test_what_cannot_be_predicted_is_refused_by_name(chain, lags, frequencies, cause):
    with pytest.raises(InputError, match=cause):
        correlate(chain, lags, frequencies, memory=True)
