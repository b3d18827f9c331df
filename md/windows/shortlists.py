"""Nested lists of the particles that could reach a piston soon.

A shortlist holds until its ``end``, while the piston stays in its *zone*, ``low`` to ``high``. It
has a copy of every particle that is in that zone at any time until then, and is picked from the one
above it. List 0 is the two gases themselves. The last is short enough to sit in registers.

How long a list lasts and how wide its zone is are learnt on the way. They decide only the speed.
"""

import math

import numpy as np

from md.events.books import ONE
from md.events.epochs import rounding
from md.events.world import LINE, Record, Records, World, record, unsigned
from pistoncore.compiled.jit import kernel
from pistoncore.compiled.lanes import first_lane, larger, loader, roughly, smaller
from pistoncore.model.chain import Floats

# The room in the last list, and the length that it aims for.
LANES, _LAST_TARGET = 32, 25
# A list is at most about this many times shorter than the one above.
_RATIO = 10
# Particles are tested this many at once. Arrays are padded for it.
BLOCK = 64
_load, ALL = loader(BLOCK), ~unsigned(0)

# With these factors a piston leaves about one zone in ten.
_WIDEN, _NARROW = 1.15, 0.985
_SHRINK = 0.75
_LEARNING = 0.125

SHORTLIST = record(
    start=np.uint64,  # the slots of the gas on the left are start to split,
    split=np.uint64,  # and those of the gas on the right are split to stop
    stop=np.uint64,
    end=float,
    low=float,
    high=float,
    target=float,  # the length to aim for; 0 beyond a piston's last list
    room=np.uint64,
    span=float,  # how long to make it last
    play=float,  # how far the piston may stray, beyond what the lists below allow
    reach=float,  # half the zone's width: the play of this list and of those below
)


def plan(neighbours: Floats) -> Records:
    """Return a row of lists for each piston, given how many particles are beside it."""
    thinning = np.maximum(neighbours / _LAST_TARGET, 2.0)[:, None]
    depths = np.ceil(np.log(thinning) / math.log(_RATIO))
    below = depths - np.arange(int(depths.max()) + 1)
    target = np.where(below < 0, 0, _LAST_TARGET * thinning ** (below / depths))
    lists = np.zeros(target.shape, SHORTLIST)
    lists["target"], lists["room"] = target, np.where(below == 0, LANES, 2 * target)
    return lists


def slots_needed(lists: Records) -> int:
    """Return how many slots the copies can take. The pistons use the same ones, in turn."""
    return int(lists["room"][:, 1:].sum(axis=1).max()) + 3 * BLOCK


@kernel
def last_list(lists: Records) -> int:
    """Return the index of a piston's shortest list."""
    last = len(lists) - 1
    while lists[last].target == 0:
        last -= 1
    return last


@kernel
def aligned(slot: int) -> tuple[int, int]:
    """Return the slot that starts the cache line of ``slot``, and the bits from ``slot`` on."""
    skipped = slot % unsigned(LINE)
    return slot - skipped, ALL << skipped


@kernel
def lanes_below(count: int) -> int:
    """Return the bits of the first ``count`` lanes, which is 1 or more."""
    return ALL >> (unsigned(BLOCK) - min(count, unsigned(BLOCK)))


@kernel
def arrivals(
    world: World, first: int, edge: float, times: tuple[float, float], rising: bool
) -> int:
    """Return a bit for each of a block of slots whose path is beyond ``edge`` at either time."""
    x, v = _load(world.x, first), _load(world.v, first)
    if rising:
        return larger(roughly(v, times[0], x), roughly(v, times[1], x)) > edge
    return smaller(roughly(v, times[0], x), roughly(v, times[1], x)) < edge


@kernel
def _copy_arrivals(
    world: World, above: Record, own: Record, edge: float, now: float, rising: bool
) -> None:
    """Append to ``own`` the particles of one gas that get past ``edge``, until it overflows."""
    start, stop = (above.start, above.split) if rising else (above.split, above.stop)
    first, wanted = aligned(start)
    free, full, times = own.stop, own.start + own.room, (now, own.end)
    particles = unsigned(len(world.streams))
    while first < stop and free <= full:
        bits = arrivals(world, first, edge, times, rising) & wanted & lanes_below(stop - first)
        while bits:
            slot = first + first_lane(bits)
            world.x[free], world.v[free] = world.x[slot], world.v[slot]
            world.sources[free - particles] = slot
            free, bits = free + ONE, bits & (bits - ONE)
        first, wanted = first + unsigned(BLOCK), ALL
    own.stop = free


@kernel
def refill(world: World, lists: Records, depth: int, place: float, now: float) -> bool:
    """Pick list ``depth`` around ``place``. If it overflows, ask less of it and return False."""
    above, own = lists[depth - 1], lists[depth]
    left = above.end - now
    pieces = np.ceil(left / own.span)
    own.end = now + left / pieces if pieces > 1 else above.end
    own.low, own.high = place - own.reach, place + own.reach
    own.start = own.stop = max(above.stop, unsigned(len(world.streams)))
    margin = rounding(world)
    _copy_arrivals(world, above, own, own.low - margin, now, True)
    own.split = own.stop
    _copy_arrivals(world, above, own, own.high + margin, now, False)
    world.clock[0].work -= 30 + np.int64(above.stop - above.start) // 4
    length = own.stop - own.start
    if length <= own.room:
        own.span += _LEARNING * (own.end - now - own.span * length / own.target)
        return True
    own.span = _SHRINK * (own.end - now)
    for below in range(depth, len(lists)):
        lists[below].play *= _SHRINK
        lists[below].reach *= _SHRINK
    return False


@kernel
def retire(world: World, lists: Records, depth: int, place: float, now: float) -> int:
    """Give up list ``depth`` and those above it that are spent; return the deepest that holds."""
    least, reach = rounding(world), 0.0
    while depth:
        own = lists[depth]
        own.play = max(least, own.play * (_WIDEN if now < own.end else _NARROW))
        own.reach = reach = reach + own.play
        depth -= 1
        above = lists[depth]
        if now < above.end and above.low <= place - reach and place + reach <= above.high:
            break
    return depth


@kernel
def guess(world: World, lists: Records, index: int) -> None:
    """Set the lists of body ``index`` to what suits Maxwellian gases in the present state."""
    piston, now = world.bodies[index], world.clock[0].now
    density = hits = twice_energy = 0.0
    for c in (index - 1, index):
        gas, left, right = world.gases[c], world.bodies[c], world.bodies[c + 1]
        N = float(gas.stop - gas.start)
        length = (right.position - left.position) + (right.velocity - left.velocity) * now
        own = N / max(length, rounding(world))
        density += own
        hits += own * math.sqrt((gas.squares / N + piston.velocity**2) / (2 * math.pi))
        twice_energy += gas.mass * gas.squares / (2 * N)
    speed = math.sqrt(twice_energy / world.masses[index - 1]) + abs(piston.velocity)
    lists[0].start, lists[0].split = world.gases[index - 1].start, world.gases[index].start
    lists[0].stop = world.gases[index].stop
    reach, least = 0.0, rounding(world)
    for depth in range(last_list(lists), 0, -1):
        each = lists[depth]
        each.span = min(0.7 * each.target / hits, world.clock[0].interval)
        # A piston flies at first, and then diffuses by about the square root of its hits.
        each.play = max(least, min(1.5 * speed * each.span, 2 * math.sqrt(each.target) / density))
        each.reach = reach = reach + each.play
