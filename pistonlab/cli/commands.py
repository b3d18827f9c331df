"""The commands and their flags. Only click is imported up front, so that --help is quick.

Values stay text here: flags, chain files and Python calls all meet the same checks later.
"""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from pistoncore.version import VERSION
from pistonlab import experiments
from pistonlab.cli.terminal import echo
from pistonlab.levels.flags import STEADY_FLAGS

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


def _flags(*rows: tuple[str, str, str]) -> Decorator:
    """Declare flags from (name, placeholder, help) rows.

    One without a placeholder is a switch, and one that takes NAME=VALUE may be repeated.
    """

    def decorate(command: Callable[..., Any]) -> Callable[..., Any]:
        for name, value, text in reversed(rows):
            kind: dict[str, Any] = (
                {"metavar": value, "multiple": "=" in value}
                if value
                else {"is_flag": True, "default": None}
            )
            command = click.option(name, help=text, **kind)(command)
        return command

    return decorate


_PLACE = (
    ("--seed", "S", "Random seed.  [default: the one in --out, or a new one]"),
    ("--workers", "W", "Threads.  [default: all cores]"),
    ("--scheduler", "ADDRESS", "Send the work to this Dask scheduler."),
    ("--out", "DIR", "Folder for results and checkpoints.  [default: one under results/]"),
    ("--overwrite", "", "Replace the run that --out holds."),
    ("--quiet", "", "Show no progress."),
)
_CHAIN = (
    ("--pistons", "n", "Number of pistons.  [default: 3]"),
    ("--particles", "N", "Particles in a compartment, or a list a,b,...  [default: 100]"),
    ("--piston-mass", "M", "Piston mass, or a list.  [default: 100]"),
    ("--particle-mass", "m", "Particle mass, or a list.  [default: 1]"),
    ("--length", "L", "Length of the box.  [default: 1]"),
    ("--left", "T", "Left bath's temperature, or 'reflecting'.  [default: 15]"),
    ("--right", "T", "Right bath's temperature, 'reflecting' or 'open'.  [default: 30]"),
    ("--load", "F", "Force towards the left wall on the last piston, or a list.  [default: 0]"),
    ("--stirring", "RATE", "Rate at which MD redraws the gases.  [default: 0]"),
    ("--start", "steady", "Start from the best theory's steady state."),
    ("--start-position", "Z", "Starting piston positions.  [default: evenly spaced]"),
    ("--start-velocity", "V", "Starting piston velocities.  [default: 0]"),
    ("--start-temperature", "T", "Starting gas temperatures.  [default: the baths' mean]"),
)
_RUN = (
    (
        "--levels",
        "a,b",
        "Any of kinetic, langevin, kinetic-memory, langevin-memory, md, boltzmann and "
        "boltzmann-memory; or all; or FILE.py:NAME, which runs that file for a model of your own."
        "  [default: the first five]",
    ),
    ("--precision", "P", "Relative error to stop at.  [default: 0.002; relax, correlate: 0.01]"),
    ("--duration", "T", "Model time per replica after burn-in, in place of --precision."),
    ("--burn-in", "T", "Model time to discard.  [default: 8 relaxation times]"),
    ("--replicas", "K", "Independent replicas.  [default: 8; relax: as --precision needs]"),
    ("--budget", "SECONDS", "Nominal CPU time a level may spend on --precision.  [default: 1800]"),
)
_TOLERANCES = [row for row in STEADY_FLAGS if row[0].endswith("-tolerance")]


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(VERSION)
def pistonlab() -> None:
    """Compare kinetic theory, Langevin equations and exact MD on a chain of pistons and gases."""


def _add_experiment(name: str) -> None:
    own = experiments.part(name, "flags")

    @pistonlab.command(name, help=own.HELP)
    @click.argument("file", metavar="[CHAIN.toml]", required=False, type=Path)
    @_flags(*_CHAIN, *_RUN, *_PLACE, *own.FLAGS)
    def command(file: Path | None, **flags: Any) -> int:
        from pistonlab.cli import actions

        return actions.run_on_chain(name, file, flags)


for _name in experiments.NAMES:
    _add_experiment(_name)


@pistonlab.command()
@click.argument("figures", metavar="[FIGURE]...", nargs=-1)
@_flags(
    ("--quick", "", "Fewer points and shorter runs."),
    ("--seed", "S", "Random seed.  [default: 1]"),
    *_PLACE[1:],
)
def paper(figures: tuple[str, ...], **flags: Any) -> int:
    """Recompute the paper's figures.

    FIGURE is three-pistons, profile, velocities, mass-ratio or fourier; the default is all.
    """
    from pistonlab.cli import actions

    return actions.paper(figures, flags)


@pistonlab.command()
@_flags(("--order", "K", "Highest power of ε.  [default: 2]"))
@click.option("--out", metavar="DIR", type=Path, default="derivations", show_default=True)
@click.option("--overwrite", is_flag=True, help="Also replace files that are edited, or not ours.")
def derive(order: str | None, out: Path, overwrite: bool) -> None:
    """Regenerate the paper's appendix and its errata."""
    from kinetic import appendix
    from pistoncore import validation
    from pistoncore.storage.folder import require_writable

    asked = appendix.DEFAULT_ORDER if order is None else order
    highest = validation.whole("order", asked, appendix.MAX_ORDER, 0)
    require_writable(out)
    for path in appendix.write(out, highest, overwrite=overwrite):
        echo(f"wrote {path}")


@pistonlab.command()
@click.argument("result", metavar="RESULT.nc", type=Path)
@click.option("--csv", is_flag=True, help="Print every number, one to a row.")
@click.option("--all", "in_full", is_flag=True, help="Print every row of a long table.")
@_flags(*_TOLERANCES)
def show(result: Path, **flags: Any) -> None:
    """Print a stored result."""
    from pistonlab.cli import stored

    stored.show(result, **flags)


@pistonlab.command()
@click.argument("result", metavar="RESULT.nc", type=Path)
@_flags(
    ("--quantity", "a,b", "The variables to draw.  [default: the command's own figure]"),
    ("--x", "NAME", "The dimension to draw them against."),
    ("--y", "NAME", "A sweep's second dimension, for a map of where each level holds."),
    ("--kind", "KIND", "Another of the command's figures, such as distributions."),
    ("--at", "NAME=a,b,...", "Draw only this part, such as piston=2."),
    *_TOLERANCES,
    ("--out", "FILE", "A .png, .pdf or .svg file.  [default: plot.png]"),
    ("--overwrite", "", "Replace that file."),
)
def plot(result: Path, **flags: Any) -> None:
    """Draw a stored result."""
    from pistonlab.cli import stored

    stored.plot(result, flags)
