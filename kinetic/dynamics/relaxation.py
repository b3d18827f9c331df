"""The moment equations from a given start: from the first oscillation to the end of the creep."""

from numpy.typing import ArrayLike

from kinetic.dynamics.axes import axis, sample
from kinetic.dynamics.moments import Moments
from kinetic.dynamics.stepping import Problem, require_affordable, scales
from pistoncore.model.chain import Chain, Floats
from pistoncore.model.macrostate import Macrostate
from pistoncore.model.timescales import slowest_relaxation, typical_state


def relax(chain: Chain, start: Macrostate, times: ArrayLike) -> dict[str, Floats]:
    """Return the ensemble means at ``times`` after ``start``, each as [time, piston or gas].

    The keys are ``piston_position``, ``piston_velocity``, ``gas_temperature`` and
    ``piston_temperature``, which is M⟨V²⟩ with the mean motion included.
    """
    moments = Moments(chain)
    initial = moments.initial(start)
    times = axis("times", times, len(initial))
    typical, end = typical_state(chain, start), times.max(initial=0.0)
    if end:
        require_affordable(moments, moments.initial(typical), end)
    problem = Problem(
        moments.rates,
        lambda state: moments.damping(state).min(),
        *scales(chain, start, typical.gas_temperature),
        tick=1 / moments.frequency(initial).max(),
        slowest=slowest_relaxation(chain, start, memory=False),
    )
    return moments.observables(sample(problem.steps(initial, end), initial, times))
