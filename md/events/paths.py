"""A piston's path between two collisions: a line, or under a load a parabola.

``position + velocity * t`` is the tangent at the time ``since``, from which the path falls away by
``acceleration * (t - since)² / 2``.
"""

import math
from typing import NamedTuple

from md.events.world import Record
from pistoncore.compiled.jit import kernel
from pistoncore.compiled.lanes import Lanes, larger, where

# A load presses a piston on a particle as if from this much higher, relative to its place. That is
# a rounding error, and it keeps a particle that rests on the face from colliding for ever at once.
CLEARANCE = 2.0**-50


class Path(NamedTuple):
    """A body's path as a value, which stays in registers. It serves where a body is only read."""

    position: float
    velocity: float
    since: float
    acceleration: float


@kernel
def path_of(body: Record) -> Path:
    """Return the present path of ``body``."""
    return Path(body.position, body.velocity, body.since, body.acceleration)


@kernel
def place(body: Record, time: float) -> float:
    """Return where ``body`` is at ``time``."""
    span = time - body.since
    return body.position + body.velocity * time + 0.5 * body.acceleration * span * span


@kernel
def velocity_at(body: Record, time: float) -> float:
    """Return the velocity of ``body`` at ``time``."""
    return body.velocity + body.acceleration * (time - body.since)


@kernel
def integrate(body: Record, now: float) -> None:
    """Bring the time integrals of a ``body`` with no load up to ``now``, exactly."""
    span = now - body.since
    middle = body.position + body.velocity * (now - 0.5 * span)
    travel = body.velocity * span
    body.position_integral += middle * span
    body.position_squared_integral += (middle * middle + travel * travel * (1 / 12)) * span
    body.velocity_squared_integral += body.velocity * travel
    body.since = now


@kernel
def fall(body: Record, now: float) -> None:
    """Bring the time integrals of a loaded ``body`` up to ``now``, and take the tangent there."""
    span = now - body.since
    gained = body.acceleration * span
    sag, halfway = gained * span, body.velocity + 0.5 * gained
    middle = body.position + body.velocity * (now - 0.5 * span) + 0.125 * sag
    travel = halfway * span
    spread = (travel * travel + middle * sag) * (1 / 12) + sag * sag * (1 / 320)
    body.position_integral += (middle + sag * (1 / 24)) * span
    body.position_squared_integral += (middle * middle + spread) * span
    body.velocity_squared_integral += halfway * travel + gained * sag * (1 / 12)
    body.position -= gained * (now - 0.5 * span)
    body.velocity += gained
    body.since = now


@kernel
def catch_up(body: Record, now: float) -> None:
    """Make ``now`` the time ``since`` of any ``body``."""
    if body.acceleration == 0:
        integrate(body, now)
    else:
        fall(body, now)


@kernel
def arrival(body: Record, x: float, v: float, inward: float) -> float:
    """Return when the path x + vt meets a ``body`` with no load, or infinity.

    ``inward`` is 1 for a particle on its left, and −1 for one on its right.
    """
    closing = v - body.velocity
    return (body.position - x) / closing if inward * closing > 0 else math.inf


@kernel
def loaded_arrival(body: Record, x: float, v: float, inward: float, now: float) -> float:
    """Return what :func:`arrival` does, for a loaded ``body``.

    Of the two roots this is the one at which the gap closes, in a form that does not cancel.
    """
    since, relative = body.since, v - body.velocity
    closing, pressing = inward * relative, -inward * body.acceleration
    gap = inward * ((body.position - x) - relative * since)
    impact_squared = closing * closing + 2 * pressing * gap
    # Nothing here branches on the particle's side, which a processor cannot guess.
    least = max(pressing, 0.0) * abs(body.position + body.velocity * since) * CLEARANCE
    impact = math.sqrt(max(impact_squared, 0.0) + least)
    if not max(pressing, min(impact_squared, closing + pressing * (now - since))) > 0:
        return math.inf
    return since + (2 * gap / (closing + impact) if closing > 0 else (impact - closing) / pressing)


@kernel
def arrivals(body: Record, x: Lanes, v: Lanes, inward: Lanes) -> Lanes:
    """Return :func:`arrival` in each lane. A lane whose ``inward`` is 0 never arrives."""
    closing = v - body.velocity
    return where(inward * closing > 0.0, (body.position - x) / closing, math.inf)


@kernel
def loaded_arrivals(body: Record, x: Lanes, v: Lanes, inward: Lanes, now: float) -> Lanes:
    """Return :func:`loaded_arrival` in each lane, to the last bit and with no branch."""
    since, relative = body.since, v - body.velocity
    closing, pressing = inward * relative, -inward * body.acceleration
    gap = inward * ((body.position - x) - relative * since)
    impact_squared = closing * closing + 2 * pressing * gap
    least = larger(pressing, 0.0) * abs(body.position + body.velocity * since) * CLEARANCE
    impact = math.sqrt(larger(impact_squared, 0.0) + least)
    nearing = closing > 0.0
    wait = where(nearing, 2 * gap, impact - closing) / where(nearing, closing + impact, pressing)
    caught_up = (impact_squared > 0.0) & (closing + pressing * (now - since) > 0.0)
    return where((pressing > 0.0) | caught_up, since + wait, math.inf)
