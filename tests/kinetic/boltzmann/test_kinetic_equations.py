from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from kinetic_memory_support import ENERGY, TIME, UNEVEN, chains, in_si
from scipy.stats import norm

import kinetic
from kinetic import boltzmann
from kinetic.boltzmann import resolution, steady
from kinetic.boltzmann.collisions import Face, Species
from kinetic.boltzmann.grids import Grid
from pistoncore.errors import ConvergenceError, InputError, NotApplicableError
from pistoncore.model.chain import Chain
from pistoncore.model.macrostate import Start

LIGHT = replace(UNEVEN, piston_mass=UNEVEN.M / 10)


@settings(max_examples=20)
@given(st.floats(0.1, 1e4), st.sampled_from([1, -1]), st.floats(-1, 1), st.integers(0, 100))
def test_collisions_keep_number_momentum_and_energy(M, side, frame, seed):
    gas, piston = Grid(0.4, 7, 30), Grid(M**-0.5, 7 / M**0.5, 16)
    rng = np.random.default_rng(seed)
    face = Face(Species(gas, 1.0), Species(piston, M), side, frame)
    df, dP = face.changes(rng.random(gas.size), rng.random(piston.size))
    v, V = gas.nodes, frame + piston.nodes
    assert df.sum() == pytest.approx(0, abs=1e-9) == dP.sum()
    assert side * (dP @ V) > 0
    for power in (1, 2):
        assert df @ v**power == pytest.approx(-M * dP @ V**power, rel=1e-6, abs=1e-6)


@pytest.mark.parametrize("right", [12, "open"])
def test_the_jacobian_is_the_derivative_of_the_rates(right):
    chain, rng = (
        Chain(2, 50, [8, 30], left="reflecting", right=right, load=400),
        np.random.default_rng(1),
    )
    span = resolution.Span(np.full(chain.gases, 12.0), np.full(2, 12.0), 12)
    equations = resolution.equations(chain, span, 0)
    state = equations.maxwellian(Start(None, [0.5, -1], 9).on(chain), np.array([7.0, 15]))
    step = 1e-7 * rng.normal(size=len(state)) * state
    change = (equations.rates(state + step) - equations.rates(state - step)) / 2
    assert equations.jacobian(state) @ step == pytest.approx(change, abs=1e-4 * abs(change).max())


@pytest.mark.parametrize("M", [0.2, 2, 10, 1e4])
def test_the_grids_find_maxwellians_between_equal_baths_at_any_epsilon(M):
    chain = Chain(2, [50, 80, 30], [M, 3 * M], [1, 0.7, 1.2], left=5, right=5, load=[300, 500])
    # The guess is that for a gradient, so the solver has to find the Maxwellians.
    equations, state, values = steady.stationary(chain, 2, grids_of=replace(chain, right=9))
    f, P = equations.split(state)[:2]
    for distribution, velocity, mass in ((f, equations.v, chain.m), (P, equations.xi, chain.M)):
        scaled = velocity * np.sqrt(mass / 5)[:, None]
        for power, moment in ((2, 1), (3, 0), (4, 3), (6, 15)):
            found = np.sum(distribution * scaled**power, axis=1)
            assert found == pytest.approx(moment, rel=2e-3, abs=2e-3)
    assert -np.diff(values["pressure"]) == pytest.approx(chain.F)


def test_the_gap_to_the_papers_theory_falls_as_epsilon_squared():
    def gaps(M):
        chain = Chain(4, 100, M)
        exact, paper = kinetic.steady_state(chain, boltzmann=True), kinetic.steady_state(chain)
        ratio = exact[["gas_temperature", "piston_temperature", "heat_flux"]] / paper - 1
        return M * np.array(
            [ratio.gas_temperature[0], ratio.piston_temperature[0], ratio.heat_flux]
        )

    assert (gaps(100) > 0.1).all()
    assert gaps(400) == pytest.approx(gaps(100), rel=0.03)
    assert gaps(1600) == pytest.approx(gaps(100), rel=0.03)


@settings(max_examples=8)
@given(chains(), st.floats(-1, 1), st.booleans())
def test_heat_runs_downhill_and_the_forces_balance_in_any_loaded_chain(chain, load, memory):
    assume(
        abs(chain.left / chain.right - 1) > 1e-3 and np.abs(chain.m[1:] / chain.M - 1).min() > 0.1
    )
    chain = replace(chain, load=round(load, 2) * chain.N.sum() * chain.left)
    found = boltzmann.steady_state(chain, memory)
    assert found.heat_flux * (chain.left - chain.right) > 0
    pressure = found.pressure.values
    assert -np.diff(pressure) == pytest.approx(chain.F, abs=1e-3 * pressure.max())
    low, high = sorted(chain.baths)
    assert (
        (low < found.piston_temperature * 1.001) & (found.piston_temperature < high * 1.001)
    ).all()


def test_a_result_is_within_its_accuracy_of_that_on_far_finer_grids():
    found, finest = boltzmann.steady_state(LIGHT), steady.solve(LIGHT, 3).values
    for name, value in finest.items():
        assert found[name].values == pytest.approx(value, rel=resolution.ACCURACY)


@pytest.mark.parametrize("memory", [False, True])
def test_the_flux_is_linear_in_a_tiny_difference_of_the_baths(memory):
    conductances = [
        boltzmann.steady_state(replace(LIGHT, right=40 - step), memory).heat_flux / step
        for step in (0.1, 1e-4)
    ]
    assert conductances[1].item() == pytest.approx(conductances[0].item(), rel=3e-3)


@pytest.mark.parametrize("memory", [False, True])
def test_a_mirrored_chain_in_si_units_has_the_mirrored_state(memory):
    mirrored = Chain(3, LIGHT.N[::-1], LIGHT.M[::-1], LIGHT.m[::-1], 2, LIGHT.right, LIGHT.left)
    plain, other = (boltzmann.steady_state(chain, memory) for chain in (LIGHT, in_si(mirrored)))
    for name in ("gas_temperature", "piston_temperature"):
        assert other[name].values[::-1] / ENERGY == pytest.approx(plain[name].values, rel=1e-4)
    assert -other.heat_flux.item() * TIME / ENERGY == pytest.approx(
        plain.heat_flux.item(), rel=1e-4
    )


@pytest.mark.parametrize("memory", [False, True])
def test_the_densities_have_the_steady_temperatures_and_a_tail_towards_the_cold(memory):
    chain, edges = Chain(1, 100, 8, left=10, right=30), np.linspace(-40, 40, 1601)
    state, middle = boltzmann.steady_state(chain, memory), (edges[1:] + edges[:-1]) / 2
    pistons, gases = (0.05 * each for each in boltzmann.densities(chain, edges, edges, memory))
    assert np.append(pistons.sum(axis=1), gases.sum(axis=1)) == pytest.approx(1, abs=1e-3)
    assert 8 * pistons @ middle**2 == pytest.approx(state.piston_temperature.values, rel=2e-3)
    assert gases @ middle**2 == pytest.approx(state.gas_temperature.values, rel=2e-3)
    assert pistons[0] @ middle == pytest.approx(0, abs=1e-3)
    assert pistons[0] @ middle**3 / (pistons[0] @ middle**2) ** 1.5 < -0.2


def test_an_open_chain_has_gaussian_densities_and_bad_edges_are_refused():
    chain, edges = Chain(2, 10, [4, 9], left=3, right="open", load=5), np.linspace(-2, 2, 5)
    pistons, gases = boltzmann.densities(chain, edges, edges)
    assert pistons[1] == pytest.approx(np.diff(norm.cdf(edges, scale=(3 / 9) ** 0.5)))
    assert gases.shape == (2, 4)
    with pytest.raises(InputError, match="gas_edges must"):
        boltzmann.densities(chain, edges, edges[::-1])


def test_grids_that_do_not_agree_give_an_error_and_no_number(monkeypatch):
    monkeypatch.setattr(resolution, "_GAS_NODES", (16, 20, 24))
    with pytest.raises(ConvergenceError, match="cannot confirm"):
        boltzmann.steady_state(Chain(2, 100, 10, left=1, right=100))


@pytest.mark.parametrize("memory", [False, True])
@pytest.mark.parametrize(
    ("chain", "cause"),
    [
        (Chain(left="reflecting", right="reflecting"), "needs a bath"),
        (Chain(stirring=1), "stirring"),
        (Chain(301), "at most [0-9]+ pistons"),
        (Chain(2, 100, 1e9), "ε of at least"),
        (Chain(2, 100, [5, 1]), "piston 2, whose mass"),
    ],
)
def test_a_chain_out_of_range_is_refused_up_front(chain, cause, memory):
    with pytest.raises(NotApplicableError, match=cause):
        boltzmann.require(chain, memory)
