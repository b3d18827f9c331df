"""A model on a chain, as the run loop sees it."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from langevin.models import table as rows
from langevin.models.assembly import Assembly
from langevin.models.integrator import SAMPLED_ROWS, Progress, integrate
from langevin.models.laws import Program
from langevin.models.scales import scales, settings_of
from langevin.models.table import System
from langevin.simulator import Langevin, seed_of
from pistoncore.errors import ConvergenceError, InputError
from pistoncore.model.chain import Chain, Floats
from pistoncore.model.macrostate import Macrostate
from pistoncore.model.simulator import SAMPLED, Recording, Schedule, Simulator, State
from pistoncore.runs.base import fingerprint

# A run whose steps are on average this much shorter than planned would never end.
_STALLED = 1e-5


class Definition(NamedTuple):
    """A model without sympy: its name, its ``terms`` as a result records them, and its source."""

    name: str
    terms: dict[str, Any]
    program: Program


class ModelSimulator(Langevin):
    """The splitting of :class:`Langevin`, for any force and diffusion.

    The weak error is of second order in the step, apart from a first-order term that carries a
    factor 1/N. Only a model that is nonlinear in V needs steps that resolve its friction.
    """

    def __init__(
        self, definition: Definition, chain: Chain, start: Macrostate, step: float | None = None
    ) -> None:
        self.name, self.definition = definition.name, definition
        Simulator.__init__(self, chain, start)  # Langevin's would choose the ideal gas's step
        self._check_range()
        try:
            self._assembly = Assembly(definition.program, chain)
            self._scales = scales(self._assembly, start)
            self.default_step, self._chosen = self._scales.step, step is not None
            self.step = self._checked(step) if self._chosen else self.default_step
        except InputError as error:
            raise InputError(f"model {self.name!r}: {error}") from error
        self.fingerprint = fingerprint([definition.terms, self.step if self._chosen else None])
        self._scheduled_steps = {}

    def _seconds_a_step(self, replicas: int) -> float:
        program = self.definition.program
        # A face is evaluated once if it is linear, and else three times.
        operations = program.source.count("*") + 20 * program.source.count("math.")
        each = operations * (1 if program.linear else 3) * (0.03 if program.in_lanes else 0.4)
        return 1e-9 * (220 + (12 + each) * replicas * self.chain.pistons)

    @property
    def state_bytes(self) -> int:
        return self._assembly.nbytes

    @property
    def relaxation_time(self) -> float:
        return self._scales.relaxation_time

    @property
    def settings(self) -> dict[str, Any]:
        return {"step": self.step, **self.definition.terms}

    def unforgotten(self, elapsed: Floats, scrambles: Sequence[float]) -> tuple[float, str]:
        if self._scales.damped:
            return 0.0, ""
        return math.inf, "the model has no friction on a piston, and so never forgets its start"

    def on(self, chain: Chain) -> Self:
        level = type(self)(self.definition, chain, self.start)
        if not self._chosen:
            return level
        step = level.step * (self.step / self.default_step)
        return type(self)(self.definition, chain, self.start, step)

    def _record_group(
        self,
        group: Sequence[State],
        interval: float,
        count: int,
        rngs: Sequence[np.random.Generator],
        schedule: Schedule | None,
    ) -> list[Recording]:
        system = self._assembly.system([self.observe(state) for state in group])
        samples = np.empty((count, len(SAMPLED_ROWS), system.grid.end))
        self._integrate(system, samples, interval, schedule, rngs)
        for name, values in self._assembly.state(system)._asdict().items():
            for replica, state in enumerate(group):
                state[name][...] = values[:, replica]
        return [self._read(system, samples, k) for k in range(len(group))]

    def _read(self, system: System, samples: Floats, replica: int) -> Recording:
        assembly, last = self._assembly, self.chain.gases - 1
        pistons, gases = assembly.pistons, assembly.gases
        table, samples = (
            assembly.bodies(each, system.grid.stride)[..., replica]
            for each in (system.table, samples)
        )
        X, V, T, heat = samples.swapaxes(0, 1)
        left, right = heat[:, 0], heat[:, last] if last else np.zeros(len(heat))
        # A gas's pressure is the mean over the one or two pistons that it touches.
        force, faces = (
            table[rows.RIGHT + row, gases] + np.append(table[rows.LEFT + row, pistons], 0)[gases]
            for row in (rows.SUM_FORCE, rows.PRESENT)
        )
        tallies = {
            "piston_position": table[rows.SUM_POSITION, pistons],
            "piston_position_squared": table[rows.SUM_POSITION_SQUARED, pistons],
            "piston_temperature": table[rows.SUM_PISTON_TEMPERATURE, pistons],
            "gas_temperature": table[rows.SUM_TEMPERATURE, gases],
            "pressure": force / faces,
            "heat_flux_left": left[-1],
            "heat_flux_right": -right[-1],
        }
        series = X[:, pistons], V[:, pistons], T[:, gases], left, right
        return Recording(dict(zip(SAMPLED, series, strict=True)), tallies)

    def _step_for(self, schedule: Schedule) -> float:
        """Return a step that suits this chain, and the extremes of ``schedule``."""
        columns = np.column_stack([schedule.load.sum(axis=1), schedule.left, schedule.right])
        extremes = np.unique([columns.argmin(axis=0), columns.argmax(axis=0)])
        key = np.column_stack(schedule)[extremes].tobytes()
        if key not in self._scheduled_steps:
            steps = (self.on(schedule.chain_at(self.chain, k)).step for k in extremes)
            self._scheduled_steps[key] = min(self.step, *steps)
        return self._scheduled_steps[key]

    def _integrate(
        self,
        system: System,
        samples: Floats,
        interval: float,
        schedule: Schedule | None,
        rngs: Sequence[np.random.Generator],
    ) -> None:
        """Advance ``system`` by one ``interval`` for each of ``samples``, and fill them."""
        step, settings = self.step, settings_of(self.chain)
        if schedule is not None:
            step, settings = self._step_for(schedule), np.column_stack(schedule).astype(float, "C")
        limits, done = self._limits(step, len(rngs)), Progress(0, interval)
        while done.intervals < len(samples):
            last = done
            done = integrate(system, settings, samples, interval, limits, last, seed_of(rngs))
            if not done.sound:
                raise ConvergenceError(f"model {self.name!r}: {self._assembly.fault(system)}")
            covered = (done.intervals - last.intervals) * interval + last.remaining - done.remaining
            stalled = not covered > _STALLED * done.steps * min(step, interval)
            if stalled and done.intervals < len(samples):
                X, V, T = self._assembly.state(system)
                raise ConvergenceError(
                    f"model {self.name!r} needs steps below {_STALLED:g} of its usual {step:.3g}: "
                    f"its shortest gas has ell = {self.chain.lengths(X.T).min():.3g}, its coldest "
                    f"T = {T.min():.3g}, and its fastest piston |V| = {np.abs(V).max():.3g}; "
                    "check its signs and its start"
                )
