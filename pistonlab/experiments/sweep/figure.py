"""The figure of a sweep: trends along its first axis, a row for each value of the others."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatter

from pistonlab.experiments.sweep import grid
from pistonlab.levels import distance
from pistonlab.levels.catalogue import JUDGE
from pistonlab.plots import style
from pistonlab.report.text import thinned, varied

_ROWS = 6
_WIDE = 20.0


def figure(result: xr.Dataset) -> Figure:
    """Draw the first piston's temperature, the flux, and each level's worst gap to MD."""
    along, *others = varied(result)
    if result[along].dtype.kind in "if":
        result = result.sortby(along)
    slices = list(grid.points({name: result[name].values.tolist() for name in others}))
    shown = thinned(slices, _ROWS)
    judged = JUDGE in result.level and result.sizes["level"] > 1
    figure, axes = style.canvas(len(shown), 2 + judged, 0.8 + 2.1 * len(shown), sharex=True)
    for row, point in zip(axes, shown, strict=True):
        part = result.sel(point)
        style.observable(row[0], part.sel(piston=1), along, "piston_temperature")
        style.observable(row[1], part, along, "heat_flux")
        row[0].set_ylabel("temperature of piston 1")
        row[1].set(ylabel="heat flux $J$", title=grid.in_words(point))
        if _is_wide(-part.heat_flux) or _is_wide(part.heat_flux):
            row[1].set_yscale("symlog", linthresh=float(abs(part.heat_flux).min()) / 10)
        if judged:
            worst_gaps(row[2], part, along)
    for bottom in axes[-1]:
        bottom.set_xlabel(along.replace("_", " "))
        if _is_wide(result[along]):
            bottom.set_xscale("log")
        elif result[along].dtype.kind == "i":
            style.whole_ticks(bottom)
    if len(shown) < len(slices):
        figure.suptitle(f"{len(shown)} of {len(slices)} slices of the grid")
    style.legend(figure, result)
    return figure


def _is_wide(values: xr.DataArray) -> bool:
    return values.dtype.kind in "if" and 0 < _WIDE * float(values.min()) <= float(values.max())


def worst_gaps(axes: Axes, result: xr.Dataset, along: str) -> None:
    """Draw each level's largest temperature gap to MD, and the tolerance of the verdict."""
    for level in result.level.values:
        if level != JUDGE:
            gaps = [abs(distance.gap(result, k, level).relative) for k in distance.TEMPERATURES]
            worst = np.fmax(gaps[0].max("piston"), gaps[1].max("compartment"))
            style.points(axes, level, result[along], 100 * worst, None)
    axes.axhline(100 * distance.TEMPERATURE_TOLERANCE, color="0.6", linewidth=0.6)
    axes.set(ylabel=f"worst temperature, from {JUDGE} (%)", yscale="log")
    axes.yaxis.set(major_formatter="{x:g}", minor_formatter=LogFormatter(labelOnlyBase=False))
