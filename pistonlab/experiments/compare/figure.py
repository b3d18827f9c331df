"""The figure of a comparison: profiles above, and their distance from MD below."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from pistonlab.levels import distance
from pistonlab.levels.catalogue import JUDGE, LEVELS
from pistonlab.plots import style

_PROFILES = (
    ("piston_temperature", "piston", r"piston temperature $M\langle V^2\rangle$"),
    ("gas_temperature", "compartment", r"gas temperature $m\langle v^2\rangle$"),
)


def figure(result: xr.Dataset) -> Figure:
    """Draw both temperature profiles and the heat flux."""
    levels = result.level.values.tolist()
    others = [level for level in levels if level != JUDGE] if JUDGE in levels else []
    heights = [2.2, 1] if others else [1]
    figure, axes = style.canvas(
        len(heights), 3, 1.9 + 1.2 * len(heights), sharex="col",
        height_ratios=heights, width_ratios=[3, 3, 1.3],
    )  # fmt: skip
    for column, (name, dim, label) in enumerate(_PROFILES):
        style.observable(axes[0, column], result, dim, name)
        axes[0, column].set_ylabel(label)
        axes[-1, column].set_xlabel(dim)
        style.whole_ticks(axes[-1, column])
        for level in others:
            relative, error = distance.gap(result, name, level)
            style.points(axes[1, column], level, result[dim], 100 * relative, 100 * error)
    for place, (level, part) in enumerate(style.by_level(result)):
        bar = {"color": LEVELS[level].colour, "alpha": 0.6 if level == JUDGE else 1.0}
        axes[0, 2].bar(place, part.heat_flux, yerr=part.heat_flux_error, **bar)
        if level in others and distance.flux_is_resolved(result):
            relative, error = distance.gap(result, "heat_flux", level)
            axes[1, 2].bar(place, 100 * relative, yerr=100 * error, **bar)
    axes[0, 2].set(ylabel="heat flux $J$", xticks=[])
    axes[-1, 2].set_xlabel("level")
    if others:
        axes[1, 0].set_ylabel(f"from {JUDGE} (%)")
        for below, (name, dim, _) in zip(axes[1], _PROFILES, strict=False):
            judge = result.sel(level=JUDGE)
            noise = 100 * np.asarray(judge[f"{name}_error"] / judge[name])
            below.fill_between(result[dim], -noise, noise, color="0.8", linewidth=0)
        for below in axes[1]:
            below.axhline(0, color="black", linewidth=0.5)
    figure.suptitle(style.describe(result))
    style.legend(figure, result)
    return figure
