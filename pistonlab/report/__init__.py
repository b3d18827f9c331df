"""Results as text: a table for people, or CSV for programs."""

import json

import xarray as xr

from pistonlab import experiments
from pistonlab.report.text import heading, paragraphs
from pistonlab.report.tidy import as_csv

__all__ = ["as_csv", "as_text", "has_failures"]


def as_text(result: xr.Dataset, *, in_full: bool = False) -> str:
    """Return the table of any stored result. Long ones are thinned, unless ``in_full``."""
    if "level" not in result.dims:
        result = result.expand_dims("level")
    body = experiments.part(experiments.kind_of(result), "table").sections(result, in_full=in_full)
    return paragraphs([heading(result), *body])


def has_failures(result: xr.Dataset) -> bool:
    """Say whether any level failed, as against one that did not apply or did not converge."""
    reasons = [*json.loads(result.attrs.get("left_out", "{}")).values(), *result.status.values.flat]
    return any(reason.startswith("failed") for reason in reasons)
