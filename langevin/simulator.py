"""The memoryless level: SDEs for the pistons' positions and velocities and the gas temperatures.

    dX = V dt
    M dV = dP_left + dP_right − load dt       dP = ±(NT/ℓ) dt − γ(1 + 1/N) V dt + √(2γT) dW
    N dT/2 = −V∘dP at each face, and a bath's heat

``splitting`` has a module for each part: ``mechanics``, ``friction`` and ``bath``.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np

from langevin.splitting import stepping
from langevin.splitting import table as rows
from langevin.splitting.integrator import SAMPLED_ROWS, Progress, integrate
from langevin.splitting.layout import Layout
from pistoncore import validation
from pistoncore.errors import ConvergenceError, InputError, NotApplicableError
from pistoncore.model.chain import Chain, Floats
from pistoncore.model.macrostate import Macrostate
from pistoncore.model.simulator import SAMPLED, Recording, Schedule, Simulator, State, Tallies
from pistoncore.model.timescales import slowest_relaxation, typical_state

# The kernel returns to Python after this many CPU seconds, nominally, so that Ctrl-C is seen.
_CALL_SECONDS = 0.4
# A run whose steps are on average this much shorter than planned would never end.
_STALLED = 1e-6
_PISTON_TALLIES = {
    "piston_position": rows.SUM_POSITION,
    "piston_position_squared": rows.SUM_POSITION_SQUARED,
    "piston_temperature": rows.SUM_PISTON_TEMPERATURE,
}
_GAS_TALLIES = {"gas_temperature": rows.SUM_TEMPERATURE, "pressure": rows.SUM_PRESSURE}


def seed_of(rngs: Sequence[np.random.Generator]) -> np.uint64:
    """Draw the counter from which a group of replicas takes the noise of one call."""
    return np.uint64(sum(int(rng.bit_generator.random_raw()) for rng in rngs) % 2**64)


class Langevin(Simulator):
    """A splitting into mechanics, friction with noise, and the baths.

    Its weak error is of second order in the step, apart from a first-order term that carries a
    factor m/M. The step does not shrink as friction grows stiff, so the cost depends on neither N
    nor, beyond R ≈ 25, on R. ``step`` is the longest that is taken; by default it is chosen.
    """

    name = "langevin"
    # A gas without memory is one that is stirred infinitely fast, so stirring changes nothing.
    supports = frozenset({"load", "open", "stirring"})
    batch = rows.WIDTH
    # CPU seconds for a step, and for each gas of each replica in it.
    step_seconds = (150e-9, 7e-9)

    def __init__(self, chain: Chain, start: Macrostate, step: float | None = None) -> None:
        super().__init__(chain, start)
        self._check_range()
        self._typical = typical_state(chain, start)
        self.default_step = stepping.default_step(chain, self._typical)
        self._chosen = step is not None
        self.step = self._checked(step) if self._chosen else self.default_step
        # What is worked out once: for each size of a group, and for each schedule.
        self._layouts: dict[int, Layout] = {}
        self._scheduled_steps: dict[bytes, float] = {}

    def _check_range(self) -> None:
        if (lone := np.flatnonzero(self.chain.N == 1)).size:
            raise NotApplicableError(
                f"{self.name} needs at least 2 particles in each gas, but compartment {lone[0]} "
                "has 1, whose temperature keeps returning to zero (use md)"
            )

    def _checked(self, step: Any) -> float:
        step, longest = validation.positive("step", step), stepping.LONGEST * self.default_step
        if step > longest:
            raise InputError(
                f"step {step:g} is too long for {self.name} on this chain: use at most "
                f"{0.999 * longest:.4g}, or leave it out for {self.default_step:.4g}"
            )
        return float(step)

    def _memory(self) -> Floats | None:
        """Return the parameters of the gases' oscillators, if they have any."""
        return None

    def _seconds_a_step(self, replicas: int) -> float:
        fixed, each = self.step_seconds
        return fixed + each * replicas * self.chain.gases

    def _group_cost(self, replicas: int) -> float:
        # A gas of very few particles fluctuates so much that most steps are cut short.
        shortening = 1 + 30 * replicas**0.5 / float(self.chain.N.min()) ** 2
        return self._seconds_a_step(replicas) * shortening / self.step

    @property
    def cost(self) -> float:
        return self._group_cost(1)

    @property
    def batch_cost(self) -> float:
        return self._group_cost(self.batch)

    @property
    def relaxation_time(self) -> float:
        return slowest_relaxation(self.chain, self.start, memory=False)

    @property
    def settings(self) -> dict[str, Any]:
        return {"step": self.step}

    def on(self, chain: Chain) -> Self:
        level = type(self)(chain, self.start)
        if self._chosen:
            level._chosen, level.step = True, level.step * (self.step / self.default_step)
        return level

    def initial_state(self, rng: np.random.Generator) -> State:
        return {name: values.copy() for name, values in self.start._asdict().items()}

    def advance(self, state: State, duration: float, rng: np.random.Generator) -> Tallies:
        return self.record(state, duration, 1, rng).tallies

    def advance_many(
        self, states: Sequence[State], duration: float, rngs: Sequence[np.random.Generator]
    ) -> list[Tallies]:
        return [each.tallies for each in self.record_many(states, duration, 1, rngs)]

    def record(
        self,
        state: State,
        interval: float,
        count: int,
        rng: np.random.Generator,
        schedule: Schedule | None = None,
    ) -> Recording:
        return self.record_many([state], interval, count, [rng], schedule)[0]

    def record_many(
        self,
        states: Sequence[State],
        interval: float,
        count: int,
        rngs: Sequence[np.random.Generator],
        schedule: Schedule | None = None,
    ) -> list[Recording]:
        """Record replicas as ``record`` would. Each ``batch`` of them shares its steps."""
        recordings = []
        for first in range(0, len(states), self.batch):
            group, streams = states[first : first + self.batch], rngs[first : first + self.batch]
            recordings += self._record_group(group, float(interval), count, streams, schedule)
        return recordings

    def _record_group(
        self,
        group: Sequence[State],
        interval: float,
        count: int,
        rngs: Sequence[np.random.Generator],
        schedule: Schedule | None,
    ) -> list[Recording]:
        """Record up to a ``batch`` of replicas, side by side in the kernel's lanes."""
        if (size := len(group)) not in self._layouts:
            self._layouts[size] = Layout(self.chain, self._typical, self._memory(), size)
        layout = self._layouts[size]
        table, bank = layout.spread(group)
        samples = np.empty((count, len(SAMPLED_ROWS), layout.grid.end))
        self._run(layout, (table, bank), samples, interval, schedule, rngs)
        recordings = [
            self._recording(before, table, samples, pistons, gases)
            for before, pistons, gases in zip(group, layout.pistons, layout.gases, strict=True)
        ]
        layout.gather(table, bank, group)
        return recordings

    def _recording(
        self, before: State, table: Floats, samples: Floats, pistons: slice, gases: slice
    ) -> Recording:
        """Sort out what the kernel left in one replica's columns."""
        X, V = samples[:, 0, pistons], samples[:, 1, pistons]
        T, from_pistons = samples[:, 2, gases], samples[:, 3, gases]
        # What an end gas gained and its piston did not give it came from its bath.
        left, right = (
            np.zeros(len(T))
            if bath is None
            else (T[:, end] - before["gas_temperature"][end]) * self._capacity[end]
            - from_pistons[:, end]
            for end, bath in zip((0, -1), self.chain.baths, strict=True)
        )
        tallies = {name: table[row, pistons] for name, row in _PISTON_TALLIES.items()}
        tallies |= {name: table[row, gases] for name, row in _GAS_TALLIES.items()}
        tallies |= {"heat_flux_left": left[-1], "heat_flux_right": -right[-1]}
        return Recording(dict(zip(SAMPLED, (X, V, T, left, right), strict=True)), tallies)

    @cached_property
    def _capacity(self) -> Floats:
        return self.chain.N / 2

    @cached_property
    def _calm_steps(self) -> int:
        return stepping.CALM_STEPS if self.chain.N.min() >= stepping.CALM_PARTICLES else 1

    @cached_property
    def _own_settings(self) -> Floats:
        return np.append(self.chain.F, [bath or 0.0 for bath in self.chain.baths])[None]

    def _settings_and_step(self, schedule: Schedule | None) -> tuple[Floats, float]:
        """Return rows of loads and baths, and a step that suits each of them and this chain."""
        if schedule is None:
            return self._own_settings, self.step
        settings = np.column_stack(schedule).astype(np.float64, "C")
        if (key := settings.tobytes()) not in self._scheduled_steps:
            distinct = np.unique(settings, axis=0, return_index=True)[1]
            steps = (self.on(schedule.chain_at(self.chain, k)).step for k in distinct)
            self._scheduled_steps[key] = min(self.step, *steps)
        return settings, self._scheduled_steps[key]

    def _limits(self, step: float, replicas: int) -> stepping.Limits:
        return stepping.Limits(
            step,
            min(stepping.SLACK * self.step / self.default_step, 1.1 * stepping.LONGEST),
            self._calm_steps,
            max(1, int(_CALL_SECONDS / self._seconds_a_step(replicas))),
        )

    def _run(
        self,
        layout: Layout,
        arrays: tuple[Floats, rows.Singles],
        samples: Floats,
        interval: float,
        schedule: Schedule | None,
        rngs: Sequence[np.random.Generator],
    ) -> None:
        """Advance a table and its bank by one ``interval`` for each of ``samples``."""
        (table, bank), grid = arrays, layout.grid
        settings, step = self._settings_and_step(schedule)
        limits = self._limits(step, grid.stride)
        done = Progress(0, interval, 0)
        while done.intervals < len(samples):
            last, counter, fields = done, seed_of(rngs), (tuple(grid), tuple(limits), tuple(done))
            done = Progress(*integrate(table, bank, settings, samples, interval, fields, counter))
            # γ has the sign of the length, and is not a number unless T is positive.
            if not table[rows.FRICTION, : grid.end].min() > 0:
                raise ConvergenceError(
                    f"{self.name} lost a gas's length or temperature within one step: use a "
                    f"step shorter than {step:.3g}, or md"
                )
            covered = (done.intervals - last.intervals) * interval + last.remaining - done.remaining
            stalled = not covered > _STALLED * done.steps * min(step, interval)
            if stalled and done.intervals < len(samples):
                raise ConvergenceError(
                    f"{self.name} needs steps below {_STALLED:g} of its usual {step:.3g} to "
                    "follow this state: start closer to equal pressures, or use md"
                )
