"""A model on a chain, as the run loop sees it."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from langevin.models.assembly import Assembly, fault
from langevin.models.bodies import System
from langevin.models.integrator import Limits, integrate
from langevin.models.laws import Program
from langevin.models.scales import scales, settings_of
from pistoncore import validation
from pistoncore.errors import ConvergenceError, InputError, NotApplicableError
from pistoncore.model.chain import FEATURES, Chain, Floats
from pistoncore.model.macrostate import Macrostate
from pistoncore.model.simulator import SAMPLED, Recording, Schedule, Simulator, State, Tallies
from pistoncore.runs.base import fingerprint

# How many times the default a user's step may be, and how much longer than its own default a state
# lets a step be, so that ordinary fluctuations leave the step alone.
LONGEST, _SLACK = 4, 2.0
# Gases of this many particles change so little in a step that few states need be surveyed.
_CALM_PARTICLES, _CALM_STEPS = 50, 8
# The kernel returns to Python after this many CPU seconds, nominally, so that Ctrl-C is seen.
_CALL_SECONDS = 0.4
# A run whose steps are on average this much shorter than planned would never end.
_STALLED = 1e-5


class Definition(NamedTuple):
    """A model without sympy: its name, its ``terms`` as a result records them, and its source."""

    name: str
    terms: dict[str, Any]
    program: Program


class ModelSimulator(Simulator):
    """A splitting into mechanics, the baths, and friction with noise, for any force and diffusion.

    The weak error is of second order in the step, apart from a first-order term that carries a
    factor 1/N. Only a model that is nonlinear in V needs steps that resolve its friction.
    """

    # A gas without memory is one that is stirred infinitely fast, so stirring changes nothing.
    supports = frozenset(FEATURES)

    def __init__(
        self, definition: Definition, chain: Chain, start: Macrostate, step: float | None = None
    ) -> None:
        self.name, self.definition = definition.name, definition
        super().__init__(chain, start)
        if chain.N.min() == 1:
            raise NotApplicableError(
                f"model {self.name!r} needs at least 2 particles in each gas, as langevin does"
            )
        try:
            self._assembly = Assembly(definition.program, chain)
            self._scales = scales(self._assembly, start)
            self.default_step = self._scales.step
            self.step = self.default_step if step is None else self._checked(step)
        except InputError as error:
            raise InputError(f"model {self.name!r}: {error}") from error
        self.fingerprint = fingerprint([definition.terms, None if step is None else self.step])
        self._scheduled_steps: dict[bytes, float] = {}

    def _checked(self, step: Any) -> float:
        step = validation.positive("step", step)
        if step > LONGEST * self.default_step:
            raise InputError(
                f"step {step:g} is too long on this chain: its default is {self.default_step:.4g}, "
                f"and {LONGEST} times that is the most"
            )
        return float(step)

    @property
    def _step_seconds(self) -> float:
        program = self.definition.program
        calls = program.source.count("math.") - program.source.count("math.sqrt")
        each = 25 if program.linear else 50 + len(program.source) / 40 + 50 * calls
        return 1e-9 * (120 + each * self.chain.pistons)

    @property
    def cost(self) -> float:
        # A gas of very few particles fluctuates so much that most steps are cut short.
        return self._step_seconds * (1 + 30 / float(self.chain.N.min()) ** 2) / self.step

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
        multiple = self.step / self.default_step
        if multiple == 1:
            return level
        return type(self)(self.definition, chain, self.start, multiple * level.step)

    def initial_state(self, rng: np.random.Generator) -> State:
        return {name: values.copy() for name, values in self.start._asdict().items()}

    def advance(self, state: State, duration: float, rng: np.random.Generator) -> Tallies:
        return self.record(state, duration, 1, rng).tallies

    def record(
        self,
        state: State,
        interval: float,
        count: int,
        rng: np.random.Generator,
        schedule: Schedule | None = None,
    ) -> Recording:
        n, system = self.chain.pistons, self._assembly.system(self.observe(state))
        rows = np.empty((count, 2 * n + self.chain.gases + 2))
        self._run(system, rows, float(interval), schedule, rng)
        pistons = system.pistons[1:-1]
        reached = pistons["position"], pistons["velocity"], system.gases["temperature"]
        for name, values in zip(Macrostate._fields, reached, strict=True):
            state[name][...] = values
        # A gas's pressure is the mean over the one or two pistons that it touches.
        gas = np.arange(1, n + self.chain.gases) // 2
        forces = np.bincount(gas, system.faces["sum_force"][1 : len(gas) + 1]) / np.bincount(gas)
        tallies = {
            "piston_position": pistons["sum_position"],
            "piston_position_squared": pistons["sum_position_squared"],
            "piston_temperature": pistons["sum_temperature"],
            "gas_temperature": system.gases["sum_temperature"],
            "pressure": forces,
            "heat_flux_left": system.baths["given"][0],
            "heat_flux_right": -system.baths["given"][1],
        }
        columns = *np.split(rows[:, :-2], [n, 2 * n], axis=1), rows[:, -2], rows[:, -1]
        return Recording(dict(zip(SAMPLED, columns, strict=True)), tallies)

    def _step_for(self, schedule: Schedule) -> float:
        """Return a step that suits this chain, and the extremes of ``schedule``."""
        columns = np.column_stack([schedule.load.sum(axis=1), schedule.left, schedule.right])
        extremes = np.unique([columns.argmin(axis=0), columns.argmax(axis=0)])
        key = np.column_stack(schedule)[extremes].tobytes()
        if key not in self._scheduled_steps:
            steps = (self.on(schedule.chain_at(self.chain, k)).step for k in extremes)
            self._scheduled_steps[key] = min(self.step, *steps)
        return self._scheduled_steps[key]

    def _run(
        self,
        system: System,
        rows: Floats,
        interval: float,
        schedule: Schedule | None,
        rng: np.random.Generator,
    ) -> None:
        """Advance ``system`` by one ``interval`` for each of ``rows``, and fill them."""
        step, settings = self.step, settings_of(self.chain)
        if schedule is not None:
            step, settings = self._step_for(schedule), np.column_stack(schedule).astype(float, "C")
        limits = Limits(
            step,
            min(_SLACK * self.step / self.default_step, 1.1 * LONGEST),
            _CALM_STEPS if self.chain.N.min() >= _CALM_PARTICLES else 1,
            max(100, int(_CALL_SECONDS / self._step_seconds)),
        )
        first, remaining = 0, interval
        while first < len(rows):
            counter = np.uint64(rng.bit_generator.random_raw())
            done = integrate(system, rows, settings, first, interval, remaining, limits, counter)
            if not done.sound:
                raise ConvergenceError(f"model {self.name!r}: {fault(system)}")
            covered = (done.intervals - first) * interval + remaining - done.remaining
            first, remaining = done.intervals, done.remaining
            if first < len(rows) and not covered > _STALLED * done.steps * min(step, interval):
                faces = system.faces[: 2 * len(system.gases)]
                raise ConvergenceError(
                    f"model {self.name!r} needs steps below {_STALLED:g} of its usual {step:.3g}: "
                    f"its shortest gas has ell = {faces['length'].min():.3g}, its coldest "
                    f"T = {faces['temperature'].min():.3g}, and its fastest piston |V| = "
                    f"{np.abs(system.pistons['velocity']).max():.3g}; check its signs and its start"
                )
