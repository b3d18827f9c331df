import gibbs
import numpy as np
import pytest
from scipy.linalg import solve_continuous_lyapunov

import kinetic
import langevin
from kinetic.memory.impedance import impedances
from langevin.embedding import FRICTION, committed
from pistonlab import Chain, NotApplicableError

FIT = committed()._asdict()


def exact(name, x):
    direct, across, bath = impedances(x)
    return {
        "squeezed": direct + across - 6j / x,
        "shaken": direct - across,
        "bathed": bath - 1j / x,
    }[name]


@pytest.mark.parametrize("name", FIT)
def test_the_committed_fit_follows_the_theorys_impedance(name):
    x = np.linspace(0.2, 40, 2000)
    error = abs(FIT[name].impedance(x) - exact(name, x)) / np.maximum(abs(exact(name, x)), FRICTION)
    assert error[x < 10].max() < 0.02
    assert error.max() < 0.1


@pytest.mark.parametrize("name", FIT)
def test_the_committed_fit_is_passive_and_its_noise_keeps_equipartition(name):
    channel = FIT[name]
    assert channel.impedance(np.geomspace(1e-4, 1e4, 20_000)).real.min() > -1e-12
    assert channel.decay_rates().min() > 0
    push = np.concatenate([0 * channel.grip, channel.grip]) * np.sqrt(2 / FRICTION)
    covariance = solve_continuous_lyapunov(channel.drift(), -np.outer(push, push))
    np.testing.assert_allclose(covariance, np.eye(len(push)), atol=1e-8)


@pytest.mark.parametrize(
    "chain",
    [
        Chain(3, 100, 100, left=2, right=2),
        Chain(3, [100, 400, 150, 250], [80, 300, 30], [1, 0.5, 2, 1], left=2, right="reflecting"),
    ],
    ids=["uniform", "uneven"],
)
def test_equal_baths_give_every_piston_the_bath_temperature(chain):
    result = langevin.simulate(chain, memory=True, precision=0.004, seed=1)
    assert not gibbs.outliers(result, {"piston_temperature": 2.0})
    assert gibbs.outliers(result, {"piston_temperature": 2.02})


def test_for_many_particles_it_gives_the_theory_with_memory_and_not_the_papers():
    chain = Chain(3, 1000, 1000, left=40, right=10)
    found = langevin.simulate(chain, memory=True, precision=0.003, replicas=2, seed=1)
    for memory in (True, False):
        theory = kinetic.steady_state(chain, memory=memory).piston_temperature
        close = (
            abs(found.piston_temperature - theory)
            < 0.005 * theory + 3 * found.piston_temperature_error
        )
        assert close.all() == memory
