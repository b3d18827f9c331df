"""A gas beside a bath: dT = r (T₀(1 + 1/N) − T) dt + √(4 r T T₀/N) dW, with r ∝ √T/ℓ.

The 1/N, and the form of the noise away from T₀, are those that keep Gibbs's state exactly. In
Stratonovich form the drift is a Riccati equation for √T and the noise is additive in T^¼. Each is
solved on its own, so T stays positive, and the splitting is of second order.
"""

import math

import numpy as np

from langevin.coefficients import bath_relaxation_rate
from langevin.splitting import table as rows
from langevin.splitting.noise import LEFT, RIGHT, Noise
from langevin.splitting.table import WIDTH, Grid, add, gases, load
from pistoncore.compiled.jit import kernel
from pistoncore.compiled.lanes import Lanes, store, where
from pistoncore.model.chain import Floats

_SETTLED = 1e-12


@kernel
def _relax(root: Lanes, target_squared: Lanes, t: Lanes) -> Lanes:
    """Solve d(root)/dt = target² − root², with ``t`` standing for tanh(target·t)/target."""
    return (root + target_squared * t) / (1 + root * t)


@kernel
def thermalised(T: Lanes, T_bath: Lanes, decay: Lanes, share: Lanes, normal: Lanes) -> Lanes:
    """Return T after a time of ``decay``/r(T₀), for a gas with 1/N = ``share``."""
    target_squared = 1 - 0.5 * share
    root = _relax(math.sqrt(T * (1 / T_bath)), target_squared, 0.25 * decay)
    # The last factor makes the variance of T right to fourth order, for a large gas.
    spread = 0.5 * math.sqrt(decay * share) * (1 + 3 / 32 * decay * decay)
    fourth_root = math.sqrt(root) + spread * normal
    root = _relax(fourth_root * fourth_root, target_squared, 0.25 * decay)
    return T_bath * root * root


@kernel
def exchange(table: Floats, grid: Grid, noise: Noise, step: float) -> None:
    """Let each bath act on its gas in the middle of the kick.

    Only there do lengths have their exact distribution. Anywhere else in the step the bath would
    work against their error, and pump heat into the chain.
    """
    for gas in gases(grid):
        if grid.stride <= gas <= grid.end - grid.stride - WIDTH:
            continue
        T, length = load(table, rows.MIDDLE_TEMPERATURE, gas), load(table, rows.MIDDLE_LENGTH, gas)
        bathed = load(table, rows.BATH, gas) > 0
        T_bath = where(bathed, load(table, rows.BATH, gas), T)
        share, gap = load(table, rows.HEAT_SHARE, gas), T - T_bath
        # A gas that its bath holds at a fixed temperature has usually got there.
        if not bathed & ((share > 0) | (gap * gap > _SETTLED**2 * T * T)):
            continue
        decay = step * bath_relaxation_rate(load(table, rows.PARTICLE_MASS, gas), T_bath, length)
        # A bath has the noise of the face that no piston has.
        leftmost = np.uint64((1 << max(grid.stride - gas, 0)) - 1)
        at = noise.first + gas
        normal = where(leftmost, load(noise.normals, LEFT, at), load(noise.normals, RIGHT, at))
        after = thermalised(T, T_bath, decay, share, normal)
        change = where(bathed, after - T, 0.0)
        add(table, rows.TEMPERATURE, gas, change)
        # Half of the kick comes before the bath and half after.
        add(table, rows.SUM_TEMPERATURE, gas, (0.5 * step) * change)
        store(table, rows.FORCE, gas, load(table, rows.FORCE, gas) * (1 + change * (0.5 / T)))
