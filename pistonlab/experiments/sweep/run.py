"""Steady states over a grid of chains."""

import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any, Unpack

import xarray as xr

from pistoncore import validation
from pistoncore.errors import InputError, NotApplicableError, RunWarning
from pistoncore.model.chain import Chain, require_chain
from pistoncore.runs.base import Run
from pistoncore.runs.options import RunKeywords, parse
from pistoncore.scheduling.backlog import Outcome
from pistoncore.scheduling.study import Study
from pistoncore.storage.folder import figure_files as file_names
from pistonlab.experiments.compare.steady import steady_run
from pistonlab.experiments.sweep import grid
from pistonlab.experiments.sweep.collect import tabulate
from pistonlab.levels import distance
from pistonlab.levels.alignment import nothing_left, prepare, reason, with_chain
from pistonlab.levels.catalogue import Levels, Step, choose, level_settings
from pistonlab.levels.kinds import Level
from pistonlab.levels.profile import steady_profile
from pistonlab.plots import figure_files

_WARNINGS = 10


def sweep(
    chain: Chain,
    vary: Mapping[str, Iterable[Any]],
    levels: Levels = None,
    *,
    step: Step = None,
    diagnostics: bool = False,
    distributions: bool = False,
    temperature_tolerance: float = distance.TEMPERATURE_TOLERANCE,
    flux_tolerance: float = distance.FLUX_TOLERANCE,
    **keywords: Unpack[RunKeywords],
) -> xr.Dataset:
    """Return what ``compare`` gives at each point of a grid, with a dimension per varied parameter.

    ``vary`` maps parameters of ``Chain``, or ``"R"``, to their values. Work goes to this machine's
    cores, or to ``executor``. Where a level fails or does not apply, its numbers are NaN,
    ``status`` says why, and the other points go on. Shorter chains are padded with NaN too.
    """
    require_chain(chain)
    axes, chosen = grid.check_axes(vary), choose(levels, step=step, diagnostics=diagnostics)
    limits = distance.tolerances(temperature_tolerance, flux_tolerance)
    densities = validation.flag("distributions", distributions)
    options, execution = parse(keywords, profile=steady_profile)
    settings = level_settings(chosen, step, diagnostics=diagnostics, distributions=densities)
    extent = {"levels": [level.name for level in chosen], **axes}
    settings["vary"] = list(axes)
    figures = file_names("sweep", *["curves"] * (len(axes) > 1))
    study = Study("sweep", chain, options, execution, settings, extent, figures)

    def build(point: Mapping[str, Any], level: Level) -> Run:
        there = grid.chain_at(chain, point)
        options.start_on(there)
        return steady_run(level, there, options, densities=densities)

    return conduct_grid(study, axes, chosen, build, figure_files, limits)


def conduct_grid(
    study: Study,
    axes: Mapping[str, list[Any]],
    levels: Sequence[Level],
    build: Callable[[Mapping[str, Any], Level], Run],
    draw: Callable[[xr.Dataset], Mapping[str, bytes]],
    limits: dict[str, float] | None = None,
) -> xr.Dataset:
    """Conduct the run that ``build`` makes for each level at each point, and judge them."""
    cells = [(point, level) for point in grid.points(axes) for level in levels]
    runs: list[Run] = []
    refused: dict[int, Exception] = {}
    for index, (point, level) in enumerate(cells):
        try:
            prepared = prepare(study, level, partial(build, point))
        except InputError as error:
            raise InputError(f"at {grid.in_words(point)}: {error}") from error
        if isinstance(prepared, Exception):
            refused[index] = prepared
        else:
            runs.append(prepared)

    def require_some(outcomes: Sequence[Outcome]) -> None:
        errors = [outcome for outcome in outcomes if isinstance(outcome, Exception)]
        if len(errors) == len(cells):
            raise nothing_left({v.name: error for v, error in zip(levels, errors, strict=False)})

    def assemble(finished: list[Outcome]) -> xr.Dataset:
        rest = iter(finished)
        outcomes = [refused[k] if k in refused else next(rest) for k in range(len(cells))]
        require_some(outcomes)
        failures = [
            f"at {grid.in_words(point)}, {level.name} {reason(outcome)}"
            for (point, level), outcome in zip(cells, outcomes, strict=True)
            if isinstance(outcome, Exception) and not isinstance(outcome, NotApplicableError)
        ]
        for failure in failures[:_WARNINGS]:
            warnings.warn(failure, RunWarning, stacklevel=2)
        table = tabulate(axes, [level.name for level in levels], outcomes)
        return distance.with_verdict(with_chain(table, study), limits)

    require_some(list(refused.values()))
    return study.conduct(runs, assemble, draw)
