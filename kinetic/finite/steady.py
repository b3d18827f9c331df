"""The gas temperatures and the scattering that are consistent with each other."""

from typing import NamedTuple

import numpy as np

from kinetic.finite.scattering import Scatterer, Scattering
from kinetic.finite.statics import FiniteNetwork
from kinetic.finite.waves import Waves, waves
from kinetic.memory.network import Network
from kinetic.memory.quadrature import ORDER, Panels
from kinetic.memory.transport import transport
from pistoncore.errors import ConvergenceError
from pistoncore.model.chain import Chain, Floats

LEVEL = "boltzmann-memory"
ACCURACY = 2e-3
_SETTLED = 1e-4
_LOOSE = 1e-2
_BINS = 512
# In piston-frequency pairs, of which each takes about 1 kB.
_LARGEST = 800_000
_MOST_HALVINGS = 4
_MOST_STEPS = 150
_HISTORY = 8
_MIXING = 0.7


class Solution(NamedTuple):
    """A steady state. An end gas's ``temperature`` is its bath's, before the waves warm it."""

    temperature: Floats
    waves: Waves

    @property
    def heat_flux(self) -> float:
        """The heat that goes from the left gas to the right one."""
        return (self.waves.heating[-1] - self.waves.heating[0]) / 2


def unscattered(network: Network, panels: Panels) -> Solution:
    """Return the waves in a ``network`` with no fluctuations, whose resonances ``panels`` fit."""
    nothing = np.zeros((network.chain.pistons - 1, len(panels) * ORDER))
    scattering = Scattering(nothing + 0j, nothing)
    return Solution(
        network.temperature, waves(network, scattering, panels.nodes, panels.weights / np.pi)
    )


def solve(chain: Chain, guess: Floats) -> Solution:
    """Return the steady state between unequal baths, starting from the gas temperatures ``guess``.

    The frequencies are refined until no result changes by ``ACCURACY``.
    """
    network = FiniteNetwork(chain, guess)
    linear = transport(Network(chain, guess), Panels.spanning(*network.band()), _LOOSE)
    laplacian = np.diag(linear.conductance.sum(axis=1)) - linear.conductance
    panels, coarse, change = linear.panels, None, np.inf
    for halvings in range(_MOST_HALVINGS + 1):
        if chain.pistons * len(panels) * ORDER > _LARGEST:
            break
        fine = _iterate(network, panels, _BINS << halvings, laplacian[1:-1, 1:-1])
        if coarse is not None and (change := _change(coarse, fine)) < ACCURACY:
            return fine
        network, panels, coarse = FiniteNetwork(chain, fine.temperature), panels.halved(), fine
    raise ConvergenceError(
        f"{LEVEL} cannot confirm its integrals over frequency to {ACCURACY:g} (off by "
        f"{change:.1e}): the gases are too small, or the resonances too many and too sharp"
    )


def _change(coarse: Solution, fine: Solution) -> float:
    ratios = [
        coarse.temperature / fine.temperature,
        coarse.waves.piston_temperature / fine.waves.piston_temperature,
        np.array([coarse.heat_flux / fine.heat_flux]),
        fine.waves.sum_rule,
    ]
    return float(np.abs(np.concatenate(ratios) - 1).max())


def _iterate(network: FiniteNetwork, panels: Panels, bins: int, laplacian: Floats) -> Solution:
    """Find the fixed point on ``panels``, with Anderson acceleration.

    ``laplacian`` turns heat into a change of temperature. It steers, and does not move the end.
    """
    chain, T = network.chain, network.temperature
    omega, weights = panels.nodes, panels.weights / np.pi
    scatter = Scatterer(network, omega, weights, bins)
    terms = np.zeros((3, chain.pistons - 1, len(omega)))  # Re Σ, Im Σ and Π
    history: list[tuple[Floats, Floats]] = []
    first_coupling = None
    for _ in range(_MOST_STEPS):
        network = FiniteNetwork(chain, T)
        found = waves(network, Scattering(terms[0] + 1j * terms[1], terms[2]), omega, weights)
        first_coupling = found.coupling if first_coupling is None else first_coupling
        shift = np.linalg.solve(laplacian, (found.heating * first_coupling / found.coupling)[1:-1])
        delayed, random = scatter(network, found.stretch)
        step = np.append(shift, np.array([delayed.real, delayed.imag, random]) - terms)
        metric = np.append(
            1 / np.minimum(T[1:-1], abs(T[0] - T[-1])), _metric(found, omega, weights)
        )
        if not np.isfinite(size := np.linalg.norm(step * metric)):
            break
        if size < _SETTLED:
            return Solution(T, found)
        history = [*history, (np.append(T[1:-1], terms) + _MIXING * step, step)][-_HISTORY:]
        following = _extrapolate(history, metric)
        T = np.concatenate([T[:1], following[: len(shift)], T[-1:]])
        terms = following[len(shift) :].reshape(terms.shape)
        if T.min() <= 0:
            break
    raise ConvergenceError(
        f"{LEVEL} found no self-consistent scattering: the gases are too small, or R too low"
    )


def _metric(found: Waves, omega: Floats, weights: Floats) -> Floats:
    """Return what turns changes of Σ and Π into the rms relative change of the gases' stretch."""
    response, spectrum = found.stretch
    share = np.abs(response.imag) / omega * weights
    size = np.sqrt(share / (share.sum(axis=1, keepdims=True) * len(share))) * np.abs(response)
    # Where the spectrum is lost in rounding it has no share either.
    floor = 1e-12 * np.abs(spectrum).max(axis=1, keepdims=True)
    return np.array([size, size, size * np.abs(response) / (np.abs(spectrum) + floor)])


def _extrapolate(history: list[tuple[Floats, Floats]], metric: Floats) -> Floats:
    """Return the mix of recent iterates whose steps cancel best."""
    latest, step = history[-1]
    if len(history) < 4:
        return latest
    changes = np.array([(step - earlier) * metric for _, earlier in history[:-1]])
    mix = np.linalg.lstsq(changes @ changes.T, changes @ (step * metric), rcond=1e-12)[0]
    return latest + sum(x * (each - latest) for x, (each, _) in zip(mix, history, strict=False))
