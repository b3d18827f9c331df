"""The paper's Langevin equations, linearised about rest and written as impedances.

Units are those of ``kinetic.memory.impedance``: a gas with N = m = T = ℓ = 1.
"""

from kinetic import generated
from kinetic.memory.impedance import Complexes
from pistoncore.model.chain import Floats

_PRESSURE = generated.pressure(1.0, 1.0, 1.0)
_FRICTION = generated.friction(1.0, 1.0, 1.0, 1.0)
_BATH_RATE = generated.bath_relaxation_rate(1.0, 1.0, 1.0)
_EXPONENT = generated.adiabatic_exponent()


def closed_gas(x: Floats) -> tuple[Complexes, Complexes]:
    """Return Z_d and Z_o: friction on each face, and an adiabatic spring between the two."""
    spring = 1j * (1 + _EXPONENT) * _PRESSURE / x
    return _FRICTION + spring, spring


def bathed_gas(x: Floats) -> Complexes:
    """Return Z_b: friction, an isothermal spring, and heat of compression that the bath drains."""
    return _FRICTION + _PRESSURE * (1j / x + _EXPONENT / (_BATH_RATE - 1j * x))
