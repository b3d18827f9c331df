"""One folder for each command that runs on a chain.

A folder ``NAME`` that is listed below has four modules, each imported only when it is needed:

- ``flags``: the command's ``HELP``, its own ``FLAGS``, and its own chain-file ``KEYS``. ``--help``
  waits for its imports. It may also have ``TABLES`` (the keys of each table in a file), ``LISTS``
  (flags to split at commas), ``DISPLACES`` (the file's key that a flag overrides besides its own),
  ``SAME_RUN`` (keys that leave the default folder's name alone) and ``merge(stored, given)``.
- ``run``: the function ``NAME(chain, ...)``, which becomes ``pistonlab.NAME``.
- ``table``: ``recognises(result)``, and ``sections(result, in_full=...)``.
- ``figure``: ``figure(result)``, and perhaps ``others(result)``, which names further figures.
"""

from importlib import import_module
from types import ModuleType
from typing import Any

NAMES = ("compare", "relax", "correlate", "trace", "drive", "sweep")


def part(name: str, module: str) -> ModuleType:
    """Return one module of the experiment called ``name``."""
    return import_module(f"{__name__}.{name}.{module}")


def kind_of(result: Any) -> str:
    """Return the last experiment that recognises ``result``, whose table and figure suit it.

    The ``command`` attribute would not do: one point of a sweep is a comparison.
    """
    return next(name for name in reversed(NAMES) if part(name, "table").recognises(result))
