"""A gas beside a bath: dT = r (T₀(1 + 1/N) − T) dt + √(4 r T T₀/N) dW, with r ∝ √T/ℓ.

The 1/N, and the form of the noise away from T₀, are those that keep Gibbs's state exactly. In
Stratonovich form the drift is a Riccati equation for √T and the noise is additive in T^¼. Each is
solved on its own, so T stays positive, and the splitting is of second order.
"""

import math

from langevin.coefficients import bath_relaxation_rate, pressure
from langevin.splitting import table as rows
from pistoncore.compiled.jit import kernel
from pistoncore.model.chain import Floats


@kernel
def _relax(root: float, target: float, t: float) -> float:
    """Solve d(root)/dt = target² − root², with ``t`` standing for tanh(target·t)/target."""
    return (root + target * target * t) / (1 + root * t)


@kernel
def thermalised(T: float, T_bath: float, decay: float, share: float, normal: float) -> float:
    """Return T after a time of ``decay``/r(T₀), for a gas with 1/N = ``share``."""
    target = math.sqrt(1 - 0.5 * share)
    root = _relax(math.sqrt(T * (1 / T_bath)), target, 0.25 * decay)
    # The last factor makes the variance of T right to fourth order, for a large gas.
    spread = 0.5 * math.sqrt(decay * share) * (1 + 3 / 32 * decay**2)
    root = (math.sqrt(root) + spread * normal) ** 2
    return T_bath * _relax(root, target, 0.25 * decay) ** 2


@kernel
def exchange(table: Floats, gas: int, step: float, normal: float) -> None:
    """Let the bath that touches ``gas``, if any does, act on it in the middle of the kick.

    Only there do lengths have their exact distribution. Anywhere else in the step the bath would
    work against their error, and pump heat into the chain.
    """
    T_bath = table[rows.BATH, gas]
    if T_bath == 0:
        return
    T, length = table[rows.MIDDLE_TEMPERATURE, gas], table[rows.MIDDLE_LENGTH, gas]
    decay = step * bath_relaxation_rate(table[rows.PARTICLE_MASS, gas], T_bath, length)
    change = thermalised(T, T_bath, decay, table[rows.HEAT_SHARE, gas], normal) - T
    table[rows.TEMPERATURE, gas] += change
    # Half of the kick comes before the bath and half after.
    gain = change * (0.5 / T)
    table[rows.SUM_TEMPERATURE, gas] += step * gain * T
    table[rows.SUM_PRESSURE, gas] += step * gain * pressure(table[rows.PARTICLES, gas], T, length)
    table[rows.FORCE_LEFT, gas] *= 1 + gain
    table[rows.FORCE_RIGHT, gas] *= 1 + gain
