"""The tables of a relaxation."""

from collections.abc import Iterator

import xarray as xr

from pistonlab.report.text import curve, statuses, thinned

_ROWS = 9


def recognises(result: xr.Dataset) -> bool:
    """Say whether ``result`` is a relaxation."""
    return "time" in result.dims


def sections(result: xr.Dataset, *, in_full: bool) -> Iterator[str]:
    """Yield the course of the first piston and of the gases beside it."""
    times = thinned(result.time, None if in_full else _ROWS)
    yield curve(result, "piston_position", "time", times, piston=1)
    for compartment in (0, 1):
        yield curve(result, "gas_temperature", "time", times, compartment=compartment)
    yield statuses(result)
