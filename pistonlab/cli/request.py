"""Merge a chain file and the flags that override it into the arguments of one call."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

from pistoncore.chain import Chain
from pistoncore.errors import InputError
from pistoncore.macrostate import Start
from pistoncore.run import fingerprint
from pistonlab import chainfile

_CHAIN = [field.name for field in fields(Chain)]
_SHARED = [
    "levels",
    "precision",
    "duration",
    "replicas",
    "seed",
    "budget",
    "start",
    "workers",
    "out",
]
# One file may serve every command: each takes its own keys, and passes over the others'.
_OWN = {
    "compare": ["burn_in"],
    "sweep": ["burn_in", "vary", "scheduler"],
    "relax": ["times", "points", "spacing", "trajectories", "gif"],
    "correlate": ["burn_in", "max_lag", "points", "piston", "kick"],
}
_FILE_KEYS = list(dict.fromkeys([*_CHAIN, *_SHARED, *(k for own in _OWN.values() for k in own)]))
_START_FLAGS = {
    "start_position": "piston_position",
    "start_velocity": "piston_velocity",
    "start_temperature": "gas_temperature",
}
_LIST_FLAGS = ("particles", "piston_mass", "particle_mass", *_START_FLAGS)
# A flag also overrides the keys that would otherwise defeat it.
_DISPLACES = {"precision": "duration", "duration": "times", "points": "times", "spacing": "times"}
_SAME_RUN = ("precision", "budget", "workers", "scheduler", "gif", "overwrite", "quiet")


def build(
    command: str, file: Path | None, flags: Mapping[str, Any]
) -> tuple[Chain, dict[str, Any]]:
    """Return the chain, and the keywords for ``command``'s function."""
    stored = {} if file is None else chainfile.read(file, _FILE_KEYS)
    values = {k: v for k, v in stored.items() if k in (*_CHAIN, *_SHARED, *_OWN[command])}
    given = {name: value for name, value in flags.items() if value not in (None, ())}
    for name in _LIST_FLAGS:
        if "," in given.get(name, ""):
            given[name] = given[name].split(",")
    for flag, key in _DISPLACES.items():
        if flag in given:
            # A relaxation's duration is its time axis, which no precision replaces.
            values.pop("replicas" if (command, flag) == ("relax", "precision") else key, None)
    if "vary" in given:
        given["vary"] = _axes(given["vary"])
    start = values.pop("start", {})
    start |= {field: given.pop(flag) for flag, field in _START_FLAGS.items() if flag in given}
    values |= given
    chain = Chain(**{name: values.pop(name) for name in _CHAIN if name in values})
    if start:
        values["start"] = Start(**start)
    if "out" not in values:
        # Named for the run, so that the same command resumes and another never collides.
        run = {name: str(value) for name, value in values.items() if name not in _SAME_RUN}
        values["out"] = Path("results", f"{command}-{fingerprint([asdict(chain), run])[:8]}")
    values["progress"] = not values.pop("quiet", False)
    return chain, values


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
