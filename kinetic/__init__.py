"""Collision integrals, their expansions in ε = √(m/M), and the theories that follow from them.

The symbolic names load sympy on first use, so a numerical run never waits for it.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from kinetic.steady import steady_state

if TYPE_CHECKING:
    from kinetic import boltzmann, symbols
    from kinetic.drifts import drift
    from kinetic.integrals import moment, rate
    from kinetic.series import expand

__all__ = ["boltzmann", "drift", "expand", "moment", "rate", "steady_state", "symbols"]

_SYMBOLIC = {"drift": "drifts", "expand": "series", "moment": "integrals", "rate": "integrals"}


def __getattr__(name: str) -> Any:
    if name in ("boltzmann", "symbols"):
        return import_module(f"kinetic.{name}")
    if name in _SYMBOLIC:
        return getattr(import_module(f"kinetic.{_SYMBOLIC[name]}"), name)
    raise AttributeError(f"module 'kinetic' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
