"""The one place that holds numba's flags, and the decorators that apply them."""

import hashlib
import linecache
import sys
from collections.abc import Callable
from contextlib import suppress
from types import ModuleType
from typing import Any, TypeVar, cast

import numba

from pistoncore.compiled.cache import DiskCache
from pistoncore.compiled.fingerprint import OpaqueError, fingerprint
from pistoncore.errors import InputError

if numba.config.DISABLE_JIT:
    raise InputError("NUMBA_DISABLE_JIT is set, but simulations run only when compiled; unset it")

F = TypeVar("F", bound=Callable[..., Any])

# No fast-math: exactness and bit-for-bit restarts rest on IEEE arithmetic. Division by zero gives
# an infinity, as in numpy, which spares every division a branch.
FLAGS: dict[str, Any] = {"error_model": "numpy", "nogil": True}
# What Python never calls needs no wrapper, which would take longer to compile than it does itself.
_INNER = FLAGS | {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def _jit(function: Any, **flags: Any) -> Any:
    if function.__closure__:
        # numba tells one factory's kernels apart by a counter, which starts afresh in each process.
        # Two that came from the cache could then share a symbol, and one would run for both.
        with suppress(OpaqueError, ValueError):  # ValueError: a variable that is yet to be bound
            function.__qualname__ += f"_{fingerprint(function)[:16]}"
    return numba.njit(**flags)(function)


def kernel(function: F) -> F:
    """Compile a small function that other kernels inline. It cannot allocate or return arrays.

    In return its array arguments are not reference counted, which would cost more than its work.
    Python must call its ``py_func``.
    """
    return cast(F, _jit(function, forceinline=True, **_INNER))


def routine(function: F) -> F:
    """Compile like :func:`kernel`, but leave inlining to the compiler: for long or rare paths."""
    return cast(F, _jit(function, **_INNER))


def entry_point(function: F) -> F:
    """Compile a function that Python calls, and keep its code on disk if that can be done."""
    dispatcher = _jit(function, **FLAGS)
    DiskCache(dispatcher)
    return cast(F, dispatcher)


def generated_module(source: str) -> ModuleType:
    """Run ``source``, once in each process, as a module whose kernels are cached like any other."""
    name = f"pistonlab_generated_{hashlib.sha256(source.encode()).hexdigest()[:16]}"
    if name not in sys.modules:
        module, file = ModuleType(name), f"<{name}>"
        linecache.cache[file] = (len(source), None, source.splitlines(keepends=True), file)
        exec(compile(source, file, "exec"), vars(module))
        sys.modules.setdefault(name, module)
    return sys.modules[name]
