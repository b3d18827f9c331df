"""Follow the moment equations, which ring at first and are stiff later."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.integrate import DOP853, LSODA, OdeSolver, Radau
from scipy.sparse import diags_array

from kinetic.dynamics.axes import Steps
from kinetic.dynamics.moments import BANDWIDTH, Moments, pack
from pistoncore.errors import ConvergenceError, NotApplicableError
from pistoncore.model.chain import Chain, Floats
from pistoncore.model.macrostate import Macrostate

MAX_PISTONS = 2000
MAX_OSCILLATIONS = 10_000
_TOLERANCE = 1e-9
_MOST_STEPS = 1_500_000
# After this many damping times, what is left of an oscillation is below the tolerance.
_RUNG_DOWN = 25


def oscillations(moments: Moments, typical: Floats, duration: float) -> float:
    """Return how often a piston swings about ``typical``, until ``duration`` or until it stops."""
    damping = moments.damping(typical)
    swing = np.sqrt(np.maximum(moments.frequency(typical) ** 2 - damping**2, 0))
    return float(np.max(swing * np.minimum(duration, _RUNG_DOWN / damping)) / (2 * np.pi))


def require_affordable(moments: Moments, typical: Floats, duration: float, kicks: int = 1) -> None:
    """Refuse to follow the ringing about ``typical`` for ``duration`` after each of ``kicks``."""
    if (n := moments.chain.pistons) > MAX_PISTONS:
        raise NotApplicableError(
            f"the moment equations take at most {MAX_PISTONS:,} pistons, not {n:,}"
        )
    if (count := kicks * oscillations(moments, typical, duration)) > MAX_OSCILLATIONS:
        raise NotApplicableError(
            f"the moment equations follow at most {MAX_OSCILLATIONS:,} oscillations, not "
            f"{count:.2g}: use a shorter time or a larger R"
        )


def scales(chain: Chain, start: Macrostate, thermal: Floats) -> tuple[Floats, Floats]:
    """Return each variable's unit, and the share of it below which an error need not be relative.

    Lengths and temperatures can fall by many decades, so their error is all relative.
    """
    beside, lengths = chain.sides(thermal)[1], start.lengths(chain)
    tiny, one = np.full(chain.gases, 1e-9), np.ones(chain.pistons)
    unit = pack(lengths, start.gas_temperature, np.sqrt(beside / chain.M), beside)
    return unit, pack(tiny, tiny, one, one)


@dataclass(frozen=True)
class Problem:
    """Banded equations, whose oscillations die at the rate ``damping(state)``.

    The solvers see the state in ``unit`` and time in ``tick``, so they take the same steps in any
    units. With ``stiff`` off they are explicit. A state that stands still for long beside the time
    ``slowest`` is final.
    """

    rates: Callable[[Floats], Floats]
    damping: Callable[[Floats], float]
    unit: Floats
    floor: Floats
    tick: float
    slowest: float = np.inf
    bandwidth: int = BANDWIDTH
    stiff: bool = True

    def steps(self, initial: Floats, end: float) -> Steps:
        """Take the steps from ``initial`` at time 0 to the time ``end``."""
        unit, tick = self.unit, self.tick

        def state_at(times: Floats) -> Floats:
            return solver.dense_output()(np.minimum(times / tick, solver.t)).T * unit

        solver = self._first_solver(initial / unit, end / tick)
        for _ in range(_MOST_STEPS):
            before = solver.y
            solver.step()
            if solver.status == "failed" or not np.isfinite(solver.y).all():
                raise ConvergenceError(
                    f"the moment equations cannot be followed past time {solver.t * tick:.4g}: "
                    "the motion is too violent"
                )
            # Once nothing changes, longer steps would only add up rounding errors in the energy.
            settled = solver.step_size * tick > 100 * self.slowest and np.all(
                np.abs(solver.y - before) <= _TOLERANCE * (self.floor + np.abs(before))
            )
            if settled or solver.status == "finished":
                yield end, state_at
                return
            yield solver.t * tick, state_at
            ringing = isinstance(solver, LSODA)
            if ringing and solver.t * tick * self.damping(solver.y * unit) > _RUNG_DOWN:
                solver = self._creeping_solver(solver)
        raise ConvergenceError(
            f"the moment equations need over {_MOST_STEPS:,} steps: use a shorter time or a "
            "larger R"
        )

    @property
    def _accuracy(self) -> dict[str, float | Floats]:
        return {"rtol": _TOLERANCE, "atol": _TOLERANCE * self.floor}

    def _scaled_rates(self, _: float, scaled: Floats) -> Floats:
        # A trial step to a negative length or temperature gives NaN, and the solver retries.
        with np.errstate(all="ignore"):
            return self.rates(scaled * self.unit) * (self.tick / self.unit)

    def _first_solver(self, state: Floats, end: float) -> OdeSolver:
        """Return the solver that follows an oscillation most cheaply."""
        if not self.stiff:
            return DOP853(self._scaled_rates, 0.0, state, end, first_step=end, **self._accuracy)
        band = {"lband": self.bandwidth, "uband": self.bandwidth}
        return LSODA(self._scaled_rates, 0.0, state, end, **self._accuracy, **band)

    def _creeping_solver(self, previous: OdeSolver) -> OdeSolver:
        """Return an L-stable solver: LSODA's steps can stay tied to a dead oscillation's period."""
        time, state, end = previous.t, previous.y, previous.t_bound
        offsets = range(-self.bandwidth, self.bandwidth + 1)
        # Sparse algebra pays only for more than a few pistons.
        band = None
        if len(state) > 50:
            band = diags_array([1.0] * len(offsets), offsets=offsets, shape=(len(state),) * 2)
        return Radau(self._scaled_rates, time, state, end, jac_sparsity=band, **self._accuracy)
