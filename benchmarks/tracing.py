"""How fast ``trace`` writes, and in how much memory: python -m benchmarks.tracing [SAMPLES]."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

_TRACE = """
import resource, sys, time, pistonlab
level, samples, out = sys.argv[1], float(sys.argv[2]), sys.argv[3]
def run(count, **where):
    options = {"duration": 1e-4 * count, "interval": 1e-4, "burn_in": 0, "seed": 1}
    pistonlab.trace(pistonlab.Chain(2), [level], **options, **where).close()
run(10)
began = time.perf_counter()
run(samples, out=out)
print(time.perf_counter() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3)
"""
_BYTES_A_SAMPLE = 80


def disk_seconds(folder: str, size: int) -> float:
    """Return the time that this disk takes for as many bytes as the result has."""
    block, began = bytes(2**23), time.perf_counter()
    with (Path(folder) / "zeros").open("wb") as file:
        for _ in range(size // len(block)):
            file.write(block)
        os.fsync(file.fileno())
    return time.perf_counter() - began


def main(samples: float = 1e7) -> None:
    """Print the table."""
    print("| level | samples | millions a second | time over a bare write | peak MB |")
    print("|---|---|---|---|---|")
    for level, count in (("md", samples), ("langevin", min(samples, 1e7))):
        with tempfile.TemporaryDirectory() as folder:
            command = [sys.executable, "-c", _TRACE, level, str(count), f"{folder}/run"]
            seconds, peak = map(float, subprocess.check_output(command).split())
        with tempfile.TemporaryDirectory() as folder:
            bare = disk_seconds(folder, int(count) * _BYTES_A_SAMPLE)
        rate = count / seconds / 1e6
        print(f"| `{level}` | {count:.0e} | {rate:.1f} | {seconds / bare:.1f} | {peak:.0f} |")


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
