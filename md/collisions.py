"""The collision rules: with a piston, and with a thermal wall."""

import math

import numpy as np
from numpy.typing import NDArray

from pistoncore.compiled import splitmix
from pistoncore.compiled.jit import kernel


@kernel
def bounce(particle: float, piston: float, share: float) -> tuple[float, float]:
    """Return both velocities after an elastic collision; ``share`` is 2m/(m + M), or 0 at a wall.

    The relative velocity is reversed as it stands. A rounded ``share`` is then exact for a mass one
    bit away, so energy does not drift as it would with two rounded coefficients; and the pair
    cannot still be approaching afterwards.
    """
    closing = particle - piston
    piston += share * closing
    return piston - closing, piston


@kernel
def uniform(streams: NDArray[np.uint64], particle: int) -> float:
    """Draw a number strictly between 0 and 1.

    Each particle has a SplitMix64 stream of its own, so no draw depends on the order of events.
    """
    streams[particle] += splitmix.STEP
    bits = splitmix.scramble(streams[particle])
    return (np.int64(bits >> np.uint64(12)) + 0.5) * 2.0**-52


@kernel
def bath_speed(streams: NDArray[np.uint64], particle: int, bath: float) -> float:
    """Draw a speed from the flux-weighted Maxwellian with T/m = ``bath``."""
    return math.sqrt(-2 * bath * math.log(uniform(streams, particle)))
