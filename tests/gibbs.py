"""The exact state between equal baths, and a way to hold a result against exact values."""

import numpy as np
from scipy.stats import t as student


def state(chain):
    """The lengths are Dirichlet(N + 1), so each position is Beta and ⟨NT/ℓ⟩ is (ΣN + n)T/L."""
    T, total = chain.baths[0] or chain.baths[1], (chain.N + 1).sum()
    share = np.cumsum(chain.N + 1)[:-1] / total
    return {
        "piston_position": chain.length * share,
        "piston_position_variance": chain.length**2 * share * (1 - share) / (total + 1),
        "piston_temperature": T,
        "gas_temperature": T,
        "pressure": (total - 1) * T / chain.length,
        "heat_flux": 0.0,
    }


def outliers(result, exact, chance=1e-3):
    """Return the observables that are further from ``exact`` than a run has a ``chance`` to be."""
    scores = {
        name: np.atleast_1d(abs(result[name].values - value) / _error(result, name))
        for name, value in exact.items()
    }
    count = sum(map(len, scores.values()))
    limit = student.isf(chance / 2 / count, int(result.degrees_of_freedom))
    return {name: round(each.max(), 1) for name, each in scores.items() if each.max() > limit}


def _error(result, name):
    """A constant, such as a gas held by its bath, is known only to rounding."""
    return np.maximum(result[f"{name}_error"].values, 1e-12 * abs(result[name].values))
