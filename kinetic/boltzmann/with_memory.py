"""Put the corrections together: the kinetic equations, the gases' memory, and finite N."""

import numpy as np

from kinetic import generated
from kinetic import steady as paper
from kinetic.baths import equilibrium, pressures, resting
from kinetic.boltzmann import steady
from kinetic.finite import steady as finite
from kinetic.finite.echoes import recoil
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
    remembered, factors = memory.steady_state(chain), _closure_factors(chain)
    values = {name: remembered[name].values * factor for name, factor in factors.items()}
    return values | resting(chain, values["gas_temperature"])


def observables(chain: Chain) -> dict[str, Floats]:
    """Return the steady state with all three corrections."""
    left, right = require(chain)
    if left == right:
        return equilibrium(chain, left) | resting_finite(chain, np.full(chain.gases, left))
    factors, linear = _closure_factors(chain), memory.solve(chain)
    found = finite.solve(chain, linear.network.temperature)
    # The share of the paper's conductance across each piston that the memory leaves.
    neighbours = np.diag(linear.integrals.conductance, 1)
    local = np.minimum(neighbours / _papers_conductance(chain, linear.network.temperature), 1)

    T = found.temperature * factors["gas_temperature"]
    T[_ENDS] = np.array([left, right]) + found.waves.end_warming + local[_ENDS] * _past_first(chain)
    # The rest of a piston's motion is waves from afar, which its own collisions do not shape.
    piston_temperature = found.waves.piston_temperature * factors["piston_temperature"] ** local
    # The kinetic equations and the blurred echoes both have the piston's recoil.
    counted_twice = np.mean(np.sqrt(np.multiply(*chain.sides(recoil(chain)))) ** local)
    return resting_finite(chain, T, found.waves.radiation) | {
        "piston_temperature": piston_temperature,
        "heat_flux": found.heat_flux * factors["heat_flux"] / counted_twice,
    }


def _closure_factors(chain: Chain) -> dict[str, Floats]:
    """Return ``boltzmann`` ÷ ``kinetic``."""
    unclosed = steady.observables(chain)
    return {name: unclosed[name] / value for name, value in paper.solve(chain).items()}


def _past_first(chain: Chain) -> Floats:
    """Return the orders beyond ε² of the end gases' warming, which at ε² is 2ε²(T_p − T_bath)."""
    closed = paper.solve(chain)
    baths, pistons = closed["gas_temperature"][_ENDS], closed["piston_temperature"][_ENDS]
    first_order = 2 * chain.m[_ENDS] / chain.M[_ENDS] * (pistons - baths)
    return steady.observables(chain)["gas_temperature"][_ENDS] - baths - first_order


def _papers_conductance(chain: Chain, T: Floats) -> Floats:
    """Return the heat flux across each piston per degree, between gases at ``T``."""
    m = chain.m * pressures(chain, T) ** 2
    per_root = generated.conductance(chain.M, m[:-1], m[1:], T[:-1], T[1:])
    return per_root / (np.sqrt(T[:-1]) + np.sqrt(T[1:]))
