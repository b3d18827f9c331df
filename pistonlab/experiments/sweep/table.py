"""The tables of a grid of chains."""

from collections import defaultdict
from collections.abc import Iterator

import xarray as xr

from pistonlab.experiments.sweep import grid
from pistonlab.levels import distance
from pistonlab.levels.catalogue import JUDGE
from pistonlab.report.text import cells, table, thinned, varied, wrapped

_POINTS = 24
_NOTES = 12


def recognises(result: xr.Dataset) -> bool:
    """Say whether ``result`` is a grid of chains."""
    return result.converged.ndim > 1


def sections(result: xr.Dataset, *, in_full: bool) -> Iterator[str]:
    """Yield the first piston's temperature, the flux and the verdicts, then what went wrong."""
    levels = result.level.values.tolist()
    everywhere = list(grid.points({name: result[name].values.tolist() for name in varied(result)}))
    shown = thinned(everywhere, None if in_full else _POINTS)
    chains = [(grid.in_words(point), result.sel(point)) for point in shown]
    for title, name, at in (
        ("piston temperature 1", "piston_temperature", {"piston": 1}),
        ("heat flux", "heat_flux", {}),
    ):
        yield table([title, *levels], ([label, *cells(one, name, **at)] for label, one in chains))
    others = [level for level in levels if level != JUDGE]
    if others and JUDGE in levels:
        rows = ([label, *(_judged(one, level) for level in others)] for label, one in chains)
        yield table([f"worst temperature against {JUDGE}", *others], rows)
    if len(shown) < len(everywhere):
        yield f"{len(shown)} of {len(everywhere)} points: `pistonlab show --all` prints them all."
    yield _notes(result, [grid.in_words(point) for point in everywhere], in_full=in_full)


def _judged(one: xr.Dataset, level: str) -> str:
    if one.heat_flux.sel(level=[level, JUDGE]).isnull().any():
        return "-"
    word, temperature, _ = distance.verdict(one, level)
    return f"{temperature:.1%} {word:<9}"


def _notes(result: xr.Dataset, labels: list[str], *, in_full: bool) -> str:
    places = defaultdict(list)
    converged, status = (result[k].values.reshape(len(labels), -1) for k in ("converged", "status"))
    for row, column in zip(*(~converged).nonzero(), strict=True):
        places[result.level.values[column], status[row, column]].append(labels[row])
    lines = []
    for (level, why), where in places.items():
        flag = "" if why.startswith(("failed", "left out")) else "NOT CONVERGED: "
        listed = "; ".join(where) if in_full or len(where) <= _NOTES else f"{len(where)} points"
        lines.append(wrapped(f"{level} at {listed}: {flag}{why}"))
    if len(lines) > _NOTES and not in_full:
        lines[_NOTES:] = [f"and {len(lines) - _NOTES} more: `pistonlab show --all` prints them."]
    return "\n".join(lines)
