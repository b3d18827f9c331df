"""Time MD on small gases, under loads and through protocols: python -m benchmarks.md_small.

With NUMBA_CPU_NAME set, the C baseline is built for that CPU too. md_speed.py says what else numba
needs in order to keep to AVX2.
"""

import json
import os
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from md.simulator import MolecularDynamics
from pistoncore.model.simulator import Schedule
from pistoncore.model.timescales import typical_state
from pistonlab import Chain, Start

SOURCE = Path(__file__).with_name("hard_points.c")
REPEATS, SECONDS = 7, 0.08
REFERENCE = Chain(3, 100, 100)


def hard_points(pistons: int) -> Chain:
    """Return the chain that hard_points.c simulates."""
    return Chain(pistons, 1, 2, length=2 * pistons + 1, left=8, right=2)


def build(folder: Path) -> Callable[..., dict[str, float]]:
    """Compile the baseline, and return it as a function of pistons, burn-in, duration, seed."""
    program, cpu = folder / "hard_points", os.environ.get("NUMBA_CPU_NAME") or "native"
    subprocess.run(["cc", "-O3", f"-march={cpu}", SOURCE, "-lm", "-o", program], check=True)

    def run(pistons: int, *times_and_seed: float) -> dict[str, float]:
        chain = hard_points(pistons)
        arguments = (pistons, chain.piston_mass, chain.left, chain.right, *times_and_seed)
        return json.loads(subprocess.check_output([program, *map(str, arguments)]))

    return run


class Timed:
    """A chain near its steady state, and a ``duration`` that nominally costs ``SECONDS``."""

    def __init__(self, chain: Chain) -> None:
        start = typical_state(chain, Start().on(chain))
        self.level, self.rng = MolecularDynamics(chain, start), np.random.default_rng(1)
        self.state = self.level.initial_state(self.rng)
        self.duration = SECONDS / self.level.cost
        self.collisions = self.level.advance(self.state, self.duration, self.rng)["collisions"]
        self.seconds: list[float] = []

    def rate(self, steps: int = 1, schedule: Schedule | None = None) -> float:
        """Return the particle-piston collisions per CPU second."""
        began = time.process_time()
        run = self.level.record(self.state, self.duration / steps, steps, self.rng, schedule)
        self.seconds.append(time.process_time() - began)
        return run.tallies["collisions"] / self.seconds[-1]


def row(name: str, own: Timed, other: Callable[[], float], *protocol: object) -> None:
    """Measure two rates in turn, so that a busy spell hits them alike, and print the medians."""
    pairs = [(own.rate(*protocol), other()) for _ in range(REPEATS)]
    rate, ratio = (
        statistics.median(f(*pair) for pair in pairs) for f in (lambda a, _: a, np.divide)
    )
    nominal = SECONDS / statistics.median(own.seconds)
    print(f"| {name} | {rate / 1e6:.1f} | {ratio:.2f} | {nominal:.2f} |", flush=True)


def heading(what: str, over: str) -> None:
    """Begin a table."""
    print(f"\n| {what} | million/s | over {over} | nominal over measured cost |\n|---|---|---|---|")


def main() -> None:
    """Print Markdown tables."""
    heading("pistons, at N = 1 and M = 2", "hard_points.c")
    with tempfile.TemporaryDirectory() as folder:
        baseline = build(Path(folder))
        for pistons in (20, 500, 5000):
            own = Timed(hard_points(pistons))
            run = partial(baseline, pistons, 0, own.duration, 1)
            row(str(pistons), own, lambda run=run: run()["per_second"])

    heading("n, N, M", "(3, 100, 100)")
    reference = Timed(REFERENCE)
    for size in ((4, 3, 100), (4, 10, 100), (4, 30, 100)):
        row(str(size), Timed(Chain(*size)), reference.rate)
    row("100 pistons, N from 1 to 40", Timed(Chain(100, 1 + np.arange(101) % 40)), reference.rate)

    heading("n, N, M", "the same chain left alone")
    for size in ((1, 500, 100), (3, 100, 100), (4, 3, 100)):
        chain = Chain(*size)
        alone = Timed(chain)
        pressure = float(chain.N.sum() * chain.left / chain.length)
        each = np.full(chain.pistons, pressure / chain.pistons)
        row(f"{size}, all pistons loaded", Timed(replace(chain, load=each)), alone.rate)
        factor = np.array([0.9, 1.1, 1.1, 0.9])
        cycle = Schedule(np.outer(factor, each), np.roll(factor, 1) * chain.left, np.zeros(4))
        driven = Timed(replace(chain, load=each))
        steps = round(driven.collisions / 1000)
        row(f"{size}, 1000 collisions a step", driven, alone.rate, steps, cycle)
    for rate in (10, 1000):
        stirred = Timed(replace(REFERENCE, stirring=rate))
        row(f"(3, 100, 100), stirring {rate}", stirred, reference.rate)


if __name__ == "__main__":
    main()
