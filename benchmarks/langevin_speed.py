"""Time the Langevin levels against MD: python -m benchmarks.langevin_speed.

Each level runs on one core for a few seconds, from the theory's steady state. Its time to a
precision follows from its error bars, which fall as the root of the time; burn-in is left out.
"""

import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np
import xarray as xr

import kinetic
import langevin
import md
from pistoncore.errors import RunWarning
from pistonlab import Chain, Start

Simulate: TypeAlias = Callable[..., xr.Dataset]

PRECISION = 0.002
# For each chain, MD's nominal CPU seconds.
CHAINS = {
    (2, 100, 100): 5,
    (4, 100, 100): 7,
    (4, 30, 100): 7,
    (3, 1000, 100): 3,
    (3, 10_000, 100): 5,
    (1, 10_000, 10_000): 2,
}
# For each level, its nominal CPU seconds.
LEVELS: dict[str, tuple[Simulate, float]] = {
    "langevin": (langevin.simulate, 0.5),
    "langevin-memory": (partial(langevin.simulate, memory=True), 1.5),
}


class Timing(NamedTuple):
    """What a run says of a level's speed."""

    seconds: float  # to PRECISION
    doubt: float  # the relative standard error of that
    rate: float  # model time per CPU second


def worst_error(result: xr.Dataset) -> float:
    """Return the relative error of the worse known kind of temperature.

    The mean square over the pistons or the inner gases is known better than the largest error.
    """
    pistons, gases = (
        (result[f"{name}_error"] / result[name]).to_numpy()
        for name in ("piston_temperature", "gas_temperature")
    )
    return max(np.sqrt(np.mean(each**2)) for each in (pistons, gases[1:-1]) if each.size)


def timing(simulate: Simulate, chain: Chain, seconds: float) -> Timing:
    """Run until ``seconds`` are spent."""
    theory = kinetic.steady_state(chain, memory=True)
    start = Start(theory.piston_position.to_numpy(), None, theory.gas_temperature.to_numpy())
    began = time.process_time()
    result = simulate(chain, precision=1e-6, budget=seconds, start=start, seed=1, workers=1)
    spent = time.process_time() - began
    rate = int(result.replicas) * float(result.duration + result.burn_in) / spent
    averaged = int(result.replicas) * float(result.duration)
    needed = averaged * (worst_error(result) / PRECISION) ** 2
    return Timing(needed / rate, np.sqrt(2 / float(result.degrees_of_freedom)), rate)


def main() -> None:
    """Print a Markdown table."""
    print(f"CPU time to a precision of {PRECISION:.1%}, and how many times sooner than MD.\n")
    columns = [f"{level} | sooner | model time per second, over MD's" for level in LEVELS]
    print(f"| n, N, M | md | {' | '.join(columns)} |\n|{'---|' * (2 + 3 * len(LEVELS))}")
    with warnings.catch_warnings(action="ignore", category=RunWarning):
        for level in (md, langevin):
            level.simulate(Chain(), duration=1, burn_in=0)  # compile
        for size, seconds in CHAINS.items():
            exact = timing(md.simulate, Chain(*size), seconds)
            cells = [", ".join(map(str, size)), f"{exact.seconds:.3g} s"]
            for simulate, budget in LEVELS.values():
                own = timing(simulate, Chain(*size), budget)
                sooner = exact.seconds / own.seconds
                doubt = np.hypot(exact.doubt, own.doubt)
                ratio = f"{sooner:.1f} ± {sooner * doubt:.1f}" if doubt < 0.5 else "too few blocks"
                cells += [f"{own.seconds:.2g} s", ratio, f"{own.rate / exact.rate:.1f}"]
            print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
