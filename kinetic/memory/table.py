"""The impedances from a spline, for the millions of values that a long chain needs."""

from functools import cache

import numpy as np
from scipy.interpolate import PPoly, make_interp_spline

from kinetic.memory.impedance import Complexes, impedances
from pistoncore.model.chain import Floats

# Above the range every Z has reached its limit to rounding. Below it so have Z_d and Z_o, and no
# resonance that double precision can resolve lies there.
_LOWEST, _HIGHEST = 1e-40, 2e3
_KNOTS = 640
_DEGREE = 5


def closed_gas(x: Floats) -> tuple[Complexes, Complexes]:
    """Return Z_d and Z_o."""
    scaled = _splines()[0](_log(x))
    landau, spring = _landau_scale(x), 1 / x
    direct, across = np.empty((2, *x.shape), dtype=np.complex128)
    direct.real, direct.imag = scaled[..., 0] * landau, scaled[..., 1] * spring
    across.real, across.imag = scaled[..., 2] * landau, scaled[..., 3] * spring
    return direct, across


def bathed_gas(x: Floats) -> Complexes:
    """Return Z_b."""
    scaled = _splines()[1](_log(x))
    return scaled[..., 0] + 1j * scaled[..., 1] / x


def _log(x: Floats) -> Floats:
    return np.log(np.clip(x, _LOWEST, _HIGHEST))


def _landau_scale(x: Floats) -> Floats:
    """Return a factor that vanishes as x⁴, like Re Z_d, so that the spline's error is relative."""
    square = np.minimum(x, _HIGHEST) ** 2
    return (square / (square + 25)) ** 2


@cache
def _splines() -> tuple[PPoly, PPoly]:
    # Knots crowd around x = 20, where the echoes of the crossing time oscillate fastest.
    centre = np.log(20)
    ends = np.arcsinh((np.log([_LOWEST, _HIGHEST]) - centre) / 1.5)
    log_x = centre + 1.5 * np.sinh(np.linspace(ends[0], ends[1], _KNOTS))
    x = np.exp(log_x)
    direct, across, bath = impedances(x)
    landau = _landau_scale(x)
    closed = [direct.real / landau, direct.imag * x, across.real / landau, across.imag * x]
    return _fit(log_x, closed), _fit(log_x, [bath.real, bath.imag * x])


def _fit(knots: Floats, columns: list[Floats]) -> PPoly:
    pieces = [PPoly.from_spline(make_interp_spline(knots, each, k=_DEGREE)) for each in columns]
    return PPoly(np.stack([piece.c for piece in pieces], axis=-1), pieces[0].x)
