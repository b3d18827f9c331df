"""The rest of a step: drift, the baths, a kick by the forces at rest, and drift again.

The kick's change in kinetic energy is exactly force × displacement, and each gas pays for its own
force, so energy is conserved to rounding at any step.
"""

from langevin.coefficients import bath_relaxation_rate
from langevin.models.bodies import Record, System
from langevin.models.friction import diffusion_of, drift_of, increment
from langevin.models.laws import evaluate, lawful
from langevin.splitting.bath import thermalised
from pistoncore.compiled.jit import kernel, routine

# A bath's law is fitted by a parabola over this share of the gas's temperature.
_BATH_SPREAD = 0.01


@kernel
def last_face(system: System) -> int:
    """Return the index of the last face that lies between a gas and a piston."""
    return len(system.pistons) + len(system.gases) - 3


@kernel
def show(face: Record, temperature: float, length: float) -> None:
    """Tell a face the state of its gas."""
    face.temperature, face.length = temperature, length


@routine
def ask_bath(system: System, end: int, T: float, length: float) -> bool:
    """Evaluate the model's law for the bath at ``end``, and say whether it gave numbers."""
    bath = system.baths[end]
    show(bath, T, length)
    bath.variable, bath.spread = T, _BATH_SPREAD * T
    evaluate(system.at_bath, system.baths, system.bath_constants, end, end + 1)
    return lawful(bath)


@kernel
def _exchange(system: System, end: int, step: float, normal: float) -> bool:
    """Let a bath act, in the middle of the kick: only there do lengths have their true spread."""
    bath, c = system.baths[end], end * (len(system.gases) - 1)
    if bath.bath == 0:
        return True
    gas, left, right = system.gases[c], system.faces[2 * c], system.faces[2 * c + 1]
    T, length = left.temperature, left.length
    if system.own_bath:
        if not ask_bath(system, end, T, length):
            return False
        change = increment(drift_of(bath, 1.0), diffusion_of(bath, 1.0), step, normal)
    else:
        decay = step * bath_relaxation_rate(gas.particle_mass, bath.bath, length)
        change = thermalised(T, bath.bath, decay, 0.5 * gas.warming, normal) - T
    gas.temperature += change
    gas.sum_temperature += 0.5 * step * change
    bath.given += change / gas.warming
    left.temperature = right.temperature = T + 0.5 * change
    return T + change > 0


@kernel
def _work(system: System, c: int) -> float:
    """Return the work that gas ``c`` has done on its pistons in this step."""
    pistons, faces = system.pistons, system.faces
    return (
        faces[2 * c + 1].pressure * pistons[c + 1].shift - faces[2 * c].pressure * pistons[c].shift
    )


@kernel
def move(system: System, step: float, normals: tuple[float, float]) -> bool:
    """Take the step, and say whether the model could be followed. The first shift is set."""
    pistons, gases, faces = system.pistons, system.gases, system.faces
    sound = True
    for c in range(len(gases)):
        gas, left, right = gases[c], pistons[c], pistons[c + 1]
        T = gas.temperature - gas.warming * _work(system, c)
        length = (right.position - left.position) + (right.shift - left.shift)
        show(faces[2 * c], T, length)
        show(faces[2 * c + 1], T, length)
        gas.sum_temperature += step * T
        sound &= (T > 0) & (length > 0)
    if not (sound and _exchange(system, 0, step, normals[0])):
        return False
    if not _exchange(system, 1, step, normals[1]):
        return False
    evaluate(system.at_rest, faces, system.face_constants, 1, last_face(system) + 1)
    for j in range(1, len(pistons) - 1):
        piston, on_left, on_right = pistons[j], faces[2 * j - 1], faces[2 * j]
        time, force = step * piston.scaling, on_left.pressure - on_right.pressure - piston.load
        piston.velocity += force * (time * piston.inverse_mass)
        middle, second = piston.position + piston.shift, 0.5 * time * piston.velocity
        piston.position = middle + second
        piston.shift += second
        piston.sum_position += step * middle
        piston.sum_position_squared += step * middle * middle
        on_left.sum_force += step * on_left.pressure
        on_right.sum_force += step * on_right.pressure
        sound &= force - force == 0
    for c in range(len(gases)):
        gases[c].temperature -= gases[c].warming * _work(system, c)
    return sound
