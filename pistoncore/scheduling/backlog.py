"""The books of a set of runs: which wait, which are open, their checkpoints and their outcomes."""

import time
from collections import deque
from collections.abc import Sequence
from typing import TypeAlias

import xarray as xr

from pistoncore.runs.base import Run
from pistoncore.scheduling.progress import Report
from pistoncore.storage.files import read_checkpoint, write_checkpoint
from pistoncore.storage.folder import Folder

Outcome: TypeAlias = xr.Dataset | Exception

CHECKPOINT_SECONDS = 5.0
# A large state is saved less often, so that saving takes at most this share of the time.
_SAVING_SHARE = 0.02


class Backlog:
    """Hands runs to a scheduler in order, and drops each one's state once it has its outcome."""

    def __init__(self, runs: Sequence[Run], folder: Folder | None, report: Report) -> None:
        self.waiting = deque(enumerate(runs))
        self.open: dict[int, Run] = {}
        self.outcomes: dict[int, Outcome] = {}
        self._folder, self._report = folder, report
        self._ahead = [run.work()[1] for run in runs]
        self._behind = 0.0
        self._due: dict[int, float] = {}

    def open_next(self) -> int | None:
        """Open the next unfinished run from its checkpoint, and return its index."""
        while self.waiting:
            index, run = self.waiting.popleft()
            if self._folder is not None and (path := self._folder.checkpoint(run.name)).exists():
                run.restore(read_checkpoint(path))
            self._ahead[index] = 0.0
            if run.result is None:
                self.open[index] = run
                self._due[index] = time.monotonic() + CHECKPOINT_SECONDS
                return index
            self.outcomes[index] = run.result
        return None

    def is_due(self, index: int) -> bool:
        """Say whether it is time to save a run."""
        return self._folder is not None and time.monotonic() >= self._due[index]

    def save(self, index: int) -> None:
        """Write a run's checkpoint. None of its strands may be stepping."""
        if self._folder is not None:
            run, began = self.open[index], time.monotonic()
            write_checkpoint(self._folder.checkpoint(run.name), run.save())
            took = time.monotonic() - began
            self._due[index] = began + max(CHECKPOINT_SECONDS, took / _SAVING_SHARE)

    def settle(self, index: int) -> None:
        """Save a run at rest if that is due, and close it if it is finished."""
        result = self.open[index].result
        if result is not None or self.is_due(index):
            self.save(index)
        if result is not None:
            self.close(index, result)

    def close(self, index: int, outcome: Outcome) -> None:
        """Record how a run ended."""
        self._behind += self.open.pop(index).work()[0]
        self.outcomes[index] = outcome

    def report(self) -> None:
        """Show the progress of all runs together."""
        work = [run.work() for run in self.open.values()]
        if work:
            self._report(
                ", ".join(dict.fromkeys(run.level for run in self.open.values())),
                self._behind + sum(spent for spent, _ in work),
                self._behind + sum(expected for _, expected in work) + sum(self._ahead),
            )
