"""The flags and chain-file keys of ``pistonlab drive``."""

from typing import Any

from pistoncore.errors import InputError
from pistonlab.levels.flags import STEP, parse_step

HELP = "Drive the chain through a cycle or a switch of its load and baths."
FLAGS = (
    ("--protocol", "NAME=a,b,...", "The protocol's duration, and its load, left or right values."),
    ("--once", "", "Run the protocol once from the steady state, not as a cycle."),
    ("--points", "K", "The fewest phases at which the mean state is given.  [default: 64]"),
    ("--work-tolerance", "F", "The verdict's tolerance, as a fraction.  [default: 0.08]"),
    STEP,
)
KEYS = ("burn_in", "protocol", "periodic", "points", "work_tolerance", "step")
TABLES = {"protocol": ("duration", "load", "left", "right")}
SAME_RUN = ("work_tolerance",)


def merge(stored: dict[str, Any], given: dict[str, Any]) -> None:
    """Lay the ``--protocol`` flags over the file's table, and build the protocol."""
    from pistoncore.model.protocol import Protocol
    from pistoncore.validation import shown, unknown

    parse_step(stored, given)
    if given.pop("once", False):
        given["periodic"] = False
    flags: dict[str, Any] = {}
    for flag in given.pop("protocol", ()):
        name, equals, listed = (part.strip() for part in flag.partition("="))
        if not equals:
            raise InputError(f"--protocol takes NAME=a,b,..., such as load=1,2, not {shown(flag)}")
        if name not in TABLES["protocol"]:
            raise unknown("part of a protocol", name, TABLES["protocol"])
        if name in flags:
            raise InputError(f"the protocol's {name} is given twice")
        flags[name] = listed.split(",") if "," in listed and name != "duration" else listed
    table = stored.pop("protocol", {})
    if not isinstance(table, dict):
        raise InputError("protocol must be a table, headed [protocol]")
    if "duration" not in table | flags:
        raise InputError(
            "drive needs a protocol with a duration, such as --protocol duration=50 "
            "--protocol load=180,220, or a [protocol] table"
        )
    given["protocol"] = Protocol(**table | flags)
