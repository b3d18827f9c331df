"""A fingerprint of everything that a kernel's machine code depends on.

numba compiles a function's bytecode, and freezes the globals and closure variables that it names.
So we follow those names, through callees in any file, down to their values. Paths, line numbers,
comments and code that the kernel never reaches play no part.
"""

import enum
import hashlib
import re
import sys
from collections.abc import Iterator
from functools import cache, partial
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from numba import types
from numba.core.dispatcher import Dispatcher

# Their versions stand for their contents.
_LIBRARIES = {"numpy", "numba", "llvmlite", *sys.stdlib_module_names}
_EXTENDS_NUMBA = re.compile(rb"^\s*(from|import) numba\b.*\b(extending|core)\b", re.MULTILINE)


class OpaqueError(Exception):
    """A kernel names an object whose contents cannot be told, so its code must not be stored."""


@cache
def extensions(package: str) -> str:
    """Return a fingerprint of the source by which ``package`` and this folder extend numba.

    An overload is registered, not named, so following names would miss it. A package that has one
    therefore counts with all of its source.
    """
    sources = [path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py"))]
    module = sys.modules.get(package)
    paths = [path for top in getattr(module, "__path__", ()) for path in Path(top).rglob("*.py")]
    if not paths and (file := getattr(module, "__file__", None)) and Path(file).is_file():
        paths = [Path(file)]
    own = [path.read_bytes() for path in sorted(paths)]
    if any(map(_EXTENDS_NUMBA.search, own)):
        sources += own
    return hashlib.sha256(b"\0".join(sources)).hexdigest()


def fingerprint(*values: Any) -> str:
    """Return a fingerprint of ``values``, and of all that the functions among them reach."""
    return hashlib.sha256("\0".join(_words(values, (), {})).encode()).hexdigest()[:32]


def _in_library(module: str | None) -> bool:
    return (module or "").partition(".")[0] in _LIBRARIES


def _names(code: CodeType) -> set[str]:
    inner = [_names(each) for each in code.co_consts if isinstance(each, CodeType)]
    return set(code.co_names).union(*inner)


def _words(value: Any, names: tuple[str, ...], seen: dict[Any, int]) -> Iterator[str]:
    """Describe ``value``. Of a module, only the attributes in ``names`` count."""
    yield type(value).__name__
    if isinstance(value, FunctionType | ModuleType):
        key = value if isinstance(value, FunctionType) else (value, names)
        if key in seen:
            yield str(seen[key])
            return
        seen[key] = len(seen)
    if isinstance(value, FunctionType) and not _in_library(value.__module__):
        names = tuple(sorted(_names(value.__code__)))
    parts = _parts(value, names)
    if isinstance(parts, str):
        yield parts
        return
    yield str(len(parts))
    for part in parts:
        yield from _words(part, names, seen)


def _parts(value: Any, names: tuple[str, ...]) -> str | list[Any]:
    """Return the text that says what ``value`` is, or else the values that it is made of."""

    def named(space: dict[str, Any]) -> dict[str, Any]:
        return {name: space[name] for name in names if name in space}

    if isinstance(value, enum.Enum):
        return [value.name, value.value]
    if isinstance(value, np.ndarray | np.generic):
        return [value.dtype, value.shape, value.flags.c_contiguous, value.tobytes()]
    if value is None or isinstance(value, int | float | complex | str | bytes):
        return repr(value)
    if isinstance(value, tuple | list):
        return [*getattr(value, "_fields", ()), *value]
    if isinstance(value, dict):
        return list(value.items())
    if isinstance(value, set | frozenset):
        return sorted(map(fingerprint, value))
    if isinstance(value, Dispatcher):
        return [value.py_func, value.targetoptions, dict(value.locals)]
    if isinstance(value, partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, CodeType):
        counts = value.co_argcount, value.co_kwonlyargcount, value.co_flags
        return [value.co_code, value.co_consts, value.co_names, value.co_varnames, *counts]
    if isinstance(value, ModuleType):
        return value.__name__ if _in_library(value.__name__) else [named(vars(value))]
    if isinstance(value, FunctionType) and not _in_library(value.__module__):
        closure = [cell.cell_contents for cell in value.__closure__ or ()]
        code = value.__code__
        identity = value.__module__, code.co_qualname, value.__defaults__, value.__kwdefaults__
        return [*identity, code, closure, named(value.__globals__)]
    if isinstance(value, types.BaseTuple):
        return [str(value), getattr(value, "instance_class", None), *value.types]
    if isinstance(value, type) and not _in_library(value.__module__):
        if issubclass(value, enum.Enum):
            return list(value)
        if issubclass(value, tuple):
            fields = getattr(value, "_fields", ()), getattr(value, "_field_defaults", {})
            return [value.__module__, value.__qualname__, *fields]
        if value.__module__.startswith(__package__):
            return value.__qualname__
    if (intrinsic := getattr(value, "_defn", None)) is not None:
        return [intrinsic]
    if hasattr(value, "__qualname__") and _in_library(getattr(value, "__module__", None)):
        return f"{value.__module__}.{value.__qualname__}"
    if isinstance(value, types.Type) or _in_library(type(value).__module__):
        text = str(value) if type(value).__module__.startswith("llvmlite") else repr(value)
        if " at 0x" not in text and not isinstance(value, type):
            return text
    raise OpaqueError(repr(value))
