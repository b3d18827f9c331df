from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from kinetic_memory_support import (
    ENERGY,
    LENGTH,
    TIME,
    UNEVEN,
    chains,
    dense_response,
    dense_spectra,
    in_si,
)

import kinetic
from kinetic.memory import steady, steady_state, transport
from kinetic.memory.balance import balance
from pistoncore.errors import ConvergenceError, NotApplicableError
from pistoncore.model.chain import Chain

NAMES = ["piston_position", "piston_temperature", "gas_temperature", "pressure", "heat_flux"]


def disordered(R, **ends):
    """A chain whose highest modes are localised, and reach no bath."""
    return Chain(16, 100, 100 / R * np.random.default_rng(1).uniform(0.3, 3, 16), **ends)


@pytest.mark.parametrize(
    ("n", "N", "M", "right", "first_piston", "flux"),
    [
        (2, 100, 100, 30, 19.661, -79.04),
        (3, 100, 100, 150, 33.288, -1392.1),
        (4, 10, 100, 30, 19.866, -20.13),
        (4, 100, 100, 30, 18.816, -98.02),
        (4, 1000, 100, 30, 16.944, -778.9),
        (22, 50, 50, 30, 17.674, -302.5),
        (22, 500, 50, 30, 15.529, -883.1),
    ],
)
def test_an_independent_implementation_is_matched_to_its_digits(n, N, M, right, first_piston, flux):
    result = steady_state(Chain(n, N, M, left=15, right=right))
    assert result.level == "kinetic-memory"
    assert result.piston_temperature[0].item() == pytest.approx(first_piston, abs=5.1e-4)
    assert result.heat_flux.item() == pytest.approx(flux, rel=2.5e-4)


def test_dense_matrices_on_a_fixed_grid_find_every_inner_gas_in_balance():
    result = steady_state(UNEVEN)
    T, step = result.gas_temperature.to_numpy(), 0.02
    omega = np.exp(np.arange(-4, 24, step))
    weight = 2 * step * omega
    Y, G = dense_response(UNEVEN, T, omega)
    K = np.einsum("w,ewij,cwji->ec", weight / np.pi, G @ Y, G @ Y.conj()).real
    gained = K @ T - K.sum(axis=1) * T
    flux = result.heat_flux.item()
    assert gained == pytest.approx([-flux, 0, 0, flux], abs=1e-6 * abs(flux))
    variance = np.einsum("w,wjj->j", weight / (2 * np.pi), dense_spectra(UNEVEN, T, omega)).real
    assert result.piston_temperature.to_numpy() == pytest.approx(UNEVEN.M * variance, rel=1e-6)
    lengths = np.diff(result.piston_position, prepend=0, append=UNEVEN.length)
    assert result.pressure.to_numpy() == pytest.approx(UNEVEN.N * T / lengths)


@settings(max_examples=25)
@given(chains(equal_baths=True))
def test_equal_baths_give_every_piston_the_bath_temperature(chain):
    result = steady_state(chain)
    assert result.piston_temperature.to_numpy() == pytest.approx(chain.left, rel=1e-8)
    assert result.heat_flux == 0


@pytest.mark.parametrize(
    "chain",
    [
        disordered(1e-3, right=15),
        Chain(6, 100, 1e10, right=15),
        Chain(100, right=15),
        Chain(5, 10, 1000, right="reflecting"),
        Chain(1, left="reflecting", right=15),
    ],
    ids=["localised", "R=1e-8", "long", "reflecting-right", "reflecting-left"],
)
def test_the_sum_rule_holds_for_hard_chains(chain):
    assert steady_state(chain).piston_temperature.to_numpy() == pytest.approx(15, rel=1e-7)


@settings(max_examples=15)
@given(chains())
def test_a_mirrored_chain_gives_the_mirrored_state_between_the_baths(chain):
    mirror = Chain(
        chain.pistons, chain.N[::-1], chain.M[::-1], chain.m[::-1], 1.0, chain.right, chain.left
    )
    one, other = steady_state(chain), steady_state(mirror)
    cold, hot = sorted(chain.baths)
    for name in ("piston_temperature", "gas_temperature"):
        assert one[name].to_numpy() == pytest.approx(other[name].to_numpy()[::-1], rel=1e-6)
        assert np.all((one[name] > cold * (1 - 1e-8)) & (one[name] < hot * (1 + 1e-8)))
    assert one.heat_flux.item() == pytest.approx(-other.heat_flux.item(), rel=1e-6)
    assert np.sign(one.heat_flux) == np.sign(chain.left - chain.right)


def test_the_gap_to_the_papers_theory_closes_as_one_over_R():
    def gap(factor):
        chain = replace(UNEVEN, particles=UNEVEN.N * factor)
        with_memory, paper = steady_state(chain), kinetic.steady_state(chain)
        return max(np.abs(with_memory[name] / paper[name] - 1).max().item() for name in NAMES)

    assert gap(10**6) < 1e-5
    assert gap(10**3) / gap(10**4) == pytest.approx(10, rel=0.05)


def test_the_state_is_the_same_in_si_units():
    plain, si = steady_state(UNEVEN), steady_state(in_si(UNEVEN))
    units = [LENGTH, ENERGY, ENERGY, ENERGY / LENGTH, ENERGY / TIME]
    for name, unit in zip(NAMES, units, strict=True):
        assert si[name].to_numpy() / unit == pytest.approx(plain[name].to_numpy(), rel=1e-7)


def test_conductances_that_span_thirty_decades_add_in_series():
    links = np.array([1e-20, 1e10, 1e10, 3e-20])
    temperature, flux = balance(np.diag(links, 1) + np.diag(links, -1), 5.0, 1.0)
    assert temperature == pytest.approx([5, 2, 2, 2, 1], rel=1e-14)
    assert flux == pytest.approx(3e-20, rel=1e-14, abs=0)


def test_a_chain_without_a_bath_is_refused_by_name():
    with pytest.raises(NotApplicableError, match="kinetic-memory needs a bath"):
        steady_state(Chain(left="reflecting", right="reflecting"))


@pytest.mark.parametrize("chain", [Chain(100_000), Chain(1001), Chain(600, piston_mass=1e4)])
def test_a_chain_that_would_take_very_long_is_refused(chain):
    with pytest.raises(NotApplicableError, match=r"at most [\d,]+ pistons"):
        steady_state(chain)


def test_a_resonance_too_sharp_for_double_precision_is_an_error():
    with pytest.raises(ConvergenceError, match="too sharp"):
        steady_state(disordered(1e-7))


@pytest.mark.parametrize(
    ("module", "settings", "message"),
    [
        (steady, {"_LOOSE": 1e3, "_TIGHT": 1e3}, "cannot confirm its sum rule"),
        (steady, {"_SETTLED": 0.0, "_PATIENCE": 3}, "no self-consistent"),
        (transport, {"_MOST_PANELS": 35}, "not resolved by"),
    ],
    ids=["unrefined", "unsettled", "over-budget"],
)
def test_a_crippled_solver_raises_and_gives_no_number(monkeypatch, module, settings, message):
    for name, value in settings.items():
        monkeypatch.setattr(module, name, value)
    with pytest.raises(ConvergenceError, match=message):
        steady_state(Chain(3, 10, 100))
