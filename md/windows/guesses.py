"""Make the collisions that a forecast names, in exact arithmetic, for as long as they prove right.

A guess is right if no other particle has come within rounding of the piston by its time. That takes
one multiplication a particle, where asking each for its own time takes a division.
"""

import math

from md.events.books import ONE, hit_piston
from md.events.epochs import rounding
from md.events.paths import Path, fall, path_of, place, velocity_at
from md.events.world import Record, World, unsigned
from md.windows import forecast
from md.windows.passage import meeting, swept
from md.windows.shortlists import fill, lanes_of, paths_of, slot_of
from pistoncore.compiled.jit import kernel
from pistoncore.compiled.lanes import Lanes, roughly, where


@kernel
def _touching(
    path: Path, x: Lanes, v: Lanes, left: int, now: float, until: float, loaded: bool
) -> int:
    """Return a bit for each path x + vt that may have met the piston by ``until``.

    Where a load bends the piston away from a gas, a particle could graze it and be clear again.
    But it would have to cross the piston's tangent, and would stay beyond that.
    """
    if not loaded:
        return (roughly(v, until, x) > path.position + path.velocity * until) ^ ~left
    true, tangent = place(path, until), place(path, now) + velocity_at(path, now) * (until - now)
    faces = where(left, min(true, tangent), fill(max(true, tangent)))
    return (roughly(v, until, x) > faces) ^ ~left


@kernel
def follow_forecast(world: World, index: int, own: Record, passage: Record, loaded: bool) -> None:
    """Take body ``index`` to the end of its last list, or to the first thing that was not foreseen.

    A particle that has hit is forgotten: it cannot come back while ``floor`` < V < ``ceiling``.
    """
    piston, (x, v), (waiting, left) = world.bodies[index], paths_of(world, own), lanes_of(own)
    now, lowest, highest = passage.now, passage.lowest, passage.highest
    path, floor, ceiling = path_of(piston), -math.inf, math.inf
    # The forecast runs ahead, so that the exact arithmetic never has to wait for it.
    lane, ahead = forecast.next_hit(forecast.begin(world, index, own, x, v, now), loaded)
    following, ahead = forecast.next_hit(ahead, loaded)
    x += where(left, rounding(world), fill(-rounding(world)))
    while floor < path.velocity < ceiling:
        slot, face = slot_of(world, own, lane), unsigned(2 * index) + (~left >> lane & ONE)
        inward, due = world.faces[face].inward, math.inf
        if waiting >> lane & ONE:
            due = meeting(path, world.x[slot], world.v[slot], inward, now, loaded)
        until = min(due, own.end)
        touching = waiting & _touching(path, x, v, left, now, until, loaded)
        if touching != unsigned(due < own.end) << lane or due < now:
            break
        least, most = swept(path, now, until, loaded)
        if least < own.low or most > own.high:
            break
        if loaded and not floor < velocity_at(path, until) < ceiling:
            break
        now, lowest, highest = until, min(lowest, least), max(highest, most)
        if not due < own.end:
            break
        if loaded:
            fall(piston, now)
        after, path = hit_piston(world, piston, face, slot, now)
        floor = max(floor, min(after, inward * math.inf))
        ceiling = min(ceiling, max(after, inward * math.inf))
        waiting, lane = waiting ^ touching, following
        following, ahead = forecast.next_hit(ahead, loaded)
    passage.now, passage.lowest, passage.highest = now, lowest, highest
