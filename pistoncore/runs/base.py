"""A resumable piece of work, which is all that the schedulers know of a level."""

import hashlib
import os
import re
import zlib
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from pistoncore.errors import NotApplicableError
from pistoncore.model.chain import Chain
from pistoncore.storage.datasets import to_json
from pistoncore.storage.files import Checkpoint, from_netcdf, to_netcdf
from pistoncore.version import VERSION

# The nominal CPU seconds of one call into a level: short enough that Ctrl-C is answered in time
# even when the cost model is several times too low.
SLICE_SECONDS = 0.1


class Run(ABC):
    """One level's work on one chain, cut into strands that threads may step at the same time.

    The strands work up to a common mark; ``review`` then finishes the run or moves the mark. Marks
    and steps follow from the input alone, never from the clock, so the result does not depend on
    the workers or on where the run was interrupted.
    """

    def __init__(self, level: str, chain: Chain, definition: str = "") -> None:
        # Stands for a level that a user can change, so that another's checkpoint is never reused.
        self.definition = definition
        self.level = level
        self.chain = chain
        self.result: xr.Dataset | None = None

    @property
    def name(self) -> str:
        """A name for the checkpoint, unique among the runs that share a folder."""
        label = re.sub(r"[^a-z0-9]+", "-", self.level.lower()).strip("-")[:40] or "level"
        key: Any = self.chain.arguments()
        if self.definition or label != self.level:
            key = [key, self.level, self.definition]
        return f"{label}-{fingerprint(key)}"

    @abstractmethod
    def strands(self) -> list[int]:
        """Return the strands that are short of the mark, the most urgent first."""

    @abstractmethod
    def step(self, strand: int) -> bool:
        """Do one slice of a strand's work, and say whether it is still short of the mark."""

    @abstractmethod
    def review(self) -> None:
        """With every strand at the mark, set ``result`` or move the mark."""

    @abstractmethod
    def work(self) -> tuple[float, float]:
        """Return the nominal CPU seconds spent so far, and those expected in all."""

    @abstractmethod
    def save(self) -> Checkpoint:
        """Return the progress made. No strand may be stepping."""

    @abstractmethod
    def restore(self, checkpoint: Checkpoint) -> None:
        """Go on from what ``save`` returned."""


class Calculation(Run):
    """A theory's result, which comes in one step."""

    def __init__(
        self, level: str, chain: Chain, solve: Callable[[Chain], xr.Dataset], definition: str = ""
    ) -> None:
        super().__init__(level, chain, definition)
        self._solve = solve
        self._solution: xr.Dataset | None = None

    def strands(self) -> list[int]:
        return [0] if self._solution is None else []

    def step(self, strand: int) -> bool:
        self._solution = self._solve(self.chain)
        return False

    def review(self) -> None:
        self.result = self._solution

    def work(self) -> tuple[float, float]:
        return (0.0 if self._solution is None else SLICE_SECONDS), SLICE_SECONDS

    def save(self) -> Checkpoint:
        if self._solution is None:
            return Checkpoint({}, {})
        return Checkpoint({}, {"netcdf": np.frombuffer(to_netcdf(self._solution), np.uint8)})

    def restore(self, checkpoint: Checkpoint) -> None:
        # Another release solves afresh, since it may have corrected the theory.
        if checkpoint.arrays and checkpoint.record["version"] == VERSION:
            self._solution = from_netcdf(checkpoint.arrays["netcdf"].tobytes())


def fingerprint(value: Any) -> str:
    """Return a short, stable name for a JSON value."""
    return hashlib.sha256(to_json(value).encode()).hexdigest()[:12]


def stream(seed: int, level: str, replica: int) -> np.random.Generator:
    """Return the random stream of one replica of one level, independent of all others."""
    sequence = np.random.SeedSequence(seed, spawn_key=(zlib.crc32(level.encode()), replica))
    return np.random.Generator(np.random.PCG64(sequence))


def require_memory(level: str, needed: float) -> None:
    """Refuse a run that needs more bytes than this machine has, before it allocates them."""
    if not hasattr(os, "sysconf"):
        return
    available = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    if needed > available:
        raise NotApplicableError(
            f"{level} would need {needed / 1e9:.3g} GB of memory, and this machine has "
            f"{available / 1e9:.3g} GB; use fewer replicas or a smaller chain"
        )
