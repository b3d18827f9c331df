"""When can I trust a coarse-grained model? Kinetic theory, Langevin and MD on one piston chain."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from pistoncore.errors import (
    ConvergenceError,
    InputError,
    NotApplicableError,
    RunWarning,
    StorageError,
)
from pistoncore.version import VERSION as __version__

if TYPE_CHECKING:
    from pistoncore.chain import Chain
    from pistoncore.macrostate import Start
    from pistonlab.comparison import compare
    from pistonlab.correlation import correlate
    from pistonlab.relaxation import relax
    from pistonlab.sweeps import sweep

__all__ = [
    "Chain",
    "ConvergenceError",
    "InputError",
    "NotApplicableError",
    "RunWarning",
    "Start",
    "StorageError",
    "__version__",
    "compare",
    "correlate",
    "relax",
    "sweep",
]

# Imported on first use, so that `pistonlab --help` does not wait for numpy, numba and xarray.
_HOMES = {
    "Chain": "pistoncore.chain",
    "Start": "pistoncore.macrostate",
    "compare": "pistonlab.comparison",
    "correlate": "pistonlab.correlation",
    "relax": "pistonlab.relaxation",
    "sweep": "pistonlab.sweeps",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'pistonlab' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
