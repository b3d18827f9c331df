"""Time ``md.simulate`` against the textbook code: python -m benchmarks.md_speed."""

import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial

import numpy as np

import md
from benchmarks import textbook
from md.engine import Engine
from md.plain.search import Plain
from md.simulator import MolecularDynamics
from md.windows.search import Fast
from pistonlab import Chain, Start

TARGETS = {(3, 100, 100): 4, (22, 500, 50): 12, (4, 1000, 100): 22, (4, 10_000, 100): 200}
LARGE = [(4, 100_000, 100), (1000, 100, 100)]
SMALL = [(1, 1, 1), (3, 1, 100), (3, 3, 1), (4, 10, 100), (3, 10, 0.1), (3, 100, 0.1), (200, 2, 1)]
REPEATS = 5

_PEAK = """
import resource, md, pistonlab
def peak(particles):
    md.simulate(pistonlab.Chain(4, particles), duration=1e-2, burn_in=0, replicas=1, seed=1)
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024
before = peak(100)
print((peak(2_000_000) - before) / 1e7)
"""


def rate(
    size: tuple[int, int, float], workers: int = 1, clock: Callable[[], float] = time.process_time
) -> float:
    """Return the collisions per second of one call of ``md.simulate``, overhead included."""
    chain = Chain(*size)
    duration = 3e7 / textbook.collisions_per_time(chain)
    began = clock()
    result = md.simulate(
        chain, duration=duration, burn_in=0, replicas=workers, workers=workers, seed=1
    )
    return float(result.collisions) / (clock() - began)


def engine_rate(size: tuple[int, int, float], search: type[Fast | Plain]) -> float:
    """Return the collisions per CPU second of one engine."""
    chain = Chain(*size)
    state = MolecularDynamics(chain, Start().on(chain)).initial_state(np.random.default_rng(1))
    engine, began = Engine(chain, search), time.process_time()
    run = engine.run(state, 3e5 / textbook.collisions_per_time(chain))
    return run.collisions / (time.process_time() - began)


def medians(first: Callable[[], float], second: Callable[[], float]) -> tuple[float, float, float]:
    """Measure both in turn, so that a busy spell hits them alike; return each, and their ratio."""
    pairs = [(first(), second()) for _ in range(REPEATS)]
    columns = *zip(*pairs, strict=True), [a / b for a, b in pairs]
    return tuple(map(statistics.median, columns))


def main() -> None:
    """Print Markdown tables."""
    first = next(iter(TARGETS))
    rate(first), engine_rate(SMALL[0], Plain)  # compile
    print(
        "| n, N, M | md, million/s | textbook, million/s | ratio | target |\n|---|---|---|---|---|"
    )
    for size, target in TARGETS.items():
        own, theirs, ratio = medians(partial(rate, size), partial(textbook.rate, *size))
        print(f"| {size} | {own / 1e6:.1f} | {theirs / 1e6:.3g} | {ratio:.1f} | {target} |")
    print("\n| n, N, M | md, million/s | share of the first row |\n|---|---|---|")
    for size in LARGE:
        own, _, ratio = medians(partial(rate, size), partial(rate, first))
        print(f"| {size} | {own / 1e6:.1f} | {ratio:.2f} |")
    print("\n| n, N, M | fast over plain |\n|---|---|")
    for size in SMALL:
        ratio = medians(partial(engine_rate, size, Fast), partial(engine_rate, size, Plain))[2]
        print(f"| {size} | {ratio:.2f} |")
    two, one = (partial(rate, first, workers, time.perf_counter) for workers in (2, 1))
    print(f"\nTwo workers over one: {medians(two, one)[2]:.2f}")
    peak = float(subprocess.check_output([sys.executable, "-c", _PEAK]))
    print(f"Peak memory at 10^7 particles: {peak:.0f} bytes each")


if __name__ == "__main__":
    main()
