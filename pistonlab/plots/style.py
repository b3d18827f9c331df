"""The look that all figures share."""

import io
from collections.abc import Callable, Iterator
from typing import Any

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from pistoncore.storage.datasets import chain_of
from pistonlab.levels.catalogue import JUDGE, LEVELS
from pistonlab.report.text import span

# Two columns of a journal page, in inches.
PAGE = 7.0
STYLE: Any = {
    "font.family": "STIXGeneral",
    "mathtext.fontset": "stix",
    "font.size": 10,
    "axes.titlesize": 10,
    "figure.titlesize": 10,
    "legend.fontsize": 9,
    "legend.frameon": False,
    "xtick.direction": "in",
    "ytick.direction": "in",
    "xtick.top": True,
    "ytick.right": True,
    "lines.linewidth": 1.2,
    "lines.markersize": 4,
    "axes.formatter.useoffset": False,
    "axes.formatter.use_mathtext": True,
    "figure.constrained_layout.use": True,
    "savefig.dpi": 200,
    "pdf.fonttype": 42,
}


def files(name: str, draw: Callable[[xr.Dataset], Figure], result: xr.Dataset) -> dict[str, bytes]:
    """Return the figure that ``draw`` makes of ``result``, as PNG and PDF."""
    drawn = {}
    with mpl.rc_context(STYLE):
        figure = draw(result)
        for kind, metadata in (("png", {}), ("pdf", {"CreationDate": None})):
            buffer = io.BytesIO()
            figure.savefig(buffer, format=kind, metadata=metadata)
            drawn[f"{name}.{kind}"] = buffer.getvalue()
    return drawn


def canvas(rows: int, columns: int, height: float, **layout: Any) -> tuple[Figure, Any]:
    """Return a page-wide figure and its rows × columns array of axes."""
    figure = Figure(figsize=(PAGE, height))
    return figure, figure.subplots(rows, columns, squeeze=False, **layout)


def by_level(result: xr.Dataset) -> Iterator[tuple[str, xr.Dataset]]:
    """Yield each level's name and its part of ``result``."""
    for level in result.level.values.tolist():
        yield level, result.sel(level=level)


def points(axes: Axes, level: str, x: Any, y: Any, error: Any, **style: Any) -> None:
    """Draw a theory as a line, and a simulation as markers with error bars."""
    look = LEVELS[level]
    common: dict[str, Any] = {"color": look.colour, "label": level}
    if look.simulator is None:
        common["marker"] = "." if np.size(x) < 3 else ""
        axes.plot(x, y, look.style, **(common | style))
    else:
        size = {"markersize": 3, "zorder": 4} if level == JUDGE else {"markerfacecolor": "none"}
        axes.errorbar(x, y, error, fmt=look.style, elinewidth=0.8, **(common | size | style))


def observable(axes: Axes, result: xr.Dataset, x: str, name: str, **style: Any) -> None:
    """Draw ``name`` against ``x`` at every level."""
    for level, part in by_level(result):
        points(axes, level, part[x], part[name], part[f"{name}_error"], **style)


def band(axes: Axes, level: str, x: Any, y: Any, error: Any) -> None:
    """Draw a dense curve, shaded to one standard error."""
    look = LEVELS[level]
    line = "-" if look.simulator else ("--" if not look.memory else "-.")
    axes.plot(x, y, line, color=look.colour, label=level, linewidth=1.0, zorder=2 + (line != "-"))
    axes.fill_between(x, y - error, y + error, color=look.colour, alpha=0.25, linewidth=0)


def whole_ticks(axes: Axes) -> None:
    """Put the x ticks on whole numbers."""
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))


def legend(figure: Figure, result: xr.Dataset) -> None:
    """Put one legend below the panels, marking the levels that did not converge everywhere."""
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries = dict(zip(labels, handles, strict=True)) | entries
    doubtful = {
        level for level, part in by_level(result) if (~part.converged & (part.replicas > 0)).any()
    }
    order = [name for name in LEVELS if name in entries] + [k for k in entries if k not in LEVELS]
    figure.legend(
        [entries[name] for name in order],
        [name + "*" * (name in doubtful) for name in order],
        loc="outside lower center",
        ncols=len(order) if len(order) <= 5 else 4,
        title="* not converged: see the table" if doubtful else None,
        title_fontsize=8,
    )


def describe(result: xr.Dataset) -> str:
    """Return the chain in the paper's symbols."""
    chain = chain_of(result)
    walls = [
        f"{side} wall reflecting" if bath is None else f"$T_{letter}$ = {bath:g}"
        for side, letter, bath in zip(("left", "right"), "AB", chain.baths, strict=True)
    ]
    if chain.baths == (None, None):
        walls = ["reflecting walls"]
    sizes = f"$n$ = {chain.pistons}, $N$ = {span(chain.N, 6)}, $R$ = {span(chain.R)}"
    return f"{sizes}, $\\varepsilon$ = {span(chain.epsilon)}, {', '.join(walls)}"
