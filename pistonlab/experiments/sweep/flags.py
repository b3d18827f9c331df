"""The flags and chain-file keys of ``pistonlab sweep``."""

from collections.abc import Iterable
from typing import Any

from pistoncore.errors import InputError

HELP = "Compare steady states over a grid of chains."
FLAGS = (("--vary", "NAME=a,b,...", "A chain parameter or R, and its values."),)
KEYS = ("burn_in", "vary")


def merge(stored: dict[str, Any], given: dict[str, Any]) -> None:
    """Turn the ``--vary`` flags into a table, which replaces the file's."""
    stored.setdefault("vary", {})
    if "vary" in given:
        given["vary"] = _axes(given["vary"])


def _axes(flags: Iterable[str]) -> dict[str, list[str]]:
    axes = {}
    for flag in flags:
        name, equals, listed = flag.partition("=")
        if not equals:
            raise InputError(f"--vary takes NAME=a,b,..., such as particles=10,100, not {flag!r}")
        if name in axes:
            raise InputError(f"{name} is varied twice")
        axes[name] = listed.split(",")
    return axes
