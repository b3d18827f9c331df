"""The steady state of one simulated level: what ``md.simulate`` and ``langevin.simulate`` share."""

from collections.abc import Callable
from typing import Unpack

import xarray as xr

from pistoncore.model.chain import Chain, require_chain
from pistoncore.model.macrostate import Macrostate
from pistoncore.model.simulator import Simulator
from pistoncore.runs.options import RunKeywords, parse
from pistoncore.runs.steady_state import SteadyRun
from pistoncore.scheduling.backlog import Outcome
from pistoncore.scheduling.study import Study


def simulate(
    factory: Callable[[Chain, Macrostate], Simulator], chain: Chain, **keywords: Unpack[RunKeywords]
) -> xr.Dataset:
    """Return the time averages of the simulator that ``factory`` builds for ``chain``."""
    options, execution = parse(keywords)
    simulator = factory(require_chain(chain), options.start.on(chain))
    settings = {"level": simulator.name, **simulator.settings}
    study = Study("simulate", chain, options, execution, settings)
    return study.conduct([SteadyRun(simulator, options)], _only)


def _only(outcomes: list[Outcome]) -> xr.Dataset:
    (outcome,) = outcomes
    if isinstance(outcome, Exception):
        raise outcome
    return outcome
