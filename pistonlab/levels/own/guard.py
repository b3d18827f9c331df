"""Hold a user's simulator to its contract, so that no fault of it passes as a number."""

import copy
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np

from pistoncore.model.chain import Chain, Floats
from pistoncore.model.macrostate import Macrostate
from pistoncore.model.observables import OBSERVABLES, Observable
from pistoncore.model.simulator import SAMPLED, Recording, Schedule, Simulator, State, Tallies
from pistoncore.storage.datasets import to_json
from pistoncore.validation import shown
from pistonlab.levels.own.blame import ModelError, blamed, numbers
from pistonlab.levels.own.fingerprint import digest
from pistonlab.levels.own.parcel import Parcel


class Guarded(Simulator):
    """Stands in for the simulator that ``factory`` builds, and checks all that it returns.

    Only the factory is pickled; a worker builds the simulator again.
    """

    def __init__(self, factory: Parcel, chain: Chain, start: Macrostate, **options: Any) -> None:
        self.name, self._factory, self._options = factory.level, factory, options
        self.chain, self.start = chain, start
        self.supports, self.grain, self.period = map(self._get, ("supports", "grain", "period"))
        super().__init__(chain, start)
        n, gases = (chain.pistons,), (chain.gases,)
        self._observed = {"piston_position": n, "piston_velocity": n, "gas_temperature": gases}
        self._tallied = {
            **dict.fromkeys(("piston_position", "piston_position_squared"), n),
            **{"piston_temperature": n, "gas_temperature": gases, "pressure": gases},
            **dict.fromkeys(("heat_flux_left", "heat_flux_right"), ()),
        }
        self._tallied_too = [each.name for each in self.observables if each.formula is None]
        # Before any method has run, and left a cache in the instance.
        self.fingerprint = digest(type(self.inner), vars(self.inner), options)
        self._cost, self._relaxation_time = map(self._positive, ("cost", "relaxation_time"))
        with blamed(self.name, "settings"):
            to_json(self.settings)

    @cached_property
    def inner(self) -> Simulator:
        """The user's simulator."""
        with blamed(self.name, "constructor"):
            inner = self._factory.content(self.chain, self.start, **self._options)
        if not hasattr(inner, "chain"):
            raise ModelError(f"{self.name}'s constructor must call super().__init__(chain, start)")
        return inner

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "inner"}

    def _get(self, name: str) -> Any:
        with blamed(self.name, name):
            return getattr(self.inner, name)

    def _call(self, name: str, *arguments: Any) -> Any:
        with blamed(self.name, name):
            return getattr(self.inner, name)(*arguments)

    def _positive(self, name: str) -> float:
        value = float(numbers(self.name, name, self._get(name), ()))
        if value <= 0:
            raise ModelError(f"{self.name}'s {name} must be positive, not {value:g}")
        return value

    def overrides(self, method: str) -> bool:
        """Say whether the user's class has its own ``method``, in place of calls to ``advance``.

        One that it inherits from above its ``advance`` would run the parent's dynamics instead.
        """
        lineage = [vars(kind) for kind in type(self.inner).__mro__]
        own, advance = (
            [name in each for each in lineage].index(True) for name in (method, "advance")
        )
        return own <= advance

    @property
    def observables(self) -> tuple[Observable, ...]:  # type: ignore[override]
        own = {each.name: each for each in self._get("observables")}
        return tuple(({each.name: each for each in OBSERVABLES} | own).values())

    @property
    def cost(self) -> float:
        return self._cost

    @property
    def relaxation_time(self) -> float:
        return self._relaxation_time

    @property
    def call_seconds(self) -> float:
        return self._get("call_seconds")

    @property
    def scrambles(self) -> bool:
        return self._get("scrambles")

    @property
    def state_bytes(self) -> int:
        return self._get("state_bytes")

    @property
    def tally_size(self) -> int:
        return self._get("tally_size")

    @property
    def settings(self) -> dict[str, Any]:
        return self._get("settings")

    @property
    def coordinates(self) -> dict[str, Any]:
        return self._get("coordinates")

    def worst_error(self, values: Mapping[str, Floats]) -> float:
        return self._call("worst_error", values)

    def kick(self, state: State, piston: int, velocity: float) -> None:
        self._call("kick", state, piston, velocity)

    def scramble(self, state: State, rng: np.random.Generator) -> None:
        self._call("scramble", state, rng)

    def unforgotten(self, elapsed: Floats, scrambles: Sequence[float]) -> tuple[float, str]:
        return self._call("unforgotten", elapsed, scrambles)

    def on(self, chain: Chain) -> Self:
        twin = copy.copy(self)
        twin.chain = chain
        if type(self.inner).on is not Simulator.on:
            twin.inner = self._call("on", chain)
        return twin

    def initial_state(self, rng: np.random.Generator) -> State:
        state = self._call("initial_state", rng)
        with blamed(self.name, "initial_state"):
            # Copies, lest replicas share the arrays of the start.
            pairs = state.items() if isinstance(state, Mapping) else ()
            state = {name: np.array(values) for name, values in pairs}
        if not state or any(
            not isinstance(name, str) or array.dtype.kind not in "biufc"
            for name, array in state.items()
        ):
            raise ModelError(f"{self.name}'s initial_state must return a dict of numeric arrays")
        return state

    def warm_up(self, state: State, duration: float, rng: np.random.Generator) -> Tallies:
        if self.overrides("warm_up"):
            return self._call("warm_up", state, duration, rng) or {}
        return self.advance(state, duration, rng)

    def advance(self, state: State, duration: float, rng: np.random.Generator) -> Tallies:
        return self._tallies("advance", self._call("advance", state, duration, rng))

    def observe(self, state: State) -> Macrostate:
        seen = self._call("observe", state)
        with blamed(self.name, "observe"):
            return Macrostate(
                **self._checked("observe", Macrostate(*seen)._asdict(), self._observed)
            )

    def trace(self, state: State, interval: float, count: int, rng: np.random.Generator) -> Floats:
        if not self.overrides("trace"):
            return super().trace(state, interval, count, rng)
        velocities = self._call("trace", state, interval, count, rng)
        return numbers(self.name, "trace", velocities, (count, self.chain.pistons))

    def record(
        self,
        state: State,
        interval: float,
        count: int,
        rng: np.random.Generator,
        schedule: Schedule | None = None,
    ) -> Recording:
        if not self.overrides("record"):
            return super().record(state, interval, count, rng, schedule)
        with blamed(self.name, "record"):
            samples, tallies = self.inner.record(state, interval, count, rng, schedule)
        shapes = {name: (count, *self._observed.get(name, ())) for name in SAMPLED}
        return Recording(self._checked("record", samples, shapes), self._tallies("record", tallies))

    def _tallies(self, method: str, tallies: Any) -> dict[str, Floats]:
        return self._checked(method, tallies, dict.fromkeys(self._tallied_too) | self._tallied)

    def _checked(self, method: str, given: Any, shapes: Mapping[str, Any]) -> dict[str, Floats]:
        if not isinstance(given, Mapping):
            raise ModelError(f"{self.name}'s {method} must return a dict, not {shown(given)}")
        if missing := [name for name in shapes if name not in given]:
            raise ModelError(f"{self.name}'s {method} gave no {', '.join(missing)}")
        return {k: numbers(self.name, k, value, shapes.get(k)) for k, value in given.items()}
