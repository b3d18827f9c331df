"""The paper's steady state: leading order in ε, with collisions that have no memory."""

import numpy as np
import xarray as xr

from kinetic import generated
from kinetic.baths import end_temperatures
from pistoncore import validation
from pistoncore.errors import ConvergenceError
from pistoncore.model.chain import Chain, Floats, require_chain
from pistoncore.storage.datasets import theory_dataset

LEVEL = "kinetic"
_SETTLED = 1e-12
_MOST_SWEEPS = 10_000


def steady_state(chain: Chain, memory: bool = False) -> xr.Dataset:
    """Return the paper's steady state of ``chain``, or with ``memory`` the one that keeps it.

    Raises ``NotApplicableError`` for a chain with no bath.
    """
    require_chain(chain)
    if validation.flag("memory", memory):
        from kinetic.memory import steady_state as with_memory

        return with_memory(chain)

    left, right = end_temperatures(chain, LEVEL)
    T, resistance = _conduct(chain, left, right)
    # A gas's pressure times its length does not depend on the length.
    work = generated.pressure(chain.N, T, 1.0)
    pressure = work.sum() / chain.length
    root_drop = (left - right) / (np.sqrt(left) + np.sqrt(right))
    return theory_dataset(
        chain,
        LEVEL,
        piston_position=np.cumsum(work)[:-1] / pressure,
        piston_temperature=generated.piston_temperature(chain.m[:-1], chain.m[1:], T[:-1], T[1:]),
        gas_temperature=T,
        pressure=np.full(chain.pistons + 1, pressure),
        heat_flux=pressure * root_drop / resistance,
    )


def _conduct(chain: Chain, left: float, right: float) -> tuple[Floats, float]:
    """Return the gas temperatures and the total resistance of the pistons, in series in √T.

    A conductance depends on the temperatures only where the particle mass changes across the
    piston. Without such a piston the first sweep is exact.
    """
    M, m = chain.M, chain.m
    T = np.linspace(np.sqrt(left), np.sqrt(right), chain.pistons + 1) ** 2
    for _ in range(_MOST_SWEEPS):
        resistance = 1 / generated.conductance(M, m[:-1], m[1:], T[:-1], T[1:])
        # Summing from each end keeps every digit of a cold gas beside a far hotter one.
        before = np.append(0, np.cumsum(resistance))
        after = np.append(np.cumsum(resistance[::-1])[::-1], 0)
        previous, T = T, ((after * np.sqrt(left) + before * np.sqrt(right)) / (before + after)) ** 2
        if np.abs(T / previous - 1).max() < _SETTLED:
            T[[0, -1]] = left, right
            return T, before[-1]
    raise ConvergenceError(f"{LEVEL} found no self-consistent gas temperatures")
