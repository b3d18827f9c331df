"""The flags and chain-file keys of ``pistonlab trace``."""

from typing import Any

from pistonlab.levels.flags import STEP, parse_step

HELP = "Record time series of the steady state, for --duration; one replica by default."
FLAGS = (
    ("--interval", "DT", "Time between samples.  [default: a tenth of a piston's quickest time]"),
    STEP,
)
KEYS = ("burn_in", "interval", "step")
DISPLACES: dict[str, str] = {}


def merge(stored: dict[str, Any], given: dict[str, Any]) -> None:
    """Pass over a file's rules for stopping, which are there for other commands."""
    parse_step(stored, given)
    for key in ("precision", "budget"):
        stored.pop(key, None)
