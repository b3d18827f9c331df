"""The time loop of every model: half a step of friction, a step of mechanics, half of friction.

The two halves that meet between steps are taken as one.
"""

import math
from typing import NamedTuple

import numpy as np

from langevin.models.bodies import System
from langevin.models.friction import any_friction, linear_friction, mass_scaling
from langevin.models.laws import evaluate, lawful
from langevin.models.mechanics import ask_bath, last_face, move, show
from langevin.models.stepping import next_step, survey
from langevin.splitting.noise import fill
from pistoncore.compiled.jit import entry_point, kernel, routine
from pistoncore.model.chain import Floats

# Normal numbers are drawn for several steps at once, in rows of at least this many.
_BATCH = 256
# The least distance, in thermal speeds, over which a force is fitted by a parabola.
_LEAST_SPREAD = 1e-4


class Limits(NamedTuple):
    """The longest step, and how many times longer than its own default a state lets one be."""

    step: float
    slack: float
    calm_steps: int  # between surveys, while the state does not limit the step
    most_steps: int  # in one call


class Progress(NamedTuple):
    """How far a call got. Unless it is ``sound``, the contacts hold the state that went wrong."""

    sound: bool
    intervals: int
    remaining: float  # of the next interval
    steps: int
    pace: float  # the steps per unit time that the last survey asked for


@routine
def _ask_faces(system: System) -> bool:
    """Evaluate the model at every face, and say whether it can be followed from here."""
    pistons, gases, faces = system.pistons, system.gases, system.faces
    sound = True
    for c in range(len(gases)):
        left, right, on_left, on_right = pistons[c], pistons[c + 1], faces[2 * c], faces[2 * c + 1]
        T, length = gases[c].temperature, right.position - left.position
        show(on_left, T, length)
        show(on_right, T, length)
        on_left.variable, on_right.variable = -left.velocity, right.velocity
        on_left.spread, on_right.spread = left.spread, right.spread
        sound &= (T > 0) & (length > 0)
    evaluate(system.in_motion, faces, system.face_constants, 1, last_face(system) + 1)
    for k in range(1, last_face(system) + 1):
        sound &= lawful(faces[k])
    return sound


@kernel
def _ask_baths(system: System) -> bool:
    for end in range(2 * system.own_bath):
        face = system.faces[2 * end * (len(system.gases) - 1)]
        if system.baths[end].bath > 0 and not ask_bath(system, end, face.temperature, face.length):
            return False
    return True


@kernel
def _set_spreads(system: System, step: float) -> None:
    """Fit forces over √3 standard deviations of a step's noise: the nodes of Gauss's rule."""
    for j in range(1, len(system.pistons) - 1):
        piston, left, right = system.pistons[j], system.faces[2 * j - 1], system.faces[2 * j]
        noise = 3 * step * (left.diffusion + right.diffusion) * piston.inverse_mass
        least = _LEAST_SPREAD**2 * system.gases[j - 1].temperature
        piston.spread = math.sqrt((noise + least) * piston.inverse_mass)


@kernel
def _rub(system: System, time: float, step: float, noise: Floats, at: int) -> bool:
    """Let friction and noise act for ``time``, and begin the drift of the next ``step``."""
    pistons, gases, faces = system.pistons, system.gases, system.faces
    for j in range(1, len(pistons) - 1):
        piston, left, right = pistons[j], faces[2 * j - 1], faces[2 * j]
        normals = np.float64(noise[0, at + j]), np.float64(noise[1, at + j])
        if system.linear:
            linear_friction(piston, left, right, time, normals)
            gamma = -(left.drift_slope + right.drift_slope)
            piston.scaling = mass_scaling(gamma * step * piston.inverse_mass)
        else:
            any_friction(piston, left, right, time, normals)
        piston.shift = 0.5 * step * piston.scaling * piston.velocity
    sound = True
    for c in range(len(gases)):
        gas = gases[c]
        gas.temperature -= gas.warming * (faces[2 * c].given + faces[2 * c + 1].given)
        faces[2 * c].temperature = gas.temperature
        sound &= gas.temperature > 0
    return sound


@kernel
def _sample(system: System, row: Floats) -> None:
    n = len(system.pistons) - 2
    for j in range(n):
        row[j], row[n + j] = system.pistons[j + 1].position, system.pistons[j + 1].velocity
    for c in range(len(system.gases)):
        row[2 * n + c] = system.gases[c].temperature
    row[-2], row[-1] = system.baths[0].given, system.baths[1].given


@entry_point
def integrate(
    system: System,
    samples: Floats,
    settings: Floats,
    first: int,
    interval: float,
    remaining: float,
    limits: Limits,
    counter: np.uint64,
) -> Progress:
    """Fill the rows of ``samples`` from ``first`` on, each after one more ``interval``.

    The first takes only the time ``remaining``. A row has positions, velocities, temperatures and
    the two baths' heats. Row k of ``settings``, cyclically, has interval k's loads and baths.
    """
    n = len(system.pistons) - 2
    noise = np.empty((2, max(_BATCH, n + 1)), np.float32)
    at, steps, due = noise.shape[1], 0, 0
    pace = damping = limit = 0.0
    _set_spreads(system, 0.0)
    if _ask_faces(system):
        _set_spreads(system, limits.step)
    for k in range(first, len(samples)):
        if k == first or len(settings) > 1:
            row, due = settings[k % len(settings)], steps
            for j in range(n):
                system.pistons[j + 1].load = row[j]
            system.baths[0].bath, system.baths[1].bath = row[n], row[n + 1]
        elapsed = previous = 0.0
        while True:
            if not _ask_faces(system):
                return Progress(False, k, remaining, steps, pace)
            if steps >= due:
                if not _ask_baths(system):
                    return Progress(False, k, remaining, steps, pace)
                pace, damping = survey(system, limit or limits.step)
                limit = min(limits.step, limits.slack / pace)
                due = steps + (limits.calm_steps if limit == limits.step else 1)
                _set_spreads(system, limit)
            step = next_step(limit, damping, elapsed, remaining)
            if steps >= limits.most_steps or not step > 0:
                step = 0.0
            if at + n + 1 > noise.shape[1]:
                counter, at = fill(noise, counter), 0
            sound = _rub(system, 0.5 * (previous + step), step, noise, at)
            normals, at = (np.float64(noise[0, at]), np.float64(noise[1, at])), at + n + 1
            if not (sound and (step == 0 or move(system, step, normals))):
                return Progress(False, k, remaining, steps, pace)
            if step == 0:
                break
            elapsed, remaining, previous, steps = elapsed + step, remaining - step, step, steps + 1
        if remaining != 0:
            return Progress(True, k, remaining, steps, pace)
        _sample(system, samples[k])
        remaining = interval
    return Progress(True, len(samples), remaining, steps, pace)
