"""A collisionless gas as a few oscillators and one dashpot, less the spring of its pressure.

In units of the crossing time and of N√(mT)/ℓ, a face that moves inwards at speed v feels

    force = g·q + f,   f = γv − β·π + noise,   q̇ = Ωπ + gv,   π̇ = −Ωq + βf/γ.

The piston rubs, with the memoryless friction γ, on a layer of gas whose speed is β·π/γ. All else is
lossless, so the system is passive whatever the numbers Ω, g and β, and the one noise that a face
has without memory is all that fluctuation-dissipation asks for.
"""

import json
from importlib.resources import files
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from langevin.coefficients import friction
from pistoncore.model.chain import Floats

FRICTION: float = friction.py_func(1, 1, 1, 1)  # type: ignore[attr-defined]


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
    """The channels of Z_d + Z_o, Z_d − Z_o and Z_b. The first two have the same Σβ²."""

    squeezed: Channel
    shaken: Channel
    bathed: Channel

    def between_pistons(self) -> Floats:
        """Return the rows Ω, g left, g right, β left, β right of an inner gas, for inward speeds.

        Equal Σβ² in its channels make the two faces' layers independent.
        """
        frequency, pull, coupling = np.hstack([self.squeezed, self.shaken])
        parity = np.repeat([1, -1], [len(self.squeezed.pull), len(self.shaken.pull)])
        pull, coupling = pull / np.sqrt(2), coupling / np.sqrt(2)
        return np.array([frequency, pull, parity * pull, coupling, parity * coupling])

    def beside_wall(self, bath: bool) -> Floats:
        """Return those rows for a gas with a wall on its left and a piston on its right."""
        frequency, pull, coupling = self.bathed
        if not bath:
            # With its mirror image, the gas is one of twice the length squeezed from both ends.
            frequency, pull, coupling = np.array(self.squeezed) / np.sqrt([[4], [2], [2]])
        return np.array([frequency, 0 * pull, pull, 0 * coupling, coupling])


def committed() -> Embedding:
    """Return the fit that tools/fit_memory.py wrote."""
    fit = json.loads(files(__package__).joinpath("embedding.json").read_text())
    channels = {name: [fit[name][row] for row in Channel._fields] for name in Embedding._fields}
    return Embedding(**{name: Channel(*np.array(rows)) for name, rows in channels.items()})
