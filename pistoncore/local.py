"""Run on this machine's cores. The kernels release the GIL, so threads are enough."""

import time
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from threading import Event

from pistoncore.ledger import Ledger
from pistoncore.run import Run

_STINT_SECONDS = 0.25
_POLL_SECONDS = 0.1
# How long an interrupt waits for slices in flight; past it, the last checkpoint has to do.
_GRACE_SECONDS = 1.0


def _stint(run: Run, strand: int, stop: Event) -> None:
    end = time.monotonic() + _STINT_SECONDS
    while run.step(strand) and time.monotonic() < end and not stop.is_set():
        pass


class LocalScheduler:
    """Keeps ``workers`` threads busy with the strands of the earliest runs that have any free."""

    def __init__(self, ledger: Ledger, workers: int, stop: Event) -> None:
        self.ledger, self.workers, self.stop = ledger, workers, stop
        self.pool = ThreadPoolExecutor(workers, thread_name_prefix="pistonlab")
        self.flying: dict[Future[None], tuple[int, int]] = {}

    def run(self) -> None:
        """Work until every run has its outcome, or until ``stop``; then save what is open."""
        ledger = self.ledger
        try:
            while (ledger.waiting or ledger.open) and not self.stop.is_set():
                self._fill()
                self._collect(wait(self.flying, _POLL_SECONDS, FIRST_COMPLETED).done)
                ledger.report()
            self._collect(wait(self.flying, _GRACE_SECONDS).done)
            for index in ledger.open:
                if not self._busy(index):
                    ledger.save(index)
        finally:
            self.pool.shutdown(wait=False, cancel_futures=True)

    def _busy(self, index: int) -> set[int]:
        return {strand for owner, strand in self.flying.values() if owner == index}

    def _fill(self) -> None:
        for index in list(self.ledger.open):
            self._feed(index)
        while len(self.flying) < self.workers and len(self.ledger.open) < self.workers:
            opened = None if self.stop.is_set() else self.ledger.open_next()
            if opened is None:
                return
            self._feed(opened)

    def _feed(self, index: int) -> None:
        """Give free workers to a run. Reviews and checkpoints wait until it is at rest."""
        run, busy = self.ledger.open[index], self._busy(index)
        if not busy:
            try:
                if not run.strands():
                    run.review()
            except Exception as error:  # one run's failure must not lose the others
                self.ledger.close(index, error)
                return
            self.ledger.settle(index)
        if run.result is None and not (busy and self.ledger.is_due(index)):
            free = [strand for strand in run.strands() if strand not in busy]
            for strand in free[: self.workers - len(self.flying)]:
                self.flying[self.pool.submit(_stint, run, strand, self.stop)] = index, strand

    def _collect(self, done: set[Future[None]]) -> None:
        for future in done:
            index, _ = self.flying.pop(future)
            error = future.exception()
            if error is not None and not isinstance(error, Exception):
                raise error
            if error is not None and index in self.ledger.open:
                self.ledger.close(index, error)
