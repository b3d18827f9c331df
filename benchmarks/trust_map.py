"""Measure each level's error and cost: python -m benchmarks.trust_map [TABLE ...]."""

import sys
import time
import warnings

import numpy as np
import xarray as xr

from pistonlab import Chain, NotApplicableError, RunWarning, compare
from pistonlab.experiments.compare.run import SIMULATION_ONLY
from pistonlab.levels import distance
from pistonlab.levels.alignment import join
from pistonlab.levels.catalogue import JUDGE, LEVELS

OPTIONS = {"precision": 0.003, "replicas": 2, "budget": 400, "seed": 1}
# Gases relax so slowly at small R that this table asks for less.
OWN_OPTIONS = {"ratio": {"precision": 0.005, "budget": 80}}


def uniform(n: int, R: float, M: float) -> tuple[str, Chain]:
    """Return a chain between baths at 15 and 30, and its label."""
    chain = Chain(n, round(R * M), M)
    return f"{n} | {R:g} | {M**-0.5:.2g} | {chain.particles}", chain


TABLES = {
    "ratio": (
        "n | R | ε | N",
        [uniform(4, R, M) for M in (10, 100) for R in (0.1, 0.3, 1, 3, 10, 100) if R * M >= 10]
        + [uniform(4, R, 1000) for R in (0.1, 1)],
    ),
    "length": (
        "n | R | ε | N",
        [uniform(n, R, M) for n in (1, 10, 22) for R, M in ((0.5, 200), (1, 100), (10, 50))],
    ),
    "uneven": (
        "chain",
        {
            "n = 1, baths 10 and 28": Chain(1, left=10, right=28),
            "n = 3, N = 200, baths 60 and 15": Chain(3, 200, left=60, right=15),
            "n = 2, M = 200, baths 80 and 10": Chain(2, 100, 200, left=80, right=10),
            "n = 3, baths 15 and 150": Chain(3, right=150),
            "n = 5, N = 150, M graded from 30 to 300, baths 15 and 45": Chain(
                5, 150, [30, 60, 100, 180, 300], right=45
            ),
            "n = 4, N alternately 100 and 300, M 50 and 300, baths 30 and 15": Chain(
                4, [100, 300] * 2 + [100], [50, 300] * 2, left=30, right=15
            ),
            "n = 3, every N, M and m different, baths 40 and 12": Chain(
                3, [100, 200, 120, 150], [60, 250, 110], [1, 0.5, 2, 1.3], 2, 40, 12
            ),
            "n = 1, baths 1 and 9": Chain(1, left=1, right=9),
        }.items(),
    ),
}


def row(chain: Chain, options: dict[str, float]) -> list[str]:
    """Return each level's gaps and CPU seconds, and last MD's own errors."""
    parts, seconds = [], {}
    for name in LEVELS:
        began = time.process_time()
        try:
            parts.append(compare(chain, [name], **options).squeeze("level"))
        except NotApplicableError:
            continue
        seconds[name] = time.process_time() - began
    result = join(
        [part.drop_dims("simulation", errors="ignore") for part in parts], SIMULATION_ONLY
    )
    return [_cell(result, name, seconds[name]) if name in seconds else "refused" for name in LEVELS]


def _cell(result: xr.Dataset, name: str, seconds: float) -> str:
    own = result.sel(level=name)
    cost = f", {seconds:.{int(seconds < 10)}f} s"
    cost = cost * bool(own.replicas) + "*" * (not own.converged)
    if name == JUDGE:
        errors = [(own[f"{k}_error"] / own[k]).values for k in distance.TEMPERATURES]
        flux = abs(own.heat_flux_error / own.heat_flux)
        return f"±{100 * np.concatenate(errors).max():.1f}, ±{100 * flux:.1f}{cost}"
    word, temperature, flux = distance.verdict(result, name)
    gaps = f"{100 * temperature:.1f}, " + ("?" if flux is None else f"{100 * flux:+.1f}")
    return (f"**{gaps}**" if word == "holds" else gaps) + cost


def main() -> None:
    """Print the Markdown tables named on the command line, or all."""
    warnings.simplefilter("ignore", RunWarning)
    compare(Chain(), duration=1)  # compile
    for name in sys.argv[1:] or TABLES:
        header, chains = TABLES[name]
        columns = f"| {header} | {' | '.join(LEVELS)} |"
        print(f"\n{columns}\n{'|---' * (columns.count('|') - 1)}|")
        for label, chain in chains:
            cells = row(chain, OPTIONS | OWN_OPTIONS.get(name, {}))
            print(f"| {label} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
