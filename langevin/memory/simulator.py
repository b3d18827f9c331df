"""The level that keeps each gas's memory, in a few oscillators beside its temperature."""

from typing import Any

import numpy as np

from langevin.memory.embedding import CHANNELS, OSCILLATORS, committed, touches_bath
from langevin.simulator import Langevin
from langevin.splitting import stepping
from pistoncore.errors import NotApplicableError
from pistoncore.model.chain import Chain, Floats
from pistoncore.model.macrostate import Macrostate
from pistoncore.model.simulator import State
from pistoncore.model.timescales import slowest_relaxation

# Slower pistons swing where a closed gas's damping, which falls as ω⁴, is below the fit's error.
LEAST_R = 0.05
# An output folder knows the default step by what it was in format 1: this share of a crossing time.
_NAMING_CROSSING = 0.025


class LangevinMemory(Langevin):
    """The scheme of :class:`Langevin`, with faces that feel the collisionless gas's impedances.

    ``terms`` has the SDE, and ``splitting.collision`` how its friction is integrated. The impedance
    beside a bath holds that bath's whole response, so such a gas relaxes to the bath's temperature
    and stays there. The cost of a step depends on neither N nor R.
    """

    name = "langevin-memory"
    supports = frozenset({"load", "open"})
    step_seconds = (260e-9, 17e-9)

    def __init__(self, chain: Chain, start: Macrostate, step: float | None = None) -> None:
        if chain.stirring:
            raise NotApplicableError(
                f"{self.name} does not describe a chain with stirring, which erases the memory "
                "that it keeps (use md, or langevin for fast stirring)"
            )
        super().__init__(chain, start, step)

    def _check_range(self) -> None:
        super()._check_range()
        if (R := self.chain.R).min() < LEAST_R * (1 - 1e-9):
            raise NotApplicableError(
                f"{self.name} is fitted for R = Nm/M of {LEAST_R} or more, but piston "
                f"{R.argmin() + 1} has {R.min():.3g} (use kinetic-memory or md)"
            )

    def _group_cost(self, replicas: int) -> float:
        # A tiny gas rubs no less as it cools, so it cuts the step short more often still.
        tiny = float(self.chain.N[~touches_bath(self.chain)].min(initial=10))
        return super()._group_cost(replicas) * (1 + (2.9 / tiny) ** 8)

    def _memory(self) -> Floats:
        return committed().of(self.chain)

    @property
    def relaxation_time(self) -> float:
        return slowest_relaxation(self.chain, self.start, memory=True)

    @property
    def identity(self) -> dict[str, Any]:
        if self._chosen:
            return self.settings
        return {"step": stepping.default_step(self.chain, self._typical, _NAMING_CROSSING)}

    def initial_state(self, rng: np.random.Generator) -> State:
        shape = CHANNELS * OSCILLATORS, 2, self.chain.gases
        return super().initial_state(rng) | {"gas_memory": rng.standard_normal(shape)}
