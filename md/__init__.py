"""The microscopic model, event driven: every particle and every collision, with no time step."""

from functools import partial
from typing import Unpack

import xarray as xr

from md.microstate import Microstate, evolve
from md.simulator import MolecularDynamics
from pistoncore.model.chain import Chain
from pistoncore.runs.options import RunKeywords
from pistoncore.scheduling.one_level import simulate as _simulate

__all__ = ["Microstate", "evolve", "simulate"]


def simulate(
    chain: Chain, *, diagnostics: bool = False, **options: Unpack[RunKeywords]
) -> xr.Dataset:
    """Return the steady state of the ``md`` level.

    ``diagnostics`` adds ``impact_speed_density``, ``mover_temperature`` and
    ``recollision_fraction``. The other options are those of every run: ``precision``, ``duration``,
    ``seed`` and so on.
    """
    return _simulate(partial(MolecularDynamics, diagnostics=diagnostics), chain, **options)
