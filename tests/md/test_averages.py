import numpy as np
import pytest
import reference
from md_support import copied
from scipy.stats import t as student

import md
from md.simulator import MolecularDynamics
from pistoncore.model.timescales import hit_rates, typical_state
from pistonlab import Chain, Start

COMPARED = ("piston_position", "piston_temperature", "gas_temperature", "heat_flux")


def test_tallies_are_the_time_integrals_of_the_sampled_state():
    chain = Chain(2, [30, 20, 40], [10, 25], [1, 2, 0.5], left=5, right=20)
    level, rng = MolecularDynamics(chain, Start().on(chain)), np.random.default_rng(1)
    state = level.initial_state(rng)
    start = level.observe(state)
    np.testing.assert_allclose(start.gas_temperature, 12.5)
    tallies = level.advance(copied(state), 0.1, rng)
    seen = []
    for step in [0.5] + [1] * 1999:
        level.advance(state, step * 0.1 / 2000, rng)
        seen.append(level.observe(state))
    level.advance(state, 0.5 * 0.1 / 2000, rng)
    position, velocity, temperature = map(np.array, zip(*seen, strict=True))
    for name, samples in {
        "piston_position": position,
        "piston_position_squared": position**2,
        "piston_temperature": chain.M * velocity**2,
        "gas_temperature": temperature,
    }.items():
        np.testing.assert_allclose(tallies[name] / 0.1, samples.mean(axis=0), rtol=3e-3)
    end = level.observe(state)
    gained = chain.N @ (end.gas_temperature - 12.5) / 2 + chain.M @ end.piston_velocity**2 / 2
    assert tallies["heat_flux_left"] - tallies["heat_flux_right"] == pytest.approx(gained)


def check_against_reference(row, collisions):
    chain = reference.chain_of(row)
    hits = hit_rates(chain, typical_state(chain, Start().on(chain)))
    enough_for_an_error_bar = 33 * MolecularDynamics(chain, Start().on(chain)).relaxation_time
    duration = max(collisions / (4 * hits.sum()), enough_for_an_error_bar)
    found = md.simulate(chain, duration=duration, replicas=2, seed=1)
    # The reference's blocks are short beside the relaxation of 22 pistons, which halves its errors.
    allowance = 2 if chain.pistons == 22 else 1
    scores = np.concatenate(
        [
            np.atleast_1d(found[name].values - row[name])
            / np.hypot(found[f"{name}_error"].values, allowance * np.array(row[f"{name}_error"]))
            for name in COMPARED
        ]
    )
    print(reference.label(row), f"worst of {len(scores)}: {abs(scores).max():.1f} sigma")
    assert found.converged
    assert abs(scores).max() < student.isf(0.001 / len(scores), int(found.degrees_of_freedom))


def test_md_reproduces_the_reference_run_of_two_pistons():
    check_against_reference(reference.ROWS[0], 4e7)


@pytest.mark.slow
@pytest.mark.parametrize("row", reference.ROWS, ids=reference.label)
def test_md_reproduces_every_reference_run(row):
    check_against_reference(row, 6e8)


@pytest.fixture(scope="module")
def probed():
    chain = Chain(2, 30, 30, left=2, right=2)
    return md.simulate(chain, duration=4000, replicas=2, seed=1, diagnostics=True)


def test_at_equilibrium_both_directions_have_the_bath_temperature(probed):
    assert (abs(probed.mover_temperature - 2) < 4 * probed.mover_temperature_error).all()
    assert (probed.mover_temperature_error < 0.04).all()


def test_at_equilibrium_impacts_are_weighted_by_their_speed_relative_to_the_piston(probed):
    # Weighting both Maxwellians by (v − V)₊ gives ⟨v²⟩ = (T/m)(1 + M/(m + M)).
    density, width = probed.impact_speed_density, float(probed.speed.diff("speed")[0])
    np.testing.assert_allclose(density.sum("speed") * width, 1, atol=1e-4)
    squared = (density * probed.speed**2).sum("speed") * width
    # Neighbouring bins rise and fall together, so their errors add at most in line.
    most = (probed.impact_speed_density_error * probed.speed**2).sum("speed") * width
    assert (abs(squared - 2 * (1 + 30 / 31)) < 3 * most).all()
    assert (abs(squared - 2) > 10 * most).all()


def test_a_recollision_is_a_second_hit_on_the_same_face():
    chain = Chain(1, 1, 0.01, left="reflecting", right="reflecting")
    light = md.simulate(chain, duration=2000, replicas=2, seed=1, diagnostics=True)
    assert (light.recollision_fraction > 0.5).all()
    heavy = md.simulate(Chain(1, 100, 1e4), duration=200, replicas=2, seed=1, diagnostics=True)
    assert (heavy.recollision_fraction < 1e-3).all()


def test_diagnostics_change_no_other_number():
    plain, probed = (
        md.simulate(Chain(), duration=20, burn_in=1, seed=1, diagnostics=flag)
        for flag in (False, True)
    )
    for name in (*COMPARED, "pressure", "collisions"):
        assert (plain[name] == probed[name]).all()
