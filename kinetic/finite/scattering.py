"""How each inner gas scatters the pistons' waves, in the self-consistent Born approximation.

A gas's spring wanders with its entropy, and is not linear. Either way its stretch Δ meets an extra
pressure: a delayed part ΣΔ, and a random part with the spectrum Π. Arrays are [inner gas, ω].
"""

from typing import NamedTuple

import numpy as np
from scipy.fft import irfft, rfft
from scipy.sparse import csr_array

from kinetic.finite.statics import FiniteNetwork
from kinetic.memory.impedance import Complexes
from pistoncore.model.chain import Floats

INNER = np.s_[1:-1, None]
# The waves that mix lie below this many times the highest mode's frequency, or crossing rate.
_MODES, _CROSSINGS = 3, 30


class Scattering(NamedTuple):
    """Σ and Π."""

    delayed: Complexes
    random: Floats


class Stretch(NamedTuple):
    """The response r of Δ to a pressure in the same gas, and the spectrum C of Δ."""

    response: Complexes
    spectrum: Floats


class Scatterer:
    """Finds Σ and Π at the frequencies ``omega``, whose ``weights`` are those of dω/π.

    Products in time are taken on an even grid of ``bins`` frequencies.
    """

    def __init__(self, network: FiniteNetwork, omega: Floats, weights: Floats, bins: int) -> None:
        k = network.stiffness
        highest = np.sqrt(2 * (k[1:] + k[:-1]) / network.chain.M).max()
        top = min(_MODES * highest, _CROSSINGS * np.max(network.speed / network.lengths))
        self.omega, self.weights, self.even = omega, weights, np.linspace(0, top, bins + 1)
        (inside,) = np.nonzero(omega < top)
        beyond, below = np.modf(omega[inside] / self.even[1])
        cells = np.tile(inside, 2), np.concatenate([below, below + 1]).astype(int)
        shares = np.concatenate([1 - beyond, beyond])
        # Linear interpolation from the even grid; transposed, it shares out a weight to two bins.
        self.spread = csr_array((shares, cells), shape=(len(omega), bins + 1))

    def __call__(self, network: FiniteNetwork, squeezed: Complexes, stretch: Stretch) -> Scattering:
        """Return what ``stretch`` leads to, where ``squeezed`` is each gas's Z_d + Z_o."""
        # A gas follows only a slow wave. Each of three that mix counts by the share of the
        # adiabatic spring that the gas has at its frequency.
        following = (squeezed.imag * self.omega / (2 * network.stiffness[INNER])) ** 2
        mixed = self._three_waves(following, stretch)
        strength, disorder = network.curvature[INNER] ** 2 * following, network.disorder[INNER]
        delayed = strength * mixed.delayed + disorder * stretch.response
        # The spring under a steady force is known exactly, which fixes the constant in Σ.
        delayed += network.softening[INNER] - delayed[:, :1].real
        return Scattering(delayed, strength * mixed.random + disorder * stretch.spectrum)

    def _three_waves(self, following: Floats, stretch: Stretch) -> Scattering:
        """Return the transforms of 4 C(t) r(t) and 2 C(t)²."""
        points, step = 3 * (len(self.even) - 1), self.even[1]

        def binned(spectrum: Floats) -> Floats:
            lines = (spectrum * following * self.weights) @ self.spread * (points / 2)
            lines[:, 0] *= 2
            return lines

        def transform(signal: Floats) -> Complexes:
            return rfft(signal)[:, : len(self.even)].conj() * (2 * np.pi / (points * step))

        C = irfft(binned(stretch.spectrum), points)
        # Causality gives r(t) from Im r, so that Π = 2T Im Σ/ω holds to rounding in equilibrium.
        r = 2 * irfft(-1j * self.even * binned(stretch.response.imag / self.omega), points)
        r[:, points // 2 :] = 0
        delayed, random = transform(4 * C * r), transform(2 * C**2).real
        friction = delayed.imag / np.maximum(self.even, step)
        friction[:, 0], random[:, 0] = friction[:, 1], random[:, 1]
        real, friction, random = (each @ self.spread.T for each in (delayed.real, friction, random))
        return Scattering(real + 1j * self.omega * friction, random)
