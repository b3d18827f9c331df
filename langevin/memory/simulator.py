"""The level that keeps each gas's memory, in a few oscillators beside its temperature."""

import numpy as np

from langevin.memory.embedding import committed
from langevin.simulator import Langevin
from langevin.splitting import stepping
from langevin.splitting import table as rows
from pistoncore.errors import NotApplicableError
from pistoncore.model.chain import Chain, Floats
from pistoncore.model.macrostate import Macrostate
from pistoncore.model.simulator import State
from pistoncore.model.timescales import slowest_relaxation

_FIT = committed()
# Slower pistons swing where a closed gas's damping, which falls as ω⁴, is below the fit's error.
LEAST_R = 0.05


class LangevinMemory(Langevin):
    """The scheme of :class:`Langevin`, with faces that feel the collisionless gas's impedances.

    The impedance beside a bath holds that bath's whole response, so such a gas relaxes to the
    bath's temperature and stays there. The cost of a step depends on neither N nor R.
    """

    name = "langevin-memory"
    supports = frozenset({"load", "open"})
    resolution = stepping.Resolution(crossing=0.025, phase=0.35, longest=2)
    oscillators = max(_FIT.between_pistons().shape[1], len(_FIT.bathed.frequency))
    step_seconds = (130e-9, 32e-9)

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

    def _constants(self, pace: Floats) -> Floats:
        table, n = super()._constants(pace), self.chain.pistons
        left, right = (_FIT.beside_wall(bath is not None) for bath in self.chain.baths)
        mirrored = right[[0, 2, 1, 4, 3]]
        inner, last = _FIT.between_pistons(), np.s_[n : self.chain.gases]
        for gases, fit in ((np.s_[:1], left), (np.s_[1:n], inner), (last, mirrored)):
            # On the table a layer's speed counts to the right, which is outwards at the right face.
            signed = fit.T * [1, 1, 1, 1, -1]
            self._oscillators(table)[: len(signed), rows.FREQUENCY :, gases] = signed[..., None]
            table[rows.LAYER_LIGHTNESS, gases] = np.sum(fit[3:] ** 2, axis=1).max()
        table[rows.HEAT_SHARE, table[rows.BATH] > 0] = 0
        return table

    def _oscillators(self, table: Floats) -> Floats:
        """Return the oscillators' rows as oscillator × quantity × column."""
        return table[rows.FIRST_OSCILLATOR :].reshape(self.oscillators, rows.OSCILLATOR_ROWS, -1)

    def _views(self, table: Floats) -> State:
        memory = self._oscillators(table)[:, rows.STRETCH : rows.MOTION + 1, self._gases]
        return super()._views(table) | {"gas_memory": memory}

    @property
    def relaxation_time(self) -> float:
        return slowest_relaxation(self.chain, self.start, memory=True)

    def initial_state(self, rng: np.random.Generator) -> State:
        shape = self.oscillators, 2, self.chain.gases
        return super().initial_state(rng) | {"gas_memory": rng.standard_normal(shape)}
