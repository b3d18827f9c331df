"""Build and time textbook_md.c, the baseline against which speeds are quoted."""

import json
import os
import subprocess
import tempfile
from functools import cache
from pathlib import Path

from pistoncore.model.chain import Chain
from pistoncore.model.macrostate import Start
from pistoncore.model.timescales import hit_rates, typical_state

SOURCE = Path(__file__).with_name("textbook_md.c")
# Those in its header, for the CPU that numba compiles for.
FLAGS = ("-O3", f"-march={os.environ.get('NUMBA_CPU_NAME') or 'native'}", "-ffast-math")
BATHS = (15, 30)


@cache
def _build() -> tempfile.TemporaryDirectory[str]:
    """Return a folder that holds the program, and lasts as long as this process."""
    folder = tempfile.TemporaryDirectory(prefix="textbook-")
    subprocess.run(["cc", *FLAGS, SOURCE, "-lm", "-o", Path(folder.name, "md")], check=True)
    return folder


def collisions_per_time(chain: Chain) -> float:
    """Return roughly how many particle-piston collisions ``chain`` makes in a unit of time."""
    hits = hit_rates(chain, typical_state(chain, Start().on(chain)))
    return float(hits[: chain.pistons].sum() + hits[1:].sum())


def rate(pistons: int, particles: int, piston_mass: float, seconds: float = 1.0) -> float:
    """Return its particle-piston collisions per CPU second, from a run of about ``seconds``."""
    chain = Chain(pistons, particles, piston_mass, left=BATHS[0], right=BATHS[1])
    seconds_per_collision = 1e-7 + 2e-9 * particles
    duration = seconds / seconds_per_collision / collisions_per_time(chain)
    arguments = (pistons, particles, piston_mass, *BATHS, 0, duration, 1)
    output = subprocess.check_output([Path(_build().name, "md"), *map(str, arguments)])
    return float(json.loads(output)["per_second"])
