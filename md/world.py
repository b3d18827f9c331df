"""The named state on which both engines work, and its layout for a given chain.

The *bodies* are the left wall (0), the pistons (1 to n) and the right wall (n + 1). Gas c lies
between bodies c and c + 1. Body j has the faces 2j, towards the left, and 2j + 1.

Nothing is moved between collisions. A path is stored as ``position + velocity * t``, where t is
counted from the start of the current *epoch*.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from pistoncore.chain import Chain, Floats

Records: TypeAlias = NDArray[Any]
Record: TypeAlias = Any


def record(**fields: Any) -> np.dtype[Any]:
    """Return the dtype of a C struct with these fields."""
    return np.dtype(list(fields.items()), align=True)


def duplicate(records: Records) -> Records:
    """Return a copy, several times sooner than numpy's own, which goes field by field."""
    return np.frombuffer(bytearray(records.view(np.uint8).data), records.dtype)


# Indices are unsigned, which spares every access numba's test for a negative index.
BODY = record(
    position=float,
    velocity=float,
    bath=float,  # T/m of the particles that a thermal wall emits, or 0
    since=float,  # the time up to which the integrals are taken
    position_integral=float,
    position_squared_integral=float,
    velocity_squared_integral=float,
    hits=np.int64,
)
# Sums over a face's collisions of the particle's |Δv|, Δ(v²) and tΔ(v²).
FACE = record(share=float, kicks=float, gain=float, gain_moment=float)
GAS = record(
    start=np.uint32,
    stop=np.uint32,
    mass=float,
    squares=float,  # Σv² at the start of the epoch
    squares_integral=float,  # ∫Σv² dt, plus the gain_moment of its two faces
)
CLOCK = record(
    interval=float,  # between samples
    taken=np.int64,  # samples so far
    next_sample=float,
    elapsed=float,  # the length of all closed epochs
    limit=float,  # a collision later than this starts a new epoch
    fresh=np.bool_,  # whether the epoch still lacks its predictions
    work=np.int64,  # what is left until the kernel must return to Python
    logged=np.int64,
)
COLLISION = record(time=float, face=np.uint32, particle=np.uint32, before=float, after=float)


class World(NamedTuple):
    """Particle paths ``x + v t``, their random streams, and everything else that a run changes."""

    x: Floats
    v: Floats
    streams: NDArray[np.uint64]
    bodies: Records
    faces: Records
    gases: Records
    masses: Floats  # of the pistons
    clock: Records  # one record
    samples: Floats  # piston velocities, one row for each interval
    log: Records  # empty, unless someone wants to see each collision


def lay_out(chain: Chain) -> tuple[Records, Records, Records]:
    """Return the bodies, faces and gases of ``chain``, with the pistons yet to be placed."""
    m, M = chain.m, chain.M
    bodies = np.zeros(chain.pistons + 2, BODY)
    bodies["position"][-1] = chain.length
    bodies["bath"][[0, -1]] = [(bath or 0.0) for bath in chain.baths] / m[[0, -1]]
    faces = np.zeros(2 * len(bodies), FACE)
    faces["share"][2:-2:2] = 2 * m[:-1] / (m[:-1] + M)
    faces["share"][3:-2:2] = 2 * m[1:] / (m[1:] + M)
    gases = np.zeros(chain.pistons + 1, GAS)
    gases["stop"] = np.cumsum(chain.N)
    gases["start"] = gases["stop"] - chain.N
    gases["mass"] = m
    return bodies, faces, gases
