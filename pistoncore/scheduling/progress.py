"""Progress and the time left, on stderr: a bar on a terminal, and occasional lines in a log."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Protocol

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

_LOG_SECONDS = 10.0
_SETTLING_SECONDS = 1.0


class Report(Protocol):
    """Shows what is running, and the nominal CPU seconds spent and expected."""

    def __call__(self, label: str, spent: float, expected: float) -> None: ...


def in_words(seconds: float) -> str:
    """Return a rough duration in the largest unit that suits it."""
    for size, unit in ((86400 * 365, "years"), (86400, "days"), (3600, "hours"), (60, "min")):
        if seconds >= 1.5 * size:
            return (
                f"{seconds / size:.3g} {unit}"
                if seconds > 1e3 * size
                else (f"{seconds / size:.0f} {unit}")
            )
    return f"{seconds:.0f} s"


class _Pace:
    """Turns nominal seconds into time left, at the rate seen since real work began."""

    def __init__(self) -> None:
        self._first: float | None = None
        self._origin: tuple[float, float] | None = None

    def left(self, spent: float, expected: float) -> str:
        now = time.monotonic()
        self._first = spent if self._first is None else self._first
        # Until a second's work is done the time goes to compiling, which says nothing of the rate.
        if self._origin is None and spent > self._first + _SETTLING_SECONDS:
            self._origin = now, spent
        if self._origin is None or spent <= self._origin[1]:
            return "starting"
        rate = (spent - self._origin[1]) / (now - self._origin[0])
        return f"about {in_words((expected - spent) / rate)} left"


@contextmanager
def reporting(*, shown: bool) -> Iterator[Report]:
    """Yield the function that a scheduler calls with its progress."""
    console, pace, logged = (
        Console(stderr=True, markup=False, emoji=False),
        _Pace(),
        time.monotonic(),
    )
    columns = (TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn())
    bar = Progress(*columns, TextColumn("{task.fields[left]}"), console=console, transient=True)
    task = bar.add_task("", left="")

    def report(label: str, spent: float, expected: float) -> None:
        nonlocal logged
        left = pace.left(spent, expected)
        bar.update(task, description=label, completed=spent, total=expected, left=left)
        if shown and not console.is_terminal and time.monotonic() > logged + _LOG_SECONDS:
            logged = time.monotonic()
            console.print(f"{label}: {spent / expected:.0%}, {left}", highlight=False)

    if shown and console.is_terminal:
        with bar:
            yield report
    else:
        yield report
