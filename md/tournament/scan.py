"""Find a body's next hit after a collision, by asking its particles side by side in SIMD lanes.

The particle that has just collided is passed in with its new path. To store that first would make
the processor wait before it could load the lanes.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from md.events.books import ONE
from md.events.paths import arrivals, loaded_arrivals
from md.events.world import Record, Records, World, record, unsigned
from pistoncore.compiled.jit import kernel
from pistoncore.compiled.lanes import Lanes, filler, first_lane, loader, smaller, smallest, where

# Particles are asked a block at once, or three blocks. Arrays are padded for that.
_BLOCK, WIDE = 8, 24
_load, _fill, _load_pair, _fill_pair = loader(_BLOCK), filler(_BLOCK), loader(2), filler(2)

# The particles on a body's left are start to split, and those on its right split to stop. Of
# them ``next`` hits it first.
NEIGHBOURS = record(
    start=np.uint32, split=np.uint32, stop=np.uint32, next=np.uint32, between_two=np.bool_
)


class Hit(NamedTuple):
    """A collision that has just been made: when, and the particle with its new path."""

    time: float
    particle: int
    x: float
    v: float


def neighbours_of(sizes: NDArray[np.int64]) -> Records:
    """Return the neighbours of each body, given the number of particles in each gas."""
    edges = np.cumsum(np.pad(sizes, (2, 1)))
    table = np.zeros(len(sizes) + 1, NEIGHBOURS)
    table["start"], table["split"], table["stop"] = edges[:-2], edges[1:-1], edges[2:]
    table["between_two"] = (np.diff(edges[:-1]) == 1) & (np.diff(edges[1:]) == 1)
    return table


@kernel
def _arrivals(body: Record, x: Lanes, v: Lanes, inward: Lanes, changed: int, hit: Hit) -> Lanes:
    x, v = where(changed, hit.x, x), where(changed, hit.v, v)
    if body.acceleration == 0:
        return arrivals(body, x, v, inward)
    return loaded_arrivals(body, x, v, inward, hit.time)


@kernel
def _not_before(due: float, now: float) -> float:
    # A particle that rounding has put just past the face collides at once.
    return due if due > now else now


@kernel
def predict_between_two(world: World, body: Record, own: Record, hit: Hit) -> float:
    """Do what :func:`predict` does, for a body with one particle on each side."""
    first = unsigned(own.start)
    x, v = _load_pair(world.x, first), _load_pair(world.v, first)
    inward = where(ONE, 1.0, _fill_pair(-1.0))
    changed = hit.particle - first + ONE  # the bit of lane 0 or 1
    times = _arrivals(body, x, v, inward, changed, hit)
    due = smallest(times)
    own.next = first + first_lane(times == due)
    return _not_before(due, hit.time)


@kernel
def _masks(own: Record, first: int, hit: Hit) -> tuple[int, int, int]:
    """Return the bits, from ``first`` on, of all neighbours, those on the left, and the changed."""
    wide, split = unsigned(WIDE), max(unsigned(own.split), first)
    return (
        (ONE << min(unsigned(own.stop) - first, wide)) - ONE,
        (ONE << min(split - first, wide)) - ONE,
        ONE << min(hit.particle - first, wide),
    )


@kernel
def _block(
    world: World, body: Record, first: int, masks: tuple[int, int, int], skip: int, hit: Hit
) -> Lanes:
    """Return the arrivals of a block of particles, ``skip`` places after ``first``."""
    lane = unsigned(skip)
    x, v = _load(world.x, first + lane), _load(world.v, first + lane)
    inward = where(masks[1] >> lane, 1.0, where(masks[0] >> lane, -1.0, _fill(0.0)))
    return _arrivals(body, x, v, inward, masks[2] >> lane, hit)


@kernel
def predict(world: World, body: Record, own: Record, hit: Hit) -> float:
    """Return when ``body`` is next hit, and note by which particle."""
    first, stop = unsigned(own.start), unsigned(own.stop)
    if stop - first <= _BLOCK:
        times = _block(world, body, first, _masks(own, first, hit), 0, hit)
        due = smallest(times)
        particle = first + first_lane(times == due)
    else:
        due, particle = math.inf, first
        while first < stop:
            masks = _masks(own, first, hit)
            a = _block(world, body, first, masks, 0, hit)
            b = _block(world, body, first, masks, _BLOCK, hit)
            c = _block(world, body, first, masks, 2 * _BLOCK, hit)
            time = smallest(smaller(smaller(a, b), c))
            bits = (a == time) | (b == time) << _BLOCK | (c == time) << 2 * _BLOCK
            particle = first + first_lane(bits) if time < due else particle
            due, first = min(due, time), first + unsigned(WIDE)
    own.next = particle
    return _not_before(due, hit.time)
