"""Make the MD steady states that the theories are held against: make_references.py FOLDER.

Each chain is kept in FOLDER as it finishes, so a second run goes on where the first stopped. All
of them are then gathered in tests/data/steady_states.jsonl. It takes about 25 CPU-minutes.
"""

import json
import sys
import warnings
from pathlib import Path
from typing import Any

import numpy as np

import kinetic
import md
from pistonlab import Chain, RunWarning, Start

GATHERED = Path(__file__).parents[1] / "tests" / "data" / "steady_states.jsonl"
ARGUMENTS = (
    "pistons",
    "particles",
    "piston_mass",
    "left",
    "right",
    "particle_mass",
    "length",
    "load",
)
MEASURED = ("piston_temperature", "gas_temperature", "piston_position", "pressure", "heat_flux")

# A name, the nominal CPU seconds to spend, and ARGUMENTS as far as they are not the defaults.
CHAINS: list[tuple[str, float, tuple[Any, ...]]] = [
    ("n10-N100-M200", 80, (10, 100, 200)),
    ("n6-N51-M170-hot-left", 60, (6, 51, 170, 30, 15)),
    ("n22-N100-M200", 190, (22, 100, 200)),
    ("n4-N1000-M10", 15, (4, 1000, 10)),
    ("n1-N820-M8.2", 6, (1, 820, 8.2, 10, 30)),
    ("n2-N1000-M10-hot-left", 10, (2, 1000, 10, 30, 10)),
    ("n6-N820-M8.2-hot-left", 25, (6, 820, 8.2, 30, 10)),
    (
        "n3-uneven-large",
        20,
        (3, [1500, 3500, 1200, 2600], [10, 16, 12], 36, 12, [1, 0.5, 1.4, 0.8]),
    ),
    ("n2-N1000-M5-steep", 8, (2, 1000, 5, 1, 9)),
    ("n1-N40-M40", 6, (1, 40, 40, 10, 30)),
    ("n2-N40-M40-hot-left", 12, (2, 40, 40, 30, 10)),
    ("n6-N40-M40-hot-left", 30, (6, 40, 40, 30, 10)),
    ("n6-N40-M8.2", 12, (6, 40, 8.2, 10, 30)),
    ("n2-N40-M10", 5, (2, 40, 10, 10, 30)),
    ("n1-N500-M50", 8, (1, 500, 50)),
    ("n3-uneven-small", 15, (3, [60, 120, 40, 90], [20, 45, 30], 36, 12, [1, 0.5, 2, 1.3], 2)),
    ("n5-graded", 25, (5, 80, [10, 20, 35, 55, 80], 15, 45)),
    ("n4-N10-M10", 8, (4, 10, 10)),
    ("n4-N30-M10", 6, (4, 30, 10)),
    ("n4-N100-M10", 6, (4, 100, 10)),
    ("n4-N300-M10", 8, (4, 300, 10)),
    ("n4-N10-M30", 18, (4, 10, 30)),
    ("n4-N30-M30", 14, (4, 30, 30)),
    ("n4-N100-M30", 12, (4, 100, 30)),
    ("n4-N300-M30", 12, (4, 300, 30)),
    ("n4-N30-M100", 40, (4, 30, 100)),
    ("n4-N300-M100", 20, (4, 300, 100)),
    ("n1-N10-M10", 4, (1, 10, 10, 10, 30)),
    ("n1-N10-M100", 8, (1, 10, 100, 10, 30)),
    ("n2-N10-M30-hot-left", 10, (2, 10, 30, 30, 10)),
    ("n22-N51-M170", 170, (22, 51, 170)),
    ("n12-uneven", 50, (12, [50, 90] * 6 + [50], [60, 150, 100] * 4, 30, 15)),
    ("n4-N1000-M30", 18, (4, 1000, 30)),
    ("n4-N3000-M30", 30, (4, 3000, 30)),
    ("n4-N3000-M100", 30, (4, 3000, 100)),
    ("n4-N10000-M100", 50, (4, 10000, 100)),
    ("n2-loaded-large", 12, (2, 1500, 12, 30, 12, 1, 1, [30_000, 50_000])),
    ("n3-loaded", 15, (3, 100, [60, 100, 80], 12, 30, 1, 1, [4000, -2000, 8000])),
    ("n3-N50-M20", 8, (3, 50, 20, 15, 45)),
    ("n5-N60-M15-hot-left", 10, (5, 60, 15, 40, 16)),
    ("n1-N100-M100-hot-left", 5, (1, 100, 100, 28, 10)),
    ("n2-N20-M10-steep", 4, (2, 20, 10, 5, 30)),
]


def measure(name: str, budget: float, arguments: dict[str, Any]) -> dict[str, Any]:
    """Return a chain's arguments and MD's averages with their errors."""
    chain = Chain(**arguments)
    # Slow particles forget their start only as 1/t, so each gas starts near its own temperature.
    near = kinetic.steady_state(chain, memory=True)
    start = Start(near.piston_position.values, gas_temperature=near.gas_temperature.values)
    found = md.simulate(
        chain, start=start, precision=1e-4, budget=budget, replicas=2, workers=1, seed=1
    )
    row = {"name": name, "chain": arguments, "duration": float(found.duration * found.replicas)}
    for key in (each + suffix for each in MEASURED for suffix in ("", "_error")):
        row[key] = [float(f"{value:.6g}") for value in np.atleast_1d(found[key])]
    print(f"{name}: {found.status.item()}", flush=True)
    return row


def main(folder: Path) -> None:
    """Measure the chains that ``folder`` lacks, and gather all."""
    warnings.simplefilter("ignore", RunWarning)
    folder.mkdir(parents=True, exist_ok=True)
    for name, budget, values in CHAINS:
        if not (path := folder / f"{name}.json").exists():
            row = measure(name, budget, dict(zip(ARGUMENTS, values, strict=False)))
            path.write_text(json.dumps(row) + "\n")
    GATHERED.write_text("".join((folder / f"{name}.json").read_text() for name, *_ in CHAINS))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
