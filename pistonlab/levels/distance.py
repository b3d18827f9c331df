"""How far each level lies from MD, and whether that is near enough to trust it."""

from typing import Literal, NamedTuple

import xarray as xr

from pistonlab.levels.catalogue import JUDGE

TEMPERATURES = ("piston_temperature", "gas_temperature")
TEMPERATURE_TOLERANCE, FLUX_TOLERANCE = 0.02, 0.08
# A gap counts as inside or outside a tolerance only by this many standard errors.
_MARGIN = 2.0
# Below this many standard errors, MD's flux is too near zero to take a percentage of.
_RESOLVED = 4.0


class Gap(NamedTuple):
    """A level's difference from MD and the error of that, both as fractions of MD's value."""

    relative: xr.DataArray
    error: xr.DataArray


def gap(result: xr.Dataset, name: str, level: str) -> Gap:
    """Return the gap in one observable."""
    own, judge = (result.sel(level=each, drop=True) for each in (level, JUDGE))
    error = (own[f"{name}_error"] ** 2 + judge[f"{name}_error"] ** 2) ** 0.5
    return Gap((own[name] - judge[name]) / judge[name], error / abs(judge[name]))


def flux_is_resolved(result: xr.Dataset) -> bool:
    """Say whether MD measured a flux that is clearly not zero."""
    judge = result.sel(level=JUDGE)
    return bool(abs(judge.heat_flux) > _RESOLVED * judge.heat_flux_error)


class Verdict(NamedTuple):
    """Whether a level holds, its worst temperature gap, and its flux gap if there is a flux."""

    word: Literal["holds", "fails", "undecided"]
    temperature: float
    flux: float | None


def verdict(result: xr.Dataset, level: str) -> Verdict:
    """Judge ``level`` against MD on one chain."""
    tolerances = dict.fromkeys(TEMPERATURES, TEMPERATURE_TOLERANCE)
    if flux_is_resolved(result):
        tolerances["heat_flux"] = FLUX_TOLERANCE
    gaps = {name: gap(result, name, level) for name in tolerances}
    # How far each gap is beyond its tolerance, in standard errors.
    excess = max(
        float(((abs(gaps[name].relative) - limit) / gaps[name].error).max())
        for name, limit in tolerances.items()
    )
    worst = max(float(abs(gaps[name].relative).max()) for name in TEMPERATURES)
    flux = float(gaps["heat_flux"].relative) if "heat_flux" in gaps else None
    if abs(excess) < _MARGIN or not result.converged.sel(level=[level, JUDGE]).all():
        return Verdict("undecided", worst, flux)
    return Verdict("fails" if excess > 0 else "holds", worst, flux)
