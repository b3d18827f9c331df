"""Time the steady theories against the length of the chain: python -m benchmarks.memory_theory."""

import time

import numpy as np

import kinetic
from pistoncore.errors import NotApplicableError
from pistoncore.model.chain import Chain

THEORIES = {
    "kinetic-memory": {"memory": True},
    "boltzmann": {"boltzmann": True},
    "boltzmann-memory": {"memory": True, "boltzmann": True},
}


def cases() -> list[tuple[str, Chain]]:
    """Return chains at R = 1, with light pistons, and with the sharp resonances of small R."""
    rng = np.random.default_rng(1)
    short = [
        (label, Chain(n, 100, mass))
        for n in (4, 22)
        for label, mass in (
            ("R = 1", 100),
            ("R = 10, ε = 0.32", 10),
            ("R = 0.01", 10_000),
            ("R = 0.1, masses × 0.3 to 3", 1000 * rng.uniform(0.3, 3, n)),
        )
    ]
    return short + [("R = 1", Chain(n, 100, 100)) for n in (50, 200)]


def seconds(chain: Chain, theory: dict[str, bool], stretch: float) -> float:
    """Return the CPU time of one steady state, in a box whose new length defeats any cache."""
    chain = Chain(**chain.arguments() | {"length": stretch})
    began = time.process_time()
    try:
        kinetic.steady_state(chain, **theory)
    except NotApplicableError:
        return np.nan
    return time.process_time() - began


def main() -> None:
    """Print a Markdown table of CPU seconds, and the power of n as which they grow."""
    kinetic.steady_state(Chain(1), memory=True, boltzmann=True)  # imports and splines
    print(f"| pistons | chain | {' | '.join(THEORIES)} |\n|---|---{'|---' * len(THEORIES)}|")
    growth = {}
    for label, chain in cases():
        row = [seconds(chain, theory, 1 + k) for k, theory in enumerate(THEORIES.values())]
        cells = ["refused" if np.isnan(each) else f"{each:.2f} s" for each in row]
        print(f"| {chain.pistons} | {label} | {' | '.join(cells)} |", flush=True)
        if label == "R = 1" and chain.pistons > 4:
            growth[chain.pistons] = row
    lengths, powers = np.log(list(growth)), []
    for column in np.log(list(growth.values())).T:
        known = np.isfinite(column)
        powers.append(f"{np.polyfit(lengths[known], column[known], 1)[0]:.1f}")
    print(f"| from 22 on | the power of n | {' | '.join(powers)} |")


if __name__ == "__main__":
    main()
