"""The microscopic model, event driven: every particle and every collision, with no time step."""

from functools import partial
from typing import Unpack

import xarray as xr

from md.microstate import Microstate, evolve, microstate_of
from md.simulator import MolecularDynamics
from pistoncore.model.chain import Chain
from pistoncore.runs.options import RunKeywords
from pistoncore.scheduling.one_level import simulate as _simulate
from pistoncore.scheduling.one_level import steady_sample

__all__ = ["Microstate", "evolve", "sample", "simulate"]


def simulate(
    chain: Chain, *, diagnostics: bool = False, **options: Unpack[RunKeywords]
) -> xr.Dataset:
    """Return the steady state of the ``md`` level.

    ``diagnostics`` adds ``impact_speed_density``, ``mover_temperature`` and
    ``recollision_fraction``. The other options are those of every run: ``precision``, ``duration``,
    ``seed`` and so on.
    """
    return _simulate(partial(MolecularDynamics, diagnostics=diagnostics), chain, **options)


def sample(chain: Chain, **options: Unpack[RunKeywords]) -> Microstate:
    """Return a microstate of the steady state: that in which a run's burn-in ends.

    The options are ``seed``, ``start`` and ``burn_in``. Different seeds give independent states.
    """
    state = steady_sample(MolecularDynamics, chain, **options)
    return microstate_of(chain, state, max(chain.length, state["piston_position"][-1]))
