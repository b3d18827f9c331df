"""Time ``kinetic-memory`` against the length of the chain: python -m benchmarks.memory_theory."""

import time

import numpy as np

from kinetic.memory.steady import solve, steady_state
from pistoncore.model.chain import Chain

TARGET_SECONDS = {4: 0.2, 22: 2.0, 200: 60.0}


def cases() -> list[tuple[str, Chain]]:
    """Return each length at R = 1, and with the sharp resonances of small R and of disorder."""
    rng = np.random.default_rng(1)
    return [
        (label, Chain(pistons=n, particles=100, piston_mass=mass))
        for n in TARGET_SECONDS
        for label, mass in (
            ("R = 1", 100),
            ("R = 0.01", 10_000),
            ("R = 0.1, masses × 0.3 to 3", 1000 * rng.uniform(0.3, 3, n)),
        )
    ]


def main() -> None:
    """Print a Markdown table. Its first row includes the building of the impedance spline."""
    print("| pistons | chain | seconds | target | frequencies | sum rule error |")
    print("|---|---|---|---|---|---|")
    for label, chain in cases():
        began = time.perf_counter()
        steady_state(chain)
        seconds = time.perf_counter() - began
        integrals = solve(chain).integrals
        print(
            f"| {chain.pistons} | {label} | {seconds:.3f} | {TARGET_SECONDS[chain.pistons]:g} "
            f"| {len(integrals.panels.nodes):,} | {np.abs(integrals.sum_rule - 1).max():.0e} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
