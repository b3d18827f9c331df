"""Errors in a user's code, told in one line that names the model and the place."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from pistoncore.errors import ConvergenceError, InputError, NotApplicableError
from pistoncore.model.chain import Floats
from pistoncore.validation import shown
from pistonlab.levels.own.origin import is_own_file

MAX_NAME = 100


class ModelError(ConvergenceError):
    """A user's level broke its contract, or its code raised an exception."""


def checked_name(name: Any) -> str:
    """Return ``name`` if it can label a level."""
    if not isinstance(name, str) or not name.strip() or not name.isprintable():
        raise InputError(f"a level's name must be printable text on one line, not {shown(name)}")
    if len(name) > MAX_NAME:
        raise InputError(f"the level's name {name[:20]!r}... has over {MAX_NAME} characters")
    return str(name)


def described(error: BaseException) -> str:
    """Return an exception's kind and message, and the last line of the user's that it passed."""
    passed = traceback.extract_tb(error.__traceback__)
    # "<string>" is code that a library wrote, such as a dataclass's constructor.
    frames = [each for each in passed if is_own_file(each.filename) and each.filename != "<string>"]
    place = f" ({Path(frames[-1].filename).name}, line {frames[-1].lineno})" if frames else ""
    return f"{type(error).__name__}: {' '.join(str(error).split())}{place}"


@contextmanager
def blamed(level: str, part: str) -> Iterator[None]:
    """Turn what ``part`` of a level raises into an error that any worker can send back."""
    try:
        yield
    except ModelError:
        raise
    except NotApplicableError as error:
        raise NotApplicableError(str(error)) from error
    except (Exception, SystemExit) as error:
        raise ModelError(f"{level}'s {part} raised {described(error)}") from error


def numbers(level: str, name: str, value: Any, shape: tuple[int, ...] | None = None) -> Floats:
    """Return a copy of what a level gave for ``name``, if it is finite and has this ``shape``."""
    try:
        if value is None or np.asarray(value).dtype.kind not in "iufO":
            raise TypeError
        array = np.ma.filled(np.ma.array(value, np.float64, copy=True), np.nan)
    except (TypeError, ValueError, OverflowError) as error:
        raise ModelError(f"{level} gave {shown(value)} for {name}, not real numbers") from error
    if shape is not None and array.shape != shape:
        raise ModelError(f"{level} gave {name} the shape {array.shape}, where {shape} is needed")
    if not np.isfinite(array).all():
        kind = "NaN" if np.isnan(array).any() else "infinite"
        raise ModelError(f"{level} gave a {name} that is not finite, but {kind}")
    return np.asarray(array)
