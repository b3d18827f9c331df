"""Compiled code on disk, in place of numba's cache, which trusts stale and damaged files.

An entry is one file: a SHA-256 sum, then numba's pickle. Its name is a fingerprint of the kernel,
its argument types, the CPU and the compiler, so any number of checkouts, environments and machines
can share a folder. The cache only ever saves time: whatever goes wrong with it, we compile.
"""

import hashlib
import os
import pickle
import sys
import time
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import serialize, sigutils
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.compiler_lock import global_compiler_lock
from platformdirs import user_cache_path

from pistoncore.compiled.fingerprint import OpaqueError, extensions, fingerprint
from pistoncore.locks import HeldError, system_lock

MAX_BYTES, MAX_IDLE_DAYS = 500_000_000, 60
# How long to wait for a process that is compiling the same entry, which may have been suspended.
_WAIT_SECONDS = 90
_SUM_BYTES = hashlib.sha256().digest_size
_SETTINGS = (
    "OPT",
    "BOUNDSCHECK",
    "DEBUGINFO_DEFAULT",
    "LOOP_VECTORIZE",
    "SLP_VECTORIZE",
    "ENABLE_AVX",
    "USING_SVML",
)


def folder() -> Path:
    """Return the cache's folder, which need not exist."""
    base = os.environ.get("NUMBA_CACHE_DIR") or user_cache_path("pistonlab")
    return Path(base) / "pistonlab-kernels"


def _compiler(context: Any) -> list[Any]:
    versions = [sys.version, numba.__version__, llvmlite.__version__, np.__version__]
    settings = [repr(getattr(numba.config, name, None)) for name in _SETTINGS]
    return [*versions, *settings, *context.codegen().magic_tuple()]


def _sum(entry: Path, content: bytes) -> bytes:
    return hashlib.sha256(entry.name.encode() + content).digest()


def _prune(place: Path) -> None:
    """Remove the entries that have long been idle, and the least lately used beyond the limit."""
    oldest, total = time.time() - MAX_IDLE_DAYS * 86400, 0
    found = [(path.stat(), path) for path in place.glob("*.kernel*")]
    for status, path in sorted(found, key=lambda pair: -pair[0].st_mtime):
        total += status.st_size
        if total > MAX_BYTES or status.st_mtime < oldest:
            path.unlink()


class DiskCache(NullCache):
    """The cache of one entry point, which it attaches itself to."""

    def __init__(self, dispatcher: Any) -> None:
        self._dispatcher, self._compile = dispatcher, dispatcher.compile
        # Read now, since the files may be edited before the first call.
        self._extensions = extensions(dispatcher.py_func.__module__.partition(".")[0])
        dispatcher._cache, dispatcher.compile = self, self._compile_in_turn

    def _entry(self, signature: Any) -> Path:
        kernel, context = self._dispatcher, self._dispatcher.targetctx
        types = sigutils.normalize_signature(signature)
        key = fingerprint(kernel, types, self._extensions, _compiler(context))
        return folder() / f"{kernel.py_func.__code__.co_name.strip('<>_')}-{key}.kernel"

    @contextmanager
    def _turn(self, signature: Any) -> Iterator[None]:
        """Wait for any process that is compiling the same entry, and keep others waiting."""
        with ExitStack() as stack:
            with suppress(OSError, RuntimeError, OpaqueError, HeldError):
                entry = self._entry(signature)
                entry.parent.mkdir(parents=True, exist_ok=True)
                if not entry.exists():
                    stack.enter_context(system_lock(Path(f"{entry}.lock"), _WAIT_SECONDS))
            yield

    def _compile_in_turn(self, signature: Any) -> Any:
        # numba's lock first, as when one kernel's compilation calls for another's.
        with global_compiler_lock, self._turn(signature):
            return self._compile(signature)

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Return the stored code, or ``None`` unless it is there and whole."""
        context.refresh()
        with suppress(Exception):
            entry = self._entry(signature)
            stored = entry.read_bytes()
            if stored[:_SUM_BYTES] == _sum(entry, stored[_SUM_BYTES:]):
                with suppress(OSError):
                    os.utime(entry)
                return CompileResult._rebuild(context, *pickle.loads(stored[_SUM_BYTES:]))
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Store ``compiled``, if it holds no address of this process and there is room."""
        if compiled.lifted or compiled.library.has_dynamic_globals:
            return
        with suppress(Exception):
            entry, content = self._entry(signature), serialize.dumps(compiled._reduce())
            partial = entry.with_name(f"{entry.name}.{uuid.uuid4().hex}")
            try:
                partial.write_bytes(_sum(entry, content) + content)
                partial.replace(entry)
            finally:
                partial.unlink(missing_ok=True)
            Path(f"{entry}.lock").unlink(missing_ok=True)
            _prune(entry.parent)
