"""Run on this machine's cores. The kernels release the GIL, so threads are enough."""

import time
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from threading import Event

from pistoncore.runs.base import Run
from pistoncore.scheduling.backlog import Backlog

_TURN_SECONDS = 0.25
_POLL_SECONDS = 0.1
# How long an interrupt waits for slices in flight; past it, the last checkpoint has to do.
_GRACE_SECONDS = 1.0


def _take_turn(run: Run, strand: int, stop: Event) -> None:
    end = time.monotonic() + _TURN_SECONDS
    while run.step(strand) and time.monotonic() < end and not stop.is_set():
        pass


class ThreadScheduler:
    """Keeps ``workers`` threads busy with the strands of the earliest runs that have any free."""

    def __init__(self, backlog: Backlog, workers: int, stop: Event) -> None:
        self.backlog, self.workers, self.stop = backlog, workers, stop
        self.pool = ThreadPoolExecutor(workers, thread_name_prefix="pistonlab")
        self.flying: dict[Future[None], tuple[int, int]] = {}

    def run(self) -> None:
        """Work until every run has its outcome, or until ``stop``; then save what is open."""
        backlog = self.backlog
        try:
            while (backlog.waiting or backlog.open) and not self.stop.is_set():
                self._fill()
                self._collect(wait(self.flying, _POLL_SECONDS, FIRST_COMPLETED).done)
                backlog.report()
            self._collect(wait(self.flying, _GRACE_SECONDS).done)
            for index in backlog.open:
                if not self._busy(index):
                    backlog.save(index)
        finally:
            self.pool.shutdown(wait=False, cancel_futures=True)

    def _busy(self, index: int) -> set[int]:
        return {strand for owner, strand in self.flying.values() if owner == index}

    def _fill(self) -> None:
        for index in list(self.backlog.open):
            self._feed(index)
        while len(self.flying) < self.workers and len(self.backlog.open) < self.workers:
            opened = None if self.stop.is_set() else self.backlog.open_next()
            if opened is None:
                return
            self._feed(opened)

    def _feed(self, index: int) -> None:
        """Give free workers to a run. Reviews and checkpoints wait until it is at rest."""
        run, busy = self.backlog.open[index], self._busy(index)
        if not busy:
            try:
                if not run.strands():
                    run.review()
            except Exception as error:  # one run's failure must not lose the others
                self.backlog.close(index, error)
                return
            self.backlog.settle(index)
        if run.result is None and not (busy and self.backlog.is_due(index)):
            free = [strand for strand in run.strands() if strand not in busy]
            for strand in free[: self.workers - len(self.flying)]:
                self.flying[self.pool.submit(_take_turn, run, strand, self.stop)] = index, strand

    def _collect(self, done: set[Future[None]]) -> None:
        for future in done:
            index, _ = self.flying.pop(future)
            error = future.exception()
            if error is not None and not isinstance(error, Exception):
                raise error
            if error is not None and index in self.backlog.open:
                self.backlog.close(index, error)
