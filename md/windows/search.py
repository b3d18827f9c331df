"""Windows as long as will pass their check, and the tournament where none pay.

Both do the same arithmetic in each collision, so no choice made here changes a trajectory.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from md.events.epochs import LOG_BATCH, horizon, running, sample_or_start_epoch, start_epoch
from md.events.paths import place
from md.events.world import BODY, FACE, Record, Records, World, duplicate, gas_sizes, record
from md.tournament.search import Tournament, nanoseconds
from md.windows import shortlists
from md.windows.passage import PASSAGE
from md.windows.window import COUNTS, CROSSED, DONE, STUCK, Workspace, try_window
from pistoncore.compiled.jit import entry_point, kernel, routine
from pistoncore.model.chain import Chain

# A window in which a particle this many thermal speeds fast crosses a gas usually passes.
_THERMAL_SPEEDS = 6.0
# A failure shortens the window. Successes lengthen it ever faster, so about 1 in 50 fails.
_SHORTEN, _LENGTHEN = 0.85, 1e-4
# Windows may cost more than the tournament for about this many of them. It then takes over for
# many times that loss, and for twice as long each time.
_GRACE, _FALLBACK, _DOUBLINGS = 32, 32, 10
# The log's room, per particle and at most. That also bounds the time between returns to Python.
_LOG_SHARE, _MOST_LOGGED = 0.25, 2**21
# The tournament cannot fill the log within this much work.
_UNLOGGED = 2 * LOG_BATCH * nanoseconds.py_func(0)  # type: ignore[attr-defined]

PACE = record(
    window=float,  # its length, or 0 if it is yet to be guessed
    streak=np.int64,  # windows passed in a row, or minus those failed
    credit=np.int64,  # the work that windows have lately saved over the tournament
    fallback=np.int64,  # work that the tournament is to do first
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
        if gas.start == gas.stop:
            continue
        left, right, N = world.bodies[c], world.bodies[c + 1], float(gas.stop - gas.start)
        length = place(right, now) - place(left, now)
        stirring = left.velocity**2 + right.velocity**2
        crossings = math.sqrt(max(gas.squares / N, left.bath, right.bath) + stirring) / length
        quickest, hits = max(quickest, crossings), hits + N * crossings
    pace.window = min(1 / (_THERMAL_SPEEDS * quickest), 0.7 * (len(world.log) - LOG_BATCH) / hits)
    pace.streak, pace.credit = 0, _grace(world)
    for index in range(len(world.masses)):
        shortlists.guess(world, workspace.lists[index], index + 1)


@kernel
def _tournament_work(world: World, before: Records) -> int:
    """Return what the tournament would have spent since the bodies were as ``before``."""
    work, last = 0, len(world.gases) - 1
    for index in range(len(before)):
        beside = world.gases[min(index, last)].stop - world.gases[max(index - 1, 0)].start
        work += (world.bodies[index].hits - before[index].hits) * nanoseconds(np.int64(beside))
    return work


@kernel
def _adjust_window(pace: Record, outcome: int, duration: float, cut_short: bool) -> None:
    """Learn from how a window of this ``duration`` ended."""
    if outcome != DONE:
        pace.streak = min(pace.streak, 0) - 1
        pace.window = duration * (_SHORTEN**-pace.streak if outcome == CROSSED else 0.7)
    elif not cut_short:
        pace.streak = max(pace.streak, 0) + 1
        pace.window *= 1 + _LENGTHEN * pace.streak


@kernel
def _weigh(world: World, workspace: Workspace, pace: Record, outcome: int, spent: int) -> None:
    """Set the work ``spent`` on a window against the tournament's; hand over if that is less."""
    saved, counts = _tournament_work(world, workspace.bodies) - spent, workspace.counts[0]
    pace.credit = min(pace.credit + saved, _grace(world))
    if pace.credit < 0 or outcome == STUCK:
        pace.window = 0.0
        pace.fallback = (_FALLBACK * _grace(world)) << min(counts.fallbacks, _DOUBLINGS)
        counts.fallbacks += 1


@entry_point
def _resume(arrays: Any, scratch: Any, paces: Records, first: bool) -> None:
    world, workspace, pace = World(*arrays), Workspace(*scratch), paces[0]
    if first:
        start_epoch(world)
    while running(world) and pace.fallback <= 0:
        if not pace.window > 0:
            _guess(world, workspace, pace)
        now, work = world.clock[0].now, world.clock[0].work
        end = min(now + pace.window, horizon(world))
        outcome = try_window(world, workspace, end)
        _adjust_window(pace, outcome, end - now, end == horizon(world))
        _weigh(world, workspace, pace, outcome, work - world.clock[0].work)
        sample_or_start_epoch(world)


def _nominal_nanoseconds(chain: Chain, depth: int) -> float:
    """Return the cost of a hit on a wall or a piston, with ``depth`` lists: a fit to timings."""
    N = chain.N
    largest = int(N.max())
    # Every window reads all particles, and the smallest gas sets how many hits it holds.
    windows = (900 + 3 * int(N.sum()) / len(N)) / int(N.min())
    cache_misses = 60 * largest / (largest + 300_000)
    parabolas = 40 * np.count_nonzero(chain.F) / (chain.pistons + 1)
    return float(26 + 3 * depth + windows + cache_misses + parabolas)


class Scratch(NamedTuple):
    """The working memory of one run."""

    workspace: Workspace
    pace: Records  # one record
    tournament: Any

    @property
    def counts(self) -> Records:
        """One record: how often each path was taken."""
        return self.workspace.counts


class Fast:
    """The search by windows on one chain."""

    def __init__(self, chain: Chain) -> None:
        N, self._tournament = gas_sizes(chain), Tournament(chain)
        self._lists = shortlists.plan((N[:-1] + N[1:]).astype(float))
        self.copies = max(shortlists.slots_needed(self._lists), Tournament.copies)
        self.log_room = min(int(_LOG_SHARE * N.sum()), _MOST_LOGGED)
        self.seconds_per_collision = 1e-9 * _nominal_nanoseconds(chain, self._lists.shape[1] - 1)

    def scratch(self) -> Scratch:
        """Return the working memory of one run."""
        bodies = len(self._lists) + 2
        workspace = Workspace(
            duplicate(self._lists.ravel()).reshape(self._lists.shape),
            np.zeros(bodies, PASSAGE),
            np.empty(bodies, BODY),
            np.empty(2 * bodies, FACE),
            np.zeros(1, COUNTS),
        )
        return Scratch(workspace, np.zeros(1, PACE), self._tournament.scratch())

    def resume(self, arrays: Any, scratch: Scratch, first: bool) -> None:
        """Carry on by windows, or by the tournament while they would not pay."""
        pace, clock = scratch.pace[0], World(*arrays).clock[0]
        if pace["fallback"] <= 0:
            _resume(arrays, tuple(scratch.workspace), scratch.pace, first)
            return
        # A full log would forfeit work, and so let listening decide when windows take over again.
        most = _UNLOGGED if clock["listened"] else pace["fallback"]
        allowed = clock["work"] = min(clock["work"], pace["fallback"], most)
        self._tournament.resume(arrays, scratch.tournament, first)
        pace["fallback"] -= allowed - clock["work"]
