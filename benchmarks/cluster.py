"""One ``compare`` on threads and on a local Dask cluster: python -m benchmarks.cluster."""

import os
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import xarray as xr
from distributed import Client, LocalCluster

from pistonlab import Chain, compare

# The first chain's states travel with each turn, and the second's stay on the workers.
CASES = {
    "2, 100, 100": (Chain(2), {"duration": 9000}),
    "4, 10⁵, 100": (Chain(4, 100_000), {"duration": 1.6, "burn_in": 0}),
}


def timed(case: str, **where: Any) -> tuple[float, xr.Dataset]:
    """Return the seconds that a case takes, and its result."""
    (chain, options), began = CASES[case], time.perf_counter()
    result = compare(chain, ["md"], seed=1, **options, **where)
    return time.perf_counter() - began, result


def warm(**where: Any) -> None:
    """Load the kernels, so that this is not timed."""
    compare(Chain(2), ["md"], duration=100, burn_in=0, **where)


@contextmanager
def workers(count: int) -> Iterator[Client]:
    """Yield a client of so many worker processes."""
    local: dict[str, Any] = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with (
        LocalCluster(n_workers=count, threads_per_worker=1, **local) as nodes,
        Client(nodes) as own,
    ):
        warm(executor=own)
        yield own


def main() -> None:
    """Print the table."""
    warm()
    threads = {case: timed(case, workers=2) for case in CASES}
    with workers(1) as client:
        one = {case: timed(case, executor=client) for case in CASES}
    with workers(2) as client:
        two, killed = {case: timed(case, executor=client) for case in CASES}, {}
        for case in CASES:
            client.wait_for_workers(2)
            warm(executor=client)
            # Its nanny starts another in its place.
            victim = client.cluster.workers[0].pid
            threading.Timer(two[case][0] / 2, os.kill, [victim, signal.SIGKILL]).start()
            killed[case] = timed(case, executor=client)
            assert client.cluster.workers[0].pid != victim
    print(
        "| n, N, M | one worker | two over one | over two threads | a killed worker costs | bits |"
    )
    print("|---|---|---|---|---|---|")
    for case, (seconds, result) in two.items():
        same = all(result.identical(each[case][1]) for each in (threads, one, killed))
        print(
            f"| {case} | {one[case][0]:.1f} s | {one[case][0] / seconds:.2f} | "
            f"{threads[case][0] / seconds:.2f} | {killed[case][0] - seconds:.1f} s | "
            f"{'the same' if same else 'DIFFERENT'} |"
        )


if __name__ == "__main__":
    main()
