"""Molecular dynamics as a level of the run loop."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from md import forgetting
from md.diagnostics import BINS, DIAGNOSTICS, NO_FACE, Recorder, bin_width, coordinates
from md.engine import Engine, Run, draw_streams
from pistoncore import validation
from pistoncore.model.chain import Chain, Floats
from pistoncore.model.macrostate import Macrostate
from pistoncore.model.simulator import Simulator, State, Tallies
from pistoncore.model.timescales import hit_rates, typical_state


class MolecularDynamics(Simulator):
    """Every particle and every collision. ``diagnostics`` adds statistics of single collisions."""

    name = "md"

    def __init__(self, chain: Chain, start: Macrostate, diagnostics: bool = False) -> None:
        super().__init__(chain, start)
        self.engine = Engine(chain)
        self.diagnostics = validation.flag("diagnostics", diagnostics)
        self._N, self._m, self._M = chain.N, chain.m, chain.M
        self._firsts = np.cumsum(self._N) - self._N
        self._bin_width = bin_width(chain, start)
        if diagnostics:
            self.observables += DIAGNOSTICS

    @cached_property
    def cost(self) -> float:
        chain = self.chain
        state = typical_state(chain, self.start)
        at_rest = hit_rates(chain, state)
        # A piston's own thermal motion adds to the hits, and a light one rattles.
        masses = np.concatenate([[np.inf], chain.M, [np.inf]])
        stirring = np.sqrt(1 + chain.m / masses[:-1]) + np.sqrt(1 + chain.m / masses[1:])
        return float(at_rest @ stirring * self.engine.search.seconds_per_collision)

    @property
    def state_bytes(self) -> int:
        return (24 + self.diagnostics) * self.engine.particles + self.engine.working_bytes

    @property
    def tally_size(self) -> int:
        return super().tally_size + self.diagnostics * (2 * BINS + 8) * self.chain.pistons

    @property
    def settings(self) -> dict[str, Any]:
        return {"diagnostics": True} if self.diagnostics else {}

    @property
    def coordinates(self) -> dict[str, Any]:
        return coordinates(self._bin_width) if self.diagnostics else {}

    def initial_state(self, rng: np.random.Generator) -> State:
        """Draw uniform positions, and Gaussian velocities rescaled to the start's temperatures."""
        start, particles = self.start, self.engine.particles
        x = rng.random(particles)
        x *= np.repeat(start.lengths(self.chain), self._N)
        x += np.repeat(np.insert(start.piston_position, 0, 0.0), self._N)
        v = rng.standard_normal(particles)
        v *= np.repeat(np.sqrt(start.gas_temperature / self._temperatures(v)), self._N)
        state: State = {
            "piston_position": np.array(start.piston_position, dtype=np.float64),
            "piston_velocity": np.array(start.piston_velocity, dtype=np.float64),
            "particle_position": x,
            "particle_velocity": v,
            "particle_stream": draw_streams(particles, rng),
        }
        if self.diagnostics:
            state["particle_last_face"] = np.full(particles, NO_FACE, dtype=np.int8)
        return state

    def advance(self, state: State, duration: float, rng: np.random.Generator) -> Tallies:
        recorder = self._recorder(state, duration)
        tallies = self._tallies(self.engine.run(state, duration, listener=recorder))
        return tallies if recorder is None else tallies | recorder.tallies()

    def trace(self, state: State, interval: float, count: int, rng: np.random.Generator) -> Floats:
        recorder = self._recorder(state, interval * count)
        return self.engine.run(state, interval, count, recorder).world.samples

    def observe(self, state: State) -> Macrostate:
        return Macrostate(
            state["piston_position"].copy(),
            state["piston_velocity"].copy(),
            self._temperatures(state["particle_velocity"]),
        )

    def scramble(self, state: State, rng: np.random.Generator) -> None:
        forgetting.scramble(self.chain, state, rng)

    def unforgotten(self, elapsed: Floats, scrambles: Sequence[float]) -> tuple[float, str]:
        return forgetting.unforgotten(self.chain, self.start, elapsed, scrambles)

    def _temperatures(self, velocities: Floats) -> Floats:
        return self._m * np.add.reduceat(velocities * velocities, self._firsts) / self._N

    def _recorder(self, state: State, duration: float) -> Recorder | None:
        return Recorder(self.chain, state, duration, self._bin_width) if self.diagnostics else None

    def _tallies(self, run: Run) -> dict[str, Any]:
        m, pistons, faces = self._m, run.world.bodies[1:-1], run.world.faces
        kicks, gain, moment = faces["kicks"], faces["gain"], faces["gain_moment"]
        # Gas c touches the faces 2c + 1 and 2c + 2.
        squares = run.world.gases["squares_integral"] - moment[1:-1:2] - moment[2:-1:2]
        return {
            "piston_position": pistons["position_integral"],
            "piston_position_squared": pistons["position_squared_integral"],
            "piston_temperature": self._M * pistons["velocity_squared_integral"],
            "gas_temperature": m * squares / self._N,
            "pressure": m * (kicks[1:-1:2] + kicks[2:-1:2]) / 2,
            "heat_flux_left": m[0] * gain[1] / 2,
            "heat_flux_right": m[-1] * (0 - gain[-2]) / 2,
            "collisions": run.collisions,
        }
