"""The run loop of a trace: burn in, then sample in blocks, each of which is spooled."""

import math
from dataclasses import asdict
from pathlib import Path
from typing import Any, Self

import numpy as np

from pistoncore.errors import ConvergenceError
from pistoncore.model.chain import Chain, Floats
from pistoncore.model.observables import COMPARTMENT, PISTON, Observable
from pistoncore.model.simulator import Simulator
from pistoncore.runs.base import Run, Strand, require_memory, stream
from pistoncore.runs.burn_in import Clock, doubt_of_one_state, first_state
from pistoncore.runs.options import Options
from pistoncore.storage.datasets import level_dataset, to_json
from pistoncore.storage.files import Checkpoint, prefixed
from pistonlab.experiments.trace.spool import BLOCK_BYTES, FileSpool, Spool, checksum

SERIES = (
    Observable("piston_position", PISTON, "length", "piston position"),
    Observable("piston_velocity", PISTON, "length/time", "piston velocity"),
    Observable("gas_temperature", COMPARTMENT, "energy", "gas temperature"),
    Observable("heat_left", (), "energy", "heat from the left bath since time 0"),
    Observable("heat_right", (), "energy", "heat from the right bath since time 0"),
)
_SECONDS_A_NUMBER = 2e-8
_COUNTERS = ("burnt", "taken", "spooled", "crc", "collisions", "heats")


def columns(chain: Chain) -> dict[str, slice | int]:
    """Return where each of ``SERIES`` lies in a row of samples."""
    n, gases = chain.pistons, 2 * chain.pistons + chain.gases
    places = slice(n), slice(n, 2 * n), slice(2 * n, gases), gases, gases + 1
    return dict(zip((each.name for each in SERIES), places, strict=True))  # type: ignore[arg-type]


def width(chain: Chain) -> int:
    """Return the numbers in a row of samples."""
    return 2 * chain.pistons + chain.gases + 2


class _Tracer(Strand):
    """One replica, and the rows that it has taken but not yet handed to the spool."""

    def __init__(self, rng: np.random.Generator) -> None:
        self.rng, self.states = rng, [{}]
        self.pending: list[Floats] = []
        self.burnt = self.taken = self.spooled = self.crc = self.collisions = 0
        self.heats = [0.0, 0.0]


class TraceRun(Run):
    """``times`` samples of each replica. Its result holds the records; ``spool`` has the rest."""

    def __init__(self, simulator: Simulator, options: Options, interval: float, times: int) -> None:
        super().__init__(simulator.name, simulator.chain, simulator.fingerprint)
        self.simulator, self.options, self.interval = simulator, options, interval
        self.shape = options.replicas or 1, times, width(self.chain)
        replicas, _, numbers = self.shape
        require_memory(self.level, replicas * simulator.state_bytes)
        self.clock = Clock.plan(simulator, options)
        self._plan(max(1, BLOCK_BYTES // (8 * numbers * replicas)))
        self.spool: Any = None

    def _plan(self, block: int) -> None:
        """Set the rows of a block and of a slice."""
        self._row_seconds = self.interval * self.clock.cost + _SECONDS_A_NUMBER * self.shape[2]
        self.block, self.mark = block, min(block, self.shape[1])
        self._rows = math.ceil(self.clock.slice_seconds / self._row_seconds)

    @property
    def strand_bytes(self) -> int:
        return self.simulator.state_bytes

    def settle_in(self, checkpoint: Path) -> None:
        self.spool = FileSpool(self.shape, checkpoint.with_suffix(".samples"))

    def strands(self) -> list[int]:
        if not self.parts:
            streams = (stream(self.options.seed, self.level, k) for k in range(self.shape[0]))
            self.parts = dict(enumerate(map(_Tracer, streams)))
        return [k for k, tracer in self.parts.items() if tracer.taken < self.mark]

    def step(self, strand: int) -> bool:
        tracer, simulator, clock = self.parts[strand], self.simulator, self.clock
        if not tracer.states[0]:
            tracer.states = [first_state(simulator, self.options, tracer.rng)]
        (state,) = tracer.states
        if tracer.burnt < clock.slices(clock.burn_in):
            tracer.collisions += clock.burn(simulator, [state], [tracer.rng], tracer.burnt)[0]
            tracer.burnt += 1
            return True
        if tracer.taken == 0:
            rows = np.concatenate([*simulator.observe(state), tracer.heats])[None]
        else:
            count = min(self._rows, self.mark - tracer.taken)
            samples, tallies = simulator.record(state, self.interval, count, tracer.rng)
            tracer.collisions += int(np.sum(tallies.get("collisions", 0)))
            rows = np.empty((count, self.shape[2]))
            for name, place in columns(self.chain).items():
                rows[:, place] = samples[name]
            rows[:, -2:] += tracer.heats
        if not np.isfinite(rows).all():
            raise ConvergenceError(f"{self.level} reached a state that is not finite")
        tracer.pending.append(rows)
        tracer.taken, tracer.heats = tracer.taken + len(rows), rows[-1, -2:].tolist()
        return tracer.taken < self.mark

    def _flush(self, strand: int) -> None:
        tracer, self.spool = self.parts[strand], self.spool or Spool(self.shape)
        for rows in tracer.pending:
            self.spool.write(strand, tracer.spooled, rows)
            tracer.spooled, tracer.crc = tracer.spooled + len(rows), checksum(rows, tracer.crc)
        tracer.pending = []

    def excerpt(self, strand: int) -> Self:
        self._flush(strand)
        light = super().excerpt(strand)
        light.spool = None
        return light

    def review(self) -> None:
        for strand in self.parts:
            self._flush(strand)
        replicas, times, _ = self.shape
        if self.mark < times:
            self.mark = min(self.mark + self.block, times)
            return
        doubt = doubt_of_one_state(self.simulator, self.options, self.clock)
        self.result = level_dataset(
            self.chain,
            self.level,
            [],
            converged=not doubt,
            status="; ".join(filter(None, ["duration reached", doubt])),
            duration=(times - 1) * self.interval,
            burn_in=self.clock.burn_in,
            relaxation_time=self.simulator.relaxation_time,
            replicas=replicas,
            collisions=sum(tracer.collisions for tracer in self.parts.values()),
            settings=to_json(self.simulator.settings),
        )
        for tracer in self.parts.values():
            tracer.states = [{}]

    def spent(self) -> float:
        burnt = sum(tracer.burnt for tracer in self.parts.values()) * self.clock.slice_seconds
        burn_in = len(self.parts) * self.clock.burn_in * self.clock.cost
        taken = sum(tracer.taken for tracer in self.parts.values())
        return min(burnt, burn_in) + taken * self._row_seconds

    def expected(self) -> float:
        replicas, times, _ = self.shape
        return replicas * (self.clock.burn_in * self.clock.cost + times * self._row_seconds)

    def save(self) -> Checkpoint:
        arrays: dict[str, Any] = {}
        counters = []
        for k, tracer in self.parts.items():
            self._flush(k)
            own = {name: getattr(tracer, name) for name in _COUNTERS}
            counters.append({**own, "rng": tracer.rng.bit_generator.state})
            arrays |= prefixed(f"replica{k}/state/", tracer.states[0])
        self.spool.sync()
        record = {"clock": asdict(self.clock), "block": self.block, "mark": self.mark}
        return Checkpoint({**record, "replicas": counters}, arrays)

    def restore(self, checkpoint: Checkpoint) -> None:
        record = checkpoint.record
        self.clock = Clock(**record["clock"])
        self._plan(record["block"])
        self.mark = record["mark"]
        self.strands()
        for (k, tracer), own in zip(self.parts.items(), record["replicas"], strict=True):
            for name in _COUNTERS:
                setattr(tracer, name, own[name])
            tracer.rng.bit_generator.state = own["rng"]
            tracer.states = [checkpoint.below(f"replica{k}/state/")]
            # Damage is better found now than after the rest of the run.
            for _ in self.spool.read(k, tracer.spooled, tracer.crc):
                pass
