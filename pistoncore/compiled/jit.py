"""The one place that holds numba's flags and decides where compiled code is cached.

numba checks only a function's own file before it trusts its cache, so an edit to a callee in
another file goes unseen. Each package therefore caches in a folder named for all of its source.
"""

import hashlib
import os
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from platformdirs import user_cache_path

F = TypeVar("F", bound=Callable[..., Any])

# No fast-math: exactness and bit-for-bit restarts rest on IEEE arithmetic. Division by zero gives
# an infinity, as in numpy, which spares every division a branch.
FLAGS: dict[str, Any] = {"error_model": "numpy", "nogil": True}
# What Python never calls needs no wrapper, which would take longer to compile than it does itself.
_INNER = FLAGS | {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def source_digest(folder: Path) -> str:
    """Return a fingerprint of what all kernels share, and of each Python file below ``folder``."""
    digest = hashlib.sha256()
    shared = sorted(Path(__file__).parent.glob("*.py"))
    for path in (*shared, *sorted(folder.rglob("*.py"))):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


@cache
def _cache_folder(package: str) -> Path | None:
    """Return a writable cache folder for ``package``, or ``None`` if there is none to be had."""
    source = getattr(sys.modules[package], "__file__", None)
    if source is None:
        return None
    name = f"{package}-{source_digest(Path(source).parent)}"
    try:
        folder = Path(os.environ.get("NUMBA_CACHE_DIR") or user_cache_path("pistonlab")) / name
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except (OSError, RuntimeError):
        return None
    return folder


def kernel(function: F) -> F:
    """Compile a small function that other kernels inline. It cannot allocate or return arrays.

    In return its array arguments are not reference counted, which would cost more than its work.
    Python must call its ``py_func``.
    """
    return cast(F, numba.njit(forceinline=True, **_INNER)(function))


def routine(function: F) -> F:
    """Compile like :func:`kernel`, but leave inlining to the compiler: for long or rare paths."""
    return cast(F, numba.njit(**_INNER)(function))


def entry_point(function: F) -> F:
    """Compile a function that Python calls, and cache it on disk if anywhere is writable."""
    folder = _cache_folder(function.__module__.partition(".")[0])
    if folder is None:
        return cast(F, numba.njit(**FLAGS)(function))
    # numba reads this setting once, while it decorates, so other users of numba never see ours.
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        return cast(F, numba.njit(cache=True, **FLAGS)(function))
    finally:
        numba.config.CACHE_DIR = previous
