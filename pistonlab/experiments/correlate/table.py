"""The tables of a correlation."""

import json
from collections.abc import Iterator

import xarray as xr

from pistonlab.report.text import curve, statuses, thinned

_ROWS = 9


def recognises(result: xr.Dataset) -> bool:
    """Say whether ``result`` is a correlation."""
    return "lag" in result.dims


def sections(result: xr.Dataset, *, in_full: bool) -> Iterator[str]:
    """Yield the kicked piston's correlation, response and spectrum, before they fade."""
    piston = json.loads(result.attrs["arguments"])["piston"]
    for name, along in (
        ("velocity_correlation", "lag"),
        ("response", "lag"),
        ("velocity_spectrum", "frequency"),
    ):
        steps = result[along].values
        shown = steps.tolist() if in_full else thinned(steps[: len(steps) // 5 + 1], _ROWS)
        yield curve(result, name, along, shown, piston=piston)
    yield statuses(result)
