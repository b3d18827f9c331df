"""How long a step may be. Every rate is read from the model itself, at the present state."""

import math

import numpy as np

from langevin.coefficients import bath_relaxation_rate
from langevin.models.bodies import Record, System
from langevin.models.laws import evaluate
from langevin.models.mechanics import last_face, show
from pistoncore.compiled.jit import kernel, routine

# A default step takes at most these shares:
_CROSSING = 0.1  # of the time in which a particle crosses a gas, or a bath relaxes it
_PHASE = 0.43  # of 1/ω, with ω the pistons' highest frequency, unless friction damps it
_NONLINEAR = 0.4  # of M/γ, unless the model is linear in V
_HEATING = 0.004  # of a gas's energy, for what friction on a thermal piston moves
_STRAIN = 0.025  # of a gas's length or energy, for the work of any motion
_VIOLENT_STRAIN = 0.0025  # and for that of motion above five times the thermal speed
_SAFE_VARIANCE = 1 / 128  # of a gas's squared energy, for the variance of a face's noise

_PROBE = 1e-6  # the compression by which a gas's stiffness is found
# Velocities are read between intervals, so each begins and ends with steps that resolve friction.
_RESOLVED, _GRADING = 0.2, 0.25


@kernel
def _stiffness(face: Record, probe: Record) -> float:
    return abs(probe.pressure - face.pressure) / (_PROBE * face.length)


@kernel
def _face_pace(face: Record, gas: Record, heating: float, speed: float, excess: float) -> float:
    """Return the steps per unit time that keep one face from changing its gas by much."""
    per_energy, gamma = gas.warming / face.temperature, abs(face.drift_slope)
    reach = max(1 / face.length, 0.5 * abs(face.pressure) * per_energy)
    return max(
        heating * per_energy / _HEATING,
        reach * max(speed / _STRAIN, math.sqrt(excess) / _VIOLENT_STRAIN),
        gamma * excess * per_energy / _VIOLENT_STRAIN,
        face.diffusion * (speed * per_energy) ** 2 / _SAFE_VARIANCE,
    )


@routine
def survey(system: System, step: float) -> tuple[float, float]:
    """Return the steps per unit time that the evaluated state needs, and the largest γ/M."""
    pistons, gases, faces, probes = system.pistons, system.gases, system.faces, system.probes
    last = last_face(system)
    for k in range(1, last + 1):
        face = faces[k]
        heated = face.temperature + gases[k // 2].warming * face.pressure * _PROBE * face.length
        show(probes[k], heated, face.length * (1 - _PROBE))
    evaluate(system.at_rest, probes, system.face_constants, 1, last + 1)

    pace = damping = 0.0
    for c in range(len(gases)):
        gas, face = gases[c], faces[2 * c]
        crossing = math.sqrt(face.temperature / gas.particle_mass) / face.length
        pace = max(pace, crossing / _CROSSING)
    for end in range(2):
        bath, c = system.baths[end], end * (len(gases) - 1)
        if bath.bath > 0:
            m, T, length = gases[c].particle_mass, gases[c].temperature, faces[2 * c].length
            rate = max(abs(bath.drift_slope), abs(bath.drift) / T, 4 * bath.diffusion / T**2)
            if not system.own_bath:
                rate = bath_relaxation_rate(m, bath.bath, length)
            pace = max(pace, rate / _CROSSING)
    for j in range(1, len(pistons) - 1):
        piston, left, right = pistons[j], faces[2 * j - 1], faces[2 * j]
        per_mass, D = piston.inverse_mass, left.diffusion + right.diffusion
        gamma = abs(left.drift_slope) + abs(right.drift_slope)
        rate = gamma * per_mass
        damping = max(damping, rate)
        spring = _stiffness(left, probes[2 * j - 1])
        spring += _stiffness(right, probes[2 * j]) if 2 * j <= last else 0.0
        swing = math.sqrt(2 * spring * per_mass) / _PHASE
        if system.linear and left.drift_slope + right.drift_slope < 0:
            # The mass_scaling of stiff friction slows the swing.
            pace = max(pace, min(swing, 2 * swing * swing / rate))
        else:
            pace = max(pace, swing, rate / _NONLINEAR)

        mobility = 1 / gamma if gamma > 0 else math.inf
        thermal = 0.5 * D * mobility * per_mass if D > 0 else 0.0
        gained = (left.pressure - right.pressure - piston.load) * min(step * per_mass, mobility)
        squared = piston.scaling**2 * (piston.velocity**2 + gained**2)
        excess = max(squared - 25 * piston.scaling**2 * thermal, 0.0)
        for k in range(2 * j - 1, min(2 * j, last) + 1):
            face = faces[k]
            drag = abs(face.drift_slope) * thermal if gamma > 0 else 0.0
            heating = max(drag, 0.5 * face.diffusion * per_mass)
            pace = max(pace, _face_pace(face, gases[k // 2], heating, math.sqrt(squared), excess))
    return pace, damping


@kernel
def next_step(limit: float, damping: float, elapsed: float, left: float) -> float:
    """Return the next step of an interval. If it is the last, it is the time ``left`` itself."""
    margin = _GRADING * min(elapsed, left)
    if margin >= limit:
        return limit
    step = min(limit, _RESOLVED / damping + margin)
    return left / max(1.0, np.ceil(left / step - 1e-9))
