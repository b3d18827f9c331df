"""The gases' velocity distributions, integrated over time exactly from the engine's log."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from md.events.world import STIRRED, Records
from pistoncore.compiled.jit import entry_point, kernel
from pistoncore.errors import InputError
from pistoncore.model.chain import Floats
from pistoncore.model.simulator import State


def checked_edges(given: ArrayLike) -> Floats:
    """Return the edges of the bins as an array, if they rise in equal steps."""
    try:
        edges = np.array(given, dtype=np.float64)
    except (TypeError, ValueError):
        edges = np.empty(0)
    if edges.ndim == 1 and len(edges) > 1 and np.isfinite(edges).all():
        steps = np.diff(edges)
        if np.ptp(steps) < 1e-6 * steps[0]:
            return edges
    raise InputError("gas_velocity_edges must be two or more finite numbers that rise evenly")


@kernel
def _add(times: Floats, gas: int, velocity: float, edges: Floats, time: float) -> None:
    """Add ``time`` to the bin of ``velocity``. Beyond the edges there is none."""
    bins = len(edges) - 1
    index = (velocity - edges[0]) * (bins / (edges[bins] - edges[0]))
    if 0 <= index < bins:
        times[gas, int(index)] += time


@entry_point
def _count_start(v: Floats, N: NDArray[np.int64], edges: Floats, counts: Floats) -> None:
    first = 0
    for gas in range(len(N)):
        for particle in range(first, first + N[gas]):
            _add(counts, gas, v[particle], edges, 1.0)
        first += N[gas]


@entry_point
def _count_changes(log: Records, duration: float, edges: Floats, times: Floats) -> None:
    """From each collision to the end of the run, count the new velocity in place of the old."""
    for hit in log:
        gas = (hit.face % STIRRED - 1) // 2
        _add(times, gas, hit.before, edges, hit.time - duration)
        _add(times, gas, hit.after, edges, duration - hit.time)


class VelocityHistogram:
    """Listens to one run of gases of ``N``, which starts from ``state`` and lasts ``duration``."""

    def __init__(self, N: NDArray[np.int64], state: State, duration: float, edges: Floats) -> None:
        self.N, self.duration, self.edges = N, duration, edges
        self.times = np.zeros((len(N), len(edges) - 1))
        _count_start(state["particle_velocity"], N, edges, self.times)
        self.times *= duration

    def __call__(self, log: Records) -> None:
        _count_changes(log, self.duration, self.edges, self.times)

    def tallies(self) -> dict[str, Floats]:
        """Return the time integral of the fraction of each gas that is in each bin."""
        return {"gas_velocity_share": self.times / self.N[:, None]}
