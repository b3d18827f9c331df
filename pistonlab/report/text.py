"""The pieces that all tables share."""

import io
import json
import math
import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import xarray as xr
from rich.console import Console
from rich.table import Table
from rich.text import Text

from pistoncore.storage.datasets import chain_of

WIDTH = 100


def measured(value: float, error: float) -> str:
    """Return ``19.682(19)``: the bracket is the error of the last digits."""
    value, error = float(value), float(error)
    if math.isnan(value):
        return "-"
    if error <= 1e-12 * abs(value):
        return f"{value:.5g}"
    size = math.floor(math.log10(max(abs(value), error)))
    exponent = 0 if -4 <= size < 6 else size
    value, error = value / 10.0**exponent, error / 10.0**exponent
    decimals = max(1 - math.floor(math.log10(float(f"{error:.2g}"))), 0)
    digits = f"{error:.{decimals}f}" if error >= 1 else f"{error * 10**decimals:.0f}"
    return f"{value:.{decimals}f}({digits})" + (f"e{exponent}" if exponent else "")


def cells(result: xr.Dataset, name: str, **where: Any) -> list[str]:
    """Return one observable at each level."""
    values, errors = (result[each].sel(where).values for each in (name, f"{name}_error"))
    return [measured(value, error) for value, error in zip(values, errors, strict=True)]


def table(header: Sequence[str], rows: Iterable[Sequence[str]], labels: int = 1) -> str:
    """Return aligned columns, of which the first ``labels`` are flush left."""
    grid = Table(box=None, pad_edge=False)
    for index, title in enumerate(header):
        grid.add_column(Text(title), justify="left" if index < labels else "right", overflow="fold")
    for row in rows:
        grid.add_row(*map(Text, row))
    buffer = io.StringIO()
    Console(file=buffer, width=WIDTH, color_system=None, force_jupyter=False).print(grid)
    return "\n".join(line.rstrip() for line in buffer.getvalue().splitlines())


def wrapped(text: str) -> str:
    """Return ``text`` folded to the table's width."""
    return textwrap.fill(text, WIDTH, subsequent_indent="    ", break_on_hyphens=False)


def paragraphs(parts: Iterable[str]) -> str:
    """Join the parts that are not empty."""
    return "\n\n".join(part for part in parts if part)


def thinned(values: Any, most: int | None) -> list[Any]:
    """Return at most ``most`` of ``values``, evenly spread and with both ends."""
    values = np.asarray(values)
    if most is not None and len(values) > most:
        values = values[np.linspace(0, len(values) - 1, most).round().astype(int)]
    return values.tolist()


def span(values: Any, digits: int = 3) -> str:
    """Return one number, or the range of several."""
    low, high = (f"{each:.{digits}g}" for each in (np.min(values), np.max(values)))
    return low if low == high else f"{low} to {high}"


def varied(result: xr.Dataset) -> list[str]:
    """Return the dimensions of a result's grid."""
    return [str(dim) for dim in result.converged.dims if dim != "level"]


def heading(result: xr.Dataset) -> str:
    """Return the chain and the seed."""
    axes = varied(result)
    if "R" in axes:
        axes.append("piston_mass" if "particles" in axes else "particles")
    fixed = [
        f"{name} {value if isinstance(value, str) else span(value, 6)}"
        for name, value in chain_of(result).arguments().items()
        if name not in axes
    ]
    return wrapped(f"{result.attrs['command']}: {', '.join(fixed)}; seed {result.attrs['seed']}")


def statuses(result: xr.Dataset) -> str:
    """Return how each simulation ended, and why any level is missing."""
    lines = []
    for level in result.level.values:
        run = result.sel(level=level)
        if run.replicas:
            length = f"{int(run.replicas)} replicas of duration {float(run.duration):.4g}"
            length += f" after burn-in {float(run.burn_in):.3g}" if run.burn_in else ""
            flag = "" if run.converged else "NOT CONVERGED: "
            lines.append(f"{level}: {flag}{run.status.item()}; {length}")
    lines += [f"{k} {why}" for k, why in json.loads(result.attrs.get("left_out", "{}")).items()]
    return "\n".join(map(wrapped, lines))


def curve(result: xr.Dataset, name: str, along: str, steps: list[float], **at: int) -> str:
    """Return the table of one piston's or gas's observable at some ``steps`` of an axis."""
    title = f"{name.replace('_', ' ')} {next(iter(at.values()))}"
    rows = ([f"{along} {step:.4g}", *cells(result, name, **{along: step}, **at)] for step in steps)
    return table([title, *result.level.values], rows)
