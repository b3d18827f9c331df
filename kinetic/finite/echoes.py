"""How the pistons' own jitter blurs the echoes in a gas's impedances.

A piston changes a particle's speed u at each bounce, by a random 2ε in units of √(T/m). Let h(u)
be the relative disturbance of the particles that leave a face. A bounce maps it by K, the rest of
the way back to the face by A, and a piston's velocity adds (1 + K)u. So

    Z = ⟨u, (1 + A)(1 − KA)⁻¹(1 + K) u⟩,

with the weight of the flux, ug(u). K = 1 gives ``kinetic.memory.impedance``, whose notation, units
and ray of complex speeds these are. Here K diffuses the speeds.
"""

from functools import lru_cache

import numpy as np
from scipy.interpolate import CubicSpline

from kinetic.memory.impedance import FRICTION, Complexes
from pistoncore.model.chain import Chain, Floats

_STEP = 0.16
_SPEED = np.exp(np.arange(-8, 2.2, _STEP) - 1j * np.pi / 8)
_X = np.geomspace(0.02, 100, 64)
_ONE = np.eye(len(_SPEED))


def jitters(chain: Chain) -> list[float]:
    """Return mM/(m + M)² for each gas, averaged over its pistons: ε², if they are heavy."""
    beside = (chain.M[max(c - 1, 0) : c + 1] for c in range(chain.gases))
    return [float(np.mean(m * M / (m + M) ** 2)) for m, M in zip(chain.m, beside, strict=True)]


def recoil(chain: Chain) -> Floats:
    """Return the factor by which the blurring changes each gas's friction, which has no echo."""
    lost = [_table(jitter, False)(np.log(_X[-1]))[0].real for jitter in jitters(chain)]
    return 1 + np.array(lost) / FRICTION


def blurring(x: Floats, jitter: float, bathed: bool) -> tuple[Complexes, Complexes]:
    """Return the changes of the direct and the cross impedance."""
    change = _table(jitter, bathed)(np.log(np.clip(x, _X[0], _X[-1])))
    # No mode that can be resolved lies below the table. There a closed gas's loss falls as x⁴.
    fade = np.minimum(x / _X[0], 1) ** 4
    return fade * change[:, 0], fade * change[:, 1]


@lru_cache(maxsize=256)
def _table(jitter: float, bathed: bool) -> CubicSpline:
    return CubicSpline(np.log(_X), impedances(_X, jitter, bathed) - _sharp(bathed))


@lru_cache
def _sharp(bathed: bool) -> Complexes:
    return impedances(_X, 0.0, bathed)


def impedances(x: Floats, jitter: float, bathed: bool) -> Complexes:
    """Return [x, direct or cross]: Z_d and Z_o, or beside a bath Z_b and 0."""
    u, weight = _SPEED, _STEP * _SPEED**2 * _gaussian(_SPEED)
    bounce, phase = _bounce(weight, jitter), np.exp(1j * np.outer(x, 1 / u))

    def closed_by(way_back: Complexes) -> Complexes:
        leaving = np.linalg.solve(_ONE - bounce @ way_back, (u + bounce @ u)[None, :, None])
        return (leaving + way_back @ leaving)[..., 0] @ (weight * u)

    if bathed:
        # A bath keeps only the number of the particles that reach it.
        direct = closed_by(phase[:, :, None] * (phase * weight / weight.sum())[:, None, :])
        return np.column_stack([direct, 0 * direct])
    squeezed, carried = (closed_by(sign * phase[:, :, None] * _ONE) for sign in (1, -1))
    return np.column_stack([squeezed + carried, squeezed - carried]) / 2


def _bounce(weight: Complexes, jitter: float) -> Complexes:
    """Return K. It keeps the number and the energy of a disturbance.

    The heat that a piston takes from a sound wave goes to a gas that is as compressed, and returns.
    """
    slope = np.diff(_ONE, axis=0)
    between = _gaussian(np.sqrt(_SPEED[1:] * _SPEED[:-1]))
    diffusion = -2 * (slope.T * between / _STEP) @ slope / weight[:, None]
    powers = _SPEED[:, None] ** np.array([0, 2])
    rest = _ONE - powers @ np.linalg.solve((powers.T * weight) @ powers, powers.T * weight)
    return np.linalg.inv(_ONE - jitter * rest @ diffusion @ rest)


def _gaussian(u: Complexes) -> Complexes:
    return np.exp(-(u**2) / 2) / np.sqrt(2 * np.pi)
