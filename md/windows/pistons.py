"""Take one piston through a window of time, as if the other bodies were not there."""

from md.events.books import ONE, hit_piston
from md.events.paths import arrivals, fall, loaded_arrivals, path_of, place
from md.events.world import Record, Records, World, unsigned
from md.windows.guesses import follow_forecast
from md.windows.passage import meeting, swept
from md.windows.shortlists import (
    LANES,
    fill,
    lanes_of,
    last_list,
    paths_of,
    refill,
    retire,
    slot_of,
)
from pistoncore.compiled.jit import kernel, routine
from pistoncore.compiled.lanes import first_lane, smallest, where

# A piston that has made this many more lists than collisions is stuck in a crowd.
_PATIENCE = 256
# One that takes more than this share of a closing speed soon catches up with a particle that it has
# sent off, which no forecast sees.
_LIGHT = 0.2
# A list of so few particles is spent before a forecast has paid.
_FEW = 6


@routine
def _ask_all(world: World, index: int, own: Record, passage: Record) -> None:
    """Make the rest of the last list's collisions, each time asking all of it when it arrives."""
    piston, (x, v), (used, left) = world.bodies[index], paths_of(world, own), lanes_of(own)
    inward = where(used, where(left, 1.0, fill(-1.0)), 0.0)
    path, loaded = path_of(piston), piston.acceleration != 0
    while world.clock[0].logged < passage.full:
        now = passage.now
        times = loaded_arrivals(path, x, v, inward, now) if loaded else arrivals(path, x, v, inward)
        earliest = smallest(times)
        # A particle that rounding has put just past the face collides at once.
        due = max(earliest, now)
        until = min(due, own.end)
        least, most = swept(path, now, until, loaded)
        if least < own.low or most > own.high:
            # The zone's edges are like particles at rest.
            until = min(until, max(meeting(path, own.low, 0.0, 1.0, now, loaded), now))
            until = min(until, max(meeting(path, own.high, 0.0, -1.0, now, loaded), now))
            least, most = swept(path, now, until, loaded)
        passage.now = until
        passage.lowest, passage.highest = min(passage.lowest, least), max(passage.highest, most)
        if until < due or until == own.end:
            return
        if loaded:
            fall(piston, due)
        lane = first_lane(times == earliest)
        slot, face = slot_of(world, own, lane), unsigned(2 * index) + (~left >> lane & ONE)
        after, path = hit_piston(world, piston, face, slot, due)
        x, v = where(ONE << lane, world.x[slot], x), where(ONE << lane, after, v)


@kernel
def _exhaust(world: World, index: int, own: Record, passage: Record, counts: Record) -> None:
    """Make the collisions of the last list, until it ends or the piston leaves its zone."""
    heavy = max(world.faces[2 * index].share, world.faces[2 * index + 1].share) < _LIGHT
    if (
        heavy
        and own.stop - own.start > _FEW
        and world.clock[0].logged + unsigned(LANES) < passage.full
    ):
        if world.bodies[index].acceleration == 0:
            follow_forecast(world, index, own, passage, False)
        else:
            follow_forecast(world, index, own, passage, True)
    if passage.now < own.end:
        counts.unforeseen += 1
        _ask_all(world, index, own, passage)
    counts.lists += 1
    counts.strayed += passage.now < own.end


@kernel
def advance_piston(
    world: World, index: int, lists: Records, passage: Record, counts: Record
) -> bool:
    """Make the collisions of body ``index`` until list 0 ends; return False if it stuck."""
    piston, depth, last = world.bodies[index], 0, last_list(lists)
    here = passage.lowest = passage.highest = place(piston, passage.now)
    allowed = _PATIENCE - piston.hits
    while passage.now < lists[0].end and world.clock[0].logged < passage.full:
        while depth < last:
            allowed -= 1
            if allowed + piston.hits < 0:
                return False
            fits = refill(world, lists, depth + 1, here, passage.now)
            depth += fits
            counts.overflowed += not fits
        _exhaust(world, index, lists[last], passage, counts)
        here = place(piston, passage.now)
        depth = retire(world, lists, last, here, passage.now)
    return True
