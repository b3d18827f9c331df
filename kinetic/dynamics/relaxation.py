"""Integrate the moment equations, from the first oscillation to the end of the creep."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import LSODA, OdeSolver, Radau
from scipy.sparse import diags_array

from kinetic.dynamics.axes import axis
from kinetic.dynamics.moments import BANDWIDTH, Moments, pack
from pistoncore.errors import ConvergenceError, NotApplicableError
from pistoncore.model.chain import Chain, Floats
from pistoncore.model.macrostate import Macrostate
from pistoncore.model.timescales import slowest_relaxation, typical_state

MAX_PISTONS = 2000
MAX_OSCILLATIONS = 10_000
_TOLERANCE = 1e-9
_MOST_STEPS = 1_500_000
# After this many damping times, what is left of an oscillation is below the tolerance.
_RUNG_DOWN = 25


def relax(chain: Chain, start: Macrostate, times: ArrayLike) -> dict[str, Floats]:
    """Return the ensemble means at ``times`` after ``start``, each as [time, piston or gas].

    The keys are ``piston_position``, ``piston_velocity``, ``gas_temperature`` and
    ``piston_temperature``, which is M⟨V²⟩ with the mean motion included.
    """
    moments = Moments(chain)
    initial = moments.initial(start)
    times, order = np.unique(axis("times", times, len(initial)), return_inverse=True)
    states = np.tile(initial, (len(times), 1))
    done = np.searchsorted(times, 0.0, side="right")
    if done < len(times):
        _check_size(moments, start, times[-1])
        for reached, state_at in _steps(moments, start, times[-1]):
            if (stop := np.searchsorted(times, reached, side="right")) > done:
                states[done:stop], done = state_at(times[done:stop]), stop
    return moments.observables(states[order])


def _check_size(moments: Moments, start: Macrostate, end: float) -> None:
    chain = moments.chain
    if chain.pistons > MAX_PISTONS:
        raise NotApplicableError(
            f"the moment equations take at most {MAX_PISTONS:,} pistons, not {chain.pistons:,}"
        )
    typical = moments.initial(typical_state(chain, start))
    damping = moments.damping(typical)
    swing = np.sqrt(np.maximum(moments.frequency(typical) ** 2 - damping**2, 0))
    count = np.max(swing * np.minimum(end, _RUNG_DOWN / damping)) / (2 * np.pi)
    if count > MAX_OSCILLATIONS:
        raise NotApplicableError(
            f"the moment equations follow at most {MAX_OSCILLATIONS:,} oscillations, not "
            f"{count:.2g}: use a shorter time or a larger R"
        )


def _steps(
    moments: Moments, start: Macrostate, end: float
) -> Iterator[tuple[float, Callable[[Floats], Floats]]]:
    """Yield the time reached by each step, and a function for the states[time, variable] in it."""
    chain, initial = moments.chain, moments.initial(start)
    # The solvers see numbers of order 1, so they take the same steps in any units.
    thermal = typical_state(chain, start).gas_temperature[1:]
    unit = pack(start.lengths(chain), start.gas_temperature, np.sqrt(thermal / chain.M), thermal)
    tick = 1 / moments.frequency(initial).max()
    slowest = slowest_relaxation(chain, start, memory=False) / tick

    def rates(_: float, scaled: Floats) -> Floats:
        # A trial step to a negative length or temperature gives NaN, and the solver retries.
        with np.errstate(all="ignore"):
            return moments.rates(scaled * unit) * (tick / unit)

    def state_at(times: Floats) -> Floats:
        return solver.dense_output()(np.minimum(times / tick, solver.t)).T * unit

    # Lengths and temperatures can fall by many decades, so their error is all relative.
    ones = np.ones(chain.pistons + 1)
    floor = _TOLERANCE * pack(1e-9 * ones, 1e-9 * ones, ones[1:], ones[1:])
    solver = _ringing_solver(rates, initial / unit, end / tick, floor)
    for _ in range(_MOST_STEPS):
        before = solver.y
        solver.step()
        if solver.status == "failed" or not np.isfinite(solver.y).all():
            raise ConvergenceError(
                f"the moment equations cannot be followed past time {solver.t * tick:.4g}: "
                "the start is too violent"
            )
        # Once nothing changes, longer steps would only add up rounding errors in the energy.
        settled = solver.step_size > 100 * slowest and np.all(
            np.abs(solver.y - before) <= floor + _TOLERANCE * np.abs(before)
        )
        if settled or solver.status == "finished":
            yield end, state_at
            return
        yield solver.t * tick, state_at
        ringing = isinstance(solver, LSODA)
        if ringing and solver.t * tick * moments.damping(solver.y * unit).min() > _RUNG_DOWN:
            solver = _creeping_solver(rates, solver, floor)
    raise ConvergenceError(
        f"the moment equations need over {_MOST_STEPS:,} steps: use a shorter time or a larger R"
    )


def _ringing_solver(rates: Callable, state: Floats, end: float, floor: Floats) -> OdeSolver:
    """Return the solver that follows an oscillation most cheaply."""
    band = {"lband": BANDWIDTH, "uband": BANDWIDTH}
    return LSODA(rates, 0.0, state, end, rtol=_TOLERANCE, atol=floor, **band)


def _creeping_solver(rates: Callable, previous: OdeSolver, floor: Floats) -> OdeSolver:
    """Return an L-stable solver: LSODA's steps can stay tied to a dead oscillation's period."""
    time, state, end = previous.t, previous.y, previous.t_bound
    offsets = range(-BANDWIDTH, BANDWIDTH + 1)
    band = diags_array([1.0] * len(offsets), offsets=offsets, shape=(len(state),) * 2)
    # Sparse algebra pays only for more than a few pistons.
    sparsity = band if len(state) > 50 else None
    return Radau(rates, time, state, end, rtol=_TOLERANCE, atol=floor, jac_sparsity=sparsity)
