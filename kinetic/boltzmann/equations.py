"""The kinetic equations of a whole chain, with their Jacobian.

The state is flat: f of gas 0, then P, U and X of piston 1, f of gas 1, and so on. U is a piston's
mean velocity and X its mean position, in units of its grid's core and of the chain's length. P is
the distribution of V − U, so that a piston may move far faster than its thermal speed.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array, csc_array

from kinetic.boltzmann.collisions import Face, Species, wall
from kinetic.boltzmann.grids import Grid
from pistoncore.model.chain import Chain, Floats
from pistoncore.model.macrostate import Macrostate

LEFT, RIGHT = 1, -1
_NUDGE = 1e-6


class Parts(NamedTuple):
    """Something for each variable of the state: f[gas, node], P[piston, node], U and X."""

    f: np.ndarray
    P: np.ndarray
    U: np.ndarray
    X: np.ndarray


class Equations:
    """The equations of ``chain`` on a grid for each gas, and one for each piston."""

    def __init__(self, chain: Chain, gas_grids: list[Grid], piston_grids: list[Grid]) -> None:
        self.chain = chain
        self.gases = [Species(*each) for each in zip(gas_grids, chain.m, strict=True)]
        self.pistons = [Species(*each) for each in zip(piston_grids, chain.M, strict=True)]
        self.speed_unit = np.array([grid.core for grid in piston_grids])
        self.v = np.array([grid.nodes for grid in gas_grids])
        self.xi = np.array([grid.nodes for grid in piston_grids])
        gas, piston = self.v.shape[1], self.xi.shape[1]
        rows = np.arange((chain.pistons + 1) * (gas + piston + 2)).reshape(chain.pistons + 1, -1)
        self.index = Parts(rows[: chain.gases, :gas], rows[:-1, gas:-2], *rows[:-1, -2:].T)
        self.size = sum(part.size for part in self.index)
        self._walls = [(0, wall(self.gases[0], RIGHT, chain.baths[0]))]
        if not chain.is_open:
            self._walls.append((chain.pistons, wall(self.gases[-1], LEFT, chain.baths[1])))
        self._N, self._fall = chain.N, chain.F / chain.M
        self._latest: dict[tuple[int, int], tuple[float, Face]] = {}

    def split(self, state: Floats) -> Parts:
        """Return the variables of ``state[..., variable]``, in the chain's units."""
        f, P, U, X = (state[..., index] for index in self.index)
        return Parts(f, P, U * self.speed_unit, X * self.chain.length)

    def join(self, parts: Parts) -> Floats:
        """Return the flat state, or its rate of change."""
        state = np.empty(self.size)
        units = (1, 1, self.speed_unit, self.chain.length)
        for index, values, unit in zip(self.index, parts, units, strict=True):
            state[index] = values / unit
        return state

    def maxwellian(self, start: Macrostate, spread: Floats | None = None) -> Floats:
        """Return ``start`` with Maxwellian gases, and pistons sharp or with M Var V ``spread``."""
        f = [
            grid.maxwellian(T / m)
            for (grid, m), T in zip(self.gases, start.gas_temperature, strict=True)
        ]
        P = [
            grid.place(np.zeros(1), np.ones(1))
            if spread is None
            else grid.maxwellian(spread[j] / M)
            for j, (grid, M) in enumerate(self.pistons)
        ]
        velocity, position = start.piston_velocity, start.piston_position
        return self.join(Parts(np.array(f), np.array(P), velocity, position))

    def observables(self, state: Floats) -> dict[str, Floats]:
        """Return the means that ``relax`` gives, for ``state[..., variable]``."""
        f, P, U, X = self.split(state)
        return {
            "piston_position": X,
            "piston_velocity": U,
            "piston_temperature": self.chain.M * (U**2 + np.sum(P * self.xi**2, axis=-1)),
            "gas_temperature": self.chain.m * np.sum(f * self.v**2, axis=-1),
        }

    def exchanges(self, state: Floats) -> tuple[Floats, Floats]:
        """Return the force and the heat that each piston gets from its left and from its right."""
        f, P, U, X = self.split(state)
        density, (force, heat) = self._N / self.chain.lengths(X), np.zeros((2, 2, len(U)))
        for c, j, face in self._faces(U):
            change = density[c] * self.pistons[j].mass * face.changes(f[c], P[j])[1]
            force[c - j, j], heat[c - j, j] = change @ self.xi[j], change @ self.xi[j] ** 2 / 2
        return force, heat

    def rates(self, state: Floats) -> Floats:
        """Return the time derivative of ``state``."""
        f, P, U, X = self.split(state)
        lengths = self.chain.lengths(X)
        df, dP = np.zeros_like(f), np.zeros_like(P)
        for c, matrix in self._walls:
            df[c] += matrix @ f[c]
        for c, j, face in self._faces(U):
            gas, piston = face.changes(f[c], P[j])
            df[c] += gas
            dP[j] += self._N[c] / lengths[c] * piston
        # The mean acceleration goes to U, and is taken out of P.
        pushed = np.sum(dP * self.xi, axis=1)
        for j, (grid, _) in enumerate(self.pistons):
            dP[j] -= pushed[j] * (grid.shift @ P[j])
        return self.join(Parts(df / lengths[:, None], dP, pushed - self._fall, U))

    def jacobian(self, state: Floats, moving: bool = True) -> csc_array:
        """Return the derivative of ``rates``; without ``moving``, for changes that keep each U."""
        rows, columns, values = [], [], []
        for row, column, block in self._blocks(state, moving):
            rows.append(np.repeat(row, np.size(column)))
            columns.append(np.tile(column, np.size(row)))
            values.append(np.ravel(block))
        cells = np.concatenate(rows), np.concatenate(columns)
        return coo_array((np.concatenate(values), cells), shape=(self.size,) * 2).tocsc()

    def _blocks(self, state: Floats, moving: bool) -> Iterator[tuple[np.ndarray, ...]]:
        """Yield the rows, columns and values of each term of the Jacobian."""
        (f, P, U, X), at, chain = self.split(state), self.index, self.chain
        lengths = chain.lengths(X)

        def dilution(rows: np.ndarray, c: int, change: Floats) -> Iterator[tuple[np.ndarray, ...]]:
            for j, outwards in ((c - 1, -1), (c, 1)):
                if 0 <= j < chain.pistons:
                    yield rows, at.X[j], -outwards * change * chain.length / lengths[c]

        for c, matrix in self._walls:
            yield at.f[c], at.f[c], matrix / lengths[c]
            yield from dilution(at.f[c], c, matrix @ f[c] / lengths[c])
        for c, j, face in self._faces(U):
            shift, xi, density = self.pistons[j].grid.shift, self.xi[j], self._N[c] / lengths[c]
            changes, derivatives = face.changes(f[c], P[j]), face.derivatives(f[c], P[j])
            to_piston = np.eye(len(xi)) - np.outer(shift @ P[j], xi)
            to_piston = density * np.vstack([to_piston, xi / self.speed_unit[j]])
            targets = (
                (at.f[c], np.eye(len(f[c])) / lengths[c]),
                (np.append(at.P[j], at.U[j]), to_piston),
            )
            if moving:
                nudged = self._face(c, j, U[j] + _NUDGE * self.speed_unit[j]).changes(f[c], P[j])
            for k, (rows, effect) in enumerate(targets):
                yield rows, at.f[c], effect @ derivatives[k][0]
                yield rows, at.P[j], effect @ derivatives[k][1]
                yield from dilution(rows, c, effect @ changes[k])
                if moving:
                    yield rows, at.U[j], effect @ (nudged[k] - changes[k]) / _NUDGE
            yield at.P[j], at.P[j], -density * (xi @ changes[1]) * shift
        for j, unit in enumerate(self.speed_unit):
            yield at.X[j], at.U[j], unit / chain.length

    def _face(self, c: int, j: int, frame: float) -> Face:
        return Face(self.gases[c], self.pistons[j], LEFT if c == j else RIGHT, frame)

    def _faces(self, frames: Floats) -> Iterator[tuple[int, int, Face]]:
        """Yield each gas, piston and their face, which is built anew only if its frame moved."""
        for j, frame in enumerate(frames):
            for c in range(j, min(j + 2, self.chain.gases)):
                if (c, j) not in self._latest or self._latest[c, j][0] != frame:
                    self._latest[c, j] = frame, self._face(c, j, frame)
                yield c, j, self._latest[c, j][1]
