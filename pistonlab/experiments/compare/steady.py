"""The run that finds one level's steady state, for a comparison or a point of a sweep."""

from pistoncore.model.chain import Chain
from pistoncore.model.observables import OBSERVABLES
from pistoncore.runs.base import Run
from pistoncore.runs.options import Options
from pistoncore.runs.steady_state import SteadyRun
from pistoncore.storage.datasets import level_dataset
from pistonlab.experiments.compare import distributions
from pistonlab.levels.kinds import Level


class _Unshared:
    """The names of all variables but those that theories can give, and the records of a run."""

    _shared = frozenset(
        [
            *level_dataset(Chain(), "", []),
            *(each.name for each in (*OBSERVABLES, *distributions.DENSITIES) if each.everywhere),
        ]
    )

    def __contains__(self, name: object) -> bool:
        return str(name).removesuffix("_error") not in self._shared


SIMULATION_ONLY = _Unshared()


def steady_run(level: Level, chain: Chain, options: Options, *, densities: bool = False) -> Run:
    """Return the run of one level, which with ``densities`` finds its velocities' too."""
    if densities:
        return distributions.run(level, chain, options)
    if level.simulated:
        return SteadyRun(level.build(chain, options.start_on(chain)), options)
    return level.solve(chain)
