"""A result as a tidy table: one number, with its error, to a row."""

import pandas as pd
import xarray as xr

from pistonlab.report.text import varied


def as_csv(result: xr.Dataset) -> str:
    """Return every observable as CSV. A column that does not apply to a row is empty."""
    if "level" not in result.dims:
        result = result.expand_dims("level")
    parts = []
    for name, values in result.items():
        error = result.get(f"{name}_error")
        if error is None and "trajectory" not in values.dims:
            continue
        columns = xr.Dataset({"value": values} | ({} if error is None else {"error": error}))
        if "simulation" in columns.dims:
            columns = columns.rename(simulation="level")
        columns["converged"] = result.converged.sel(level=columns.level)
        part = columns.to_dataframe().reset_index().dropna(subset="value")
        whole = {str(dim): "Int64" for dim in columns.dims if part[dim].dtype.kind == "i"}
        parts.append(part.astype(whole).assign(quantity=name, units=values.attrs["units"]))
    rows = pd.concat(parts, ignore_index=True)
    first, last = [*varied(result), "level", "quantity"], ["value", "error", "units", "converged"]
    middle = [column for column in rows if column not in first + last]
    return rows[first + middle + last].to_csv(index=False, lineterminator="\n")
