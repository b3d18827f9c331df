"""How far a piston has come in a window, and where it has been.

``loaded`` is a constant wherever speed matters, so that a piston with no load pays for no parabola.
"""

import numpy as np

from md.events.paths import Path, arrival, loaded_arrival, place
from md.events.world import record
from pistoncore.compiled.jit import kernel

PASSAGE = record(
    now=float,
    lowest=float,
    highest=float,
    full=np.uint64,  # the length of the log at which the window is given up
)


@kernel
def meeting(path: Path, x: float, v: float, inward: float, now: float, loaded: bool) -> float:
    """Return when x + vt meets the piston, or infinity."""
    return loaded_arrival(path, x, v, inward, now) if loaded else arrival(path, x, v, inward)


@kernel
def swept(path: Path, now: float, until: float, loaded: bool) -> tuple[float, float]:
    """Return the lowest and highest places that the piston adds to its range by ``until``."""
    if not loaded:
        last = path.position + path.velocity * until
        return last, last
    turn = min(max(path.since - path.velocity / path.acceleration, now), until)
    vertex, last = place(path, turn), place(path, until)
    return min(vertex, last), max(vertex, last)
