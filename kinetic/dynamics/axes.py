"""Check the times and frequencies at which a prediction is asked for."""

import numpy as np
from numpy.typing import ArrayLike

from pistoncore.errors import InputError, NotApplicableError
from pistoncore.model.chain import Floats

MAX_VALUES = 20_000_000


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
