"""Why higher orders in ε do not bring a model nearer to MD: its gases are still Maxwellian."""

import numpy as np
import pytest
from model_support import derived, fokker_planck
from scipy.optimize import fsolve

import kinetic
import langevin
import md
from kinetic import generated
from pistonlab import Chain

pytestmark = pytest.mark.slow
CHAIN = Chain(4, 1000, 10, left=15, right=30)
# Wide, since a diffusion that grows with V leaves long tails.
SPEED = np.linspace(-20, 20, 801)
RUN = {"precision": 0.002, "seed": 1, "workers": 1}


def whole_collisions(T, lengths):
    """Solve a piston's master equation between Maxwellian gases, with no expansion at all."""
    mass, jump = CHAIN.M[0], SPEED[:, None] - SPEED
    closing = jump * (1 + mass) / 2
    left, right = (
        (side * closing).clip(0) * np.exp(-((SPEED + closing) ** 2) / (2 * hot)) / (ell * hot**0.5)
        for side, hot, ell in zip((1, -1), T, lengths, strict=True)
    )
    flow = left + right - np.diag((left + right).sum(axis=0))
    flow[0] = 1
    weights = np.linalg.solve(flow, np.eye(len(SPEED))[0])
    unit = CHAIN.N[0] * (SPEED[1] - SPEED[0]) * (1 + mass) / 2 / np.sqrt(2 * np.pi)
    return weights, unit * (left * jump * (SPEED[:, None] + SPEED)).sum(axis=0) * mass / 2


def closed_flux(piston):
    """Return the flux at which pistons stand still and Maxwellian gases keep their energy."""
    n, guess = CHAIN.pistons, kinetic.steady_state(CHAIN)

    def balances(unknown):
        T, lengths = unknown[: n + 1], CHAIN.lengths(unknown[n + 1 :])
        solved = [piston(T[j : j + 2], lengths[j : j + 2]) for j in range(n)]
        left, right = 500 * generated.bath_drift(
            1, T[[0, -1]], np.array(CHAIN.baths), lengths[[0, -1]]
        )
        fluxes = [left, *(weights @ power for weights, power in solved), -right]
        return np.r_[np.diff(fluxes) / 1e4, [weights @ SPEED for weights, _ in solved]], left

    start = np.r_[guess.gas_temperature, guess.piston_position]
    return balances(fsolve(lambda unknown: balances(unknown)[0], start))[1]


def test_each_order_solves_its_own_equations_and_none_is_nearer_to_md_than_the_first():
    exact, gaps = md.simulate(CHAIN, **RUN).heat_flux.item(), {}
    for order in (1, 2, 3):
        result = langevin.simulate(CHAIN, model=derived(order), **RUN)
        solved = closed_flux(fokker_planck(derived(order), CHAIN, SPEED))
        assert abs(result.heat_flux - solved) < 4 * result.heat_flux_error + 0.005 * abs(solved)
        gaps[order] = result.heat_flux.item() / exact - 1
    gaps["exact moments"] = closed_flux(fokker_planck(derived(None), CHAIN, SPEED)) / exact - 1
    gaps["whole collisions"] = closed_flux(whole_collisions) / exact - 1
    print({name: f"{gap:+.1%}" for name, gap in gaps.items()})
    first = gaps.pop(1)
    assert max(gaps.values()) + 0.03 < first < -0.1
