"""The figures of a relaxation: its curves, a space-time picture, and that picture in motion."""

import io

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from PIL import Image

from pistoncore.model.chain import Floats
from pistoncore.storage.datasets import chain_of
from pistonlab.plots import style
from pistonlab.report.text import thinned

_CURVES = 5
_FRAMES = 100
_FRAME_MILLISECONDS = 80
_COLOURS = "coolwarm"


def _time_scale(result: xr.Dataset) -> str:
    steps = np.diff(result.time)
    return "log" if len(steps) and steps[-1] > 10 * steps[0] else "linear"


def _drawable(result: xr.Dataset) -> xr.Dataset:
    """Drop time 0 from a logarithmic axis."""
    return result.sel(time=result.time > 0) if _time_scale(result) == "log" else result


def figure(result: xr.Dataset) -> Figure:
    """Draw the ensemble means against time, for a few pistons and gases spread along the chain."""
    figure, axes = style.canvas(2, 2, 5.2, sharex=True)
    names = ("piston_position", "gas_temperature", "pressure", "piston_temperature")
    for panel, name in zip(axes.flat, names, strict=True):
        dim = str(result[name].dims[-1])
        for index in thinned(result[dim], _CURVES if name in names[:2] else 2):
            for level, part in style.by_level(_drawable(result).sel({dim: index})):
                style.band(panel, level, part.time, part[name], part[f"{name}_error"])
        ends = "" if name in names[:2] or result.sizes[dim] <= 2 else ", at the ends"
        panel.set(ylabel=result[name].long_name + ends, xscale=_time_scale(result))
    for bottom in axes[-1]:
        bottom.set_xlabel("time")
    figure.suptitle(style.describe(result))
    style.legend(figure, result)
    return figure


def _edges(result: xr.Dataset, part: xr.Dataset) -> Floats:
    """Return the walls and mean piston positions: times × (n + 2)."""
    ends = (0, chain_of(result).length)
    return np.pad(part.piston_position.values, ((0, 0), (1, 1)), constant_values=((0, 0), ends))


def _colour_range(result: xr.Dataset) -> Normalize:
    return Normalize(float(result.gas_temperature.min()), float(result.gas_temperature.max()))


def space_time(result: xr.Dataset) -> Figure:
    """Draw each level's mean piston paths over the gas temperature."""
    figure, axes = style.canvas(1, result.sizes["level"], 3.8, sharey=True)
    norm = _colour_range(result)
    for panel, (level, part) in zip(axes.flat, style.by_level(_drawable(result)), strict=True):
        edges, temperature = _edges(result, part), part.gas_temperature.values
        if len(edges) > 1:
            times = np.broadcast_to(part.time.values[:, None], edges.shape)
            between = (temperature[1:] + temperature[:-1]) / 2
            panel.pcolormesh(edges, times, between, cmap=_COLOURS, norm=norm, rasterized=True)
        panel.plot(part.piston_position, part.time, color="black", linewidth=0.8)
        panel.set(title=level, xlabel="position", yscale=_time_scale(result))
    axes[0, 0].set_ylabel("time")
    figure.colorbar(mpl.cm.ScalarMappable(norm, _COLOURS), ax=axes, label="gas temperature")
    figure.suptitle(style.describe(result))
    return figure


def animation(result: xr.Dataset) -> bytes:
    """Return a GIF of the box at each level, as the ensemble mean relaxes."""
    with mpl.rc_context(style.STYLE):
        levels = list(style.by_level(result))
        figure, axes = style.canvas(len(levels), 1, 1.0 + 0.7 * len(levels), sharex=True)
        screen, norm = FigureCanvasAgg(figure), _colour_range(result)
        figure.colorbar(mpl.cm.ScalarMappable(norm, _COLOURS), ax=axes, label="gas temperature")
        axes[-1, 0].set(xlabel="position", xlim=(0, chain_of(result).length))
        frames = []
        for row in thinned(range(result.sizes["time"]), _FRAMES):
            drawn = []
            for box, (level, part) in zip(axes.flat, levels, strict=True):
                edges, gas = _edges(result, part)[row], part.gas_temperature.values[[row]]
                drawn.append(box.pcolormesh(edges, [0, 1], gas, cmap=_COLOURS, norm=norm))
                drawn.append(box.vlines(edges[1:-1], 0, 1, color="black", linewidth=3))
                box.set(yticks=[0.5], yticklabels=[level], ylim=(0, 1))
            figure.suptitle(f"time {float(result.time[row]):.3g}")
            screen.draw()
            figure.set_layout_engine("none")  # keep the first frame's layout
            frames.append(Image.fromarray(np.array(screen.buffer_rgba())).convert("RGB"))
            for artist in drawn:
                artist.remove()
    buffer = io.BytesIO()
    first, *rest = frames
    first.save(
        buffer, "GIF", save_all=True, append_images=rest, duration=_FRAME_MILLISECONDS, loop=0
    )
    return buffer.getvalue()
