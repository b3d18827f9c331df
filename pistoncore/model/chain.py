"""The model: n pistons and n + 1 ideal gases between two walls."""

from dataclasses import dataclass
from functools import partial
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pistoncore.errors import InputError
from pistoncore.validation import one_or_each, positive, whole

Floats: TypeAlias = NDArray[np.float64]
Wall: TypeAlias = float | Literal["reflecting"]

REFLECTING: Literal["reflecting"] = "reflecting"
MAX_PISTONS = 100_000
MAX_PARTICLES = 1_000_000_000


def _wall(name: str, value: Any) -> Wall:
    if isinstance(value, str) and value.strip().lower() == REFLECTING:
        return REFLECTING
    return positive(name, value, f'a positive, finite bath temperature or "{REFLECTING}"')


@dataclass(frozen=True)
class Chain:
    """A box of ``length`` that ``pistons`` movable walls divide into compartments of ideal gas.

    ``particles`` and ``particle_mass`` are one value or one per compartment, and ``piston_mass``
    is one value or one per piston. ``left`` and ``right`` are each a bath temperature (k_B = 1) or
    ``"reflecting"``. The properties ``N``, ``m`` and ``M`` are the paper's symbols, as full arrays.
    """

    pistons: int = 3
    particles: ArrayLike = 100
    piston_mass: ArrayLike = 100
    particle_mass: ArrayLike = 1
    length: float = 1
    left: Wall = 15
    right: Wall = 30

    def __post_init__(self) -> None:
        n = whole("pistons", self.pistons, MAX_PISTONS)
        count = partial(whole, most=MAX_PARTICLES)
        checked = {
            "pistons": n,
            "particles": one_or_each("particles", self.particles, n + 1, "compartment", count),
            "piston_mass": one_or_each("piston_mass", self.piston_mass, n, "piston", positive),
            "particle_mass": one_or_each(
                "particle_mass", self.particle_mass, n + 1, "compartment", positive
            ),
            "length": positive("length", self.length),
            "left": _wall("left", self.left),
            "right": _wall("right", self.right),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    @property
    def N(self) -> NDArray[np.int64]:
        """The number of particles in each compartment."""
        return np.full(self.pistons + 1, self.particles, dtype=np.int64)

    @property
    def m(self) -> Floats:
        """The particle mass in each compartment."""
        return np.full(self.pistons + 1, self.particle_mass, dtype=np.float64)

    @property
    def M(self) -> Floats:
        """The mass of each piston."""
        return np.full(self.pistons, self.piston_mass, dtype=np.float64)

    @property
    def R(self) -> Floats:
        """Nm/M for each piston, with the mean mass of the two gases beside it."""
        gas = self.N * self.m
        return (gas[:-1] + gas[1:]) / (2 * self.M)

    @property
    def epsilon(self) -> Floats:
        """√(m/M) for each piston, with the heavier of the particles beside it."""
        return np.sqrt(np.maximum(self.m[:-1], self.m[1:]) / self.M)

    @property
    def baths(self) -> tuple[float | None, float | None]:
        """The left and right bath temperatures, with ``None`` for a reflecting wall."""
        return (
            None if isinstance(self.left, str) else self.left,
            None if isinstance(self.right, str) else self.right,
        )


def require_chain(chain: object) -> Chain:
    """Return ``chain`` if it is one."""
    if not isinstance(chain, Chain):
        raise InputError(f"chain must be a pistonlab.Chain, not {type(chain).__name__}")
    return chain
