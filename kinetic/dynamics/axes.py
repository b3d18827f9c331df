"""The times and frequencies at which a prediction is asked for."""

from collections.abc import Callable, Iterator
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from pistoncore.errors import InputError, NotApplicableError
from pistoncore.model.chain import Floats

MAX_VALUES = 20_000_000
# For each step of a solver: the time reached, and a function for the values[time, variable] in it.
Steps: TypeAlias = Iterator[tuple[float, Callable[[Floats], Floats]]]


def axis(name: str, values: ArrayLike, width: int) -> Floats:
    """Return ``values`` as an array, for a result that holds ``width`` numbers at each."""
    points = np.asarray(values, dtype=np.float64)
    if points.ndim != 1 or not np.all(np.isfinite(points) & (points >= 0)):
        raise InputError(f"{name} must be a list of finite numbers, none of them negative")
    if len(points) * width > MAX_VALUES:
        raise NotApplicableError(
            f"the theory gives at most {MAX_VALUES // width:,} {name} for this many pistons, "
            f"not {len(points):,}"
        )
    return points


def sample(steps: Steps, initial: Floats, times: Floats) -> Floats:
    """Return values[time, variable] at ``times`` in any order. Time 0 takes no step."""
    times, order = np.unique(times, return_inverse=True)
    values = np.tile(initial, (len(times), 1))
    done = np.searchsorted(times, 0.0, side="right")
    while done < len(times):
        reached, values_at = next(steps)
        if (stop := np.searchsorted(times, reached, side="right")) > done:
            values[done:stop], done = values_at(times[done:stop]), stop
    return values[order]
