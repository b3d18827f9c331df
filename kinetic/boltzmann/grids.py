"""Velocity grids. A distribution is a probability at each node."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import BSpline, CubicSpline, make_interp_spline
from scipy.sparse import csr_array

from pistoncore.model.chain import Floats

DEGREE = 5


@dataclass(frozen=True)
class Grid:
    """Velocities ``core`` × sinh(s) for evenly spaced s, from −``reach`` to ``reach``.

    They are even within the core and geometric beyond, so one grid serves slow and fast bodies.
    """

    core: float
    reach: float
    size: int

    @cached_property
    def _s(self) -> Floats:
        return np.linspace(-1, 1, self.size) * np.arcsinh(self.reach / self.core)

    @cached_property
    def nodes(self) -> Floats:
        """The velocities."""
        return self.core * np.sinh(self._s)

    @cached_property
    def _cardinal(self) -> BSpline:
        """For each node, the spline that is 1 there and 0 at the others."""
        return make_interp_spline(self.nodes / self.reach, np.eye(self.size), DEGREE)

    @property
    def to_nodes(self) -> Floats:
        """The matrix that turns weights of the B-splines into probabilities at the nodes."""
        return self._cardinal.c.T

    @cached_property
    def shift(self) -> Floats:
        """The matrix that gives a distribution's change under unit acceleration."""
        return self._cardinal(self.nodes / self.reach, 1).T / self.reach

    def holds(self, velocities: Floats) -> NDArray[np.bool_]:
        """Return which of ``velocities`` lie on the grid."""
        return np.abs(velocities) <= self.nodes[-1]

    def splines(self, velocities: Floats) -> csr_array:
        """Return the B-splines [velocity, spline], of which ``DEGREE`` + 1 in a row are not 0.

        With ``to_nodes`` they put a body back on the grid, and keep every power of its velocity
        up to ``DEGREE``: number, momentum and energy among them.
        """
        return BSpline.design_matrix(velocities / self.reach, self._cardinal.t, DEGREE, True)

    def place(self, velocities: Floats, probabilities: Floats) -> Floats:
        """Return the distribution with the moments of these ``probabilities``."""
        return self.to_nodes @ (probabilities @ self.splines(velocities))

    def maxwellian(self, variance: float) -> Floats:
        """Return the Gaussian about 0."""
        weights = np.cosh(self._s) * np.exp(-(self.nodes**2) / (2 * variance))
        return weights / weights.sum()

    def below(self, distribution: Floats, edges: Floats) -> Floats:
        """Return the probability below each of ``edges``."""
        s = np.clip(np.arcsinh(edges / self.core), self._s[0], self._s[-1])
        return CubicSpline(self._s, distribution / (self._s[1] - self._s[0])).antiderivative()(s)
