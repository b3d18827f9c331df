"""Choose the grids, and refine them until the answer stops changing."""

from collections.abc import Callable, Mapping
from typing import NamedTuple, TypeVar

import numpy as np

from kinetic.boltzmann.equations import Equations
from kinetic.boltzmann.grids import Grid
from pistoncore.errors import ConvergenceError
from pistoncore.model.chain import Chain, Floats

Result = TypeVar("Result")

LEVEL = "boltzmann"
ACCURACY = 1e-3
_GAS_NODES = (48, 68, 96, 136, 192)
# The most pistons times the square of the nodes, which is what memory goes as.
_LARGEST = 3_000_000


class Span(NamedTuple):
    """The temperatures that the grids must resolve, and the hottest that they must hold."""

    gas: Floats
    piston: Floats
    hottest: float


def equations(chain: Chain, span: Span, refinement: int) -> Equations:
    """Return the equations on grids that are finer and wider at each ``refinement``.

    A gas's grid must resolve the kick that a slow particle gets, but not be so fine that it sees
    the piston's nodes one by one. The nearer the masses, the more alike the two grids.
    """
    left, right = (2 * np.sqrt(m * chain.M) / (m + chain.M) for m in chain.sides(chain.m))
    kick = np.maximum(np.append(left, 0), np.append(0, right))[: chain.gases]
    likeness = np.maximum(left, right)
    nodes, reach = _GAS_NODES[refinement], (6.5 + refinement / 4) * np.sqrt(span.hottest)
    # An even number leaves no node at rest, where a particle would never reach a wall.
    piston_nodes = 2 * round(nodes * (0.45 + 0.55 * likeness.max() ** 2) / 2)
    gas_cores = np.maximum(0.9 * kick**0.7, 0.005) * np.sqrt(span.gas)
    piston_cores = (1 - likeness / 2) * np.sqrt(span.piston)

    def grids(cores: Floats, masses: Floats, size: int) -> list[Grid]:
        roots = np.sqrt(masses)
        return [Grid(*each, size) for each in zip(cores / roots, reach / roots, strict=True)]

    gases, pistons = grids(gas_cores, chain.m, nodes), grids(piston_cores, chain.M, piston_nodes)
    return Equations(chain, gases, pistons)


def refine(
    chain: Chain,
    solve: Callable[[int], Result],
    changes: Callable[[Result, Result], Mapping[str, Floats]],
    first: int = 0,
) -> Result:
    """Return the first ``solve(refinement)`` that is within half of ``ACCURACY`` of the last.

    ``changes(coarse, fine)`` gives the relative change of each quantity. The grids begin at
    refinement ``first``, if the chain is short enough for that.
    """
    coarse, cause = None, ""
    affordable = [nodes for nodes in _GAS_NODES if chain.pistons * nodes**2 <= _LARGEST]
    for refinement, nodes in list(enumerate(affordable))[min(first, len(affordable) - 2) :]:
        try:
            fine = solve(refinement)
        except ConvergenceError as error:
            # The coarsest grids may be to blame, but hardly those after them.
            if refinement > 1:
                raise
            coarse, cause = None, str(error)
            continue
        if coarse is not None:
            sizes = {name: np.abs(each).max() for name, each in changes(coarse, fine).items()}
            if not (missed := [name for name, size in sizes.items() if not size < ACCURACY / 2]):
                return fine
            cause = (
                f"{LEVEL} cannot confirm its {missed[0].replace('_', ' ')} to {ACCURACY:g}: the "
                f"finest grid, of {nodes} velocities, still changes it by {sizes[missed[0]]:.1e}"
            )
        coarse = fine
    raise ConvergenceError(cause)
