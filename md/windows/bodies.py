"""Take one wall or piston through a window of time, as if the others were not there."""

import math

import numpy as np

from md.events.books import ONE, hit_piston, hit_wall, log_is_full
from md.events.epochs import rounding
from md.events.world import Record, Records, World, unsigned
from md.windows.shortlists import (
    ALL,
    BLOCK,
    LANES,
    aligned,
    arrivals,
    lanes_below,
    last_list,
    refill,
    retire,
)
from pistoncore.compiled.jit import kernel
from pistoncore.compiled.lanes import filler, first_lane, loader, smallest, where

_load, _fill = loader(LANES), filler(LANES)
# A piston that has made this many more lists than collisions is stuck in a crowd.
_PATIENCE = 256


@kernel
def advance_wall(world: World, index: int, end: float, rising: bool) -> None:
    """Make the collisions of a wall, in any order; ``rising`` particles hit the right one."""
    wall, now = world.bodies[index], world.clock[0].now
    gas, face = world.gases[index - rising], unsigned(2 * index + 1 - rising)
    margin = rounding(world)
    edge = wall.position - margin if rising else margin
    (first, wanted), stop = aligned(unsigned(gas.start)), unsigned(gas.stop)
    while first < stop:
        bits = arrivals(world, first, edge, (end, end), rising) & wanted & lanes_below(stop - first)
        while bits and not log_is_full(world):
            particle, bits = first + first_lane(bits), bits & (bits - ONE)
            v = world.v[particle]
            due = (wall.position - world.x[particle]) / v
            if (v > 0 if rising else v < 0) and due < end:
                hit_wall(world, wall, face, particle, max(due, now))
        first, wanted = first + unsigned(BLOCK), ALL
    world.clock[0].work -= 20 + np.int64(gas.stop - gas.start) // 4


@kernel
def _exhaust(world: World, index: int, own: Record, extent: Record, now: float) -> float:
    """Make the collisions of a piston's last list, and return the time up to which that held.

    A heavy piston's recoil seldom changes who comes next. So each turn bets on the runner-up of
    the turn before, and the processor carries on while the search that checks the bet is in flight.
    """
    piston, start, on_left = world.bodies[index], own.start, own.split - own.start
    # The sign of v − V for a particle that approaches; 0 in the lanes that are not in use.
    inward = where((ONE << (own.stop - start)) - ONE, -1.0, _fill(0.0))
    inward = where((ONE << on_left) - ONE, 1.0, inward)
    x, v = _load(world.x, start), _load(world.v, start)
    X, V = piston.position, piston.velocity
    low, high, end = own.low, own.high, own.end
    lowest, highest = extent.lowest, extent.highest
    lane, betting = unsigned(0), False
    while True:
        times = where(inward * (v - V) > 0.0, (X - x) / (v - V), math.inf)
        others, second, due = times, 0.0, 0.0
        if betting:
            closing = world.v[start + lane] - V
            due = (X - world.x[start + lane]) / closing
            others = where(ONE << lane, math.inf, times)
            second = smallest(others)
            betting = (closing * (1.0 if lane < on_left else -1.0) > 0) & (due < second)
        if not betting:
            due = smallest(times)
            lane = first_lane(times == due)
            others = where(ONE << lane, math.inf, times)
            second = smallest(others)
        place = X + V * min(due, end)
        if not low <= place <= high and due > now:
            now = max(now, min(((high if V > 0 else low) - X) / V, due, end))
            break
        if due >= end or log_is_full(world):
            now = end
            break
        # A particle that rounding has put just past the face collides at once.
        now, lowest, highest = max(due, now), min(lowest, place), max(highest, place)
        face = unsigned(2 * index) + unsigned(lane >= on_left)
        origin, after, X, V = hit_piston(world, piston, face, start + lane, now)
        x, v = where(ONE << lane, origin, x), where(ONE << lane, after, v)
        lane, betting = first_lane(others == second), True
    place = X + V * now
    extent.lowest, extent.highest = min(lowest, place), max(highest, place)
    return now


@kernel
def advance_piston(
    world: World, index: int, lists: Records, extent: Record, end: float, counts: Record
) -> bool:
    """Make the collisions of body ``index`` and note its ``extent``; return False if it stuck."""
    piston, now = world.bodies[index], world.clock[0].now
    place = extent.lowest = extent.highest = piston.position + piston.velocity * now
    lists[0].end, depth, last = end, 0, last_list(lists)
    allowed = _PATIENCE - piston.hits
    while now < end and not log_is_full(world):
        while depth < last:
            allowed -= 1
            if allowed + piston.hits < 0:
                return False
            fits = refill(world, lists, depth + 1, place, now)
            depth += fits
            counts.overflowed += not fits
        now = _exhaust(world, index, lists[last], extent, now)
        counts.lists += 1
        counts.strayed += now < lists[last].end
        place = piston.position + piston.velocity * now
        depth = retire(world, lists, last, place, now)
    return True
