"""Guess which particle of a last list will hit the piston next.

The guess comes from a rough copy of the dynamics in single precision, which stays in SIMD registers
and never waits for the exact one. It decides only the speed: each guess is checked before its use.
"""

import math
from typing import NamedTuple

import numpy as np

from md.events.epochs import rounding
from md.events.paths import place, velocity_at
from md.events.world import Record, World
from md.windows.shortlists import fill, lanes_of
from pistoncore.compiled.jit import kernel
from pistoncore.compiled.lanes import Lanes, roughly, where
from pistoncore.compiled.singles import from_lane, lane_of, reciprocal, single, soonest

# More than the error of a rough time, so that the particle which hits ends up beyond the face.
_OVERSHOOT = 1 + 2.0**-11


class Forecast(NamedTuple):
    """A particle in each lane. One that hits flies on through the piston, and so drops out.

    The units are the list's reach and span, since a chain's own could overflow single precision.
    """

    gap: Lanes  # X − x, or infinite in a lane that is not in use
    closing: Lanes  # v − V
    share: Lanes  # of its closing speed that a particle hands to the piston
    inward: Lanes  # 1 on the piston's left, −1 on its right
    acceleration: np.float32  # the piston's


@kernel
def begin(world: World, index: int, own: Record, x: Lanes, v: Lanes, now: float) -> Forecast:
    """Return the forecast for body ``index``, whose last list ``own`` has the paths x + vt."""
    piston, (used, left) = world.bodies[index], lanes_of(own)
    per_length = 1 / own.reach
    per_speed, ones = own.span * per_length, single(fill(1.0))
    gap = single(roughly(roughly(v, now, x), -per_length, place(piston, now) * per_length))
    inward = where(left, ones, -ones)
    # A particle that has just left the face must not seem to be on its other side.
    gap = roughly(inward, rounding(world) * per_length, gap)
    return Forecast(
        where(used, gap, math.inf),
        single(roughly(v, per_speed, -velocity_at(piston, now) * per_speed)),
        where(left, ones * world.faces[2 * index].share, world.faces[2 * index + 1].share),
        inward,
        np.float32(piston.acceleration * own.span * per_speed),
    )


@kernel
def next_hit(forecast: Forecast, loaded: bool) -> tuple[int, Forecast]:
    """Return the lane that hits next, and the forecast for the others after that hit."""
    gap, closing, share, inward, acceleration = forecast
    if loaded:
        impact = inward * math.sqrt(roughly(closing, closing, gap * (-2 * acceleration)))
        wait = soonest((gap + gap) * reciprocal(closing + impact))
        gained = acceleration * wait
        average, closing = closing - 0.5 * gained, closing - gained
    else:
        wait, average = soonest(gap * reciprocal(closing)), closing
    gap = roughly(average, wait * -_OVERSHOOT, gap)
    closing -= from_lane(share * closing, wait)
    return lane_of(wait), Forecast(gap, closing, share, inward, acceleration)
