"""Run on any ``concurrent.futures.Executor``.

A run travels to a worker, takes a turn of a few seconds, and comes back. So checkpoints are written
here, workers need no shared disk, and a worker that dies costs one turn.
"""

import time
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from threading import Event

from pistoncore.runs.base import Run
from pistoncore.scheduling.backlog import CHECKPOINT_SECONDS, Backlog

# Open runs hold their states here, so their number is bounded.
MAX_OPEN = 1024
_POLL_SECONDS = 0.1


def take_turn(run: Run, seconds: float) -> Run:
    """Work on ``run`` for about ``seconds``, and return it."""
    end = time.monotonic() + seconds
    while run.result is None:
        if strands := run.strands():
            while run.step(strands[0]) and time.monotonic() < end:
                pass
        else:
            run.review()
        if time.monotonic() >= end:
            break
    return run


def run_on(executor: Executor, backlog: Backlog, stop: Event) -> None:
    """Work until every run has its outcome, or until ``stop``."""
    flying: dict[Future[Run], int] = {}

    def send(index: int) -> None:
        try:
            flying[executor.submit(take_turn, backlog.open[index], CHECKPOINT_SECONDS)] = index
        except BrokenExecutor as error:
            backlog.close(index, error)

    def receive(future: Future[Run]) -> None:
        index = flying.pop(future)
        try:
            backlog.open[index] = future.result()
        except Exception as error:  # one run's failure must not lose the others
            backlog.close(index, error)
            return
        backlog.settle(index)
        if index in backlog.open:
            send(index)

    try:
        while (backlog.waiting or flying) and not stop.is_set():
            while len(flying) < MAX_OPEN and not stop.is_set():
                if (opened := backlog.open_next()) is None:
                    break
                send(opened)
            for future in wait(flying, _POLL_SECONDS, FIRST_COMPLETED).done:
                receive(future)
            backlog.report()
    finally:
        for future in flying:
            future.cancel()
