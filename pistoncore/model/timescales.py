"""Rough scales of a chain, for planning a run. No reported average depends on their accuracy."""

import numpy as np
from scipy.linalg import eigvalsh_tridiagonal

from pistoncore.model.chain import Chain, Floats
from pistoncore.model.macrostate import Macrostate

# Below R ≈ 1 the pistons swing too slowly to stir a collisionless gas, which then relaxes later by
# this number over R, in units of its own time. The value matches the scatter of the reference runs.
_MEMORY_DELAY = 1.5
# Slow particles reach a bath late, so even an end gas needs several crossings to forget its start.
_CROSSINGS = 5.0
# A piston yields one independent temperature for every few times its own mass that strikes it.
_SAMPLING = 3.0


def typical_state(chain: Chain, start: Macrostate) -> Macrostate:
    """Return a rough steady state: equal pressures, and √T linear between the baths."""
    baths = [bath for bath in chain.baths if bath is not None]
    if not baths:
        energy = chain.N @ start.gas_temperature + chain.M @ start.piston_velocity**2
        baths = [energy / (chain.N.sum() + chain.pistons)]
    temperature = np.linspace(np.sqrt(baths[0]), np.sqrt(baths[-1]), chain.pistons + 1) ** 2
    edges = np.cumsum(chain.N * temperature)
    return Macrostate(chain.length * edges[:-1] / edges[-1], np.zeros(chain.pistons), temperature)


def crossing_times(chain: Chain, state: Macrostate) -> Floats:
    """Return ℓ/√(T/m), the time in which a thermal particle crosses each compartment."""
    return state.lengths(chain) / np.sqrt(state.gas_temperature / chain.m)


def hit_rates(chain: Chain, state: Macrostate) -> Floats:
    """Return how often each gas strikes one face at rest."""
    return chain.N / (np.sqrt(2 * np.pi) * crossing_times(chain, state))


def time_to_precision(chain: Chain, start: Macrostate, precision: float) -> float:
    """Estimate the model time, summed over replicas, that gives temperatures to ``precision``."""
    mass_flux = hit_rates(chain, typical_state(chain, start)) * chain.m
    return float(_SAMPLING * np.max(chain.M / (mass_flux[:-1] + mass_flux[1:])) / precision**2)


def slowest_relaxation(chain: Chain, start: Macrostate, *, memory: bool) -> float:
    """Estimate the longest relaxation time: as a rule, that of heat diffusing along the chain."""
    state = typical_state(chain, start)
    hits = hit_rates(chain, state)
    m, M = chain.m, chain.M
    # A collision hands over 4mM/(m + M)² of the energy difference, whichever body is heavier.
    left, right = (4 * hits[s] * m[s] * M / (m[s] + M) ** 2 for s in (np.s_[:-1], np.s_[1:]))
    through = left * right / (left + right)
    walls = [
        0.0 if bath is None else hit for bath, hit in zip(chain.baths, hits[[0, -1]], strict=True)
    ]
    links = np.concatenate([walls[:1], through, walls[1:]])
    capacity = 1.5 * chain.N
    own_rate = (links[:-1] + links[1:]) / capacity
    # Without a bath the lowest mode is the conserved energy.
    mode = 0 if any(walls) else 1
    unit = own_rate.max()
    (slowest,) = eigvalsh_tridiagonal(
        own_rate / unit,
        -through / np.sqrt(capacity[:-1] * capacity[1:]) / unit,
        select="i",
        select_range=(mode, mode),
    )
    # An eigenvalue below rounding still means a time that no run can reach.
    time = 1 / (max(slowest, np.finfo(float).eps) * unit)
    if memory:
        smaller_R = np.minimum(np.append(chain.R, np.inf), np.insert(chain.R, 0, np.inf))
        time += np.max(2 * _MEMORY_DELAY / (smaller_R * own_rate) * _unbathed(chain))
    damping = 2 / (left + right)
    return float(max(time, damping.max(), _CROSSINGS * crossing_times(chain, state).max()))


def _unbathed(chain: Chain) -> Floats:
    """Return 1 for each gas that touches no bath, and 0 for the others."""
    inner = np.ones(chain.pistons + 1)
    inner[[0, -1]] = [bath is None for bath in chain.baths]
    return inner
