"""A chain near rest as a ladder of impedances, solved in O(n) at each frequency.

Pistons are numbered from 0 here, so piston j has gas j on its left and gas j + 1 on its right.
The last axis of every array is frequency.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from kinetic.baths import pressures
from kinetic.memory import table
from kinetic.memory.impedance import FRICTION, Complexes
from pistoncore.model.chain import Chain, Floats


class Side(NamedTuple):
    """Everything on one side of each piston, as that piston feels it when it alone is driven."""

    load: Complexes  # force per unit velocity
    ratio: Complexes  # the next piston's velocity over this one's
    passed: Floats  # |ratio|²
    absorbed: Floats  # the part of Re load that the adjacent gas takes
    noise: Floats  # the sum over this side's gases of their part of Re load times their temperature


class Ladder(NamedTuple):
    """The linear response of a chain at some frequencies."""

    direct: Complexes  # Z_d of each gas, or Z_b; a vacuum counts as a gas with none
    across: Complexes  # Z_o of each gas, and 0 for the end gases
    left: Side
    right: Side
    mobility: Complexes  # Y_jj
    gain: Floats  # |Y_jj|²
    phase: Floats  # arg det Y⁻¹, which falls by π across each resonance, however narrow

    @property
    def spectrum(self) -> Floats:
        """S_jj, the two-sided spectrum of each piston's velocity."""
        return 2 * self.gain * (self.left.noise + self.right.noise)


@dataclass(frozen=True)
class Network:
    """A chain at rest, with its gases at ``temperature``.

    ``closed_gas`` gives Z_d and Z_o, and ``bathed_gas`` gives Z_b, as functions of x.
    """

    chain: Chain
    temperature: Floats
    closed_gas: Callable[[Floats], tuple[Complexes, Complexes]] = table.closed_gas
    bathed_gas: Callable[[Floats], Complexes] = table.bathed_gas

    @cached_property
    def pressure(self) -> Floats:
        """The pressure of each gas."""
        return pressures(self.chain, self.temperature)

    @property
    def lengths(self) -> Floats:
        """The length of each compartment."""
        return self.chain.N * self.temperature / self.pressure

    @property
    def sources(self) -> Floats:
        """The temperature on each side of every piston: that of a vacuum is 0."""
        return np.pad(self.temperature, (0, int(self.chain.is_open)))

    @property
    def speed(self) -> Floats:
        """√(T/m) for each gas."""
        return np.sqrt(self.temperature / self.chain.m)

    def band(self) -> tuple[float, float]:
        """Return frequencies outside which lies under 10⁻¹⁰ of any integral over ω.

        Integrands rise at least as ω² below the slowest mode and fall as 1/ω² above the fastest.
        """
        chain, friction = self.chain, FRICTION * self.pressure / self.speed
        softest = 1 / np.sum(self.lengths / self.pressure)
        stiffest = 12 * np.max(self.pressure / self.lengths)
        mass, lightest = chain.M.sum() + chain.N @ chain.m, chain.M.min()
        slow = min(np.sqrt(softest / mass), softest / friction.sum())
        crossing_rate = (self.speed / self.lengths).max()
        fast = max(np.sqrt(stiffest / lightest), 2 * friction.max() / lightest, 10 * crossing_rate)
        return 1e-4 * slow, 1e10 * fast

    def impedances(self, omega: Floats) -> tuple[Complexes, Complexes]:
        """Return each gas's direct and cross impedance at each angular frequency ``omega`` > 0."""
        x = np.outer(self.lengths / self.speed, omega)
        direct, across = self.closed_gas(x)
        for end, bath in zip((0, -1), self.chain.baths, strict=True):
            if end == 0 or not self.chain.is_open:
                across[end] = 0
            if bath is not None:
                direct[end] = self.bathed_gas(x[end])
        unit = (self.pressure / self.speed)[:, None]
        direct *= unit
        across *= unit
        if self.chain.is_open:
            direct, across = (np.pad(Z, ((0, 1), (0, 0))) for Z in (direct, across))
        return direct, across

    def at(self, omega: Floats) -> Ladder:
        """Return the response at each angular frequency ``omega`` > 0."""
        return ladder(*self.impedances(omega), np.outer(-1j * self.chain.M, omega), self.sources)


def ladder(
    direct: Complexes,
    across: Complexes,
    inertia: Complexes,
    temperature: Floats,
    excess: Floats | None = None,
) -> Ladder:
    """Return the response of pistons with impedance ``inertia`` between these gases.

    ``excess`` is half the spectrum of a random pressure in each inner gas, beyond its thermal one.
    """
    left = _side(direct, across, inertia, temperature, excess)
    flipped = None if excess is None else excess[::-1]
    mirrored = _side(direct[::-1], across[::-1], inertia[::-1], temperature[::-1], flipped)
    right = Side(*(array[::-1] for array in mirrored))  # type: ignore[arg-type]
    behind = inertia + left.load
    mobility = 1 / (behind + right.load)
    # These are the pivots of Y⁻¹. Their real parts are positive, so no angle wraps around.
    phase = np.angle(behind + direct[1:]).sum(axis=0)
    return Ladder(direct, across, left, right, mobility, _squared(mobility), phase)


def _squared(z: Complexes) -> Floats:
    return z.real**2 + z.imag**2


def _side(
    direct: Complexes,
    across: Complexes,
    inertia: Complexes,
    temperature: Floats,
    excess: Floats | None,
) -> Side:
    """Eliminate the pistons one after another, starting from the wall."""
    load, ratio = np.empty_like(inertia), np.zeros_like(inertia)
    passed, absorbed, noise = np.zeros((3, *inertia.shape))
    load[0], absorbed[0] = direct[0], direct[0].real
    noise[0] = temperature[0] * absorbed[0]
    for j in range(1, len(inertia)):
        ratio[j] = across[j] / (load[j - 1] + inertia[j - 1] + direct[j])
        passed[j] = _squared(ratio[j])
        absorbed[j] = direct[j].real * (1 + passed[j]) - 2 * across[j].real * ratio[j].real
        noise[j] = temperature[j] * absorbed[j] + passed[j] * noise[j - 1]
        if excess is not None:
            noise[j] += excess[j - 1] * _squared(1 - ratio[j])
        load[j] = direct[j] - across[j] * ratio[j]
        # The same real part as a sum of positive terms, which rounding cannot make active.
        load[j].real = absorbed[j] + passed[j] * load[j - 1].real
    return Side(load, ratio, passed, absorbed, noise)
