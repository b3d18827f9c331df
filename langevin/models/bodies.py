"""The records that a model's kernels work on.

Gas c lies between pistons c and c + 1, so the walls count as pistons 0 and n + 1. Its faces are 2c
on the left and 2c + 1 on the right, so piston j lies between the faces 2j − 1 and 2j.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from pistoncore.model.chain import Floats

Records: TypeAlias = NDArray[Any]
Record: TypeAlias = Any


def _record(*fields: str) -> np.dtype:
    return np.dtype([(name, np.float64) for name in fields], align=True)


PISTON = _record(
    *("position", "velocity", "mass", "inverse_mass", "load"),
    "scaling",  # b, the factor on its mechanical step where friction is stiff
    "shift",  # how far it has moved in this step
    "spread",  # how far a step's noise may change its velocity
    *("sum_position", "sum_position_squared", "sum_temperature"),
)
GAS = _record(
    *("temperature", "particle_mass"),
    "warming",  # 2/N, the rise in T for a unit of energy
    "sum_temperature",
)
# Where a gas meets a piston or a bath: what the model is asked there, and what it answers.
CONTACT = _record(
    "variable",  # the face's velocity away from the gas, or at a bath the gas's T
    "spread",  # derivatives are taken across this distance on both sides of the variable
    *("temperature", "length", "bath"),
    "pressure",  # the force on a face at rest
    *("drift", "drift_slope", "drift_curvature"),  # the first moment, less that pressure
    *("diffusion", "diffusion_slope", "diffusion_curvature"),  # the second
    "given",  # the energy that friction has just given the piston, or all that the bath has given
    "sum_force",
)


class System(NamedTuple):
    """A chain under a model.

    ``at_rest``, ``in_motion`` and ``at_bath`` are the model's compiled functions, which fill in a
    range of contacts. They are called through pointers, so one integrator serves every model.
    """

    pistons: Records
    gases: Records
    faces: Records
    probes: Records  # scratch copies of the faces
    baths: Records  # left and right
    face_constants: Floats
    bath_constants: Floats
    at_rest: Any
    in_motion: Any
    at_bath: Any
    linear: bool  # the force is linear in V, and the diffusion does not depend on V
    own_bath: bool
