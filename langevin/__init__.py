"""The coarse-grained SDEs of a piston chain, with or without the gases' memory."""

from functools import partial
from typing import Unpack

import xarray as xr

from langevin.memory import LangevinMemory
from langevin.simulator import Langevin
from pistoncore import validation
from pistoncore.chain import Chain
from pistoncore.options import RunKeywords
from pistoncore.simulate import simulate as _simulate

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
