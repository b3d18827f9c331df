"""The memoryless level: SDEs for the pistons' positions and velocities and the gas temperatures."""

from typing import Any, Self

import numpy as np

from langevin.splitting import stepping
from langevin.splitting import table as rows
from langevin.splitting.integrator import Progress, integrate
from pistoncore import validation
from pistoncore.errors import ConvergenceError, InputError, NotApplicableError
from pistoncore.model.chain import Chain, Floats
from pistoncore.model.macrostate import Macrostate
from pistoncore.model.simulator import SAMPLED, Recording, Schedule, Simulator, State, Tallies
from pistoncore.model.timescales import crossing_times, slowest_relaxation, typical_state

# The kernel returns to Python after this many CPU seconds, nominally, so that Ctrl-C is seen.
_CALL_SECONDS = 0.4
# A run whose steps are on average this much shorter than planned would never end.
_STALLED = 1e-6
# The vacuum past an open end is a gas that has expanded by this factor, and so exerts no force.
_VACUUM = 1e60


class Langevin(Simulator):
    """A splitting into mechanics, friction with noise, and the baths.

    Its weak error is of second order in the step, apart from a first-order term that carries a
    factor m/M. The step does not shrink as friction grows stiff, so the cost depends on neither N
    nor, beyond R ≈ 1, on R. ``step`` is the longest that is taken; by default it is chosen.
    """

    name = "langevin"
    # A gas without memory is one that is stirred infinitely fast, so stirring changes nothing.
    supports = frozenset({"load", "open", "stirring"})
    resolution = stepping.Resolution(crossing=0.1, phase=0.35, longest=4)
    oscillators = 0
    # CPU seconds for a step, and for each piston in it.
    step_seconds = (110e-9, 10e-9)

    def __init__(self, chain: Chain, start: Macrostate, step: float | None = None) -> None:
        super().__init__(chain, start)
        self._check_range()
        n = chain.pistons
        self._pistons, self._gases = np.s_[1 : n + 1], np.s_[: chain.gases]
        self._scheduled_steps: dict[bytes, float] = {}
        typical = typical_state(chain, start)
        pace = stepping.steps_per_crossing(chain, self.resolution)
        self.default_step = 1 / float(
            max(
                np.max(pace / crossing_times(chain, typical)),
                np.max(stepping.heating_rates(chain, typical)) / stepping.HEATING,
            )
        )
        self.step = self.default_step if step is None else self._checked(step)
        ratio = self.step / self.default_step
        self._slack = min(stepping.SLACK * ratio, 1.1 * self.resolution.longest)
        self._template = self._constants(pace)
        self._calm_steps = stepping.CALM_STEPS if chain.N.min() >= stepping.CALM_PARTICLES else 1
        self._most_steps = max(1, int(_CALL_SECONDS / (self.cost * self.step)))

    def _check_range(self) -> None:
        if (lone := np.flatnonzero(self.chain.N == 1)).size:
            raise NotApplicableError(
                f"{self.name} needs at least 2 particles in each gas, but compartment {lone[0]} "
                "has 1, whose temperature keeps returning to zero (use md)"
            )

    def _checked(self, step: Any) -> float:
        step, longest = (
            validation.positive("step", step),
            self.resolution.longest * self.default_step,
        )
        if step > longest:
            raise InputError(
                f"step {step:g} is too long for {self.name} on this chain: use at most "
                f"{0.999 * longest:.4g}, or leave it out for {self.default_step:.4g}"
            )
        return float(step)

    def _constants(self, pace: Floats) -> Floats:
        """Return a table with all that does not move. The padding is copies of the last gas."""
        chain, gases = self.chain, self._gases
        table = rows.blank(chain.pistons, self.oscillators)
        table[rows.MASS, self._pistons], table[rows.INVERSE_MASS, self._pistons] = (
            chain.M,
            1 / chain.M,
        )
        for row, values in (
            (rows.PARTICLES, chain.N),
            (rows.PARTICLE_MASS, chain.m),
            (rows.TEMPERATURE, self.start.gas_temperature),
        ):
            table[row], table[row, gases] = values[-1], values
        beyond = table[rows.POSITION, chain.pistons + 1 :]
        beyond[:] = chain.length * (_VACUUM if chain.is_open else 1) * np.arange(1, len(beyond) + 1)
        # The last lanes of pistons look one column beyond the last lanes of gases.
        table[rows.FRICTION] = stepping.frictions(chain, self.start)[-1]
        table[rows.HEAT_SHARE, gases], table[rows.FLUCTUATION, gases] = 1 / chain.N, chain.N**-0.5
        times = crossing_times(chain, self.start)
        table[rows.CROSSINGS_PER_FRICTION, gases] = 1 / (
            stepping.frictions(chain, self.start) * times
        )
        table[rows.PACE, gases] = pace * table[rows.CROSSINGS_PER_FRICTION, gases]
        table[rows.BATH, [0, chain.pistons]] = [bath or 0.0 for bath in chain.baths]
        table[rows.BATH_PACE, gases] = pace / np.sqrt(chain.m)
        return table

    @property
    def cost(self) -> float:
        fixed, each = self.step_seconds
        # A gas of very few particles fluctuates so much that most steps are cut short.
        shortening = 1 + 30 / float(self.chain.N.min()) ** 2
        return (fixed + each * self.chain.pistons) * shortening / self.step

    @property
    def relaxation_time(self) -> float:
        return slowest_relaxation(self.chain, self.start, memory=False)

    @property
    def settings(self) -> dict[str, Any]:
        return {"step": self.step}

    def initial_state(self, rng: np.random.Generator) -> State:
        return {name: values.copy() for name, values in self.start._asdict().items()}

    def on(self, chain: Chain) -> Self:
        level = type(self)(chain, self.start)
        multiple = self.step / self.default_step
        return level if multiple == 1 else type(self)(chain, self.start, multiple * level.step)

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
        chain, pistons, gases, n = self.chain, self._pistons, self._gases, self.chain.pistons
        before = state["gas_temperature"].copy()
        columns = np.empty((count, 3 * n + 3))
        table = self._run(state, columns, interval, schedule, rng)
        X, V, T, from_pistons = np.split(columns, [n, 2 * n, 3 * n + 1], axis=1)
        T = T[:, gases]
        # What an end gas gained and its piston did not give it came from its bath.
        gained = 0.5 * chain.N[[0, -1]] * (T[:, [0, -1]] - before[[0, -1]])
        left, right = np.where([bool(bath) for bath in chain.baths], gained - from_pistons, 0.0).T
        tallies = {
            "piston_position": table[rows.SUM_POSITION, pistons],
            "piston_position_squared": table[rows.SUM_POSITION_SQUARED, pistons],
            "piston_temperature": table[rows.SUM_PISTON_TEMPERATURE, pistons],
            "gas_temperature": table[rows.SUM_TEMPERATURE, gases],
            "pressure": table[rows.SUM_PRESSURE, gases],
            "heat_flux_left": left[-1],
            "heat_flux_right": -right[-1],
        }
        return Recording(dict(zip(SAMPLED, (X, V, T, left, right), strict=True)), tallies)

    def _step_for(self, schedule: Schedule) -> float:
        """Return a step that suits this chain, and every step of ``schedule``."""
        settings = np.column_stack(schedule)
        if (key := settings.tobytes()) not in self._scheduled_steps:
            distinct = np.unique(settings, axis=0, return_index=True)[1]
            steps = (self.on(schedule.chain_at(self.chain, k)).step for k in distinct)
            self._scheduled_steps[key] = min(self.step, *steps)
        return self._scheduled_steps[key]

    def _views(self, table: Floats) -> State:
        """Return where on ``table`` each array of a state lies."""
        return {
            "piston_position": table[rows.POSITION, self._pistons],
            "piston_velocity": table[rows.VELOCITY, self._pistons],
            "gas_temperature": table[rows.TEMPERATURE, self._gases],
        }

    def _run(
        self,
        state: State,
        samples: Floats,
        interval: float,
        schedule: Schedule | None,
        rng: np.random.Generator,
    ) -> Floats:
        """Advance ``state`` by one ``interval`` per row of ``samples``; return the table."""
        table, n = self._template.copy(), self.chain.pistons
        views = self._views(table)
        for name, view in views.items():
            view[...] = state[name]
        if schedule is None:
            step, settings = self.step, np.append(self.chain.F, table[rows.BATH, [0, n]])[None]
        else:
            step, settings = self._step_for(schedule), np.column_stack(schedule).astype(float, "C")
        interval = remaining = float(interval)
        first = 0
        while len(samples):
            counter = np.uint64(rng.bit_generator.random_raw())
            limits = step, self._slack, self._calm_steps, self._most_steps
            times = first, interval, remaining
            done = Progress(*integrate(table, samples, settings, *times, *limits, counter))
            first += done.intervals
            samples = samples[done.intervals :]
            # γ has the sign of the length, and is not a number unless T is positive.
            if not table[rows.FRICTION, self._gases].min() > 0:
                raise ConvergenceError(
                    f"{self.name} lost a gas's length or temperature within one step: use a "
                    f"step shorter than {self.step:.3g}, or md"
                )
            covered = done.intervals * interval + remaining - done.remaining
            if len(samples) and not covered > _STALLED * done.steps * min(step, interval):
                raise ConvergenceError(
                    f"{self.name} needs steps below {_STALLED:g} of its usual {self.step:.3g} to "
                    "follow this state: start closer to equal pressures, or use md"
                )
            remaining = done.remaining
        for name, view in views.items():
            state[name][...] = view
        return table
