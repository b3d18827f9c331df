"""Adaptive Gauss-Lobatto panels in frequency, which no resonance can slip between."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray
from scipy.special import roots_jacobi, spherical_jn

from kinetic.memory.impedance import Complexes
from pistoncore.errors import ConvergenceError
from pistoncore.model.chain import Floats

Sample = TypeVar("Sample")

ORDER = 20
# The panels' ends are nodes, so that a step in the phase always falls between two nodes of a panel.
_NODES = np.concatenate([[-1.0], roots_jacobi(ORDER - 2, 1, 1)[0], [1.0]])
_TO_LEGENDRE = np.linalg.inv(legendre.legvander(_NODES, ORDER - 1))
# Below this relative width, rounding of the nodes themselves spoils a panel.
_NARROWEST = 1e-11


@dataclass(frozen=True)
class Panels:
    """Intervals of frequency from ``low`` to ``high``, each with ``ORDER`` nodes."""

    low: Floats
    high: Floats

    @classmethod
    def spanning(cls, low: float, high: float) -> "Panels":
        """Return panels that each cover at most a factor 4."""
        edges = np.geomspace(low, high, int(np.log(high / low) / np.log(4)) + 2)
        return cls(edges[:-1], edges[1:])

    @classmethod
    def joined(cls, parts: list["Panels"]) -> "Panels":
        """Return all the panels of ``parts``, by increasing frequency."""
        low, high = np.concatenate([[part.low, part.high] for part in parts], axis=1)
        return cls(np.sort(low), np.sort(high))

    def __len__(self) -> int:
        return len(self.low)

    def __getitem__(self, index: slice | NDArray[np.bool_]) -> "Panels":
        return Panels(self.low[index], self.high[index])

    def halved(self) -> "Panels":
        """Return both halves of every panel."""
        middle = (self.low + self.high) / 2
        return Panels.joined([Panels(self.low, middle), Panels(middle, self.high)])

    @property
    def nodes(self) -> Floats:
        """The frequencies at which to sample, panel after panel."""
        return (self.low[:, None] + np.outer(self.high - self.low, (1 + _NODES) / 2)).ravel()

    @property
    def weights(self) -> Floats:
        """The weights of ∫ f dω."""
        return np.outer(self.high - self.low, _TO_LEGENDRE[0]).ravel()

    def fourier_weights(self, times: Floats) -> Complexes:
        """Return the weights [time, node] of ∫ f exp(−iωt) dω.

        They are exact for the polynomial through f (Filon's method), so their error does not grow
        with t, and the panels need not resolve the exponential.
        """
        width, degree = self.high - self.low, np.arange(ORDER)
        moments = (-1j) ** degree * spherical_jn(degree, np.outer(times, width / 2)[..., None])
        carrier = width * np.exp(-1j * np.outer(times, self.low + width / 2))
        return (carrier[..., None] * (moments @ _TO_LEGENDRE)).reshape(len(times), -1)


def roughness(values: Floats | Complexes) -> Floats:
    """Return, for each panel, the size of the last Legendre terms of ``values[..., node]``."""
    tail = np.abs(values.reshape(-1, ORDER) @ _TO_LEGENDRE[-2:].T)
    return (tail[:, 0] + tail[:, 1]).reshape(*values.shape[:-1], -1)


def panel_mean(values: Floats) -> Floats:
    """Return the mean of ``values[..., node]`` over each panel."""
    return (values.reshape(-1, ORDER) @ _TO_LEGENDRE[0]).reshape(*values.shape[:-1], -1)


def resolve(
    sample: Callable[[Floats], tuple[Sample, Floats]],
    panels: Panels,
    tolerance: float,
    *,
    batch: int,
    most: int,
) -> Iterator[tuple[Panels, Sample, NDArray[np.bool_]]]:
    """Halve ``panels`` until each is smooth, and yield them in batches as they are sampled.

    ``sample(nodes)`` returns anything, and a roughness for each panel. Each batch comes with that
    sample and a mask of its smooth panels, which over all batches tile the range once. At most
    ``batch`` panels are sampled at a time, and ``most`` in all.
    """
    pending, spent = [panels], 0
    while pending:
        # Depth first, so that a resonance too sharp to resolve is met early.
        panels = pending.pop()
        if len(panels) > batch:
            pending.append(panels[batch:])
            panels = panels[:batch]
        if (spent := spent + len(panels)) > most:
            raise ConvergenceError(
                f"the frequency integral is not resolved by {most * ORDER:,} points: the chain has "
                "too many sharp resonances (use fewer pistons or a larger R)"
            )
        with np.errstate(all="ignore"):
            values, rough = sample(panels.nodes)
        if not np.isfinite(rough).all():
            raise ConvergenceError(
                "the frequency integral overflows: the masses or temperatures are too unlike"
            )
        smooth = rough <= tolerance
        if not smooth.all():
            pending.append(_split(panels[~smooth]))
        if smooth.any():
            yield panels, values, smooth


def _split(panels: Panels) -> Panels:
    if (narrow := panels.high - panels.low < _NARROWEST * panels.high).any():
        raise ConvergenceError(
            f"the resonance at ω = {panels.low[narrow][0]:.4g} is too sharp for double precision: "
            "that mode is all but undamped (use a larger R)"
        )
    return panels.halved()
