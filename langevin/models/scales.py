"""A model's time scales on a chain, which are found by trying it at a typical state."""

from typing import NamedTuple

import numpy as np

from kinetic.generated import bath_relaxation_rate, friction
from langevin.models.assembly import Assembly, fault
from langevin.models.bodies import System
from langevin.models.integrator import Limits, integrate
from pistoncore.errors import InputError
from pistoncore.model.chain import Chain, Floats
from pistoncore.model.macrostate import Macrostate
from pistoncore.model.timescales import slowest_relaxation, typical_state

# A piston's thermal speed is sought between these powers of 2 times √(T/M).
_SLOWEST, _FASTEST, _BISECTIONS = -12.0, 8.0, 7


class Scales(NamedTuple):
    """The default step, an estimate of the slowest relaxation, and whether anything damps."""

    step: float
    relaxation_time: float
    damped: bool


def settings_of(chain: Chain) -> Floats:
    """Return the loads and bath temperatures as the integrator takes them."""
    return np.append(chain.F, [bath or 0.0 for bath in chain.baths])[None]


def _try(assembly: Assembly, state: Macrostate) -> tuple[System, float]:
    """Return the model's answers at ``state`` and the pace that it needs, or NaN if it fails."""
    chain, system = assembly.chain, assembly.system(state)
    row = np.empty((1, 2 * chain.pistons + chain.gases + 2))
    limits = Limits(np.finfo(float).tiny.item(), 1.0, 1, 0)
    done = integrate(system, row, settings_of(chain), 0, 0.0, 0.0, limits, np.uint64(0))
    return system, done.pace if done.sound else np.nan


def _thermal(assembly: Assembly, state: Macrostate) -> tuple[Floats, Floats]:
    """Return the speed at which each piston's friction undoes its noise, and that friction."""
    chain = assembly.chain
    unit = np.sqrt(chain.sides(state.gas_temperature)[0] / chain.M)

    def rates(speed: Floats) -> tuple[Floats, Floats]:
        tried = (_try(assembly, state._replace(piston_velocity=V))[0] for V in (speed, -speed))
        forth, back = (system.faces[1:-1].reshape(-1, 2) for system in tried)
        gamma = (back["drift"] - forth["drift"]) @ [1, -1] / (2 * speed)
        return gamma, (forth["diffusion"] + back["diffusion"]).sum(axis=1) / (4 * chain.M)

    low, high = np.full((2, chain.pistons), [[_SLOWEST], [_FASTEST]])
    with np.errstate(invalid="ignore"):
        for _ in range(_BISECTIONS):
            speed = unit * 2 ** (middle := (low + high) / 2)
            gamma, heating = rates(speed)
            slow = gamma * speed**2 < heating
            low, high = np.where(slow, middle, low), np.where(slow, high, middle)
        speed = unit * np.where((low == _SLOWEST) | (high == _FASTEST), 1, 2**low)
        return speed, rates(speed)[0]


def scales(assembly: Assembly, start: Macrostate) -> Scales:
    """Return the scales, or refuse a model that fails at ``start``."""
    chain = assembly.chain
    system, pace = _try(assembly, start)
    if np.isnan(pace):
        raise InputError(f"at the start, {fault(system)}")
    state = typical_state(chain, start)
    if np.isnan(_try(assembly, state)[1]):
        state = start
    speed, gamma = _thermal(assembly, state)
    tried = [_try(assembly, state._replace(piston_velocity=k * speed)) for k in (1, -1, 2, -2)]
    paces = [each for _, each in tried if np.isfinite(each)]

    # The estimate for an ideal gas, lengthened where this model is slower to conduct or to move.
    T, length = state.gas_temperature, state.lengths(chain)
    ideal = np.add(*chain.sides(friction(chain.N, chain.m, T, length)))
    damped = gamma > 0
    ratios = [1.0, *(ideal[damped] / gamma[damped])]
    for bath, c in zip(tried[0][0].baths, (0, -1), strict=True):
        if bath["drift_slope"] < 0:
            ratios.append(bath_relaxation_rate(chain.m[c], T[c], length[c]) / -bath["drift_slope"])
    creep = gamma / np.add(*chain.sides(chain.N * T / length**2)) * (chain.gases / np.pi) ** 2
    time = max(ratios) * slowest_relaxation(chain, start, memory=False)
    time = max([time, *(2 * creep[damped])])
    return Scales(1 / max(paces or [pace]), float(time), bool(damped.all()))
