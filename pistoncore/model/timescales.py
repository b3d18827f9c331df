"""Rough scales of a chain, for planning a run. No reported average depends on their accuracy."""

import math

import numpy as np
from scipy.linalg import eigvalsh_tridiagonal
from scipy.optimize import brentq

from pistoncore.model.chain import Chain, Floats
from pistoncore.model.macrostate import Macrostate

# Below R ≈ 1 the pistons swing too slowly to stir a collisionless gas, which then relaxes later by
# this number over R, in units of its own time. The value matches the scatter of the reference runs.
_MEMORY_DELAY = 1.5
# Slow particles reach a bath late, so even an end gas needs several crossings to forget its start.
_CROSSINGS = 5.0
# A piston yields one independent temperature for every few times its own mass that strikes it.
_SAMPLING = 3.0


def portable(value: float) -> float:
    """Return ``value`` to 9 digits, for a number that shapes a run.

    BLAS, LAPACK and numpy's SIMD functions differ between CPUs in the last bits, and chaos would
    turn that into other numbers from the same seed.
    """
    return float(f"{value:.9g}")


def typical_state(chain: Chain, start: Macrostate) -> Macrostate:
    """Return a rough steady state: balanced forces, and √T linear between the baths."""
    baths = [bath for bath in chain.baths if bath is not None] or [_isolated(chain, start)]
    temperature = np.linspace(np.sqrt(baths[0]), np.sqrt(baths[-1]), chain.gases) ** 2
    return Macrostate(balanced_positions(chain, temperature), np.zeros(chain.pistons), temperature)


def balanced_positions(chain: Chain, temperature: Floats) -> Floats:
    """Return where the pressures NT/ℓ and the loads leave no force on any piston."""
    work, carried = chain.N * temperature, chain.carried
    if chain.is_open:
        return np.cumsum(work / carried)
    if carried.any():
        # The least pressure lies between those at which its own gas, and all, would fill the box.
        excess = carried - carried.min()
        low, high = np.log([work[excess.argmin()] / 2, 2 * work.sum()]) - np.log(chain.length)
        least = brentq(
            lambda log: np.sum(work / (np.exp(log) + excess)) - chain.length, low, high, xtol=1e-14
        )
        work = work / (portable(np.exp(least)) + excess)
    edges = np.cumsum(work)
    return chain.length * edges[:-1] / edges[-1]


def _isolated(chain: Chain, start: Macrostate) -> float:
    """Return the temperature at which a chain with no bath has the energy of ``start``."""
    twice_kinetic = math.fsum(
        [*chain.N * start.gas_temperature, *chain.M * start.piston_velocity**2]
    )
    bodies = chain.N.sum() + chain.pistons
    if "load" not in chain.features:
        return float(twice_kinetic / bodies)

    def surplus(log: float) -> float:
        raised = (
            balanced_positions(chain, np.full(chain.gases, np.exp(log))) - start.piston_position
        )
        return float(bodies * np.exp(log) + 2 * chain.F @ raised - twice_kinetic)

    released = 2 * np.abs(chain.F).sum() * max(chain.length, start.piston_position[-1])
    high = np.log(2 * (twice_kinetic + released) / bodies)
    return portable(np.exp(brentq(surplus, np.log(twice_kinetic / bodies) - 3, high)))


def crossing_times(chain: Chain, state: Macrostate) -> Floats:
    """Return ℓ/√(T/m), the time in which a thermal particle crosses each compartment."""
    return state.lengths(chain) / np.sqrt(state.gas_temperature / chain.m)


def hit_rates(chain: Chain, state: Macrostate) -> Floats:
    """Return how often each gas strikes one face at rest."""
    return chain.N / (np.sqrt(2 * np.pi) * crossing_times(chain, state))


def time_to_precision(chain: Chain, start: Macrostate, precision: float) -> float:
    """Estimate the model time, summed over replicas, that gives temperatures to ``precision``."""
    mass_flux = hit_rates(chain, typical_state(chain, start)) * chain.m
    return float(_SAMPLING * np.max(chain.M / np.add(*chain.sides(mass_flux))) / precision**2)


def slowest_relaxation(chain: Chain, start: Macrostate, *, memory: bool) -> float:
    """Estimate the longest relaxation time: as a rule, that of heat diffusing along the chain."""
    state = typical_state(chain, start)
    hits = hit_rates(chain, state)
    m, M = chain.m, chain.M
    # A collision hands over 4mM/(m + M)² of the energy difference, whichever body is heavier.
    left, right = (
        4 * hit * mass * M / (mass + M) ** 2
        for hit, mass in zip(chain.sides(hits), chain.sides(m), strict=True)
    )
    through = (left * right / (left + right))[: chain.gases - 1]
    right[chain.gases - 1 :] = 0
    walls = [
        0.0 if bath is None else hit for bath, hit in zip(chain.baths, hits[[0, -1]], strict=True)
    ]
    links = np.concatenate([walls[:1], through, walls[1:]])
    capacity = 1.5 * chain.N
    own_rate = (links[:-1] + links[1:]) / capacity
    # Without a bath the lowest mode is the conserved energy.
    mode, time = 0 if any(walls) else 1, 0.0
    if mode < chain.gases:
        unit = own_rate.max()
        (slowest,) = eigvalsh_tridiagonal(
            own_rate / unit,
            -through / np.sqrt(capacity[:-1] * capacity[1:]) / unit,
            select="i",
            select_range=(mode, mode),
        )
        # An eigenvalue below rounding still means a time that no run can reach.
        time = 1 / (max(slowest, np.finfo(float).eps) * unit)
    else:
        own_rate = left / capacity  # a lone gas, which only its piston stirs
    if memory:
        smaller_R = np.minimum(np.append(chain.R, np.inf), np.insert(chain.R, 0, np.inf))
        time += np.max(2 * _MEMORY_DELAY / (smaller_R[: chain.gases] * own_rate) * _unbathed(chain))
    damping = 2 / (left + right)
    return float(max(time, damping.max(), _CROSSINGS * crossing_times(chain, state).max()))


def _unbathed(chain: Chain) -> Floats:
    """Return 1 for each gas that touches no bath, and 0 for the others."""
    inner = np.ones(chain.pistons + 1)
    inner[[0, -1]] = [bath is None for bath in chain.baths]
    return inner[: chain.gases]
