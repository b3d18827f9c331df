"""The ends of a chain, as both steady-state theories see them."""

from pistoncore.errors import NotApplicableError
from pistoncore.model.chain import Chain, require_features


def end_temperatures(chain: Chain, level: str) -> tuple[float, float]:
    """Return the temperatures of the two end gases, or say why ``level`` has none to give."""
    require_features(chain, level, ())
    baths = [bath for bath in chain.baths if bath is not None]
    if not baths:
        raise NotApplicableError(
            f"{level} needs a bath: between two reflecting walls the steady state depends on the "
            "energy at the start"
        )
    # No heat crosses a reflecting wall, just as if it were a second bath like the first.
    return baths[0], baths[-1]
