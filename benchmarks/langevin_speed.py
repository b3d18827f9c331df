"""Time the Langevin levels against MD: python -m benchmarks.langevin_speed."""

import time
from functools import partial

import langevin
import md
from benchmarks import textbook
from benchmarks.md_speed import medians
from langevin.simulator import Langevin
from pistonlab import Chain, Start

PRECISION = 0.005
CHAINS = [(3, 100, 100), (3, 1000, 100), (3, 10_000, 100), (1, 10_000, 10_000)]
LEVELS = {
    "md": md.simulate,
    "langevin": langevin.simulate,
    "langevin-memory": partial(langevin.simulate, memory=True),
}


def piston_steps(chain: Chain, steps: int = 4_000_000) -> float:
    """Return piston-steps per CPU second. Steps that were cut short count as their share of one."""
    duration, began = steps * Langevin(chain, Start().on(chain)).step, time.process_time()
    langevin.simulate(chain, duration=duration, burn_in=0, replicas=1, workers=1, seed=1)
    return steps * chain.pistons / (time.process_time() - began)


def seconds_to_precision(level: str, chain: Chain) -> float:
    """Return the CPU seconds of one run to ``PRECISION``, burn-in included."""
    began = time.process_time()
    result = LEVELS[level](chain, precision=PRECISION, replicas=2, seed=1)
    if not result.converged:
        raise RuntimeError(f"{level} on {chain}: {result.status.item()}")
    return time.process_time() - began


def main() -> None:
    """Print the rate of the kernel, and a Markdown table."""
    for simulate in LEVELS.values():
        simulate(Chain(), duration=1)  # compile
    own, _, ratio = medians(
        partial(piston_steps, Chain(22, 500, 50)), partial(textbook.rate, *CHAINS[0])
    )
    print(f"langevin at n = 22: {own / 1e6:.0f} million piston-steps/s, {ratio:.1f} times the")
    print("textbook code's collisions at (3, 100, 100); the target is 6\n")
    print(f"| n, N, M | R | {' | '.join(LEVELS)} |\n|---|---|---|---|---|")
    for size in CHAINS:
        exact, *others = (seconds_to_precision(level, Chain(*size)) for level in LEVELS)
        cells = " | ".join(f"{each:.2f} s, {exact / each:.1f} times sooner" for each in others)
        print(f"| {size} | {size[1] / size[2]:g} | {exact:.1f} s | {cells} |", flush=True)


if __name__ == "__main__":
    main()
