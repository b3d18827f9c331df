"""The figures of Caprini, Cerino, Sarracino and Vulpiani, arXiv:1707.04023, at every level."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, Unpack

import xarray as xr

from pistoncore import validation
from pistoncore.errors import NotApplicableError
from pistoncore.runs.base import Run
from pistoncore.runs.options import Options, RunKeywords, parse
from pistoncore.runs.steady_state import SteadyRun
from pistoncore.scheduling.study import Study
from pistonlab.experiments.compare.steady import SIMULATION_ONLY, steady_run
from pistonlab.experiments.paper.plans import EXPERIMENTS, Experiment
from pistonlab.experiments.sweep import grid
from pistonlab.experiments.sweep.run import conduct_grid
from pistonlab.levels.alignment import conduct_levels
from pistonlab.levels.catalogue import DEFAULT, choose
from pistonlab.levels.distance import with_verdict
from pistonlab.levels.kinds import Level
from pistonlab.plots.page import files

# Past this many pistons, even the quickest simulation would spend its budget on the burn-in.
_MOST_SIMULATED = 64


def recompute(
    names: Sequence[str], folder: Path, *, quick: bool, **keywords: Unpack[RunKeywords]
) -> Iterator[tuple[str, xr.Dataset, list[str]]]:
    """Compute the named figures, or all, in a subfolder each; yield them with their findings."""
    for name in names:
        if name not in EXPERIMENTS:
            raise validation.unknown("figure", name, EXPERIMENTS)
    planned = []
    for name in dict.fromkeys(names or EXPERIMENTS):
        experiment = EXPERIMENTS[name]
        plan = experiment.quick if quick else experiment.full
        options, execution = parse(keywords, out=folder / name, **plan.options)
        extent = {"levels": list(DEFAULT), **plan.axes}
        study = Study("paper", experiment.chain, options, execution, {"figure": name}, extent)
        study.inspect()  # so that the last folder is refused before the first figure runs
        planned.append((name, experiment, plan.axes, study))
    for name, experiment, axes, study in planned:
        result = _conduct(study, experiment, axes, name)
        yield name, result, list(experiment.findings(result))


def _conduct(
    study: Study, experiment: Experiment, axes: Mapping[str, list[Any]], name: str
) -> xr.Dataset:
    draw = partial(files, name, experiment.draw)
    if axes:
        at_point = partial(_at_point, experiment, study.options)
        return conduct_grid(study, axes, choose(DEFAULT), at_point, draw)
    # A single chain is there for what only MD can see inside it.
    build = partial(steady_run, chain=study.chain, options=study.options)
    levels = choose(DEFAULT, diagnostics=True)
    return conduct_levels(study, levels, build, SIMULATION_ONLY, draw, with_verdict)


def _at_point(
    experiment: Experiment, options: Options, point: Mapping[str, Any], level: Level
) -> Run:
    chain = grid.chain_at(experiment.chain, point)
    if "pistons" in point:
        chain = replace(chain, length=experiment.chain.length * (chain.pistons + 1))
    run = steady_run(level, chain, options)
    too_long = isinstance(run, SteadyRun) and (run.cramped or chain.pistons > _MOST_SIMULATED)
    if experiment.skips_long_runs and too_long:
        raise NotApplicableError("its burn-in would take longer than this figure allows")
    return run
