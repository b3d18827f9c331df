"""Advance each body by itself through a window of time, then check that this was right.

It was, if no particle that collided was fast enough to get from one body's range of motion to its
neighbour's within the window. Otherwise the window is taken back.
"""

from typing import NamedTuple

import numpy as np

from md.events.books import take_back
from md.events.epochs import LOG_BATCH, rounding
from md.events.world import Records, World, record, unsigned
from md.windows.pistons import advance_piston
from md.windows.walls import advance_wall
from pistoncore.compiled.jit import kernel, routine

# How a window can end.
DONE, CROSSED, OVERFULL, STUCK = range(4)

COUNTS = record(
    windows=(np.int64, 4),  # by how they ended
    lists=np.int64,  # last lists used,
    unforeseen=np.int64,  # those that a forecast did not see to their end,
    strayed=np.int64,  # and those whose zone the piston left
    overflowed=np.int64,  # lists that had to be picked again
    fallbacks=np.int64,  # on the tournament
)


class Workspace(NamedTuple):
    """The working memory of windows."""

    lists: Records  # a row for each piston
    passages: Records  # of each body through this window
    bodies: Records  # as they were at its start
    faces: Records
    counts: Records  # one record: how often each path was taken


@kernel
def _is_crossable(world: World, passages: Records, c: int, duration: float) -> bool:
    """Return whether a particle of gas ``c`` that met one body could have met the other."""
    gap = passages[c + 1].lowest - passages[c].highest - rounding(world)
    return not max(world.faces[2 * c + 1].fastest, world.faces[2 * c + 2].fastest) * duration < gap


@kernel
def _sweep(world: World, workspace: Workspace, end: float) -> int:
    clock, last = world.clock[0], len(world.bodies) - 1
    # The room is the same however much of the log a listener has yet to see.
    full = clock.logged + unsigned(len(world.log) - LOG_BATCH)
    advance_wall(world, 0, end, full, False)
    for index in range(1, last + 1):
        passage = workspace.passages[index]
        if index == last:
            passage.lowest = passage.highest = world.bodies[last].position
            advance_wall(world, last, end, full, True)
        else:
            lists = workspace.lists[index - 1]
            lists[0].end, passage.now, passage.full = end, clock.now, full
            if not advance_piston(world, index, lists, passage, workspace.counts[0]):
                return STUCK
        if clock.logged == full:
            return OVERFULL
        if _is_crossable(world, workspace.passages, index - 1, end - clock.now):
            return CROSSED
    return DONE


@kernel
def _copy(source: Records, target: Records) -> None:
    for index in range(len(source)):
        target[index] = source[index]


@routine
def try_window(world: World, workspace: Workspace, end: float) -> int:
    """Advance to ``end``, or else change nothing. Return how the window ended."""
    clock = world.clock[0]
    kept = clock.logged
    for face in world.faces:
        face.fastest = 0.0
    _copy(world.bodies, workspace.bodies)
    _copy(world.faces, workspace.faces)
    outcome = _sweep(world, workspace, end)
    workspace.counts[0].windows[outcome] += 1
    clock.work -= 30 * np.int64(clock.logged - kept) + 30 * len(world.bodies)
    if outcome == DONE:
        clock.now, clock.predicted = end, False
    else:
        take_back(world, kept)
        _copy(workspace.bodies, world.bodies)
        _copy(workspace.faces, world.faces)
    return outcome
