"""How each inner gas scatters the pistons' waves, in the self-consistent Born approximation.

A gas's spring wanders with its entropy, and is not linear. Either way its stretch Δ meets an extra
pressure: a delayed part ΣΔ, and a random part with the spectrum Π. Arrays are [inner gas, ω].
"""

from typing import NamedTuple

import numpy as np
from scipy.fft import irfft, rfft
from scipy.sparse import csr_array
from scipy.special import gammaincc

from kinetic.finite.statics import FiniteNetwork
from kinetic.memory.impedance import Complexes
from pistoncore.model.chain import Floats

INNER = np.s_[1:-1, None]
# The waves that mix lie below this many times the highest mode's frequency, or crossing rate.
_MODES, _CROSSINGS = 6, 30
# A discrete Hilbert transform is periodic in frequency: this keeps its images far off.
_PADDING = 8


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

    def __call__(self, network: FiniteNetwork, stretch: Stretch) -> Scattering:
        """Return the scattering that ``stretch`` leads to."""
        mixed, disorder = self._three_waves(network, stretch), network.disorder[INNER]
        delayed = mixed.delayed + disorder * stretch.response
        # The spring under a steady force is known exactly, which fixes the constant in Σ.
        delayed += network.softening[INNER] - delayed[:, :1].real
        return Scattering(delayed, mixed.random + disorder * stretch.spectrum)

    def _three_waves(self, network: FiniteNetwork, stretch: Stretch) -> Scattering:
        """Return the transforms of 4g² C(t) r(t) and 2g² C(t)².

        They go through Im r and Im Σ, so that Π = 2T Im Σ/ω holds to rounding in equilibrium.
        """
        bins, step = len(self.even), self.even[1]
        points, following = 3 * (bins - 1), _following(network, self.even)

        def in_time(spectrum: Floats, factor: Complexes | float = 1.0) -> Floats:
            lines = (spectrum * self.weights) @ self.spread * following * (points / 2)
            lines[:, 0] *= 2
            return irfft(factor * lines, points)

        def in_frequency(signal: Floats) -> Complexes:
            strength = network.curvature[INNER] ** 2 * following
            return strength * rfft(signal)[:, :bins].conj() * (2 * np.pi / (points * step))

        C = in_time(stretch.spectrum)
        odd_part = in_time(stretch.response.imag / self.omega, -1j * self.even)
        loss, random = in_frequency(4 * C * odd_part).imag, in_frequency(2 * C**2).real
        # Kramers and Kronig: a response is twice its odd part at t > 0, and 0 before.
        padded = _PADDING * (bins - 1)
        causal = 2 * irfft(-1j * loss, padded)[:, : padded // 2]
        spring, friction = rfft(causal, padded)[:, :bins].real, loss / np.maximum(self.even, step)
        tail = spring[:, -1:] * (self.even[-1] / self.omega) ** 2 * (self.omega >= self.even[-1])
        friction[:, 0], random[:, 0] = friction[:, 1], random[:, 1]
        spring, friction, random = (each @ self.spread.T for each in (spring, friction, random))
        return Scattering(spring + tail + 1j * self.omega * friction, random)


def _following(network: FiniteNetwork, omega: Floats) -> Floats:
    """Return the square of the weight with which a wave takes part in a gas's nonlinearity.

    Only a particle whose round trip is quicker than the wave follows it adiabatically. The weight
    is the share of the gas's energy that such particles have.
    """
    slowest = (network.lengths / network.speed)[INNER] * omega / np.pi
    return gammaincc(3 / 2, slowest**2 / 2) ** 2
