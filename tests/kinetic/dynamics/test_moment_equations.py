from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from kinetic_memory_support import ENERGY, LENGTH, TIME, UNEVEN, chains, in_si
from scipy.integrate import quad

import kinetic
from kinetic.dynamics import relax
from pistoncore.errors import InputError, NotApplicableError
from pistoncore.model.chain import Chain
from pistoncore.model.macrostate import Macrostate, Start

CLOSED = {"left": "reflecting", "right": "reflecting"}
EVER = np.append(0, np.geomspace(1e-4, 1e30, 120))


def energy(chain, result):
    return (result["gas_temperature"] @ chain.N + result["piston_temperature"].sum(axis=1)) / 2


@settings(max_examples=6)
@given(chains(), st.integers(0, 100))
def test_between_reflecting_walls_energy_is_kept_and_ends_shared_equally(chain, seed):
    chain, rng, n = replace(chain, **CLOSED), np.random.default_rng(seed), chain.pistons
    start = Start(None, rng.normal(size=n), rng.uniform(1, 20, n + 1)).on(chain)
    result = relax(chain, start, EVER)
    total = (chain.N @ start.gas_temperature + chain.M @ start.piston_velocity**2) / 2
    assert energy(chain, result) == pytest.approx(total, rel=1e-6)
    for name in ("piston_temperature", "gas_temperature"):
        assert result[name][-1] == pytest.approx(2 * total / (chain.N.sum() + n), rel=1e-6)


@pytest.mark.parametrize(
    "chain",
    [UNEVEN, replace(UNEVEN, left="reflecting"), Chain(1), Chain(14, 10**6, 1000)],
    ids=["uneven", "one-bath", "one-piston", "stiff"],
)
def test_the_long_time_limit_is_the_papers_steady_state(chain):
    result, steady = relax(chain, Start().on(chain), [1e12]), kinetic.steady_state(chain)
    for name in ("piston_position", "piston_temperature", "gas_temperature"):
        assert result[name][0] == pytest.approx(steady[name].to_numpy(), rel=1e-7)


def test_a_small_push_rings_at_the_adiabatic_frequency_and_dies_by_friction():
    N, M, T, speed = 10**6, 10**7, 4.0, 1e-5
    chain, times = Chain(1, N, M, **CLOSED), np.linspace(0, 8, 50)
    result = relax(chain, Start(0.5, speed, T).on(chain), times)
    damping = N * np.sqrt(8 * T / np.pi) / 0.5 / M
    omega = np.sqrt(2 * 3 * N * T / 0.5**2 / M - damping**2)
    expected = np.exp(-damping * times) * np.sin(omega * times) / omega
    assert (result["piston_position"][:, 0] - 0.5) / speed == pytest.approx(expected, abs=1e-4)
    heated = T * -np.expm1(-4 * damping * times) + M * result["piston_velocity"][:, 0] ** 2
    assert result["piston_temperature"][:, 0] == pytest.approx(heated, rel=1e-4)


@pytest.mark.parametrize("M", [1e5, 1e6, 1e7])
def test_the_creep_is_heat_conduction_at_constant_pressure_in_the_time_t_over_M(M):
    """With equal pressures and a fixed energy, T_left = 2T̄X, and (3N/2) dT_left = heat taken."""
    chain, mean = Chain(1, 10**6, M, **CLOSED), 5.0

    def speed(X):
        gap = np.sqrt(2 * mean * (1 - X)) - np.sqrt(2 * mean * X)
        return np.sqrt(8 / np.pi) * 2 * mean * gap / (3 * mean)

    positions = np.array([0.25, 0.35, 0.45, 0.49])
    times = [M * quad(lambda X: 1 / speed(X), 0.2, X)[0] for X in positions]
    result = relax(chain, Start(0.2, 0, [2, 8]).on(chain), times)
    assert result["piston_position"][:, 0] == pytest.approx(positions, rel=1e-4)


def test_pressures_meet_long_before_temperatures_do():
    chain = Chain(1, 10**4, 10**5, **CLOSED)
    result = relax(chain, Start(0.5, 0, [1, 10]).on(chain), np.linspace(0, 30, 600))
    assert np.count_nonzero(np.diff(np.sign(result["piston_velocity"][:200, 0]))) > 8
    X, (left, right) = result["piston_position"][-1, 0], result["gas_temperature"][-1]
    assert left / X == pytest.approx(right / (1 - X), rel=1e-4)
    assert right > 1.5 * left


def test_a_bath_warms_its_gas_at_the_papers_rate():
    chain, times = Chain(1, 100, 1e4, left=9, right=9), np.linspace(0, 2, 20)
    result = relax(chain, Start(gas_temperature=1).on(chain), times)
    root = 3 * np.tanh(np.arctanh(1 / 3) + 3 * times * np.sqrt(2 / np.pi) / 0.5 / 2)
    assert result["gas_temperature"][:, 0] == pytest.approx(root**2, rel=1e-7)


@pytest.mark.parametrize(
    "start",
    [Start(1e-6, 0, 1), Start(0.5, -1e3, 1), Start(0.5, 0, [1e-6, 1e6])],
    ids=["squeezed", "slammed", "hot-and-cold"],
)
def test_a_violent_start_keeps_its_energy_and_the_piston_in_the_box(start):
    chain = Chain(1, 100, 1000, **CLOSED)
    result = relax(chain, start.on(chain), np.append(0, np.geomspace(1e-9, 1e9, 200)))
    assert np.all((result["piston_position"] > 0) & (result["piston_position"] < 1))
    assert energy(chain, result) == pytest.approx(energy(chain, result)[0], rel=1e-6)


def test_relaxation_is_the_same_in_si_units():
    start, times = Start(piston_velocity=0.3).on(UNEVEN), np.geomspace(0.01, 100, 9)
    units = {"piston_position": LENGTH, "piston_velocity": LENGTH / TIME, "gas_temperature": ENERGY}
    scaled = Macrostate(**{name: getattr(start, name) * unit for name, unit in units.items()})
    plain, si = relax(UNEVEN, start, times), relax(in_si(UNEVEN), scaled, times * TIME)
    for name, unit in (units | {"piston_temperature": ENERGY}).items():
        assert si[name] / unit == pytest.approx(plain[name], rel=1e-6, abs=1e-8)


def test_times_may_repeat_come_in_any_order_or_be_only_zero():
    start = Start().on(UNEVEN)
    ordered = relax(UNEVEN, start, [0, 0.5, 1])["piston_position"]
    shuffled = relax(UNEVEN, start, [1, 0, 0.5, 1])["piston_position"]
    assert np.array_equal(shuffled, ordered[[2, 0, 1, 2]])
    assert relax(UNEVEN, start, [0])["piston_position"][0] == pytest.approx(start.piston_position)


@pytest.mark.parametrize("times", [[-1], [np.nan], [np.inf], [[1.0]]])
def test_bad_times_are_refused(times):
    with pytest.raises(InputError, match="times must be"):
        relax(UNEVEN, Start().on(UNEVEN), times)


@pytest.mark.parametrize(
    ("chain", "cause"), [(Chain(5000), "pistons"), (Chain(1, 1, 1e12), "oscillations")]
)
def test_a_relaxation_that_would_take_very_long_is_refused(chain, cause):
    with pytest.raises(NotApplicableError, match=f"at most [0-9,]+ {cause}"):
        relax(chain, Start().on(chain), [1e20])
