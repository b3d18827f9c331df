"""A user's simulator with a known answer: every temperature is WARMTH, times ``factor``."""

import numpy as np

from pistonlab import Simulator

WARMTH = 10.0
BRIEF = {"duration": 64, "burn_in": 8, "replicas": 2, "seed": 1, "workers": 1}


class Thermostat(Simulator):
    name = "thermostat"
    cost = 1e-6
    relaxation_time = 0.1

    def __init__(self, chain, start, factor=1.0):
        super().__init__(chain, start)
        self.factor = factor

    def initial_state(self, rng):
        return self.start._asdict()

    def advance(self, state, duration, rng):
        chain, T = self.chain, WARMTH * self.factor
        state["piston_velocity"][:] = rng.normal(size=chain.pistons) * np.sqrt(T / chain.M)
        state["gas_temperature"][:] = T * (1 + 0.01 * rng.normal(size=chain.gases))
        means = {
            "piston_position": state["piston_position"],
            "piston_position_squared": state["piston_position"] ** 2,
            "piston_temperature": T * (1 + 0.01 * rng.normal(size=chain.pistons)),
            "gas_temperature": state["gas_temperature"],
            "pressure": chain.N * state["gas_temperature"],
            "heat_flux_left": 0.0,
            "heat_flux_right": 0.0,
        }
        return {name: duration * mean for name, mean in means.items()}
