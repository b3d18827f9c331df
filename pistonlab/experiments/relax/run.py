"""Relaxation from a given start, at every level that has dynamics."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Literal, Unpack

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from pistoncore import validation
from pistoncore.errors import InputError, NotApplicableError
from pistoncore.model.chain import Chain, Floats, require_chain
from pistoncore.model.macrostate import Macrostate
from pistoncore.model.timescales import crossing_times, portable, slowest_relaxation
from pistoncore.runs.base import Calculation, Run
from pistoncore.runs.ensemble import CURVES, EnsembleRun, gas_pressure, time_axis
from pistoncore.runs.options import MAX_REPLICAS, RunKeywords, parse
from pistoncore.scheduling.study import Study
from pistoncore.storage.datasets import exact_dataset
from pistoncore.storage.folder import figure_files as file_names
from pistonlab.levels.alignment import conduct_levels
from pistonlab.levels.catalogue import DEFAULT, Levels, Step, choose, level_settings
from pistonlab.levels.kinds import Level
from pistonlab.levels.profile import steady_profile
from pistonlab.plots import figure_files

PRECISION = 0.01
MAX_TIMES = 100_000
_SPACINGS = ("linear", "log")
_RELAXATIONS = 4.0
_TRAJECTORIES = [f"trajectory_{name}" for name in Macrostate._fields]


def relax(
    chain: Chain,
    levels: Levels = None,
    *,
    times: ArrayLike | None = None,
    points: int = 200,
    spacing: Literal["linear", "log"] = "log",
    trajectories: int = 0,
    gif: bool = False,
    step: Step = None,
    **keywords: Unpack[RunKeywords],
) -> xr.Dataset:
    """Return ensemble means along ``time``, from ``start`` (default: the paper's).

    Give the ``times``, or a number of ``points`` and their ``spacing`` up to ``duration`` (default:
    four relaxation times). There are ``replicas`` trajectories, or as many as bring every gas
    temperature to ``precision`` (default 0.01); the first ``trajectories`` are kept singly.
    ``kinetic`` follows its moment equations, and ``boltzmann`` its distributions.
    ``gif`` adds an animation to the figures in ``out``.
    """
    chosen = choose(levels, [name for name in DEFAULT if name != "kinetic-memory"], step=step)
    options, execution = parse(keywords, precision=PRECISION, profile=steady_profile)
    start = options.start_on(require_chain(chain))
    keep = validation.whole("trajectories", trajectories, options.replicas or MAX_REPLICAS, least=0)
    if options.burn_in:
        raise InputError("relax follows a chain from its start, so it takes no burn_in")
    if options.replicas == 1:
        raise InputError("relax needs replicas of 2 or more, for an error bar")
    if validation.flag("gif", gif) and execution.out is None:
        raise InputError("gif needs `out`, a folder to write it to")
    if times is not None and options.duration is not None:
        raise InputError("give times or duration, not both")
    if not isinstance(spacing, str) or spacing not in _SPACINGS:
        raise validation.unknown("spacing", spacing, _SPACINGS)
    if times is None:
        count = validation.whole("points", points, MAX_TIMES, least=2)
        axis = _spaced(chain, start, options.duration, count, spacing)
        settings = {"points": count, "spacing": spacing, "trajectories": keep}
    else:
        axis = _checked(times)
        settings = {"times": axis.tolist(), "trajectories": keep}

    def build(level: Level) -> Run:
        if level.simulated:
            return EnsembleRun(level.build(chain, start), options, axis, keep)
        solve = _solver(level.name, chain, start, axis[-1])
        return Calculation(level.name, chain, partial(_predict, solve, level.name, start, axis))

    settings |= level_settings(chosen, step)
    extent = {"levels": [level.name for level in chosen]}
    figures = [*file_names("relax", "space-time"), *(["space-time.gif"] if gif else [])]
    study = Study("relax", chain, options, execution, settings, extent, figures)
    return conduct_levels(study, chosen, build, _TRAJECTORIES, partial(_draw, gif=gif))


def _spaced(
    chain: Chain, start: Macrostate, duration: float | None, points: int, spacing: str
) -> Floats:
    end = duration or portable(_RELAXATIONS * slowest_relaxation(chain, start, memory=True))
    if spacing == "linear":
        return np.linspace(0, end, points)
    # Begin before anything has moved: well within a crossing, and within a piston's swing.
    quickest = crossing_times(chain, start).min() / np.sqrt(1 + chain.R.max())
    earlier = np.geomspace(portable(min(0.1 * quickest, end / 100)), end, points)[:-1]
    return np.array([*map(portable, earlier), end])


def _checked(times: ArrayLike) -> Floats:
    found = validation.listed(times, MAX_TIMES)
    listed = [times] if found is None else found
    validation.whole("the number of times", len(listed), MAX_TIMES)
    axis = np.array([validation.non_negative("each of times", time) for time in listed])
    if (np.diff(axis) <= 0).any() or axis[-1] == 0:
        raise InputError("times must increase strictly, and end after 0")
    return axis


def _solver(
    level: str, chain: Chain, start: Macrostate, end: float
) -> Callable[..., dict[str, Floats]]:
    """Return the function that follows a theory in time, or say why there is none."""
    from kinetic import boltzmann, dynamics

    if level == "boltzmann":
        boltzmann.require_relaxation(chain, start, end)
        return boltzmann.relax
    if level != "kinetic":
        raise NotApplicableError(f"{level} describes steady states, not relaxation")
    return dynamics.relax


def _predict(
    solve: Callable[..., dict[str, Floats]],
    level: str,
    start: Macrostate,
    times: Floats,
    chain: Chain,
) -> xr.Dataset:
    means = solve(chain, start, times)
    means["pressure"] = gas_pressure(chain, means["piston_position"], means["gas_temperature"])
    values = [(curve, means[curve.name]) for curve in CURVES]
    return exact_dataset(chain, level, values, time_axis(times))


def _draw(result: xr.Dataset, gif: bool) -> Mapping[str, bytes]:
    from pistonlab.experiments.relax.figure import animation

    return figure_files(result) | ({"space-time.gif": animation(result)} if gif else {})
