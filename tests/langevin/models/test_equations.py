"""The exported Itô systems, against exact laws, the kernels, and a third-party solver."""

import numpy as np
import pytest
import sympy as sp
from model_support import RETYPED, derived
from scipy.sparse import bsr_array

import langevin
from pistoncore.errors import InputError, NotApplicableError
from pistonlab import Chain, Start

UNEVEN = Chain(2, [30, 60, 40], [50, 20], [1, 2, 0.5], length=3, load=[30, -10])
OPEN = Chain(2, [30, 60], 40, left="reflecting", right="open", load=[300, 200])


def numbers(system, y):
    drift, noise = sp.lambdify([system.state], [system.drift, system.noise], cse=True)(y)
    return drift.ravel(), noise


def somewhere(system):
    return system.initial * 1.1 + np.random.default_rng(1).uniform(0, 0.2, len(system.initial))


def test_the_system_has_the_stated_form():
    system = langevin.equations(UNEVEN, start=Start(piston_velocity=2))
    assert list(map(str, system.state)) == ["X_1", "X_2", "V_1", "V_2", "T_0", "T_1", "T_2"]
    assert (system.drift.shape, system.noise.shape) == ((7, 1), (7, 6))
    assert system.drift.free_symbols | system.noise.free_symbols == set(system.state)
    assert system.initial.tolist() == [1, 2, 2, 2, 22.5, 22.5, 22.5]
    own = langevin.equations(UNEVEN, model=RETYPED)
    for found, expected in zip(
        *(numbers(s, somewhere(system)) for s in (own, system)), strict=True
    ):
        np.testing.assert_allclose(found, expected, rtol=1e-12)


@pytest.mark.parametrize("options", [{}, {"model": derived(3)}, {"memory": True}])
def test_without_a_bath_every_path_keeps_its_energy(options):
    system = langevin.equations(OPEN, **options)
    drift, noise = numbers(system, y := somewhere(system))
    gradient = np.r_[OPEN.F, OPEN.M * y[2:4], OPEN.N / 2]
    assert noise.shape[1] >= 3
    assert gradient @ noise[:6] == pytest.approx(0, abs=1e-9)
    assert gradient @ drift[:6] == pytest.approx(-OPEN.M @ (noise[2:4] ** 2).sum(axis=1) / 2)


def test_gibbs_state_is_stationary_between_equal_baths():
    chain = Chain(1, [3, 5], 2, [1, 4], left=2, right=2, load=3)
    system = langevin.equations(chain)
    (X, V, *T), covariance = system.state, system.noise * system.noise.T
    weight = X**3 * (1 - X) ** 5 * T[0] ** 0.5 * T[1] ** 1.5
    weight *= sp.exp(-(3 * X + V**2 + 1.5 * T[0] + 2.5 * T[1]) / 2)
    terms = [(-drift * weight).diff(y) for drift, y in zip(system.drift, system.state, strict=True)]
    for (i, j), entry in covariance.todok().items():
        terms.append((entry * weight / 2).diff(system.state[i]).diff(system.state[j]))
    values = np.array(sp.lambdify(system.state, terms)(0.3, 0.7, 1.1, 2.9))
    assert abs(values.sum()) < 1e-12 * abs(values).sum()


def test_what_has_no_equations_is_refused():
    with pytest.raises(InputError, match="at most 100 pistons"):
        langevin.equations(Chain(101))
    with pytest.raises(NotApplicableError, match="stirring"):
        langevin.equations(Chain(stirring=1), memory=True)
    with pytest.raises(InputError, match="not both"):
        langevin.equations(Chain(), memory=True, model=RETYPED)


def stratonovich(system):
    """Return the same process with Stratonovich's drift, a − ½ Σ b·∂b."""
    drift = sp.Matrix(system.drift)
    for (i, k), entry in system.noise.todok().items():
        for y in entry.free_symbols:
            drift[i] -= system.noise[system.state.index(y), k] * entry.diff(y) / 2
    return system._replace(drift=drift)


def by_sdeint(system, method, step, chunks, copies):
    """Integrate many copies as one block-diagonal system; return samples × state × copy."""
    sdeint = pytest.importorskip("sdeint")
    (size, noises), entries = system.noise.shape, system.noise.todok()
    drift = sp.lambdify([system.state], list(system.drift), cse=True)
    noise = sp.lambdify([system.state], list(entries.values()), cse=True)
    where = np.transpose(list(entries))

    def f(y, t):
        return np.column_stack(np.broadcast_arrays(*drift(y.reshape(copies, size).T))).ravel()

    def G(y, t):
        blocks = np.zeros((copies, size, noises))
        blocks[:, *where] = np.transpose(noise(y.reshape(copies, size).T))
        return bsr_array((blocks, np.arange(copies), np.arange(copies + 1)))

    y, rng, samples = np.tile(system.initial, copies), np.random.default_rng(1), []
    for _ in range(chunks):
        y = getattr(sdeint, method)(f, G, y, step * np.arange(101), generator=rng)[-1]
        samples.append(y.reshape(copies, size).T)
    return np.array(samples)


@pytest.mark.slow
@pytest.mark.parametrize("memory", [False, True])
def test_a_third_party_solver_agrees_with_the_level(memory):
    chain = Chain(2, 30, 20, length=3, left=1, right=4)
    own, other = (
        langevin.simulate(chain, memory=each, precision=0.002, seed=1, workers=1)
        for each in (memory, not memory)
    )
    # Starting from the other level's steady state, the solver has to find this one's.
    start = Start(other.piston_position.values, 0, other.gas_temperature.values)
    system = langevin.equations(chain, memory, start=start)
    if memory:  # Euler's method would pump energy into the fast oscillators
        samples = by_sdeint(stratonovich(system), "stratHeun", 0.003, 140, 200)[55:]
    else:
        samples = by_sdeint(system, "itoEuler", 0.001, 500, 200)[200:]
    found = {
        "piston_position": samples[:, :2],
        "piston_temperature": 20 * samples[:, 2:4] ** 2,
        "gas_temperature": samples[:, 4:7],
    }
    told_apart = False
    for name, values in found.items():
        copies = values.mean(axis=0)
        mean, error = copies.mean(axis=1), copies.std(axis=1) / np.sqrt(copies.shape[1])
        allowed = 4 * np.hypot(error, own[f"{name}_error"].values)
        print(
            name, np.round(100 * (mean / own[name].values - 1), 2), np.round(100 * error / mean, 2)
        )
        assert (abs(mean - own[name].values) <= allowed + 1e-9).all()
        told_apart |= (abs(mean - other[name].values) > allowed).any()
    assert told_apart
