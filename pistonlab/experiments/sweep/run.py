"""Steady states over a grid of chains."""

import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Unpack

import numpy as np
import xarray as xr

from pistoncore.errors import InputError, NotApplicableError, RunWarning
from pistoncore.model.chain import Chain, require_chain
from pistoncore.runs.base import Run
from pistoncore.runs.options import RunKeywords, parse
from pistoncore.scheduling.backlog import Outcome
from pistoncore.scheduling.study import Study
from pistonlab.experiments.compare.run import SIMULATION_ONLY, steady_run
from pistonlab.experiments.sweep import grid
from pistonlab.levels.alignment import reason
from pistonlab.levels.catalogue import Level, choose

# What a cell holds when it has no result, by numpy's kind of data.
_BLANK = {"f": np.nan, "i": 0, "b": False, "O": ""}
_WARNINGS = 10


def sweep(
    chain: Chain,
    vary: Mapping[str, Iterable[Any]],
    levels: Iterable[str] | None = None,
    **keywords: Unpack[RunKeywords],
) -> xr.Dataset:
    """Return what ``compare`` gives at each point of a grid, with a dimension per varied parameter.

    ``vary`` maps parameters of ``Chain``, or ``"R"``, to their values. Work goes to this machine's
    cores, or to ``executor``. Where a level fails or does not apply, its numbers are NaN,
    ``status`` says why, and the other points go on. Shorter chains are padded with NaN too.
    """
    require_chain(chain)
    axes, chosen = grid.check_axes(vary), choose(levels)
    options, execution = parse(keywords)
    extent = {"levels": [level.name for level in chosen], **axes}
    study = Study("sweep", chain, options, execution, {"vary": list(axes)}, extent)

    def build(level: Level, point: Mapping[str, Any]) -> Run:
        there = grid.chain_at(chain, point)
        options.start.on(there)
        return steady_run(level, there, options)

    return conduct_grid(study, axes, chosen, build, _draw)


def conduct_grid(
    study: Study,
    axes: Mapping[str, list[Any]],
    levels: Sequence[Level],
    build: Callable[[Level, Mapping[str, Any]], Run],
    draw: Callable[[xr.Dataset], Mapping[str, bytes]],
) -> xr.Dataset:
    """Conduct the run that ``build`` makes for each level at each point."""
    cells = [(point, level) for point in grid.points(axes) for level in levels]
    runs: list[Run] = []
    refused: dict[int, Exception] = {}
    for index, (point, level) in enumerate(cells):
        try:
            runs.append(build(level, point))
        except NotApplicableError as error:
            refused[index] = error
        except InputError as error:
            raise InputError(f"at {grid.in_words(point)}: {error}") from error
    if not runs:
        raise refused[0]

    def assemble(finished: list[Outcome]) -> xr.Dataset:
        rest = iter(finished)
        outcomes = [refused[k] if k in refused else next(rest) for k in range(len(cells))]
        failures = [
            f"at {grid.in_words(point)}, {level.name} {reason(outcome)}"
            for (point, level), outcome in zip(cells, outcomes, strict=True)
            if isinstance(outcome, Exception) and not isinstance(outcome, NotApplicableError)
        ]
        for failure in failures[:_WARNINGS]:
            warnings.warn(failure, RunWarning, stacklevel=2)
        return _tabulate(axes, levels, outcomes)

    return study.conduct(runs, assemble, draw)


def _tabulate(
    axes: Mapping[str, list[Any]], levels: Sequence[Level], outcomes: Sequence[Outcome]
) -> xr.Dataset:
    results = [outcome for outcome in outcomes if isinstance(outcome, xr.Dataset)]
    if not results:
        raise next(outcome for outcome in outcomes if isinstance(outcome, Exception))
    longest = max(results, key=lambda result: result.sizes["piston"])
    templates = {name: values for result in results for name, values in result.variables.items()}
    coords: dict[str, Any] = {name: np.array(values) for name, values in axes.items()}
    coords["level"] = [level.name for level in levels]
    coords |= {str(dim): longest.variables[dim] for dim in longest.dims}
    shape = [len(coords[name]) for name in (*axes, "level")]
    table = xr.Dataset(coords=coords)
    for name, template in templates.items():
        if name in coords:
            continue
        kind = np.dtype(object) if template.dtype.kind == "U" else template.dtype
        sizes = [longest.sizes[dim] for dim in template.dims]
        cells: Any = np.full((len(outcomes), *sizes), _BLANK[kind.kind], kind)
        for index, outcome in enumerate(outcomes):
            if isinstance(outcome, Exception):
                if name == "status":
                    cells[index] = reason(outcome)
            elif name in outcome:
                values = outcome.variables[name].values
                cells[(index, *map(slice, values.shape))] = values if values.ndim else values.item()
        dims = (*axes, "level", *template.dims)
        table[str(name)] = (dims, cells.reshape(*shape, *sizes), template.attrs)
    extras = [name for name in table if name in SIMULATION_ONLY]
    if not extras:
        return table
    simulated = table[extras].sel(level=[level.name for level in levels if level.simulator])
    return table.drop_vars(extras).assign(simulated.rename(level="simulation").data_vars)


def _draw(result: xr.Dataset) -> Mapping[str, bytes]:
    from pistonlab.experiments.sweep.figure import figure
    from pistonlab.plots.style import files

    return files("sweep", figure, result)
