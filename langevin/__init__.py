"""The coarse-grained SDEs of a piston chain, with or without the gases' memory.

With k_B = 1, each face gives its piston the momentum

    dP = ±(NT/ℓ) dt − γ(1 + 1/N) V dt + √(2γT) dW,

its gas pays for the energy, and a bath relaxes the gas that it touches. ``coefficients`` holds
these terms, ``memory`` adds the gas's memory to them, and ``splitting`` integrates them.
"""

from functools import partial
from typing import Unpack

import xarray as xr

from langevin.memory.simulator import LangevinMemory
from langevin.simulator import Langevin
from pistoncore import validation
from pistoncore.model.chain import Chain
from pistoncore.runs.options import RunKeywords
from pistoncore.scheduling.one_level import simulate as _simulate

__all__ = ["simulate"]


def simulate(
    chain: Chain, *, memory: bool = False, step: float | None = None, **options: Unpack[RunKeywords]
) -> xr.Dataset:
    """Return the steady state of the ``langevin`` level, or of ``langevin-memory``.

    ``step`` is the longest time step; docs/langevin.md gives the default and its measured bias.
    The other options are those of every run: ``precision``, ``duration``, ``seed`` and so on.
    """
    level = LangevinMemory if validation.flag("memory", memory) else Langevin
    return _simulate(partial(level, step=step), chain, **options)
