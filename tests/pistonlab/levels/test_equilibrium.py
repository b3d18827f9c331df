"""What both simulations must get exactly right."""

import gibbs
import numpy as np
import pytest

import langevin
import md
from pistonlab import Chain

SIMULATE = {"md": md.simulate, "langevin": langevin.simulate}
EQUAL = {"left": 2.0, "right": 2.0}
CHAINS = {
    "N=10": Chain(2, 10, 10, **EQUAL),
    "N=100": Chain(2, 100, 100, **EQUAL),
    "uneven": Chain(3, [10, 40, 15, 25], [8, 60, 25], [1, 0.5, 2, 1], length=3, **EQUAL),
}


def check_gibbs(level, chain, precision):
    result = SIMULATE[level](chain, precision=precision, seed=1)
    assert result.converged
    assert not gibbs.outliers(result, gibbs.state(chain))
    return result


@pytest.mark.parametrize("name", CHAINS)
@pytest.mark.parametrize("level", SIMULATE)
def test_equal_baths_give_gibbs_state(level, name):
    chain = CHAINS[name]
    result = check_gibbs(level, chain, 0.004)
    # A plain Maxwell closure is wrong by 1/N, and that would be seen.
    closure = {"piston_temperature": chain.left * (1 + 1 / chain.N.mean())}
    assert name == "N=100" or gibbs.outliers(result, closure)


@pytest.mark.slow
@pytest.mark.parametrize("name", CHAINS)
@pytest.mark.parametrize("level", SIMULATE)
def test_equal_baths_give_gibbs_state_to_a_part_in_a_thousand(level, name):
    result = check_gibbs(level, CHAINS[name], 0.0012)
    assert gibbs.outliers(result, {"piston_temperature": 2.0 * 1.01})


@pytest.mark.parametrize("level", SIMULATE)
def test_the_heat_that_enters_at_one_bath_leaves_at_the_other(level):
    result = SIMULATE[level](
        Chain(2, [30, 20, 40], [15, 40], left=30, right=10), precision=0.005, seed=1
    )
    error = np.hypot(result.heat_flux_left_error, result.heat_flux_right_error)
    assert abs(result.heat_flux_left - result.heat_flux_right) < 3 * error
    assert result.heat_flux > 20 * error
