"""The moment equations that the paper's drifts give, through first order in ε."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kinetic import generated
from pistoncore.model.chain import Chain, Floats
from pistoncore.model.macrostate import Macrostate

# The state is flat: ℓ and T of gas 0, V and θ of piston 1, ℓ and T of gas 1, and so on. In this
# order no rate depends on a variable more than BANDWIDTH places away.
LENGTH, TEMPERATURE, VELOCITY, SPREAD = (np.s_[first::4] for first in range(4))
BANDWIDTH = 3


def pack(lengths: Floats, temperature: Floats, velocity: Floats, spread: Floats) -> Floats:
    """Return the flat state."""
    state = np.empty(2 * (len(lengths) + len(velocity)))
    state[LENGTH], state[TEMPERATURE] = lengths, temperature
    state[VELOCITY], state[SPREAD] = velocity, spread
    return state


@dataclass(frozen=True)
class Moments:
    """Each gas's length ℓ and temperature T, each piston's mean velocity V and its θ = M Var V."""

    chain: Chain

    @cached_property
    def _constants(self) -> tuple[Floats, Floats, Floats]:
        return self.chain.N.astype(np.float64), self.chain.m, self.chain.M

    def initial(self, start: Macrostate) -> Floats:
        """Return the state of an ensemble whose members all begin at ``start``."""
        velocity = start.piston_velocity
        return pack(start.lengths(self.chain), start.gas_temperature, velocity, 0 * velocity)

    def rates(self, state: Floats) -> Floats:
        """Return the time derivative of ``state``."""
        N, m, M = self._constants
        length, T, V, theta = state[LENGTH], state[TEMPERATURE], state[VELOCITY], state[SPREAD]
        pressure = generated.pressure(N, T, length)
        friction = generated.friction(N, m, T, length)
        diffusion = generated.momentum_diffusion(N, m, T, length)

        drag = friction[:-1] + friction[1:]
        acceleration = (pressure[:-1] - pressure[1:] - drag * V) / M
        # The heat that each piston's random motion takes from the gas on either side.
        from_left = (diffusion[:-1] / 2 - friction[:-1] * theta) / M
        from_right = (diffusion[1:] / 2 - friction[1:] * theta) / M

        faces = np.concatenate([[0.0], V, [0.0]])
        growth = faces[1:] - faces[:-1]
        power = friction * (faces[:-1] ** 2 + faces[1:] ** 2) - pressure * growth
        conducted = np.concatenate([from_left, [0.0]]) + np.concatenate([[0.0], from_right])
        warming = 2 * (power - conducted) / N
        for end, bath in zip((0, -1), self.chain.baths, strict=True):
            # Beside the bath's own term, conduction is of relative order ε², and is left out like
            # every other such term. So an end gas settles at exactly its bath's temperature.
            if bath is not None:
                drift = generated.bath_drift(m[end], T[end], bath, length[end])
                warming[end] = 2 * power[end] / N[end] + drift
        return pack(growth, warming, acceleration, 2 * (from_left + from_right))

    def damping(self, state: Floats) -> Floats:
        """Return the rate at which the amplitude of each piston's oscillation decays."""
        N, m, M = self._constants
        friction = generated.friction(N, m, state[TEMPERATURE], state[LENGTH])
        return (friction[:-1] + friction[1:]) / (2 * M)

    def frequency(self, state: Floats) -> Floats:
        """Return each piston's undamped angular frequency, with its neighbours held."""
        N, _, M = self._constants
        pressure = generated.pressure(N, state[TEMPERATURE], state[LENGTH])
        stiffness = (1 + generated.adiabatic_exponent()) * pressure / state[LENGTH]
        return np.sqrt((stiffness[:-1] + stiffness[1:]) / M)

    def observables(self, states: Floats) -> dict[str, Floats]:
        """Return the ensemble means for ``states[time, variable]``."""
        velocity = states[:, VELOCITY]
        return {
            "piston_position": np.cumsum(states[:, LENGTH], axis=1)[:, :-1],
            "piston_velocity": velocity.copy(),
            "piston_temperature": states[:, SPREAD] + self.chain.M * velocity**2,
            "gas_temperature": states[:, TEMPERATURE].copy(),
        }
