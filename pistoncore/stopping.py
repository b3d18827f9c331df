"""When a run stops, and what it says about itself."""

from typing import Any, NamedTuple

from pistoncore.options import Options

# With 10 degrees of freedom, 1.96 standard errors cover 92%. A run that picks its own end asks for
# more, lest it stop on an error bar that is small by luck.
FREEDOM_TO_TRUST = 10
FREEDOM_TO_STOP = 15


class Reading(NamedTuple):
    """Where a run stands: its worst relative error, and the nominal CPU seconds that it took."""

    error: float
    freedom: int
    drifting: bool
    seconds: float


def conclusion(
    reading: Reading, options: Options, fixed: str | None, *, spent: bool = False
) -> dict[str, Any] | None:
    """Return ``converged`` and ``status`` if the run stops here, or ``None`` if it goes on.

    ``fixed`` is the status of a run whose length the user set, and which has now reached it.
    """
    troubles = ["still drifting"] if reading.drifting else []
    if reading.freedom < (FREEDOM_TO_TRUST if fixed else FREEDOM_TO_STOP):
        troubles.append("too short for a reliable error bar")
    if fixed:
        return {"converged": not troubles, "status": "; ".join([fixed, *troubles])}
    if not troubles and reading.error <= options.precision:
        return {"converged": True, "status": "precision reached"}
    if spent or reading.seconds >= options.budget:
        status = (
            f"budget of {options.budget:g} CPU seconds spent at an error of {reading.error:.2%}"
        )
        return {"converged": False, "status": "; ".join([status, *troubles])}
    return None
