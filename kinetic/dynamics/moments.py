"""The moment equations that the paper's drifts give, through first order in ε."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kinetic import generated
from pistoncore.model.chain import Chain, Floats
from pistoncore.model.macrostate import Macrostate

# The state is flat: ℓ and T of gas 0, V and θ of piston 1, ℓ and T of gas 1, and so on. In this
# order no rate depends on a variable more than BANDWIDTH places away.
LENGTH, TEMPERATURE, VELOCITY, SPREAD = (np.s_[..., first::4] for first in range(4))
BANDWIDTH = 3


def pack(lengths: Floats, temperature: Floats, velocity: Floats, spread: Floats) -> Floats:
    """Return the flat state, along the last axis."""
    state = np.empty((*lengths.shape[:-1], 2 * (lengths.shape[-1] + velocity.shape[-1])))
    state[LENGTH], state[TEMPERATURE] = lengths, temperature
    state[VELOCITY], state[SPREAD] = velocity, spread
    return state


@dataclass(frozen=True)
class Moments:
    """Each gas's length ℓ and temperature T, each piston's mean velocity V and its θ = M Var V."""

    chain: Chain

    @cached_property
    def _constants(self) -> tuple[Floats, Floats, Floats, Floats]:
        return self.chain.N.astype(np.float64), self.chain.m, self.chain.M, self.chain.F

    def initial(self, start: Macrostate) -> Floats:
        """Return the state of an ensemble whose members all begin at ``start``."""
        velocity = start.piston_velocity
        return pack(start.lengths(self.chain), start.gas_temperature, velocity, 0 * velocity)

    def rates(self, state: Floats) -> Floats:
        """Return the time derivative of ``state``."""
        return self.rates_and_heats(state)[0]

    def rates_and_heats(self, state: Floats) -> tuple[Floats, Floats]:
        """Return the time derivative of ``state[..., variable]``, and the power of each bath."""
        N, m, M, load = self._constants
        length, T, V, theta = state[LENGTH], state[TEMPERATURE], state[VELOCITY], state[SPREAD]
        pressure = generated.pressure(N, T, length)
        friction = generated.friction(N, m, T, length)
        pressure_left, pressure_right = self._beside_pistons(pressure)
        friction_left, friction_right = self._beside_pistons(friction)
        noise_left, noise_right = self._beside_pistons(
            generated.momentum_diffusion(N, m, T, length)
        )

        drag = (friction_left + friction_right) * V
        acceleration = (pressure_left - pressure_right - load - drag) / M
        # The heat that each piston's random motion takes from the gas on either side.
        from_left = (noise_left / 2 - friction_left * theta) / M
        from_right = (noise_right / 2 - friction_right * theta) / M

        growth = self._on_gases(V, -V)
        power = friction * self._on_gases(V**2, V**2) - pressure * growth
        conducted = self._on_gases(from_left, from_right)
        warming = 2 * (power - conducted) / N
        heats = np.zeros((*state.shape[:-1], 2))
        for end, bath in zip((0, -1), self.chain.baths, strict=True):
            # Beside the bath's own term, conduction is of relative order ε², so the bath makes it
            # good at once. An end gas then settles at exactly its bath's temperature.
            if bath is not None:
                drift = generated.bath_drift(m[end], T[..., end], bath, length[..., end])
                warming[..., end] = 2 * power[..., end] / N[end] + drift
                heats[..., end] = N[end] * drift / 2 + conducted[..., end]
        return pack(growth, warming, acceleration, 2 * (from_left + from_right)), heats

    def damping(self, state: Floats) -> Floats:
        """Return the rate at which the amplitude of each piston's oscillation decays."""
        N, m, M, _ = self._constants
        friction = generated.friction(N, m, state[TEMPERATURE], state[LENGTH])
        return np.add(*self._beside_pistons(friction)) / (2 * M)

    def frequency(self, state: Floats) -> Floats:
        """Return each piston's undamped angular frequency, with its neighbours held."""
        N, _, M, _ = self._constants
        pressure = generated.pressure(N, state[TEMPERATURE], state[LENGTH])
        stiffness = (1 + generated.adiabatic_exponent()) * pressure / state[LENGTH]
        return np.sqrt(np.add(*self._beside_pistons(stiffness)) / M)

    def observables(self, states: Floats) -> dict[str, Floats]:
        """Return the ensemble means for ``states[time, variable]``."""
        velocity = states[VELOCITY]
        return {
            "piston_position": np.cumsum(states[LENGTH], axis=1)[:, : self.chain.pistons],
            "piston_velocity": velocity.copy(),
            "piston_temperature": states[SPREAD] + self.chain.M * velocity**2,
            "gas_temperature": states[TEMPERATURE].copy(),
        }

    def _beside_pistons(self, per_gas: Floats) -> tuple[Floats, Floats]:
        """Return the values left and right of each piston, with 0 for a vacuum."""
        if self.chain.is_open:
            per_gas = np.concatenate([per_gas, np.zeros_like(per_gas[..., :1])], axis=-1)
        return per_gas[..., :-1], per_gas[..., 1:]

    def _on_gases(self, to_left: Floats, to_right: Floats) -> Floats:
        """Return each gas's sum of what the pistons give to their left and to their right."""
        total = np.zeros((*to_left.shape[:-1], self.chain.pistons + 1))
        total[..., :-1] = to_left
        total[..., 1:] += to_right
        return total[..., : self.chain.gases]
