"""The tables of a relaxation and of a correlation."""

import json
from collections.abc import Iterator

import xarray as xr

from pistonlab.report.text import cells, statuses, table, thinned

_ROWS = 9


def _curve(result: xr.Dataset, name: str, along: str, steps: list[float], **at: int) -> str:
    title = f"{name.replace('_', ' ')} {next(iter(at.values()))}"
    rows = ([f"{along} {step:.4g}", *cells(result, name, **{along: step}, **at)] for step in steps)
    return table([title, *result.level.values], rows)


def relaxation(result: xr.Dataset, *, in_full: bool) -> Iterator[str]:
    """Yield the course of the first piston and of the gases beside it."""
    times = thinned(result.time, None if in_full else _ROWS)
    yield _curve(result, "piston_position", "time", times, piston=1)
    for compartment in (0, 1):
        yield _curve(result, "gas_temperature", "time", times, compartment=compartment)
    yield statuses(result)


def correlation(result: xr.Dataset, *, in_full: bool) -> Iterator[str]:
    """Yield the kicked piston's correlation, response and spectrum, before they fade."""
    piston = json.loads(result.attrs["arguments"])["piston"]
    for name, along in (
        ("velocity_correlation", "lag"),
        ("response", "lag"),
        ("velocity_spectrum", "frequency"),
    ):
        steps = result[along].values
        shown = steps.tolist() if in_full else thinned(steps[: len(steps) // 5 + 1], _ROWS)
        yield _curve(result, name, along, shown, piston=piston)
    yield statuses(result)
