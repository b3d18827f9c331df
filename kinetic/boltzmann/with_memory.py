"""Put the corrections together: the kinetic equations, the gases' memory, and finite N."""

import numpy as np

from kinetic import generated
from kinetic import steady as paper
from kinetic.baths import equilibrium, pressures, resting
from kinetic.boltzmann import steady
from kinetic.finite import steady as finite
from kinetic.finite.statics import resting_finite
from kinetic.finite.steady import LEVEL
from kinetic.memory import steady as memory
from pistoncore.model.chain import Chain, Floats

MAX_PISTONS = 100
_ENDS = [0, -1]


def require(chain: Chain) -> tuple[float, float]:
    """Return the baths at the two ends, if the steady state can be found."""
    left, right = memory.require(chain, LEVEL)
    if left != right:
        steady.require_solvable(chain, LEVEL, MAX_PISTONS)
    return left, right


def product_rule(chain: Chain) -> dict[str, Floats]:
    """Return ``kinetic-memory`` × ``boltzmann`` ÷ ``kinetic``: both corrections, at infinite N."""
    left, right = require(chain)
    if left == right:
        return equilibrium(chain, left)
    remembered, closed = memory.steady_state(chain), paper.solve(chain)
    unclosed = steady.observables(chain)
    values = {name: remembered[name].values * unclosed[name] / closed[name] for name in closed}
    return values | resting(chain, values["gas_temperature"])


def observables(chain: Chain) -> dict[str, Floats]:
    """Return the steady state with all three corrections.

    The kinetic equations correct what passes between neighbouring gases with no memory. So each
    of their corrections counts by the share of that conductance which the memory leaves.
    """
    left, right = require(chain)
    if left == right:
        return equilibrium(chain, left) | resting_finite(chain, np.full(chain.gases, left))
    unclosed, linear = steady.observables(chain), memory.solve(chain)
    # What strikes the outer face of an end piston comes straight from the bath.
    sources = np.concatenate([[left], unclosed["gas_temperature"][1:-1], [right]])
    conductance, piston_temperature = _papers_links(chain, sources)
    share = np.minimum(np.diag(linear.integrals.conductance, 1) / conductance, 1)
    shunts = share * (unclosed["heat_flux"] / -np.diff(sources) - conductance)
    found = finite.solve(chain, linear.network.temperature, shunts)

    # The end gases' warming is exact to order ε². The kinetic equations add the higher orders.
    first_order = 2 * chain.m[_ENDS] / chain.M[_ENDS] * (piston_temperature[_ENDS] - sources[_ENDS])
    higher_orders = (unclosed["gas_temperature"] - sources)[_ENDS] - first_order
    T = found.temperature.copy()
    T[_ENDS] += found.waves.end_warming + share[_ENDS] * higher_orders
    heated = (unclosed["piston_temperature"] / piston_temperature) ** share
    return resting_finite(chain, T, found.waves.radiation) | {
        "piston_temperature": found.waves.piston_temperature * heated,
        "heat_flux": np.array(found.heat_flux),
    }


def _papers_links(chain: Chain, T: Floats) -> tuple[Floats, Floats]:
    """Return the paper's conductance and temperature of each piston, between gases at ``T``."""
    m = chain.m * pressures(chain, T) ** 2
    link = m[:-1], m[1:], T[:-1], T[1:]
    conductance = generated.conductance(chain.M, *link) / (np.sqrt(T[:-1]) + np.sqrt(T[1:]))
    return conductance, generated.piston_temperature(*link)
