"""A verdict in words."""

from collections.abc import Callable, Mapping

import numpy as np
import xarray as xr

from pistonlab.levels.catalogue import JUDGE
from pistonlab.levels.verdict import UNDECIDED, gap, is_resolved, measurement, tolerances_of
from pistonlab.report.text import percent, wrapped


def verdict_lines(result: xr.Dataset, opening: str, gaps: Callable[[str], list[str]]) -> str:
    """Return ``opening``, and for each level its verdict, its ``gaps``, and any doubt's cause."""
    others = [level for level in result.level.values.tolist() if level != JUDGE]
    width, lines = min(max(16, *map(len, others)), 24), [opening]
    for level in others:
        word, said = str(result.verdict.sel(level=level).item()), ", ".join(gaps(level))
        doubt = _doubt(result, level) if word == UNDECIDED else ""
        lines.append(f"  {level:<{width}} {word:<9}  {'; '.join(filter(None, [said, doubt]))}")
    return "\n".join(map(wrapped, lines))


def _doubt(result: xr.Dataset, level: str) -> str:
    if JUDGE not in result.level.values or "status" not in result:
        return ""
    late = [name for name in (level, JUDGE) if not result.converged.sel(level=name)]
    return f"{' and '.join(late)} did not converge" if late else "run longer"


def verdicts(result: xr.Dataset, labels: Mapping[str, str] | None = None) -> str:
    """Return the verdict that ``judge`` gave on one chain, with ``labels`` for its variables."""
    limits = {k: v for k, v in tolerances_of(result).items() if k in result}
    if not limits or JUDGE not in result.level.values or result.sizes["level"] < 2:
        return f"A verdict needs {JUDGE} and another level."
    called = {name: (labels or {}).get(name, name.replace("_", " ")) for name in limits}

    def gaps(level: str) -> list[str]:
        return [f"{called[k]} {text}" for k in limits if (text := largest_gap(result, k, level))]

    listed = " and ".join(f"{percent(limit)} of its {called[k]}" for k, limit in limits.items())
    return verdict_lines(
        result, f"Verdict against {JUDGE}. To hold is to be within {listed}.", gaps
    )


def largest_gap(result: xr.Dataset, name: str, level: str) -> str:
    """Return a level's largest gap in one variable, or nothing if it does not give that."""
    if measurement(result, name)[0].sel(level=level).isnull().all():
        return ""
    gaps = gap(result, name, level).relative.where(is_resolved(result, name)).values.ravel()
    if np.isnan(gaps).all():
        return f"near 0 in {JUDGE}"
    return f"{gaps[np.nanargmax(abs(gaps))]:+.1%}"
