"""The table and the verdict of a comparison."""

from collections.abc import Iterator
from typing import Any

import xarray as xr

from pistoncore.model.observables import OBSERVABLES
from pistoncore.storage.datasets import chain_of
from pistonlab.levels import distance
from pistonlab.levels.catalogue import JUDGE
from pistonlab.report.text import cells, span, statuses, table, thinned, wrapped

_ROWS = 6
_TEMPERATURE_ROWS = 8


def recognises(result: xr.Dataset) -> bool:
    """Say whether ``result`` is a steady state, as any is that no other experiment claims."""
    return True


def sections(result: xr.Dataset, *, in_full: bool) -> Iterator[str]:
    """Yield the values, their distances from MD, how the runs ended, and the verdict."""
    levels = result.level.values.tolist()
    rows = list(_rows(result, in_full=in_full))
    yield table(["", *levels], ([label, *cells(result, name, **at)] for label, name, at in rows))
    if len(rows) < len(list(_rows(result, in_full=True))):
        yield "Rows are skipped here, but not in the verdict: `pistonlab show --all` prints them."
    others = [level for level in levels if level != JUDGE] if JUDGE in levels else []
    if others:
        distances = (
            [label, *(_apart(result, name, k, at) for k in others)] for label, name, at in rows
        )
        yield table([f"distance from {JUDGE}", *others], distances)
    yield statuses(result)
    yield _verdicts(result, others)


def _rows(result: xr.Dataset, *, in_full: bool) -> Iterator[tuple[str, str, dict[str, Any]]]:
    for observable in OBSERVABLES:
        name, label = observable.name, observable.long_name
        if observable.everywhere and not observable.dims:
            yield label, name, {}
        elif observable.everywhere:
            (dim,) = observable.dims
            most = _TEMPERATURE_ROWS if name in distance.TEMPERATURES else _ROWS
            for index in thinned(result[dim], None if in_full else most):
                yield f"{label} {index}", name, {dim: index}


def _apart(result: xr.Dataset, name: str, level: str, at: dict[str, Any]) -> str:
    relative, error = (float(part.sel(at)) for part in distance.gap(result, name, level))
    percent = f"{relative:+.2%}"
    if name == "heat_flux" and not distance.flux_is_resolved(result):
        percent = "-"
    sigmas = abs(relative) / error if error > 0 else float("nan")
    return f"{percent} " + (f"{sigmas:5.{int(sigmas < 100)}f}σ" if sigmas >= 0 else "     -")


def _verdicts(result: xr.Dataset, others: list[str]) -> str:
    chain = chain_of(result)
    regime = f"R = {span(chain.R)}, ε = {span(chain.epsilon)}"
    if not others:
        return f"{regime}. A verdict needs {JUDGE} and another level."
    lines = [
        f"Verdict at {regime}. To hold is to be within {distance.TEMPERATURE_TOLERANCE:.0%} of "
        f"{JUDGE}'s temperatures and {distance.FLUX_TOLERANCE:.0%} of its flux."
    ]
    for level in others:
        word, temperature, flux = distance.verdict(result, level)
        heat = "no flux to judge" if flux is None else f"flux {flux:+.1%}"
        remedy = "; run longer" if word == "undecided" else ""
        lines.append(
            f"  {level:<16} {word:<9}  worst temperature {temperature:.1%} off, {heat}{remedy}"
        )
    return "\n".join(map(wrapped, lines))
