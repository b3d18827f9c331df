"""Uneven chains, and a plain twin of the memory theory: dense matrices and no spline."""

import numpy as np
from hypothesis import strategies as st

from kinetic.memory.impedance import impedances
from pistoncore.model.chain import Chain

UNEVEN = Chain(
    pistons=3,
    particles=[80, 200, 120, 150],
    piston_mass=[60, 250, 110],
    particle_mass=[1.0, 0.5, 2.0, 1.3],
    length=2.0,
    left=40,
    right=12,
)
# Multiplying a chain's masses, temperatures and lengths by these gives it SI sizes.
MASS, ENERGY, LENGTH = 5e-26, 4e-22, 1e-6
TIME = LENGTH * np.sqrt(MASS / ENERGY)


def in_si(chain):
    left, right = (bath * ENERGY if bath else "reflecting" for bath in chain.baths)
    masses = chain.M * MASS, chain.m * MASS
    return Chain(chain.pistons, chain.N, *masses, chain.length * LENGTH, left, right)


@st.composite
def chains(draw, equal_baths=False):
    """Chains of up to 6 pistons, with R from about 0.01 to 1000."""
    n = draw(st.integers(1, 6))

    def spread(count, low, high):
        powers = st.lists(st.floats(low, high), min_size=count, max_size=count)
        return 10 ** np.array(draw(powers))

    left, right = spread(2, 0, 1)
    N, M, m = np.ceil(spread(n + 1, 1.5, 3)), spread(n, 0.5, 3.5), spread(n + 1, -0.5, 0.5)
    return Chain(n, N, M, m, 1.0, left, left if equal_baths else right)


def dense_response(chain, temperature, omega):
    """Return Y[frequency, i, j] and each gas's G[gas, frequency, i, j]."""
    n = chain.pistons
    length = chain.length * chain.N * temperature / (chain.N @ temperature)
    Z = np.zeros((n + 1, len(omega), n + 2, n + 2), dtype=complex)
    bathed = {0: chain.baths[0], n: chain.baths[1]}
    for c, (N, m, T) in enumerate(zip(chain.N, chain.m, temperature, strict=True)):
        x = omega * length[c] / np.sqrt(T / m)
        direct, across, bath = N * np.sqrt(m * T) / length[c] * np.array(impedances(x))
        Z[c, :, c, c] = Z[c, :, c + 1, c + 1] = bath if bathed.get(c) else direct
        Z[c, :, c, c + 1] = Z[c, :, c + 1, c] = -across
    Z = Z[..., 1:-1, 1:-1]
    return np.linalg.inv(Z.sum(axis=0) - 1j * omega[:, None, None] * np.diag(chain.M)), Z.real


def dense_spectra(chain, temperature, omega):
    Y, G = dense_response(chain, temperature, omega)
    return Y @ np.tensordot(2 * temperature, G, 1) @ Y.conj()
