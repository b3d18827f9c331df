"""Carry out a set of runs: claim the folder, schedule the work, and publish the result."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import asdict, dataclass, field
from typing import Any

import xarray as xr

from pistoncore.errors import RunWarning
from pistoncore.model.chain import Chain
from pistoncore.runs.base import Run
from pistoncore.runs.options import Execution, Options
from pistoncore.scheduling import executor, signals
from pistoncore.scheduling.backlog import Backlog, Outcome
from pistoncore.scheduling.progress import in_words, reporting
from pistoncore.scheduling.threads import ThreadScheduler
from pistoncore.storage.datasets import to_json
from pistoncore.storage.files import to_netcdf
from pistoncore.storage.folder import Folder, claim
from pistoncore.version import FORMAT_VERSION, VERSION

_LONG_SECONDS = 600.0


@dataclass(frozen=True)
class Study:
    """What a user asked for.

    ``settings`` are the command's own arguments, which a resumed run must repeat. ``extent`` are
    its lists, such as levels and grid values, which a resumed run may lengthen.
    """

    command: str
    chain: Chain
    options: Options
    execution: Execution
    settings: Mapping[str, Any] = field(default_factory=dict)
    extent: Mapping[str, Sequence[Any]] = field(default_factory=dict)

    def conduct(
        self,
        runs: list[Run],
        assemble: Callable[[list[Outcome]], xr.Dataset],
        draw: Callable[[xr.Dataset], Mapping[str, bytes]] | None = None,
    ) -> xr.Dataset:
        """Finish ``runs``, ``assemble`` their outcomes, and store that with what ``draw`` makes.

        The list is emptied, so that each run's state is freed as soon as it is finished.
        """
        out, overwrite = self.execution.out, self.execution.overwrite
        identity = {"command": self.command, **self.chain.arguments(), **self.options.identity()}
        identity |= self.settings
        place = (
            nullcontext() if out is None else claim(out, identity, self.extent, overwrite=overwrite)
        )
        with place as folder:
            self._warn_if_long(runs)
            result = assemble(self._schedule(runs, folder))
            result.attrs = self._provenance() | result.attrs
            if folder is not None:
                folder.publish(to_netcdf(result), lambda: draw(result) if draw else {})
        return result

    def _warn_if_long(self, runs: Sequence[Run]) -> None:
        seconds = sum(run.work()[1] for run in runs)
        local = self.execution.executor is None
        if seconds / (self.execution.workers if local else 1) > _LONG_SECONDS:
            saved = "it is checkpointed" if self.execution.out else "give `out` to checkpoint it"
            message = f"this run needs roughly {in_words(seconds)} of CPU time in all; {saved}"
            warnings.warn(message, RunWarning, stacklevel=2)

    def _schedule(self, runs: list[Run], folder: Folder | None) -> list[Outcome]:
        execution = self.execution
        with signals.deferred() as stop, reporting(shown=execution.progress) as report:
            backlog = Backlog(runs, folder, report)
            runs.clear()
            if execution.executor is None:
                ThreadScheduler(backlog, execution.workers, stop).run()
            else:
                executor.run_on(execution.executor, backlog, stop)
        return [outcome for _, outcome in sorted(backlog.outcomes.items())]

    def _provenance(self) -> dict[str, Any]:
        options = asdict(self.options)
        return {
            "command": self.command,
            "chain": to_json(self.chain.arguments()),
            "seed": str(options.pop("seed")),
            "options": to_json(options),
            "arguments": to_json({**self.settings, **self.extent}),
            "version": VERSION,
            "format_version": FORMAT_VERSION,
        }
