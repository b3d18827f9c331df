"""Friction and noise at the pistons' faces, and the heat that they carry from gas to gas.

Both faces of a piston act together, by the implicit midpoint rule. For a free piston its mean
temperature, its diffusion and the mean heat that it conducts are exact at any x = γ·step/M.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from langevin.splitting import table as rows
from langevin.splitting.table import WIDTH, add, all_lanes, load
from pistoncore.compiled.jit import kernel
from pistoncore.compiled.lanes import Lanes, larger, smaller, store
from pistoncore.model.chain import Floats

NOISES = 3
LEFT, RIGHT = 0, 1  # the faces of a gas


class Face(NamedTuple):
    """A gas as it acts on a piston: dP = −friction (1 + share) V dt + √(2 diffusion) dW.

    ``share`` is 1/N, the term that detailed balance with a finite gas adds. The coefficients are
    frozen over a step, and Gibbs's state survives that, to order 1/N at any step, if the gas
    answers its own noise at its temperature T, and all other motion as if at T(1 + 2/N).
    """

    friction: Lanes
    diffusion: Lanes
    share: Lanes


class Impulse(NamedTuple):
    """What a face gives a piston of mean velocity V over one step: push − drag V.

    ``extra`` is the part of ``drag`` that the motion which ``push`` itself causes does not meet.
    """

    push: Lanes
    drag: Lanes
    extra: Lanes


@kernel
def mass_scaling(x: Lanes) -> Lanes:
    """Return b. Past x = 2 the piston acts with a mass M/b² that just stops it within a step.

    That keeps its drift and diffusion, which do not depend on its mass, and drops the ringing that
    the midpoint rule has when friction is stiff.
    """
    return math.sqrt(1 / larger(0.5 * x, 1.0))


@kernel
def _face(table: Floats, gas: int) -> Face:
    gamma = load(table, rows.FRICTION, gas)
    return Face(
        gamma, gamma * load(table, rows.TEMPERATURE, gas), load(table, rows.HEAT_SHARE, gas)
    )


@kernel
def _bare(face: Face, time: float, normal: Lanes) -> Impulse:
    """Return the impulse of a face that rubs on a gas at rest."""
    drag = time * face.friction
    extra = drag * face.share
    return Impulse(math.sqrt(2 * time * face.diffusion) * normal, drag + extra, extra)


@kernel
def _layered(table: Floats, gas: int, side: int, face: Face, bare: Impulse, time: float) -> Impulse:
    """Return the impulse of a face that rubs on a layer of gas which moves, and gives way."""
    unit = load(table, rows.PRESSURE, gas) * load(table, rows.FLUCTUATION, gas)
    recoil = unit / face.diffusion
    store(table, rows.RECOIL_LEFT + side, gas, recoil)
    firm = 1 / (1 + (0.5 * time) * load(table, rows.LAYER_LIGHTNESS, gas) * unit * recoil)
    carried = time * unit * load(table, rows.LAYER_LEFT + side, gas)
    extra = firm * firm * bare.extra
    return Impulse(firm * (bare.push + carried), firm * (bare.drag - bare.extra) + extra, extra)


@kernel
def _recoil(table: Floats, gas: int, side: int, by: Impulse, given: Lanes, foreign: Lanes) -> None:
    """Turn the recoil per unit impulse, which ``_layered`` left, into the layer's recoil.

    That is smaller in a hotter gas, which counts for the ``foreign`` motion that others caused.
    """
    impulse = given + (by.drag - by.extra) * load(table, rows.HEAT_SHARE, gas) * foreign
    store(table, rows.RECOIL_LEFT + side, gas, load(table, rows.RECOIL_LEFT + side, gas) * impulse)


@kernel
def _unresolved(
    left: Face, right: Face, x: Lanes, implicit: Lanes, normal: Lanes
) -> tuple[Lanes, Lanes]:
    """Return the heat that motion too fast for the step carries leftwards, and its temperature."""
    # A free piston conducts in proportion to x. The midpoint rule has carried this much of it.
    lost = smaller(x, 2.0) * implicit
    gamma_left, gamma_right = left.friction * (1 + left.share), right.friction * (1 + right.share)
    mobility = 1 / (gamma_left + gamma_right)
    # Each gas's part of the piston's temperature.
    T_left = left.diffusion * mobility * (1 + lost * mobility * left.friction * left.share)
    T_right = right.diffusion * mobility * (1 + lost * mobility * right.friction * right.share)
    gap = (gamma_left * T_right - gamma_right * T_left) * mobility
    spread = math.sqrt(2 * (x - lost) * (T_left * T_right + gap * gap))
    return (x - lost) * gap + spread * normal, T_left + T_right


@kernel
def apply_friction(
    table: Floats,
    n: int,
    noise: NDArray[np.float32],
    at: int,
    time: float,
    step: float,
    stiff: bool,
    memory: bool,
) -> None:
    """Let friction and noise act for ``time``, and begin the drift of the next ``step``."""
    for piston in range(1, n + 1, WIDTH):
        inverse_mass, V = load(table, rows.INVERSE_MASS, piston), load(table, rows.VELOCITY, piston)
        left, right = _face(table, piston - 1), _face(table, piston)
        rate = left.friction * (1 + left.share) + right.friction * (1 + right.share)
        rate *= inverse_mass
        b = mass_scaling(rate * time) if stiff else all_lanes(1.0)
        by_left = _bare(left, time, load(noise, 0, at + piston))
        by_right = _bare(right, time, load(noise, 1, at + piston))
        if memory:
            by_left = _layered(table, piston - 1, RIGHT, left, by_left, time)
            by_right = _layered(table, piston, LEFT, right, by_right, time)

        # The mean velocity over the step, and the parts of it that each face's push causes.
        response = (0.5 * inverse_mass) * b * b
        implicit = 1 / (1 + response * (by_left.drag + by_right.drag))
        own_left, own_right = (
            response * implicit * by_left.push,
            response * implicit * by_right.push,
        )
        push_left = by_left.push + by_left.extra * own_left
        push_right = by_right.push + by_right.extra * own_right
        mean = (b * V + response * (push_left + push_right)) * implicit
        from_left, from_right = push_left - by_left.drag * mean, push_right - by_right.drag * mean
        V += (from_left + from_right) * (b * inverse_mass)
        store(table, rows.VELOCITY, piston, V)
        if memory:
            _recoil(table, piston - 1, RIGHT, by_left, from_left, mean - own_left)
            _recoil(table, piston, LEFT, by_right, from_right, mean - own_right)

        heat, T_fast = _unresolved(left, right, rate * time, implicit, load(noise, 2, at + piston))
        store(table, rows.HEAT_RIGHT, piston - 1, heat - from_left * mean)
        store(table, rows.HEAT_LEFT, piston, -heat - from_right * mean)
        T_piston = load(table, rows.MASS, piston) * mean * mean + T_fast * (1 - b * b * implicit)
        add(table, rows.SUM_PISTON_TEMPERATURE, piston, time * T_piston)

        b = mass_scaling(rate * step) if stiff else b
        store(table, rows.MASS_SCALING, piston, b)
        store(table, rows.SHIFT, piston, V * (0.5 * (step * b)))
