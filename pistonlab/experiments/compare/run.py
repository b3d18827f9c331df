"""The steady state of one chain at every level."""

from collections.abc import Iterable, Mapping
from functools import partial
from typing import Unpack

import xarray as xr

import kinetic
from kinetic.baths import end_temperatures
from pistoncore.model.chain import Chain, require_chain
from pistoncore.model.observables import OBSERVABLES
from pistoncore.runs.base import Calculation, Run
from pistoncore.runs.options import Options, RunKeywords, parse
from pistoncore.runs.steady_state import SteadyRun
from pistoncore.scheduling.study import Study
from pistonlab.levels.alignment import conduct_levels
from pistonlab.levels.catalogue import Level, choose

SIMULATION_ONLY = frozenset(
    each.name + suffix for each in OBSERVABLES if not each.everywhere for suffix in ("", "_error")
)


def compare(
    chain: Chain, levels: Iterable[str] | None = None, **keywords: Unpack[RunKeywords]
) -> xr.Dataset:
    """Return the steady state of ``chain`` at each of ``levels`` (default: all), along ``level``.

    Simulations go on until every temperature is known to ``precision`` (default 0.002), or for a
    fixed ``duration``. A level that does not apply is left out, with a warning and its reason in
    ``attrs["left_out"]``. With ``out``, the run is checkpointed there, and stored with its figure.
    """
    chosen = choose(levels)
    options, execution = parse(keywords)
    options.start.on(require_chain(chain))
    study = Study("compare", chain, options, execution, extent={"levels": [v.name for v in chosen]})
    build = partial(steady_run, chain=chain, options=options)
    return conduct_levels(study, chosen, build, SIMULATION_ONLY, _draw)


def steady_run(level: Level, chain: Chain, options: Options) -> Run:
    """Return the run that finds the steady state of one level."""
    if level.simulator is None:
        end_temperatures(chain, level.name)  # to refuse before anything runs
        return Calculation(level.name, chain, partial(kinetic.steady_state, memory=level.memory))
    return SteadyRun(level.build(chain, options.start.on(chain)), options)


def _draw(result: xr.Dataset) -> Mapping[str, bytes]:
    from pistonlab.experiments.compare.figure import figure
    from pistonlab.plots.style import files

    return files("compare", figure, result)
