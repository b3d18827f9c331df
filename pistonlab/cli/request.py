"""Merge a chain file and the flags that override it into the arguments of one call."""

from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

from pistoncore.model.chain import Chain
from pistoncore.model.macrostate import Start
from pistoncore.runs.base import fingerprint
from pistonlab import experiments
from pistonlab.cli import chainfile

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
    "scheduler",
    "out",
]
# One file may serve every command: each takes its own keys, and passes over the others'.
_OWN = {name: experiments.part(name, "flags") for name in experiments.NAMES}
_FILE_KEYS = list(
    dict.fromkeys([*_CHAIN, *_SHARED, *(k for own in _OWN.values() for k in own.KEYS)])
)
_START_FLAGS = {
    "start_position": "piston_position",
    "start_velocity": "piston_velocity",
    "start_temperature": "gas_temperature",
}
_LIST_FLAGS = ("particles", "piston_mass", "particle_mass", "load", *_START_FLAGS)
# A flag also overrides the keys that would otherwise defeat it.
_DISPLACES = {"precision": "duration"}
_SAME_RUN = ("precision", "budget", "workers", "scheduler", "gif", "overwrite", "quiet")


def build(
    command: str, file: Path | None, flags: Mapping[str, Any]
) -> tuple[Chain, dict[str, Any]]:
    """Return the chain, and the keywords for ``command``'s function."""
    own = _OWN[command]
    stored = {} if file is None else chainfile.read(file, _FILE_KEYS)
    values = {k: v for k, v in stored.items() if k in (*_CHAIN, *_SHARED, *own.KEYS)}
    given = {name: value for name, value in flags.items() if value not in (None, ())}
    for name in _LIST_FLAGS:
        if "," in given.get(name, ""):
            given[name] = given[name].split(",")
    for flag, key in getattr(own, "DISPLACES", _DISPLACES).items():
        if flag in given:
            values.pop(key, None)
    if hasattr(own, "merge"):
        own.merge(values, given)
    start = values.pop("start", {})
    start |= {field: given.pop(flag) for flag, field in _START_FLAGS.items() if flag in given}
    values |= given
    chain = Chain(**{name: values.pop(name) for name in _CHAIN if name in values})
    if start:
        values["start"] = Start(**start)
    if "out" not in values:
        # Named for the run, so that the same command resumes and another never collides.
        run = {name: str(value) for name, value in values.items() if name not in _SAME_RUN}
        values["out"] = Path("results", f"{command}-{fingerprint([chain.arguments(), run])[:8]}")
    values["progress"] = not values.pop("quiet", False)
    return chain, values
