"""Run several levels on one chain, and join what they return along ``level``."""

import warnings
from collections.abc import Callable, Collection, Mapping, Sequence

import xarray as xr

from pistoncore.errors import ConvergenceError, NotApplicableError, RunWarning
from pistoncore.runs.base import Run
from pistoncore.scheduling.backlog import Outcome
from pistoncore.scheduling.study import Study
from pistoncore.storage.datasets import to_json
from pistonlab.levels.catalogue import Level


def conduct_levels(
    study: Study,
    levels: Sequence[Level],
    build: Callable[[Level], Run],
    simulation_only: Collection[str],
    draw: Callable[[xr.Dataset], Mapping[str, bytes]],
) -> xr.Dataset:
    """Conduct the run that ``build`` makes for each level. One that cannot be had is left out."""
    runs: list[Run] = []
    missing: dict[str, Exception] = {}
    for level in levels:
        try:
            runs.append(build(level))
        except NotApplicableError as error:
            missing[level.name] = error
    if not runs:
        raise _nothing_left(missing)
    names = [run.level for run in runs]

    def assemble(outcomes: list[Outcome]) -> xr.Dataset:
        results = []
        for name, outcome in zip(names, outcomes, strict=True):
            if isinstance(outcome, NotApplicableError | ConvergenceError):
                missing[name] = outcome
            elif isinstance(outcome, Exception):
                raise outcome
            else:
                results.append(outcome)
        if not results:
            raise _nothing_left(missing)
        reasons = {name: reason(error) for name, error in missing.items()}
        for name, why in reasons.items():
            warnings.warn(f"{name} {why}", RunWarning, stacklevel=2)
        return join(results, simulation_only).assign_attrs(left_out=to_json(reasons))

    return study.conduct(runs, assemble, draw)


def reason(error: Exception) -> str:
    """Say why a level has no numbers."""
    if isinstance(error, NotApplicableError):
        return f"left out: {error}"
    kind = "" if isinstance(error, ConvergenceError) else f"{type(error).__name__}: "
    return f"failed: {kind}{error}"


def _nothing_left(missing: Mapping[str, Exception]) -> Exception:
    failed = any(isinstance(error, ConvergenceError) for error in missing.values())
    kind = ConvergenceError if failed else NotApplicableError
    return kind("; ".join(dict.fromkeys(str(error) for error in missing.values())))


def join(results: Sequence[xr.Dataset], simulation_only: Collection[str]) -> xr.Dataset:
    """Join along ``level``. What no theory gives lies along ``simulation``, so nothing is NaN."""

    def along_level(parts: Sequence[xr.Dataset]) -> xr.Dataset:
        return xr.concat(
            parts, "level", data_vars="all", coords="minimal", compat="equals", join="exact"
        )

    joined = along_level([each.drop_vars(simulation_only, errors="ignore") for each in results])
    extras = [each[own] for each in results if (own := [k for k in each if k in simulation_only])]
    if extras:
        joined = joined.assign(along_level(extras).rename(level="simulation").data_vars)
    return joined.drop_attrs(deep=False)
