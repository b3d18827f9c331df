"""Run several levels on one chain, and join what they return along ``level``."""

import json
import warnings
from collections.abc import Callable, Container, Mapping, Sequence

import numpy as np
import xarray as xr

from pistoncore.errors import ConvergenceError, NotApplicableError, RunWarning
from pistoncore.runs.base import Run
from pistoncore.scheduling.backlog import Outcome
from pistoncore.scheduling.study import Study
from pistoncore.storage.datasets import to_json
from pistonlab.levels.kinds import Level
from pistonlab.levels.own.blame import ModelError


def conduct_levels(
    study: Study,
    levels: Sequence[Level],
    build: Callable[[Level], Run],
    simulation_only: Container[str],
    draw: Callable[[xr.Dataset], Mapping[str, bytes]],
    finish: Callable[[xr.Dataset], xr.Dataset] | None = None,
) -> xr.Dataset:
    """Conduct the run that ``build`` makes for each level. One that cannot be had is left out.

    ``finish`` adds to the joined result what needs all levels, such as the verdict.
    """
    runs: list[Run] = []
    running: list[Level] = []
    missing: dict[str, Exception] = {}
    for level in levels:
        prepared = prepare(study, level, build)
        if isinstance(prepared, Exception):
            missing[level.name] = prepared
        else:
            runs.append(prepared)
            running.append(level)
    if not runs:
        raise nothing_left(missing)
    announced = dict(missing)
    _announce(announced)

    def assemble(outcomes: list[Outcome]) -> xr.Dataset:
        results = []
        for level, outcome in zip(running, outcomes, strict=True):
            if not isinstance(outcome, Exception):
                results.append(outcome)
            elif isinstance(outcome, NotApplicableError | ConvergenceError) or not level.built_in:
                missing[level.name] = outcome
            else:
                raise outcome
        if not results:
            raise nothing_left(missing)
        joined = with_chain(join(results, simulation_only), study)
        joined.attrs["left_out"] = to_json({k: reason(error) for k, error in announced.items()})
        joined = leave_out(joined, {k: error for k, error in missing.items() if k not in announced})
        return joined if finish is None else finish(joined)

    return study.conduct(runs, assemble, draw)


def prepare(study: Study, level: Level, build: Callable[[Level], Run]) -> Run | Exception:
    """Return a level's run, or why it has none: it does not apply, or a user's code is at fault."""
    try:
        if study.execution.executor is not None and level.parcel is not None:
            assert level.parcel.packed
        return build(level)
    except (NotApplicableError, ConvergenceError) as error:
        return error


def with_chain(result: xr.Dataset, study: Study) -> xr.Dataset:
    """Record the chain ahead of the study's other attributes, since the verdict reads it."""
    return result.assign_attrs(chain=to_json(study.chain.arguments()))


def _announce(missing: Mapping[str, Exception]) -> None:
    for name, error in missing.items():
        warnings.warn(f"{name} {reason(error)}", RunWarning, stacklevel=3)


def leave_out(result: xr.Dataset, missing: Mapping[str, Exception]) -> xr.Dataset:
    """Warn of what is ``missing`` from ``result``, and record why."""
    _announce(missing)
    reasons = {name: reason(error) for name, error in missing.items()}
    earlier = json.loads(result.attrs.get("left_out", "{}"))
    return result.assign_attrs(left_out=to_json(earlier | reasons))


def reason(error: Exception) -> str:
    """Say why a level has no numbers."""
    if isinstance(error, NotApplicableError):
        return f"left out: {error}"
    kind = "" if isinstance(error, ConvergenceError) else f"{type(error).__name__}: "
    return f"failed: {kind}{error}"


def nothing_left(missing: Mapping[str, Exception]) -> Exception:
    """Return the error for a study in which no level has any numbers."""
    failed = [error for error in missing.values() if not isinstance(error, NotApplicableError)]
    causes = (str(e) if name in str(e) else f"{name} {reason(e)}" for name, e in missing.items())
    error = (ConvergenceError if failed else NotApplicableError)("; ".join(dict.fromkeys(causes)))
    # A user's own traceback is what they need to mend their code.
    error.__cause__ = next((each for each in failed if isinstance(each, ModelError)), None)
    return error


def join(results: Sequence[xr.Dataset], simulation_only: Container[str]) -> xr.Dataset:
    """Join along ``level``, but along ``simulation`` what is ``simulation_only``.

    So a value is NaN only where a level lacks what others of its kind give.
    """
    own = [[name for name in each if name in simulation_only] for each in results]
    joined = _along_level([each.drop_vars(names) for each, names in zip(results, own, strict=True)])
    extras = [each[names] for each, names in zip(results, own, strict=True) if names]
    if extras:
        joined = joined.assign(_along_level(extras).rename(level="simulation").data_vars)
    return joined.drop_attrs(deep=False)


def _along_level(parts: Sequence[xr.Dataset]) -> xr.Dataset:
    # The fullest comes first, to give the variables their order.
    fullest_first = sorted(parts, key=len, reverse=True)
    every = {name: part[name].drop_vars("level") for part in fullest_first for name in part}
    filled = [
        part.assign({k: xr.full_like(v, np.nan, float) for k, v in every.items() if k not in part})
        for part in parts
    ]
    joined = xr.concat(
        filled, "level", data_vars="all", coords="minimal", compat="equals", join="outer"
    )
    return joined[list(every)].assign_coords(joined.coords)
