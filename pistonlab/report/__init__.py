"""Results as text: a table for people, HTML for notebooks, or CSV for programs."""

import html
from collections.abc import Iterable
from typing import Any

import xarray as xr

from pistoncore import validation
from pistoncore.errors import InputError, printable
from pistonlab import experiments
from pistonlab.levels import distance
from pistonlab.levels.results import regular
from pistonlab.report.tables import Table
from pistonlab.report.text import Section, heading, left_out, paragraphs
from pistonlab.report.tidy import as_csv

__all__ = ["as_csv", "as_text", "has_failures", "summary"]


class Summary:
    """A result's tables and verdict. ``str()`` gives text, and a notebook shows HTML."""

    def __init__(self, sections: Iterable[Section]) -> None:
        self._sections = [each for each in sections if each]

    def __str__(self) -> str:
        return printable(paragraphs(self._sections), keep="\n")

    __repr__ = __str__

    def _repr_html_(self) -> str:
        parts = (each.html() if isinstance(each, Table) else _pre(each) for each in self._sections)
        # The classes keep a notebook from reading a level's name as TeX.
        return '<div class="tex2jax_ignore mathjax_ignore">\n' + "\n".join(parts) + "\n</div>"


def _pre(text: str) -> str:
    return "<pre>" + html.escape(printable(text, keep="\n")) + "</pre>"


def summary(
    result: Any,
    *,
    in_full: bool = False,
    temperature_tolerance: float | None = None,
    flux_tolerance: float | None = None,
) -> Summary:
    """Return the command's tables and verdict for a result, any part of one, or its path.

    Long tables are thinned, unless ``in_full``. A tolerance judges a steady state anew.
    """
    in_full = validation.flag("in_full", in_full)
    result = judged(regular(result), temperature_tolerance, flux_tolerance)
    body = experiments.part(experiments.kind_of(result), "table").sections(result, in_full=in_full)
    return Summary([heading(result), *body])


def judged(result: xr.Dataset, temperature: float | None, flux: float | None) -> xr.Dataset:
    """Give a steady state a verdict, if it has none or if there is a new tolerance."""
    if temperature is None and flux is None:
        return distance.with_verdict(result) if distance.is_steady(result) else result
    if not distance.is_steady(result):
        raise InputError("temperature_tolerance and flux_tolerance apply only to steady states")
    before = distance.limits_of(result)
    temperature = before["gas_temperature"] if temperature is None else temperature
    flux = before["heat_flux"] if flux is None else flux
    return distance.with_verdict(result, distance.tolerances(temperature, flux))


def as_text(result: xr.Dataset, *, in_full: bool = False) -> str:
    """Return the text of ``summary``."""
    return str(summary(result, in_full=in_full))


def has_failures(result: xr.Dataset) -> bool:
    """Say whether any level failed, as against one that did not apply or did not converge."""
    reasons = [*left_out(result).values(), *result.status.values.flat]
    return any(reason.startswith("failed") for reason in reasons)
