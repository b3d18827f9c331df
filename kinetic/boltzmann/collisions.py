"""Boltzmann's collision terms on the grids: a gas with a piston's face, and with a wall."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from kinetic import generated
from kinetic.boltzmann.grids import DEGREE, Grid
from pistoncore.model.chain import Floats


class Species(NamedTuple):
    """A gas's particles, or a piston."""

    grid: Grid
    mass: float


class Jumps(NamedTuple):
    """What each kind of collision does to one partner: it leaves ``origin`` for ``landing``."""

    grid: Grid
    origin: np.ndarray
    landing: csr_array

    def change(self, rates: Floats) -> Floats:
        """Return the gain less the loss at each node, when collisions come at ``rates``."""
        gain = self.grid.to_nodes @ (rates @ self.landing)
        return gain - np.bincount(self.origin, rates, self.grid.size)

    def change_by(self, rates: Floats, other: "Jumps") -> Floats:
        """Return that change [node, node of ``other``], split by where ``other`` came from."""
        size, columns = self.grid.size, other.grid.size
        cells = self.landing.indices * columns + other.origin.repeat(DEGREE + 1)
        gain = np.bincount(cells, self.landing.data * rates.repeat(DEGREE + 1), size * columns)
        loss = np.bincount(self.origin * columns + other.origin, rates, size * columns)
        return self.grid.to_nodes @ gain.reshape(size, columns) - loss.reshape(size, columns)


class Face:
    """The collisions of one particle per unit length with a piston.

    ``side`` is +1 for a gas on the left and −1 for one on the right. The piston's grid moves at
    the velocity ``frame``. Below, f is the gas's distribution and P the piston's.
    """

    def __init__(self, gas: Species, piston: Species, side: int, frame: float) -> None:
        v, V = gas.grid.nodes[:, None], frame + piston.grid.nodes
        v_after = generated.particle_after(v, V, gas.mass, piston.mass)
        V_after = generated.piston_after(v, V, gas.mass, piston.mass) - frame
        approach = side * (v - V)
        # Leaving out a collision that would leave the grids keeps every conservation law.
        happens = (approach > 0) & gas.grid.holds(v_after) & piston.grid.holds(V_after)
        i, j = np.nonzero(happens)
        self.approach = approach[happens]
        self.gas = Jumps(gas.grid, i, gas.grid.splines(v_after[happens]))
        self.piston = Jumps(piston.grid, j, piston.grid.splines(V_after[happens]))

    def changes(self, f: Floats, P: Floats) -> tuple[Floats, Floats]:
        """Return the rates of change of f and of P."""
        rates = self.approach * f[self.gas.origin] * P[self.piston.origin]
        return self.gas.change(rates), self.piston.change(rates)

    def derivatives(self, f: Floats, P: Floats) -> list[tuple[Floats, Floats]]:
        """Return, for each of those two rates, its derivatives by f and by P."""
        per_f, per_P = self.approach * P[self.piston.origin], self.approach * f[self.gas.origin]
        return [
            (jumps.change_by(per_f, self.gas), jumps.change_by(per_P, self.piston))
            for jumps in (self.gas, self.piston)
        ]


def wall(gas: Species, side: int, bath: float | None) -> Floats:
    """Return the matrix that gives df/dt at unit length, for a gas on ``side`` of a wall.

    A bath sends each particle back with a speed from its flux-weighted Maxwellian.
    """
    arriving = np.maximum(side * gas.grid.nodes, 0)
    if bath is None:
        return np.diag(arriving)[::-1] - np.diag(arriving)
    emitted = arriving[::-1] * gas.grid.maxwellian(bath / gas.mass)
    return np.outer(emitted / emitted.sum(), arriving) - np.diag(arriving)
