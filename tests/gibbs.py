"""The exact state between equal baths, and a way to hold a result against exact values."""

import numpy as np
from scipy.stats import t as student


def state(chain):
    """The lengths are Dirichlet(N + 1), so each position is Beta and ⟨NT/ℓ⟩ is (ΣN + n)T/L."""
    T, total = chain.left, (chain.N + 1).sum()
    share = np.cumsum(chain.N + 1)[:-1] / total
    return {
        "piston_position": chain.length * share,
        "piston_position_variance": chain.length**2 * share * (1 - share) / (total + 1),
        "piston_temperature": T,
        "gas_temperature": T,
        "pressure": (total - 1) * T / chain.length,
        "heat_flux": 0.0,
    }


def outliers(result, exact):
    """Return the observables that are further from ``exact`` than chance puts 1 run in 1000."""
    scores = {
        name: np.atleast_1d(abs(result[name].values - value) / result[f"{name}_error"].values)
        for name, value in exact.items()
    }
    count = sum(map(len, scores.values()))
    limit = student.isf(0.0005 / count, int(result.degrees_of_freedom))
    return {name: round(each.max(), 1) for name, each in scores.items() if each.max() > limit}
