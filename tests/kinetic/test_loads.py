"""Loads, an open end and stirring, in the theories that expand in ε."""

from dataclasses import replace

import numpy as np
import pytest
from kinetic_memory_support import UNEVEN

import kinetic
from kinetic.dynamics import correlate, relax
from pistoncore.errors import NotApplicableError
from pistoncore.model.chain import Chain
from pistoncore.model.macrostate import Start

LOADED = replace(UNEVEN, load=[3000, -1500, 6000])
OPEN = Chain(3, [80, 200, 120], [60, 250, 110], [1, 0.5, 2], 2, 7, "open", [500, -200, 900])
both_theories = pytest.mark.parametrize("memory", [False, True])


@both_theories
def test_the_pressure_falls_by_its_load_across_each_piston(memory):
    found = kinetic.steady_state(LOADED, memory)
    pressure = (
        LOADED.N * found.gas_temperature.values / LOADED.lengths(found.piston_position.values)
    )
    assert found.pressure.values == pytest.approx(pressure)
    assert -np.diff(pressure) == pytest.approx(LOADED.F)


@both_theories
def test_an_open_chain_is_ideal_gases_at_the_baths_temperature(memory):
    found = kinetic.steady_state(OPEN, memory)
    assert np.diff(found.piston_position, prepend=0) == pytest.approx(OPEN.N * 7 / [1200, 700, 900])
    assert found.piston_temperature.values == pytest.approx(7)
    assert found.heat_flux == 0


@pytest.mark.parametrize("chain", [LOADED, OPEN], ids=["closed", "open"])
def test_the_moment_equations_end_in_the_loaded_steady_state(chain):
    result, steady = relax(chain, Start().on(chain), [1e9]), kinetic.steady_state(chain)
    for name in ("piston_position", "piston_temperature", "gas_temperature"):
        assert result[name][0] == pytest.approx(steady[name].values, rel=1e-7)


def test_without_a_bath_the_load_trades_energy_with_the_gases():
    chain = replace(OPEN, left="reflecting")
    path = relax(
        chain, Start(gas_temperature=2).on(chain), np.append(0, np.geomspace(0.01, 1e6, 9))
    )
    motion = (path["gas_temperature"] @ chain.N + path["piston_temperature"].sum(axis=1)) / 2
    assert motion[-1] > 1.2 * motion[0]
    assert np.ptp(motion + path["piston_position"] @ chain.F) < 1e-6 * motion[0]


def test_memory_fades_from_a_loaded_chain_at_large_R():
    chain = replace(LOADED, particles=LOADED.N * 10**4, load=LOADED.F * 10**4)
    with_memory, without = (kinetic.steady_state(chain, memory) for memory in (True, False))
    for name in ("piston_temperature", "gas_temperature", "heat_flux"):
        assert with_memory[name].values == pytest.approx(without[name].values, rel=1e-3)


@both_theories
def test_an_open_chains_correlation_obeys_fluctuation_dissipation(memory):
    found = correlate(OPEN, np.linspace(0, 2, 5), [], memory=memory)
    assert found["velocity_correlation"] == pytest.approx(7 * found["response"] / OPEN.M, abs=1e-6)


@pytest.mark.parametrize("chain", [LOADED, OPEN], ids=["closed", "open"])
def test_the_loaded_response_is_that_of_the_moment_equations(chain):
    chain = replace(chain, particles=chain.N * 10**5, piston_mass=chain.M * 1e5, load=chain.F * 1e5)
    steady, kick, lags = kinetic.steady_state(chain), np.array([0, 0, 1e-4]), np.linspace(0, 1, 9)
    start = Start(steady.piston_position.values, 0, steady.gas_temperature.values).on(chain)
    kicked, unkicked = (
        relax(chain, start._replace(piston_velocity=V), lags)["piston_velocity"]
        for V in (kick, 0 * kick)
    )
    response = correlate(chain, lags, [], memory=False)["response"]
    assert response[:, :, 2] == pytest.approx((kicked - unkicked) / kick[2], abs=1e-4)


def test_the_papers_theory_is_the_limit_of_fast_stirring_and_memory_refuses_it():
    stirred = replace(UNEVEN, stirring=5)
    assert kinetic.steady_state(stirred).equals(kinetic.steady_state(UNEVEN))
    with pytest.raises(NotApplicableError, match="erases the gases' memory"):
        kinetic.steady_state(stirred, memory=True)
    with pytest.raises(NotApplicableError, match="erases the gases' memory"):
        correlate(stirred, [0], [], memory=True)
