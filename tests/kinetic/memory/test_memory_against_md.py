"""The theory's claim: 1.5% on temperatures and 5% on flux, beyond MD's own error.

It is made for N ≥ 100, n ≤ 22, R ≥ 0.5, and neighbouring gases within a factor 3 in temperature.
Long chains at R = 0.5 miss it, as do light pistons; docs/trust.md has the map.
"""

import numpy as np
import pytest
import reference

import kinetic
import md
from pistoncore.model.chain import Chain
from pistoncore.model.macrostate import Start
from pistoncore.model.timescales import hit_rates, typical_state

CLAIM = {"piston_temperature": 0.015, "gas_temperature": 0.015, "heat_flux": 0.05}
COVERED = [row for row in reference.ROWS if row["particles"] >= 100]
OTHERS = {
    "one-piston": Chain(1, 100, 100, left=10, right=28),
    "hot-left": Chain(3, 200, 100, left=60, right=15),
    "uneven-hot-left": Chain(3, [100, 200, 120, 150], [60, 250, 110], [1, 0.5, 2, 1.3], 2, 40, 12),
    "graded": Chain(5, 150, [30, 60, 100, 180, 300], left=15, right=45),
    "alternating": Chain(4, [100, 300, 100, 300, 100], [50, 300, 50, 300], left=30, right=15),
    "R=0.5": Chain(4, 100, 200, left=30, right=15),
    "R=0.5-steep": Chain(2, 100, 200, left=80, right=10),
}
COLLISIONS = 1.5e8


def misses(theory, measured, standard_errors):
    """Return the worst relative gap of each observable that is outside the claim."""
    found = {}
    for name, claim in CLAIM.items():
        value, error = np.asarray(measured[name]), np.asarray(measured[f"{name}_error"])
        gap = np.abs(theory[name].to_numpy() - value)
        if np.any(gap > claim * np.abs(value) + standard_errors * error):
            found[name] = np.max(gap / np.abs(value))
    return found


@pytest.mark.parametrize("row", COVERED, ids=reference.label)
def test_memory_meets_its_claim_on_the_reference_runs_and_the_papers_theory_does_not(row):
    chain = reference.chain_of(row)
    assert not misses(kinetic.steady_state(chain, memory=True), row, standard_errors=0)
    assert misses(kinetic.steady_state(chain), row, standard_errors=2)


@pytest.mark.xfail(reason="the warmer gases are 2.1% too cold: no scattering", strict=True)
def test_memory_meets_its_claim_in_a_long_chain_at_R_of_a_half():
    chain, measured = reference.STEADY["n10-N100-M200"]
    assert not misses(kinetic.steady_state(chain, memory=True), measured, standard_errors=2)


@pytest.mark.slow
@pytest.mark.parametrize("name", OTHERS)
def test_memory_meets_its_claim_on_other_chains(name):
    chain = OTHERS[name]
    hits = hit_rates(chain, typical_state(chain, Start().on(chain)))
    duration = COLLISIONS / (hits[:-1] + hits[1:]).sum()
    measured = md.simulate(chain, duration=duration, replicas=1, seed=1, workers=1)
    assert not misses(kinetic.steady_state(chain, memory=True), measured, standard_errors=2)
    assert misses(kinetic.steady_state(chain), measured, standard_errors=2)
