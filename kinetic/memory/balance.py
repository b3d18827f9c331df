"""The temperatures at which no inner gas gains or loses heat."""

import numpy as np

from pistoncore.model.chain import Floats


def balance(conductance: Floats, left: float, right: float) -> tuple[Floats, float]:
    """Solve Σ_c K_ec (T_c − T_e) = 0 with the ends held; return every T and the heat flux.

    Inner gases are removed one by one with the star-mesh transform. Unlike an LU factorisation it
    never subtracts, so conductances that differ by many orders of magnitude lose no digits.
    """
    # With the two ends first, what is left after each removal is a leading block.
    K = np.roll(conductance, 1, axis=(0, 1))
    for gas in range(len(K) - 1, 1, -1):
        K[gas, :gas] /= K[gas, :gas].sum()
        K[:gas, :gas] += np.outer(K[:gas, gas], K[gas, :gas])
    temperature = np.empty(len(K))
    temperature[:2] = right, left
    for gas in range(2, len(K)):
        temperature[gas] = K[gas, :gas] @ temperature[:gas]
    return np.roll(temperature, -1), float(K[0, 1] * (left - right))
