"""What the baths, walls and loads fix in a steady state, as every theory sees them."""

import numpy as np

from kinetic import generated
from pistoncore.errors import NotApplicableError
from pistoncore.model.chain import Chain, Floats
from pistoncore.model.timescales import balanced_positions


def end_temperatures(chain: Chain, level: str) -> tuple[float, float]:
    """Return the temperatures of the two end gases, or say why ``level`` has none to give."""
    baths = [bath for bath in chain.baths if bath is not None]
    if not baths:
        raise NotApplicableError(
            f"{level} needs a bath: without one the steady state depends on the energy at the start"
        )
    # No heat crosses a reflecting wall or an open end, just as if it were a bath like the first.
    return baths[0], baths[-1]


def require_unstirred(chain: Chain, level: str, kept: str = "memory") -> None:
    """Refuse stirring, which erases what ``level`` is built on: the gases' ``kept``."""
    if chain.stirring:
        raise NotApplicableError(
            f"{level} does not describe a chain with stirring, which erases the gases' {kept}"
        )


def pressures(chain: Chain, temperature: Floats) -> Floats:
    """Return each gas's pressure when the pistons rest: it falls by its load across each."""
    # A gas's pressure times its length does not depend on the length.
    work = generated.pressure(chain.N, temperature, 1.0)
    if chain.is_open:
        return chain.carried
    if "load" in chain.features:
        return work / chain.lengths(balanced_positions(chain, temperature))
    return np.full(chain.gases, work.sum() / chain.length)


def resting(chain: Chain, temperature: Floats) -> dict[str, Floats]:
    """Return the observables that the gases' temperatures fix, themselves included."""
    pressure = pressures(chain, temperature)
    lengths = generated.pressure(chain.N, temperature, 1.0) / pressure
    return {
        "piston_position": np.cumsum(lengths)[: chain.pistons],
        "gas_temperature": temperature,
        "pressure": pressure,
    }


def equilibrium(chain: Chain, temperature: float) -> dict[str, Floats]:
    """Return the observables of a chain at one ``temperature``, for large N."""
    return resting(chain, np.full(chain.gases, temperature)) | {
        "piston_temperature": np.full(chain.pistons, temperature),
        "heat_flux": np.zeros(()),
    }
