"""A collisionless gas as a few oscillators and one dashpot, less the spring of its pressure.

In units of the crossing time and of N√(mT)/ℓ, a face that moves inwards at speed v feels

    force = g·q + f,   f = γv − β·π + noise,   q̇ = Ωπ + gv,   π̇ = −Ωq + βf/γ.

The piston rubs, with the memoryless friction γ, on a layer of gas whose speed is β·π/γ. All else is
lossless, so the system is passive whatever the numbers Ω, g and β, and one noise for each channel
is all that fluctuation-dissipation asks for.
"""

import json
from functools import cache
from importlib.resources import files
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from langevin.coefficients import friction
from pistoncore.model.chain import Chain, Floats

FRICTION: float = friction.py_func(1, 1, 1, 1)  # type: ignore[attr-defined]
# Each gas has this many channels, and each channel this many oscillators.
CHANNELS, OSCILLATORS = 2, 3


class Channel(NamedTuple):
    """The oscillators of one impedance: their Ω, g and β."""

    frequency: Floats
    pull: Floats
    coupling: Floats

    def drift(self) -> Floats:
        """Return the matrix that moves (q, π) while the piston is held still."""
        turn, drag = np.diag(self.frequency), np.outer(self.coupling, self.coupling) / FRICTION
        return np.block([[0 * turn, turn], [-turn, -drag]])

    def decay_rates(self) -> Floats:
        """Return how fast each of its modes dies away."""
        return np.array(-np.linalg.eigvals(self.drift()).real, np.float64)

    def impedance(self, x: Floats) -> NDArray[np.complex128]:
        """Return force/v at x = ωτ, with time dependence exp(−iωt)."""
        drift = self.drift()
        operator = -1j * x[:, None, None] * np.eye(len(drift)) - drift
        response = np.linalg.solve(operator, np.concatenate([self.pull, self.coupling]))
        return FRICTION + response @ np.concatenate([self.pull, -self.coupling])


class Embedding(NamedTuple):
    """The channels of Z_d + Z_o and Z_d − Z_o, and the two whose mean is Z_b.

    A gas's first channel is driven at (V_left − V_right)/√2, and its second at (V_left +
    V_right)/√2. A wall is a piston at rest, so beside a bath the two act in parallel.
    """

    squeezed: Channel
    shaken: Channel
    bathed_slow: Channel
    bathed_fast: Channel

    def of(self, chain: Chain) -> Floats:
        """Return the parameters of every gas, as (Ω, g, β) × channel × oscillator × gas."""
        closed, bathed = np.array(self).reshape(2, CHANNELS, -1, OSCILLATORS).swapaxes(1, 2)
        return np.where(touches_bath(chain), bathed[..., None], closed[..., None])


def touches_bath(chain: Chain) -> NDArray[np.bool_]:
    """Return for each gas whether it is beside a bath."""
    touches = np.zeros(chain.pistons + 1, np.bool_)
    touches[[0, -1]] = [bath is not None for bath in chain.baths]
    return touches[: chain.gases]


@cache
def committed() -> Embedding:
    """Return the fit that tools/fit_memory.py wrote."""
    fit = json.loads(files(__package__).joinpath("embedding.json").read_text())
    channels = {name: [fit[name][row] for row in Channel._fields] for name in Embedding._fields}
    return Embedding(**{name: Channel(*np.array(rows)) for name, rows in channels.items()})
