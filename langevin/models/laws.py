"""Compile a model's source into the functions that the integrator calls. This needs no sympy."""

import math
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numba
import numpy as np

from langevin.models.bodies import CONTACT, Record
from pistoncore.compiled.jit import FLAGS, generated_module, kernel
from pistoncore.model.chain import Floats


class Program(NamedTuple):
    """A model as text. At contact k its ``source`` reads the constants as ``c[k, ...]``."""

    source: str
    face_constants: tuple[str, ...]
    bath_constants: tuple[str, ...]
    linear: bool
    own_bath: bool


def constants(sources: tuple[str, ...], N: Any, m: Floats, M: Floats) -> Floats:
    """Return a row of constants for each contact, with NaN where one has no real value."""

    def value(source: str, parameters: dict[str, float]) -> float:
        try:
            return float(eval(source, {"math": math, "numpy": np}, parameters))
        except (ArithmeticError, ValueError):
            return math.nan

    distinct, index = np.unique(np.column_stack([N, m, M]), axis=0, return_inverse=True)
    rows = (dict(zip("NmM", row, strict=True)) for row in distinct.tolist())
    return np.array([[value(source, row) for source in sources] for row in rows])[index.ravel()]


@kernel
def _differences(below: float, middle: float, above: float, per_spread: float) -> tuple[float, ...]:
    slope = 0.5 * (above - below) * per_spread
    return middle, slope, ((above - middle) + (below - middle)) * per_spread * per_spread


@kernel
def _fit(at: Record, below: Any, middle: Any, above: Any) -> None:
    """Keep the parabolas through both moments. Unlike derivatives, they exist at a kink."""
    per_spread = 1 / at.spread
    at.drift, at.drift_slope, at.drift_curvature = _differences(
        below[0], middle[0], above[0], per_spread
    )
    at.diffusion, at.diffusion_slope, at.diffusion_curvature = _differences(
        below[1], middle[1], above[1], per_spread
    )


def _over_contacts(visit: Callable[[Record, Floats, int], None]) -> Any:
    """Return a C function that applies ``visit`` to a range of contacts."""

    def loop(contacts: int, table: int, width: int, first: int, stop: int) -> None:
        records = numba.carray(contacts, stop, CONTACT)
        fixed = numba.carray(table, (stop, width), np.float64)
        for k in range(first, stop):
            visit(records[k], fixed, k)

    signature = "void(voidptr, voidptr, intp, intp, intp)"
    return numba.cfunc(signature, error_model=FLAGS["error_model"])(loop)


@cache
def compiled(source: str, linear: bool) -> tuple[Any, Any, Any]:
    """Return a model's functions for faces at rest, faces in motion, and baths."""
    module = generated_module(source)
    pressure, face, bath = module.pressure, module.face, getattr(module, "bath", None)

    def at_rest(at: Record, c: Floats, k: int) -> None:
        at.pressure = pressure(0.0, at.temperature, at.length, 0.0, c, k)

    def in_linear_motion(at: Record, c: Floats, k: int) -> None:
        at.pressure, at.drift_slope, at.diffusion = face(0.0, at.temperature, at.length, 0.0, c, k)
        at.drift = at.drift_slope * at.variable

    def in_any_motion(at: Record, c: Floats, k: int) -> None:
        V, T, length, spread = at.variable, at.temperature, at.length, at.spread
        below, above = (
            face(V - spread, T, length, 0.0, c, k),
            face(V + spread, T, length, 0.0, c, k),
        )
        _fit(at, below, face(V, T, length, 0.0, c, k), above)
        at.pressure = pressure(0.0, T, length, 0.0, c, k)
        at.drift -= at.pressure

    def at_bath(at: Record, c: Floats, k: int) -> None:
        T, length, T_0, spread = at.variable, at.length, at.bath, at.spread
        below = bath(0.0, T - spread, length, T_0, c, k)
        above = bath(0.0, T + spread, length, T_0, c, k)
        _fit(at, below, bath(0.0, T, length, T_0, c, k), above)

    resting = _over_contacts(kernel(at_rest))
    moving = _over_contacts(kernel(in_linear_motion if linear else in_any_motion))
    # With the built-in baths the third is never called.
    return resting, moving, resting if bath is None else _over_contacts(kernel(at_bath))


@kernel
def evaluate(law: Any, contacts: Any, table: Floats, first: int, stop: int) -> None:
    """Have one of a model's functions fill in a range of ``contacts``."""
    law(contacts.ctypes.data, table.ctypes.data, table.shape[1], first, stop)


@kernel
def lawful(at: Record) -> bool:
    """Say whether a contact's answers are numbers, and its diffusion is not negative."""
    drifts = at.pressure + at.drift + at.drift_slope + at.drift_curvature
    diffusions = at.diffusion + at.diffusion_slope + at.diffusion_curvature
    return math.isfinite(drifts + diffusions) & (at.diffusion >= 0)
