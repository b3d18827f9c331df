from dataclasses import replace

import numpy as np
import pytest
import reference
from kinetic_memory_support import UNEVEN
from scipy.integrate import quad

import kinetic
from kinetic import boltzmann
from kinetic.finite import echoes, steady
from kinetic.finite.scattering import Scatterer, Scattering
from kinetic.finite.statics import FiniteNetwork
from kinetic.finite.waves import waves
from kinetic.memory.impedance import impedances
from kinetic.memory.quadrature import Panels
from pistoncore.errors import ConvergenceError
from pistoncore.model.chain import Chain

X = np.geomspace(0.02, 100, 90)
JUDGED = ("piston_temperature", "gas_temperature", "heat_flux")


def test_at_one_temperature_the_lengths_and_pressures_are_gibbss():
    N = np.array([3, 10, 5])
    closed = boltzmann.steady_state(Chain(2, N, 7, length=2, left=4, right="reflecting"), True)
    assert closed.piston_position.values == pytest.approx(2 * np.array([4, 15]) / 21)
    assert closed.pressure.values == pytest.approx(4 * 20 / 2)
    held = boltzmann.steady_state(Chain(3, N, 7, left=4, right="open", load=[1, 0, 2]), True)
    assert np.diff(held.piston_position, prepend=0) == pytest.approx(4 * (N + 1) / [3, 2, 2])


def test_a_loaded_piston_in_a_box_is_where_gibbs_has_it_to_order_one_over_N():
    def weight(x, power):
        return x ** (20 + power) * (1 - x) ** 30 * np.exp(-60 * x)

    exact = quad(weight, 0, 1, (1,), epsabs=0)[0] / quad(weight, 0, 1, (0,), epsabs=0)[0]
    chain = Chain(1, [20, 30], left=1, right=1, load=60)
    assert boltzmann.steady_state(chain, True).piston_position[0] == pytest.approx(exact, rel=2e-3)
    assert kinetic.steady_state(chain).piston_position[0] != pytest.approx(exact, rel=2e-2)


def test_pistons_with_no_jitter_leave_the_echoes_sharp():
    x = X[X > 0.3]
    direct, across, bath = impedances(x)
    closed, bathed = (echoes.impedances(x, 0.0, each) for each in (False, True))
    assert closed == pytest.approx(np.column_stack([direct, across]), abs=2e-3)
    assert bathed[:, 0] == pytest.approx(bath, abs=2e-3)


@pytest.mark.parametrize("jitter", [1e-5, 0.01, 0.25])
def test_a_blurred_gas_still_only_absorbs_and_has_weaker_echoes(jitter):
    direct, across, bath = impedances(X)
    own, shared = echoes.blurring(X, jitter, bathed=False)
    assert ((direct + own).real > np.abs((across + shared).real)).all()
    assert ((bath + echoes.blurring(X, jitter, bathed=True)[0]).real > 0).all()
    assert np.abs(across + shared)[X > 4].sum() < np.abs(across)[X > 4].sum()


def scattered(temperature):
    network = FiniteNetwork(replace(UNEVEN, particles=UNEVEN.N // 4), np.array(temperature))
    panels = Panels.spanning(*network.band()).halved().halved().halved()
    omega, weights = panels.nodes, panels.weights / np.pi
    nothing = np.zeros((2, len(omega)))
    first = waves(network, Scattering(nothing + 0j, nothing), omega, weights)
    scattering = Scatterer(network, omega, weights, 512)(network, first.stretch)
    return network, scattering, omega, weights


def test_scattering_at_one_temperature_moves_no_heat():
    network, scattering, omega, weights = scattered([7.0] * 4)
    size = scattering.random.max()
    assert scattering.random == pytest.approx(14 * scattering.delayed.imag / omega, abs=1e-6 * size)
    found = waves(network, scattering, omega, weights)
    assert found.heating / found.coupling == pytest.approx(0, abs=1e-7)
    assert np.append(found.end_warming, found.radiation) == pytest.approx(0, abs=1e-6)


def test_the_ladder_with_scattering_is_the_inverse_of_the_dense_matrix():
    network, scattering, omega, weights = scattered([40.0, 30, 20, 12])
    found, (direct, across) = waves(network, scattering, omega, weights), network.impedances(omega)
    right, left = np.eye(4, 3), np.eye(4, 3, -1)
    own = np.einsum("ci,cj->cij", right, right) + np.einsum("ci,cj->cij", left, left)
    shared = np.einsum("ci,cj->cij", right, left) + np.einsum("ci,cj->cij", left, right)
    Z = np.einsum("cw,cij->cwij", direct, own) - np.einsum("cw,cij->cwij", across, shared)
    stretch = (own - shared)[1:-1]
    extra = np.einsum("cw,cij->wij", -1j * scattering.delayed / omega, stretch)
    Y = np.linalg.inv(Z.sum(axis=0) + extra - 1j * omega[:, None, None] * np.diag(UNEVEN.M))
    noise = np.tensordot(2 * network.temperature, Z.real, 1)
    S = Y @ (noise + np.einsum("cw,cij->wij", scattering.random, stretch)) @ Y.conj()
    foreign = S.real - 2 * network.temperature[:, None, None, None] * Y.real
    assert found.heating == pytest.approx(np.einsum("cwij,cwij,w->c", Z.real, foreign, weights))
    spectrum = np.einsum("cij,wij->cw", stretch, S.real) / omega**2
    assert found.stretch.spectrum @ weights == pytest.approx(spectrum @ weights)


@pytest.mark.parametrize(
    ("more_mass", "limit"), [(10**4, {"memory": True}), (1, {"boltzmann": True})]
)
def test_large_gases_leave_only_the_memory_or_only_the_kinetic_equations(more_mass, limit):
    chain = replace(UNEVEN, particles=UNEVEN.N * 10**4, piston_mass=UNEVEN.M * more_mass / 5)
    found, expected = boltzmann.steady_state(chain, True), kinetic.steady_state(chain, **limit)
    for name in JUDGED:
        assert found[name].values == pytest.approx(expected[name].values, rel=1e-3)


def test_a_slow_hot_piston_leaves_the_cold_end_gas_colder_than_its_bath_as_in_md():
    chain, measured = reference.STEADY["n4-N10-M100-TB30"]
    shift = boltzmann.steady_state(chain, True).gas_temperature.values[[0, -1]] - [15, 30]
    assert shift == pytest.approx(
        np.array(measured["gas_temperature"])[[0, -1]] - [15, 30], rel=0.3
    )


def test_each_stage_brings_a_light_piston_with_memory_nearer_to_md():
    chain, measured = reference.STEADY["n4-N30-M10"]
    stages = boltzmann.stages(chain)
    assert list(stages) == ["kinetic", "closure", "memory", "finite N"]
    assert (np.diff([reference.gaps(each, measured)[0] for each in stages.values()]) < 0).all()
    assert stages["finite N"].identical(boltzmann.steady_state(chain, memory=True))


@pytest.mark.parametrize(
    ("limit", "cause"), [("_MOST_STEPS", "no self-consistent"), ("_LARGEST", "cannot confirm")]
)
def test_a_failure_to_converge_is_an_error(monkeypatch, limit, cause):
    monkeypatch.setattr(steady, limit, 2)
    with pytest.raises(ConvergenceError, match=cause):
        boltzmann.steady_state(Chain(), memory=True)


def test_a_correction_that_would_make_a_temperature_negative_is_an_error():
    with pytest.raises(ConvergenceError, match="breaks down in gas 0"):
        boltzmann.steady_state(Chain(1, 2, 100, left=1, right=1e4), memory=True)
