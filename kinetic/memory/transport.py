"""The integrals over frequency: conductances between gases, and the pistons' temperatures."""

from typing import NamedTuple

import numpy as np

from kinetic.memory.network import Ladder, Network
from kinetic.memory.quadrature import ORDER, Panels, panel_mean, resolve, roughness
from pistoncore.model.chain import Floats

# In piston-frequency pairs: what is held in memory at once, and what one integral may cost.
_BATCH = 400_000
_BUDGET = 120_000_000
_MOST_PANELS = 100_000
# Smaller factors add nothing, and their products would be denormal numbers, which are slow.
_NEGLIGIBLE = 1e-100


class Transport(NamedTuple):
    """What a network's noise does, integrated over all frequencies."""

    conductance: Floats  # K_ec, with a zero diagonal
    piston_temperature: Floats
    sum_rule: Floats  # T_p/T if every gas were at T: exactly 1, but for the quadrature's error
    panels: Panels


def transport(network: Network, panels: Panels, tolerance: float) -> Transport:
    """Integrate over ``panels``, refined until polynomials fit the integrands to ``tolerance``.

    The rule is exact to twice the degree of those polynomials, so its error is about tolerance².
    """

    def sample(omega: Floats) -> tuple[Ladder, Floats]:
        ladder = network.at(omega)
        neighbours = ladder.left.absorbed * ladder.gain * ladder.right.absorbed
        rough = [(roughness(f) / panel_mean(f)).max(axis=0) for f in (ladder.spectrum, neighbours)]
        return ladder, np.max([*rough, roughness(ladder.phase)], axis=0)

    n, M = network.chain.pistons, network.chain.M
    upper, variance, mobility = np.zeros((n + 1, n + 1)), np.zeros(n), np.zeros(n)
    used = []
    batch, most = _BATCH // (n * ORDER), min(_MOST_PANELS, _BUDGET // (n * ORDER))
    for sampled, ladder, smooth in resolve(sample, panels, tolerance, batch=batch, most=most):
        # Every integrand is even in ω, so dω/π over ω > 0 stands for dω/2π over all ω.
        weight = sampled.weights * smooth.repeat(ORDER) / np.pi
        variance += ladder.spectrum @ weight
        mobility += ladder.mobility.real @ weight
        _add_conductances(upper[:-1, 1:], ladder, 2 * weight, 0, n)
        used.append(sampled[smooth])
    return Transport(upper + upper.T, M * variance, 2 * M * mobility, Panels.joined(used))


def _add_conductances(total: Floats, ladder: Ladder, weight: Floats, first: int, stop: int) -> None:
    """Add Σ weight Tr(G_i Y G_(j+1) Y†) to ``total[i, j]``, for pistons first ≤ i ≤ j < stop.

    The inverse of a tridiagonal matrix has Y_ij = Y_ik Y_kj / Y_kk for any k from i to j. So all
    the pairs of gases on opposite sides of piston k make one matrix product over frequency.
    """
    if first == stop:
        return
    k = (first + stop) // 2
    left, right, size = ladder.left, ladder.right, np.sqrt(ladder.gain[k])
    to_left = _reach(left.absorbed[first : k + 1][::-1], left.passed[first : k + 1][::-1], size)
    to_right = _reach(right.absorbed[k:stop], right.passed[k:stop], size)
    total[first : k + 1, k:stop] += ((to_left * weight) @ to_right.T)[::-1]
    _add_conductances(total, ladder, weight, first, k)
    _add_conductances(total, ladder, weight, k + 1, stop)


def _reach(absorbed: Floats, passed: Floats, size: Floats) -> Floats:
    """Return ``size`` times the power that each gas in turn takes from a piston of unit speed."""
    reach, amplitude = np.empty_like(absorbed), size.copy()
    for gas in range(len(absorbed)):
        np.multiply(amplitude, absorbed[gas], out=reach[gas])
        amplitude *= passed[gas]
    reach[reach < _NEGLIGIBLE] = 0
    return reach
