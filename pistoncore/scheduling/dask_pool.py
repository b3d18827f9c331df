"""Run on Dask, which can keep a large state on its worker and survives the death of one.

Each turn of such a strand is a task that depends on the turn before, and only its small remainder
comes back. At a checkpoint the state is fetched, and that chain of tasks starts anew. If Dask
loses a link of it, the turns since then are done again from the copy here.
"""

from collections import Counter
from concurrent.futures import Executor, Future
from dataclasses import dataclass, field
from operator import itemgetter
from typing import Any

from pistoncore.model.simulator import State
from pistoncore.runs.base import Run
from pistoncore.scheduling import turns
from pistoncore.scheduling.executor import Remote, contact, lost

# States below this many bytes travel with each turn.
RESIDENT_BYTES = 2_000_000
# How often one strand is sent again, each time after Dask's own attempts.
RETRIES = 2


def client_of(executor: Any) -> Any:
    """Return the Dask client that ``executor`` is or stands for, or else ``None``."""
    if not any(kind.__module__.startswith("distributed.") for kind in type(executor).__mro__):
        return None
    return executor if hasattr(executor, "get_executor") else getattr(executor, "_client", None)


@dataclass
class _Resident:
    """A strand's states as they last were here, its turns since, and the tasks that hold them."""

    states: list[State]
    parcels: list[bytes] = field(default_factory=list)
    finished: Any = None
    pending: Any = None
    parcel: bytes = b""


class Dask(Remote):
    """The workers of a Dask client."""

    patience = 5.0

    def __init__(self, executor: Executor, client: Any) -> None:
        # The user's choice of workers and resources holds. No task is ever taken for another.
        self._options = {**getattr(executor, "_kwargs", {}), "pure": False}
        super().__init__(client.get_executor(**self._options))
        self.client, self.task = client, turns.gatekeeper()
        self._residents: dict[Run, dict[int, _Resident]] = {}
        self._failures: Counter[tuple[str, int]] = Counter()

    def _submit(self, parcel: bytes, earlier: Any) -> Any:
        return self.client.submit(self.task, self.release, parcel, earlier, **self._options)

    def _rebuild(self, resident: _Resident) -> None:
        """Start the chain of tasks that leads to the states after the last finished turn."""
        link: Any = (None, None)
        if any(resident.states):
            # Scattering fails where there is no worker yet. A task would wait for one.
            link = (None, resident.states)
            if self.client.nthreads():
                (link,) = self.client.scatter([link], self._options.get("workers"), hash=False)
        for parcel in resident.parcels:
            link = self._submit(parcel, link)
        resident.finished = link

    def send(self, run: Run, strand: int) -> Future[Any]:
        if run.strand_bytes < RESIDENT_BYTES:
            return super().send(run, strand)
        excerpt, own = run.excerpt(strand), self._residents.setdefault(run, {})
        resident = own.setdefault(strand, _Resident(run.parts[strand].states))
        excerpt.parts[strand].states = [{} for _ in resident.states]
        resident.parcel = self.pack(turns.Turn(excerpt, strand, resident=True))
        with contact():
            if resident.finished is None:
                self._rebuild(resident)
            resident.pending = self._submit(resident.parcel, resident.finished)
            return self.executor.submit(itemgetter(slice(1)), resident.pending)

    def receive(self, run: Run, strand: int, future: Future[Any]) -> Exception | None:
        resident = self._residents.get(run, {}).get(strand)
        if self._is_worker_lost(future, resident):
            self._count_failure(run, strand)
            if resident is not None:
                resident.finished = resident.pending = None
            return None
        error = super().receive(run, strand, future)
        self._failures.pop((run.name, strand), None)
        if resident is not None:
            resident.parcels.append(resident.parcel)
            resident.finished = resident.pending
            run.parts[strand].states = resident.states
        return error

    def _is_worker_lost(self, future: Future[Any], resident: _Resident | None) -> bool:
        if future.cancelled():
            # Dask cancels what depends on scattered data that it has lost.
            return resident is not None and self.client.status == "running"
        return type(future.exception()).__name__ == "KilledWorker"

    def _count_failure(self, run: Run, strand: int) -> None:
        self._failures[run.name, strand] += 1
        if self._failures[run.name, strand] > RETRIES:
            raise lost(
                f"the workers that ran {run.level} died in each of {RETRIES + 1} attempts: "
                "they may have too little memory or time"
            )

    def is_whole(self, run: Run, busy: bool) -> bool:
        return not any(each.parcels for each in self._residents.get(run, {}).values())

    def collect(self, run: Run) -> None:
        own = self._residents.get(run, {})
        for strand, resident in list(own.items()):
            while resident.parcels:
                try:
                    if resident.finished is None:
                        self._rebuild(resident)
                    run.parts[strand].states, resident.parcels = resident.finished.result()[1], []
                except Exception as error:
                    if self.client.status != "running":
                        raise lost("its scheduler has gone") from error
                    self._count_failure(run, strand)
                    resident.finished = None
            del own[strand]

    def forget(self, run: Run) -> None:
        self._residents.pop(run, None)

    def patrol(self) -> None:
        if self.client.status != "running":
            raise lost("its scheduler has gone")
        super().patrol()

    def awaited(self) -> str:
        with contact():
            if self.client.nthreads():
                return ""
            return f"a worker: the Dask scheduler at {self.client.scheduler.address} has none"
