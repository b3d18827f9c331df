"""Fit the oscillators of ``langevin-memory`` to the impedances of a collisionless gas.

    python tools/fit_memory.py [--out langevin/memory/embedding.json]

Only the theory's impedances enter, never a simulation. Any parameters are passive, so the fit has
no constraint but a highest frequency, which keeps the SDE from being stiff, and equal Σβ² in an
inner gas's two channels.
"""

import argparse
import json
from collections.abc import Callable
from pathlib import Path

import numpy as np
from scipy.optimize import least_squares

from kinetic.memory.impedance import impedances
from langevin.memory.embedding import FRICTION, OSCILLATORS, Channel, Embedding
from pistoncore.model.chain import Floats

# For each impedance, a guess at the lowest and highest frequency of each of its channels.
BANDS: dict[str, list[tuple[float, float]]] = {
    "squeezed": [(5, 18)],
    "shaken": [(3, 18)],
    "bathed": [(0.1, 3), (3, 18)],
}
HIGHEST_FREQUENCY = 20.0

X = np.concatenate(
    [np.geomspace(0.05, 1, 25)[:-1], np.linspace(1, 20, 96)[:-1], np.geomspace(20, 100, 25)]
)
# Pistons respond little above x ≈ 8, and below x ≈ 0.15 the springs dwarf all else.
WEIGHT = 1 / ((1 + (X / 8) ** 2) * (1 + (0.15 / X) ** 2))

_direct, _across, _bath = impedances(X)
# Without the adiabatic and isothermal springs, which the pressure supplies.
TARGETS = {
    "squeezed": _direct + _across - 6j / X,
    "shaken": _direct - _across,
    "bathed": _bath - 1j / X,
}


def channels(rows: Floats) -> list[Floats]:
    """Split the rows Ω, g and β into those of each channel."""
    return np.hsplit(rows.copy(), rows.shape[1] // OSCILLATORS)


def misfit(name: str, parameters: Floats) -> Floats:
    """Return weighted relative errors. Damping has its own: even where small, it carries heat."""
    target = TARGETS[name]
    fitted = np.mean([Channel(*rows).impedance(X) for rows in channels(parameters)], axis=0)
    error = WEIGHT * (fitted - target)
    size = np.clip(np.abs(target), 0.05, FRICTION)
    return np.concatenate([error.real / (target.real + 0.01), error.imag / size])


def descend(residuals: Callable[[Floats], Floats], start: Floats) -> Floats:
    """Return the rows Ω, g, β at the minimum nearest to ``start``."""
    upper = np.full_like(start, np.inf)
    upper[0] = HIGHEST_FREQUENCY
    found = least_squares(
        lambda flat: residuals(flat.reshape(3, -1)),
        start.ravel(),
        bounds=(-upper.ravel(), upper.ravel()),
    )
    return found.x.reshape(3, -1)


def fit_impedance(name: str) -> Floats:
    """Fit one impedance from evenly spread frequencies.

    The damping vanishes wherever γ + ΣβΩg/(Ω² − x²) does, which it would between two neighbours
    whose βg have one sign. So the signs alternate; random starts mostly end in poor minima.
    """
    frequency = np.concatenate([np.geomspace(*band, OSCILLATORS) for band in BANDS[name]])
    signs = np.tile((-1.0) ** np.arange(OSCILLATORS, 0, -1), len(BANDS[name]))
    coupling = np.sqrt(frequency)
    start = np.array([frequency, coupling * signs, coupling])
    return descend(lambda rows: misfit(name, rows), start)


def matched(rows: Floats) -> list[Floats]:
    """Split the oscillators of an inner gas into its two channels, with equal Σβ².

    Z_o then falls faster than 1/x, as it must if a signal needs time to cross the gas.
    """
    squeezed, shaken = channels(rows)
    shaken[2] *= np.linalg.norm(squeezed[2]) / np.linalg.norm(shaken[2])
    return [squeezed, shaken]


def tidy(rows: Floats) -> Channel:
    """Order by frequency, and make Ω and β positive by the symmetries that allow it."""
    frequency, pull, coupling = rows[:, np.argsort(np.abs(rows[0]))]
    return Channel(np.abs(frequency), pull * np.sign(frequency * coupling), np.abs(coupling))


def fit() -> Embedding:
    """Fit each impedance alone, then the two of an inner gas together."""
    squeezed, shaken, bathed = map(fit_impedance, BANDS)

    def inner_misfit(rows: Floats) -> Floats:
        return np.concatenate(list(map(misfit, ("squeezed", "shaken"), matched(rows))))

    inner = descend(inner_misfit, np.hstack([squeezed, shaken]))
    return Embedding(*map(tidy, [*matched(inner), *channels(bathed)]))


def main() -> None:
    """Write the fit, and print its worst weighted errors."""
    parser = argparse.ArgumentParser(description=__doc__)
    default = Path(__file__).parents[1] / "langevin" / "memory" / "embedding.json"
    parser.add_argument("--out", type=Path, default=default)
    out, found = parser.parse_args().out, fit()
    for name, parts in zip(BANDS, (found[:1], found[1:2], found[2:]), strict=True):
        print(f"{name}: worst weighted error {np.abs(misfit(name, np.hstack(parts))).max():.2%}")
    table = {
        name: {row: values.tolist() for row, values in channel._asdict().items()}
        for name, channel in found._asdict().items()
    }
    out.write_text(json.dumps(table, indent=2) + "\n")


if __name__ == "__main__":
    main()
