"""Lay a chain out for a model's kernels, and read from that layout what went wrong."""

import numpy as np
from numba.core.errors import NumbaError

from langevin.models.bodies import CONTACT, GAS, PISTON, Records, System
from langevin.models.laws import Program, compiled, constants
from pistoncore.errors import InputError
from pistoncore.model.chain import Chain
from pistoncore.model.macrostate import Macrostate


class Assembly:
    """What does not move in a chain under a model. Unlike a ``System``, it can be pickled."""

    def __init__(self, program: Program, chain: Chain) -> None:
        self.program, self.chain = program, chain
        face = np.arange(2 * chain.pistons + 2)
        gas = np.minimum(face // 2, chain.gases - 1)
        M = chain.M[np.clip((face - 1) // 2, 0, chain.pistons - 1)]
        self._at_faces = constants(program.face_constants, chain.N[gas], chain.m[gas], M)
        ends = [0, -1]
        self._at_baths = constants(program.bath_constants, chain.N[ends], chain.m[ends], M[ends])

    def system(self, state: Macrostate) -> System:
        """Return new records that hold ``state``."""
        chain, program = self.chain, self.program
        pistons, gases = np.zeros(chain.pistons + 2, PISTON), np.zeros(chain.gases, GAS)
        moving = pistons[1:-1]
        moving["position"], moving["velocity"], gases["temperature"] = state
        moving["mass"], moving["inverse_mass"], moving["scaling"] = chain.M, 1 / chain.M, 1
        pistons["position"][-1] = chain.length
        gases["particle_mass"], gases["warming"] = chain.m, 2 / chain.N
        faces, probes = np.zeros((2, 2 * chain.pistons + 2), CONTACT)
        try:
            laws = [law.ctypes for law in compiled(program.source, program.linear)]
        except NumbaError as error:
            cause = next((line for line in str(error).splitlines() if "math." in line), "")
            raise InputError(f"it has a function that numba cannot compile: {cause}") from error
        contacts = faces, probes, np.zeros(2, CONTACT), self._at_faces, self._at_baths
        return System(pistons, gases, *contacts, *laws, program.linear, program.own_bath)


def fault(system: System) -> str:
    """Say why the kernel could not go on from the state in ``system``."""
    faces = system.faces[: 2 * len(system.gases)]
    T = np.minimum(faces["temperature"][::2], system.gases["temperature"])
    advice = "check its signs, or use a shorter step"
    if (lost := np.flatnonzero(faces["length"][::2] <= 0)).size:
        return f"a piston ran through gas {lost[0]}; {advice}"
    if (lost := np.flatnonzero(T <= 0)).size:
        return f"gas {lost[0]} lost all its energy; {advice}"
    for k in range(1, len(system.pistons) + len(system.gases) - 2):
        if flaw := _flaw(faces[k], "force", "diffusion"):
            V, T, ell = faces[k][["variable", "temperature", "length"]].item()
            place = f"the {'left' if k % 2 else 'right'} face of piston {(k + 1) // 2}"
            return f"{flaw} at V = {V:.4g}, T = {T:.4g}, ell = {ell:.4g}, on {place}"
    for bath, end in zip(system.baths, ("left", "right"), strict=True):
        if flaw := _flaw(bath, "bath's drift", "bath's diffusion"):
            T, T_0, ell = bath[["temperature", "bath", "length"]].item()
            return f"{flaw} at T = {T:.4g}, T_0 = {T_0:.4g}, ell = {ell:.4g}, at the {end} wall"
    return f"its state is no longer finite; {advice}"


def _flaw(at: Records, first: str, second: str) -> str:
    if at["diffusion"] < 0:
        return f"its {second} is negative ({at['diffusion']:.4g})"
    for name, prefixes in ((first, ("pressure", "drift")), (second, ("diffusion",))):
        values = [at[field] for field in CONTACT.names or () if field.startswith(prefixes)]
        if not np.isfinite(values).all():
            return f"its {name} is not finite ({'NaN' if np.isnan(values).any() else 'infinite'})"
    return ""
