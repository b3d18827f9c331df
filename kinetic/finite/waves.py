"""The pistons' motion among gases that scatter, and the heat that it leaves in each gas."""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from kinetic.finite.scattering import INNER, Scattering, Stretch
from kinetic.memory.impedance import Complexes, bath_warming
from kinetic.memory.network import Network, ladder
from pistoncore.model.chain import Floats

# Beyond this range of x, κx/(1 + x) has reached its limits.
_WARMING_RANGE = (1e-5, 2e3)


class Waves(NamedTuple):
    """What one network and its scattering lead to."""

    stretch: Stretch
    heating: Floats  # the net power into each gas
    coupling: Floats  # the power that each gas sends out, over its temperature
    piston_temperature: Floats
    sum_rule: Floats
    end_warming: Floats  # by how much each end gas is warmer than its bath
    radiation: Floats  # what waves that are hotter than a gas add to its ⟨p⟩⟨ℓ⟩


def waves(network: Network, scattering: Scattering, omega: Floats, weights: Floats) -> Waves:
    """Solve a closed chain at the frequencies ``omega``, whose ``weights`` are those of dω/π."""
    chain, T = network.chain, network.temperature
    direct, across = network.impedances(omega)
    extra = -1j * scattering.delayed / omega
    excess = scattering.random / 2 - T[INNER] * extra.real
    inertia = np.outer(-1j * chain.M, omega)
    solved = ladder(direct + _padded(extra), across + _padded(extra), inertia, T, excess)

    # The mobilities and spectra of the pistons at each inner gas's left (a) and right (b).
    Y, S = solved.mobility, solved.spectrum
    Y_a, Y_b, Y_ab = Y[:-1], Y[1:], Y[:-1] * solved.right.ratio[:-1]
    own, shared = (T[INNER] * Z[1:-1].real + scattering.random / 2 for Z in (direct, across))
    S_ab = 2 * (
        (solved.left.noise[:-1] + own) * _dot(Y_a, Y_ab)
        + (solved.right.noise[1:] + own) * _dot(Y_ab, Y_b)
        - shared * (_dot(Y_a, Y_b) + _dot(Y_ab, Y_ab))
    )

    def taken(own: Floats, shared: Floats) -> tuple[Floats, Floats]:
        """Return ∫ Tr(B S) and 2∫ Tr(B Re Y), for each gas's block B with these elements."""
        S_sum, Y_sum = (_padded(each)[1:] + _padded(each)[:-1] for each in (S, Y.real))
        return (
            (own * S_sum - 2 * shared * _padded(S_ab)) @ weights,
            2 * (own * Y_sum - 2 * shared * _padded(Y_ab.real)) @ weights,
        )

    absorbed, coupling = taken(direct.real, across.real)
    # By the virial theorem ⟨p⟩⟨ℓ⟩ is NT, and what the gas's springs hold.
    held, held_per_degree = taken(direct.imag / omega, across.imag / omega)
    ends = [0, -1]
    # Only motion that an end gas's own noise does not account for can warm it.
    foreign = S[ends] - 2 * T[ends, None] * Y[ends].real
    warming = _warming(np.outer((network.lengths / network.speed)[ends], omega))
    return Waves(
        Stretch(1j * (Y_a + Y_b - 2 * Y_ab) / omega, (S[:-1] + S[1:] - 2 * S_ab) / omega**2),
        absorbed - T * coupling,
        coupling,
        chain.M * (S @ weights),
        2 * chain.M * (Y.real @ weights),
        chain.m[ends] * ((foreign * warming) @ weights),
        held - T * held_per_degree,
    )


def _padded(rows: np.ndarray) -> np.ndarray:
    return np.pad(rows, ((1, 1), (0, 0)))


def _dot(a: Complexes, b: Complexes) -> Floats:
    return a.real * b.real + a.imag * b.imag


def _warming(x: Floats) -> Floats:
    return _warming_spline()(np.log(np.clip(x, *_WARMING_RANGE))) * (1 + x) / x


@cache
def _warming_spline() -> CubicSpline:
    x = np.geomspace(*_WARMING_RANGE, 400)
    return CubicSpline(np.log(x), bath_warming(x) * x / (1 + x))
