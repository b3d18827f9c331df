"""The flags and chain-file keys that experiments share. ``--help`` waits for its imports."""

from typing import Any

from pistoncore.errors import InputError

STEP = ("--step", "DT", "Longest time step of the SDEs, or a list level=dt,...  [default: chosen]")
STEADY_FLAGS = (
    STEP,
    ("--diagnostics", "", "Add MD's statistics of single collisions."),
    ("--distributions", "", "Add the distributions of piston and particle velocities."),
    ("--temperature-tolerance", "F", "The verdict's tolerance, as a fraction.  [default: 0.02]"),
    ("--flux-tolerance", "F", "The same for the heat flux.  [default: 0.08]"),
)
TOLERANCES = ("temperature_tolerance", "flux_tolerance")
STEADY_KEYS = ("burn_in", *(flag[2:].replace("-", "_") for flag, _, _ in STEADY_FLAGS))


def parse_step(stored: dict[str, Any], given: dict[str, Any]) -> None:
    """Turn ``--step langevin=0.01,mine=0.02`` into a table."""
    if "=" in given.get("step", ""):
        pairs = [item.rpartition("=") for item in given["step"].split(",")]
        if not all(name for name, _, _ in pairs):
            raise InputError(f"--step takes one number or level=dt,..., not {given['step']!r}")
        given["step"] = {name.strip(): value for name, _, value in pairs}
