"""The lengths, pressures and springs of gases of N particles, from Gibbs's state."""

from dataclasses import dataclass
from functools import cached_property

from kinetic import generated
from kinetic.baths import pressures, resting
from kinetic.finite.echoes import blurring, jitters
from kinetic.memory.impedance import Complexes
from kinetic.memory.network import Network
from pistoncore.model.chain import Chain, Floats

# A gas that keeps its entropy has p ∝ ℓ^−ADIABAT.
ADIABAT = 1 + generated.adiabatic_exponent()


def swelling(chain: Chain, temperature: Floats) -> Floats:
    """Return ⟨p⟩⟨ℓ⟩/NT for each gas.

    At a fixed pressure ℓ is Gamma-distributed, with ⟨ℓ⟩ = (N + 1)T/p. A closed box takes one of
    those extra particles back, and the gases share that loss as they do their lengths' variance.
    """
    if chain.is_open:
        return 1 + 1 / chain.N
    variance = (chain.N + 1) * (temperature / pressures(chain, temperature)) ** 2
    return 1 + (1 - variance / variance.sum()) / chain.N


def resting_finite(
    chain: Chain, temperature: Floats, radiation: Floats | float = 0.0
) -> dict[str, Floats]:
    """Return the observables that the gases' temperatures fix, themselves included.

    ``radiation`` is what waves that are hotter than a gas add to its ⟨p⟩⟨ℓ⟩.
    """
    swollen = resting(chain, temperature * swelling(chain, temperature) + radiation / chain.N)
    return swollen | {"gas_temperature": temperature}


@dataclass(frozen=True)
class FiniteNetwork(Network):
    """A chain at rest with the mean lengths and pressures of finite gases."""

    @cached_property
    def _rest(self) -> dict[str, Floats]:
        return resting_finite(self.chain, self.temperature)

    @cached_property
    def pressure(self) -> Floats:
        """The mean pressure of each gas."""
        return self._rest["pressure"]

    @property
    def lengths(self) -> Floats:
        """The mean length of each compartment."""
        return self.chain.lengths(self._rest["piston_position"])

    def impedances(self, omega: Floats) -> tuple[Complexes, Complexes]:
        """Return the impedances between two baths, with their echoes blurred."""
        chain, (direct, across) = self.chain, super().impedances(omega)
        crossing, unit = self.lengths / self.speed, self.pressure / self.speed
        for c, jitter in enumerate(jitters(chain)):
            own, shared = blurring(omega * crossing[c], jitter, bathed=c in (0, chain.pistons))
            direct[c] += unit[c] * own
            across[c] += unit[c] * shared
        return direct, across

    @property
    def stiffness(self) -> Floats:
        """Each gas's adiabatic spring, as the impedances have it."""
        return ADIABAT * self.pressure / self.lengths

    @property
    def softening(self) -> Floats:
        """By how much each gas's spring is weaker than that under a steady force.

        Of Var ℓ = (N + 1)T²/p², the entropy's wandering is (2/3)(N + 1/3)T²/p². The rest is T over
        the spring.
        """
        return self.stiffness * 4 / (3 * self.chain.N + 7)

    @property
    def disorder(self) -> Floats:
        """The variance of each spring, as its gas's T and ℓ wander together with its entropy."""
        return self.stiffness**2 * 2 / (ADIABAT * (self.chain.N + 1))

    @property
    def curvature(self) -> Floats:
        """The g in each gas's pressure p − kΔ + gΔ², when it is stretched by Δ."""
        return (ADIABAT + 1) / 2 * self.stiffness / self.lengths
