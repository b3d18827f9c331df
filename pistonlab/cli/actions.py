"""What the commands that run simulations do."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import click
import xarray as xr

import pistonlab
from pistoncore.storage.folder import RESULT
from pistonlab import report
from pistonlab.cli import DONE, FAILED, request
from pistonlab.cli.cluster import dask_executor
from pistonlab.report.text import paragraphs, wrapped


def run_on_chain(command: str, file: Path | None, flags: Mapping[str, Any]) -> int:
    """Call the function named ``command``, print its table, and return the exit status."""
    chain, keywords = request.build(command, file, flags)
    with ExitStack() as stack:
        if "scheduler" in keywords:
            keywords["executor"] = stack.enter_context(dask_executor(keywords.pop("scheduler")))
        result = getattr(pistonlab, command)(chain, **keywords)
    return _present(result, report.as_text(result), Path(keywords["out"]))


def paper(names: Sequence[str], flags: Mapping[str, Any]) -> int:
    """Recompute the named figures, each in a folder of its own, and return the exit status."""
    from pistonlab.experiments.paper.run import recompute

    quick = bool(flags["quick"])
    out = Path(flags["out"] or ("results/paper-quick" if quick else "results/paper"))
    figures = recompute(
        names,
        out,
        quick=quick,
        seed=1 if flags["seed"] is None else flags["seed"],
        workers=flags["workers"],
        overwrite=bool(flags["overwrite"]),
        progress=not flags["quiet"],
    )
    return max(
        _present(result, paragraphs([report.as_text(result), *map(wrapped, found)]), out / name)
        for name, result, found in figures
    )


def _present(result: xr.Dataset, text: str, folder: Path) -> int:
    click.echo(f"{text}\n\nwrote {folder / RESULT} and its figures\n")
    return FAILED if report.has_failures(result) else DONE
