"""A chain's whole Itô system as sympy matrices, for other solvers."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
import sympy as sp

from kinetic import sde
from kinetic.symbols import T_0, M, N, T, V, ell, k_B, m
from langevin.models.model import Model
from pistoncore.errors import InputError
from pistoncore.model.chain import Chain, Floats, require_chain
from pistoncore.model.macrostate import Start
from pistoncore.runs.options import parse

MAX_PISTONS = 100


class Equations(NamedTuple):
    """The Itô system d(state) = drift dt + noise dW, and the state from which a run starts.

    ``noise`` has a column for each independent Wiener process: one for each face of a piston, from
    left to right, and then one for each bath.
    """

    state: tuple[sp.Symbol, ...]
    drift: sp.ImmutableMatrix
    noise: sp.ImmutableMatrix
    initial: Floats


class _Ledger:
    """Collects the terms of a chain's equations. Pistons count from 1, and gases from 0."""

    def __init__(self, chain: Chain) -> None:
        self.chain = chain
        self.X, self.V = (sp.symbols(f"{x}_1:{chain.pistons + 1}", real=True) for x in "XV")
        self.T = sp.symbols(f"T_:{chain.gases}", positive=True)
        self.state = [*self.X, *self.V, *self.T]
        self.drift: dict[sp.Symbol, sp.Expr] = defaultdict(lambda: sp.S.Zero)
        self.noises: list[dict[sp.Symbol, sp.Expr]] = []

    def at(self, term: sp.Expr, gas: int, more: dict[sp.Symbol, sp.Expr]) -> sp.Expr:
        """Return a term in kinetic's symbols as it is for one gas."""
        chain = self.chain
        edges = [0, *self.X, chain.length]
        numbers = {k_B: 1, N: chain.N[gas], m: chain.m[gas]} | more
        fixed = term.xreplace({key: sp.S(x) for key, x in numbers.items() if key != V})
        moving = {T: self.T[gas], ell: edges[gas + 1] - edges[gas], V: more.get(V, V)}
        return sp.nfloat(fixed, 17).xreplace(moving)

    def add_face(self, law: sde.Law, piston: int, mirror: int) -> None:
        """Add the face on a piston's left, or with ``mirror`` −1 on its right."""
        gas, velocity = piston + (mirror < 0), self.V[piston]
        here = {V: mirror * velocity, M: self.chain.M[piston]}
        warming, per_momentum = sde.warming(law)
        self.drift[velocity] += mirror * self.at(law.drift / M, gas, here)
        self.drift[self.T[gas]] += self.at(warming, gas, here)
        kick = sp.sqrt(law.diffusion)
        self.noises.append(
            {
                velocity: mirror * self.at(kick / M, gas, here),
                self.T[gas]: self.at(kick * per_momentum, gas, here),
            }
        )

    def add_bath(self, law: sde.Law, gas: int, temperature: float) -> None:
        """Add the bath that touches ``gas``."""
        self.drift[self.T[gas]] += self.at(law.drift, gas, {T_0: temperature})
        self.noises.append({self.T[gas]: self.at(sp.sqrt(law.diffusion), gas, {T_0: temperature})})


def equations(
    chain: Chain, memory: bool = False, *, model: Model | None = None, start: Start | None = None
) -> Equations:
    """Return the Itô system that ``langevin``, ``langevin-memory`` or a ``model`` integrates.

    Its state is the pistons' positions, their velocities, and the gases' temperatures, in that
    order, and then any auxiliary variables. The chain's parameters appear as numbers.
    """
    if require_chain(chain).pistons > MAX_PISTONS:
        raise InputError(f"equations takes at most {MAX_PISTONS} pistons, not {chain.pistons}")
    initial = parse({"start": start})[0].start_on(chain)
    face, bath = sde.face(), sde.bath()
    if model is not None:
        face = sde.Law(model.force, model.diffusion)
        bath = bath if model.bath is None else sde.Law(*model.bath)
    ledger = _Ledger(chain)
    for j, (load, mass) in enumerate(zip(chain.F, chain.M, strict=True)):
        ledger.drift[ledger.X[j]] = ledger.V[j]
        ledger.drift[ledger.V[j]] -= load / mass
        for mirror in (1, -1)[: chain.gases - j]:
            ledger.add_face(face, j, mirror)
    for gas, temperature in zip((0, chain.gases - 1), chain.baths, strict=True):
        if temperature is not None:
            ledger.add_bath(bath, gas, temperature)
    return Equations(
        tuple(ledger.state),
        sp.ImmutableMatrix([ledger.drift[y] for y in ledger.state]),
        sp.ImmutableMatrix([[noise.get(y, 0) for noise in ledger.noises] for y in ledger.state]),
        np.concatenate(initial),
    )
