"""The fast engine: windows as long as will pass their check, and the plain engine where none pay.

Both do the same arithmetic in each collision, so no choice made here changes a trajectory.
"""

import math
from typing import Any

import numpy as np

from md.events.epochs import horizon, running, sample_or_start_epoch, start_epoch
from md.events.world import BODY, FACE, Record, Records, World, duplicate, record
from md.plain import search as plain
from md.windows import shortlists
from md.windows.window import COUNTS, CROSSED, DONE, EXTENT, STUCK, Workspace, try_window
from pistoncore.compiled.jit import entry_point, kernel, routine
from pistoncore.model.chain import Chain

# A window in which a particle this many thermal speeds fast crosses a gas usually passes.
_THERMAL_SPEEDS = 6.0
# A failure shortens the window. Successes lengthen it ever faster, so about 1 in 50 fails.
_SHORTEN, _LENGTHEN = 0.85, 1e-4
# Windows may cost more than the plain engine for about this many of them. It then takes over for
# many times that loss, and for twice as long each time.
_GRACE, _FALLBACK, _DOUBLINGS = 32, 32, 10
# The log's room, per particle and at most. That also bounds the time between returns to Python.
_LOG_SHARE, _MOST_LOGGED = 0.25, 2**21

PACE = record(
    window=float,  # its length, or 0 if it is yet to be guessed
    streak=np.int64,  # windows passed in a row, or minus those failed
    credit=np.int64,  # the work that windows have lately saved over the plain engine
    fallback=np.int64,  # work that the plain engine is to do first
)


@kernel
def _grace(world: World) -> int:
    """Return the work that windows may waste."""
    return _GRACE * (100 * len(world.bodies) + len(world.streams))


@routine
def _guess(world: World, workspace: Workspace, pace: Record) -> None:
    """Start from a window and lists that suit Maxwellian gases in the present state."""
    now, quickest, hits = world.clock[0].now, 0.0, 0.0
    for c, gas in enumerate(world.gases):
        left, right, N = world.bodies[c], world.bodies[c + 1], float(gas.stop - gas.start)
        length = (right.position - left.position) + (right.velocity - left.velocity) * now
        stirring = left.velocity**2 + right.velocity**2
        crossings = math.sqrt(max(gas.squares / N, left.bath, right.bath) + stirring) / length
        quickest, hits = max(quickest, crossings), hits + N * crossings
    pace.window = min(1 / (_THERMAL_SPEEDS * quickest), 0.7 * len(world.log) / hits)
    pace.streak, pace.credit = 0, _grace(world)
    for index in range(len(world.masses)):
        shortlists.guess(world, workspace.lists[index], index + 1)


@kernel
def _plain_work(world: World, before: Records) -> int:
    """Return what the plain engine would have spent since the bodies were as ``before``."""
    work, last = 0, len(before) - 1
    for index in range(last + 1):
        hits = world.bodies[index].hits - before[index].hits
        work += hits * plain.collision_work(world, 2 * index + (index < last))
    return work


@kernel
def _window(world: World, workspace: Workspace, pace: Record) -> None:
    """Try one window, and learn from it."""
    clock = world.clock[0]
    now, work = clock.now, clock.work
    end = min(now + pace.window, horizon(world))
    outcome = try_window(world, workspace, end)
    if outcome != DONE:
        pace.streak = min(pace.streak, 0) - 1
        pace.window = (end - now) * (_SHORTEN**-pace.streak if outcome == CROSSED else 0.7)
    elif end < horizon(world):
        pace.streak = max(pace.streak, 0) + 1
        pace.window *= 1 + _LENGTHEN * pace.streak
    saved = _plain_work(world, workspace.bodies) - (work - clock.work)
    pace.credit = min(pace.credit + saved, _grace(world))
    if pace.credit < 0 or outcome == STUCK:
        pace.window = 0.0
        pace.fallback = (_FALLBACK * _grace(world)) << min(
            workspace.counts[0].fallbacks, _DOUBLINGS
        )
        workspace.counts[0].fallbacks += 1


@kernel
def _fallback(world: World, predictions: Records, pace: Record) -> None:
    clock = world.clock[0]
    held_back = max(clock.work - pace.fallback, 0)
    clock.work -= held_back
    pace.fallback -= clock.work
    plain.advance(world, predictions)
    pace.fallback += clock.work
    clock.work += held_back


@entry_point
def _resume(arrays: Any, scratch: Any, first: bool) -> None:
    world, workspace = World(*arrays), Workspace(*scratch[:-2])
    predictions, pace = scratch[-2], scratch[-1][0]
    if first:
        start_epoch(world)
    while running(world):
        if pace.fallback > 0:
            _fallback(world, predictions, pace)
        else:
            if not pace.window > 0:
                _guess(world, workspace, pace)
            _window(world, workspace, pace)
        sample_or_start_epoch(world)


class Fast:
    """The fast search for collisions on one chain."""

    resume = staticmethod(_resume)

    def __init__(self, chain: Chain) -> None:
        N, self._plain = chain.N, plain.Plain(chain)
        self._lists = shortlists.plan((N[:-1] + N[1:]).astype(float))
        self.copies = shortlists.slots_needed(self._lists)
        self.log_room = min(int(_LOG_SHARE * N.sum()), _MOST_LOGGED)
        # A window's own cost is shared by more collisions in a larger gas.
        windows = 1e-9 * (45 + 800 / float(N.mean()))
        self.seconds_per_collision = min(windows, self._plain.seconds_per_collision)

    def scratch(self) -> Any:
        """Return one run's memory: a ``Workspace``, the plain engine's, and the pace."""
        bodies = self._plain.bodies
        workspace = Workspace(
            duplicate(self._lists.ravel()).reshape(self._lists.shape),
            np.zeros(bodies, EXTENT),
            np.empty(bodies, BODY),
            np.empty(2 * bodies, FACE),
            np.zeros(1, COUNTS),
        )
        return (*workspace, self._plain.scratch(), np.zeros(1, PACE))
