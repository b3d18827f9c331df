"""The table of levels."""

from collections.abc import Iterable
from dataclasses import dataclass
from pkgutil import resolve_name

from pistoncore.errors import InputError
from pistoncore.model.chain import Chain
from pistoncore.model.macrostate import Macrostate
from pistoncore.model.simulator import Simulator
from pistoncore.validation import unknown

JUDGE = "md"


@dataclass(frozen=True)
class Level:
    """A level of description, and how it is drawn.

    ``simulator`` names a ``Simulator`` class, which is imported only if used. A level without one
    is a theory from ``kinetic``, with or without ``memory``.
    """

    name: str
    colour: str
    style: str
    simulator: str | None = None
    memory: bool = False

    def build(self, chain: Chain, start: Macrostate) -> Simulator:
        """Return this level's simulator."""
        return resolve_name(str(self.simulator))(chain, start)


# Okabe and Ito's colours: warm without memory, cool with it.
LEVELS = {
    level.name: level
    for level in (
        Level("kinetic", "#D55E00", "--"),
        Level("langevin", "#E69F00", "s", "langevin.simulator:Langevin"),
        Level("kinetic-memory", "#0072B2", "-", memory=True),
        Level("langevin-memory", "#56B4E9", "D", "langevin.memory.simulator:LangevinMemory"),
        Level(JUDGE, "#000000", "o", "md.simulator:MolecularDynamics"),
    )
}


def choose(names: Iterable[str] | str | None) -> list[Level]:
    """Return the levels with these ``names``, a list or comma-separated; by default all."""
    if names is None:
        return list(LEVELS.values())
    if not isinstance(names, Iterable):
        raise InputError(f"levels must be a list of names, not {names!r}")
    listed = names.split(",") if isinstance(names, str) else names
    cleaned = dict.fromkeys(str(name).strip().lower().replace("_", "-") for name in listed)
    if not cleaned:
        raise InputError(f"levels is empty; choose from {', '.join(LEVELS)}")
    for name in cleaned:
        if name not in LEVELS:
            raise unknown("level", name, LEVELS)
    return [LEVELS[name] for name in cleaned]
