"""Nested lists of the particles that could reach a piston soon.

A shortlist holds until its ``end``, while the piston stays in its *zone*, ``low`` to ``high``. It
has every particle that is in that zone at any time until then, and is picked from the one above it.
List 0 is the two gases themselves. The last is short enough to sit in registers, and only names
slots of the one above. Those between hold copies, which they hand back when they are given up.

How long a list lasts and how wide its zone is are learnt on the way. They decide only the speed.
"""

import math
from typing import TypeAlias

import numpy as np

from md.events.books import ONE, particle_in
from md.events.epochs import rounding
from md.events.paths import place
from md.events.world import LINE, Record, Records, World, record, unsigned
from pistoncore.compiled.jit import kernel
from pistoncore.compiled.lanes import Lanes, filler, larger, loader, roughly, smaller
from pistoncore.compiled.picking import append_bits, gatherer, prefetch
from pistoncore.model.chain import Floats

# The room in the last list, and the length that it aims for. No other list has so little room.
LANES, _LAST_TARGET = 32, 25
# A list is at most about this many times shorter than the one above.
_RATIO = 12.0
# Particles are tested this many at once. Arrays are padded for it.
BLOCK = 64
_load, _ALL = loader(BLOCK), ~unsigned(0)
# They are copied in whole groups, and after each batch, while they are still in the cache.
_GROUP, _BATCH = 16, unsigned(128)
# The list above one with more room than this has outgrown the caches.
_CACHED = 8192
fill, _gather = filler(LANES), gatherer(LANES)

Span: TypeAlias = tuple[int, int]
Times: TypeAlias = tuple[float, float]

# With these factors a piston leaves about one zone in ten.
_WIDEN, _NARROW = 1.2, 0.985
_SHRINK = 0.75
# A list may outlast its span by this factor, to reach the end of the one above.
_STRETCH = 1.2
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
    depths = np.searchsorted(np.cumprod(np.full(30, _RATIO)), thinning) + 1
    below = depths - np.arange(int(depths.max()) + 1)
    # Whole numbers, because the last bit of a power depends on the CPU.
    target = np.where(below < 0, 0, np.rint(_LAST_TARGET * thinning ** (below / depths)))
    lists = np.zeros(target.shape, SHORTLIST)
    lists["target"], lists["room"] = target, np.where(below == 0, LANES, 2 * target)
    return lists


def slots_needed(lists: Records) -> int:
    """Return how many slots the copies can take. The pistons use the same ones, in turn."""
    return int(lists["room"][:, 1:].sum(axis=1).max()) + LINE * lists.shape[1] + 4 * BLOCK


@kernel
def last_list(lists: Records) -> int:
    """Return the index of a piston's shortest list."""
    last = len(lists) - 1
    while lists[last].target == 0:
        last -= 1
    return last


@kernel
def lanes_of(last: Record) -> tuple[int, int]:
    """Return a bit for each lane of a last list that is in use, and for each on the left."""
    return (ONE << (last.stop - last.start)) - ONE, (ONE << (last.split - last.start)) - ONE


@kernel
def slot_of(world: World, last: Record, lane: int) -> int:
    """Return the slot, in the list above, of a lane of a last list."""
    return unsigned(world.sources[last.start - unsigned(len(world.streams)) + lane])


@kernel
def paths_of(world: World, last: Record) -> tuple[Lanes, Lanes]:
    """Return the x and v of a last list. Lanes that are not in use get those of any slot."""
    first = last.start - unsigned(len(world.streams))
    return _gather(world.x, world.sources, first), _gather(world.v, world.sources, first)


@kernel
def _arrivals(world: World, first: int, edge: float, times: Times, rising: bool) -> int:
    """Return a bit for each of a block of slots whose path is beyond ``edge`` at either time."""
    x, v = _load(world.x, first), _load(world.v, first)
    if rising:
        return larger(roughly(v, times[0], x), roughly(v, times[1], x)) > edge
    return smaller(roughly(v, times[0], x), roughly(v, times[1], x)) < edge


@kernel
def pick(
    world: World, slots: Span, edge: float, times: Times, rising: bool, room: Span
) -> tuple[int, int]:
    """Note in ``sources`` the ``slots`` that get past ``edge``, until they overflow the ``room``.

    Return the next free index there, and the first slot that was not looked at.
    """
    (start, stop), (free, full) = slots, room
    first = start - start % unsigned(LINE)
    wanted = _ALL << (start - first)
    while first < stop and free <= full:
        wanted &= _ALL >> (unsigned(BLOCK) - min(stop - first, unsigned(BLOCK)))
        free = append_bits(
            world.sources, free, first, wanted & _arrivals(world, first, edge, times, rising)
        )
        first, wanted = first + unsigned(BLOCK), _ALL
    return free, first


@kernel
def _copy_paths(world: World, start: int, stop: int) -> None:
    """Fill the slots from their sources. A few more are filled, so that the loop is regular."""
    particles = unsigned(len(world.streams))
    while start < stop:
        for offset in range(_GROUP):
            slot = start + unsigned(offset)
            source = world.sources[slot - particles]
            world.x[slot], world.v[slot] = world.x[source], world.v[source]
            world.originals[slot - particles] = particle_in(world, unsigned(source))
        start += unsigned(_GROUP)


@kernel
def _put_back(world: World, own: Record) -> None:
    """Hand the paths of a list to the one above, which has not seen their collisions."""
    particles = unsigned(len(world.streams))
    for slot in range(own.start, own.stop):
        if own.room > _CACHED:
            later = world.sources[slot - particles + unsigned(BLOCK)]
            prefetch(world.x, later)
            prefetch(world.v, later)
        source = world.sources[slot - particles]
        world.x[source], world.v[source] = world.x[slot], world.v[slot]


@kernel
def _add_gas(
    world: World, own: Record, slots: Span, edge: float, times: Times, rising: bool
) -> None:
    """Append to ``own`` those ``slots`` of one gas that get past ``edge``, until it overflows."""
    (start, stop), particles = slots, unsigned(len(world.streams))
    free, full = own.stop - particles, own.start - particles + own.room
    while start < stop and free <= full:
        begun = free
        free, start = pick(
            world, (start, stop), edge, times, rising, (free, min(full, free + _BATCH))
        )
        if own.room > LANES:
            _copy_paths(world, particles + begun, particles + free)
    own.stop = particles + free


@kernel
def refill(world: World, lists: Records, depth: int, here: float, now: float) -> bool:
    """Pick list ``depth`` around ``here``. If it overflows, ask less of it and return False."""
    above, own = lists[depth - 1], lists[depth]
    left = above.end - now
    own.end = now + min(own.span, 0.5 * left) if left > _STRETCH * own.span else above.end
    own.low, own.high = here - own.reach, here + own.reach
    particles, margin, times = unsigned(len(world.streams)), rounding(world), (now, own.end)
    own.start = (max(above.stop, particles) + unsigned(LINE - 1)) & ~unsigned(LINE - 1)
    own.stop = own.start
    _add_gas(world, own, (above.start, above.split), own.low - margin, times, True)
    own.split = own.stop
    _add_gas(world, own, (above.split, above.stop), own.high + margin, times, False)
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
def retire(world: World, lists: Records, depth: int, here: float, now: float) -> int:
    """Give up list ``depth`` and those above it that are spent; return the deepest that holds."""
    least, reach = rounding(world), 0.0
    while depth:
        own = lists[depth]
        if own.room > LANES:
            _put_back(world, own)
        own.play = max(least, own.play * (_WIDEN if now < own.end else _NARROW))
        own.reach = reach = reach + own.play
        depth -= 1
        above = lists[depth]
        if now < above.end and above.low <= here - reach and here + reach <= above.high:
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
        if N == 0:
            continue
        length = place(right, now) - place(left, now)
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
