"""The exact rate at which collisions with a Maxwellian gas change a polynomial observable."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import sympy as sp

from kinetic.expressions import adopt
from kinetic.symbols import T_0, M, N, T, V, V_after, ell, k_B, m, v, v_after
from pistoncore import validation
from pistoncore.errors import InputError

# The sign of v − V for a particle that is about to hit each face. "bath" is the box's left wall.
APPROACH = {"left": 1, "right": -1, "bath": -1, "right_bath": 1}
MAX_DEGREE = 64

MAXWELLIAN = sp.sqrt(m / (2 * sp.pi * k_B * T)) * sp.exp(-m * v**2 / (2 * k_B * T))

# Stands for k_B T/m while the algebra is polynomial.
_VARIANCE = sp.Dummy("variance", positive=True)


@cache
def collision_rule() -> dict[sp.Symbol, sp.Expr]:
    """Return v′ and V′: the solution of the two conservation laws in which something happens."""
    momentum = m * (v_after - v) + M * (V_after - V)
    energy = m * (v_after**2 - v**2) + M * (V_after**2 - V**2)
    solutions = sp.solve([momentum, energy], [v_after, V_after], dict=True)
    (rule,) = (each for each in solutions if each[v_after] != v)
    return rule


def rate(observable: Any, face: str) -> sp.Expr:
    """Return the sum of ``observable`` over the collisions at ``face``, per unit time.

    ``observable`` is a polynomial in ``v``, ``V``, ``v_after`` and ``V_after``, usually a change
    such as ``M * (V_after - V)``. ``face`` is a piston's ``"left"`` or ``"right"``, or a wall at
    temperature ``T_0``: ``"bath"`` at the gas's left end or ``"right_bath"``. The gas has ``N``
    particles at temperature ``T`` in a length ``ell``. The result is exact in m/M.
    """
    if not isinstance(face, str) or face not in APPROACH:
        raise validation.unknown("face", face, APPROACH)
    observable = adopt("an observable", observable)
    _require_polynomial(observable)
    integrate = _on_bath if face.endswith("bath") else _on_piston
    return integrate(observable, APPROACH[face])


def moment(changes: Any, orders: int | Sequence[int], face: str) -> sp.Expr:
    """Return the Kramers-Moyal moment lim ⟨ΔX^a ΔY^b …⟩/Δt at ``face``, with no factorials.

    Give one change ΔX and its order a, or a list of each for a cross moment. Two collisions within
    Δt have a probability of order Δt², so this is the rate of the product.
    """
    changes = list(changes) if isinstance(changes, list | tuple) else [changes]
    powers = list(orders) if isinstance(orders, list | tuple) else [orders]
    if not changes or len(changes) != len(powers):
        raise InputError(
            f"a moment needs one order for each change, not {len(powers)} for {len(changes)}"
        )
    factors = (
        adopt("a change", change) ** validation.whole("a moment's order", power, MAX_DEGREE, 0)
        for change, power in zip(changes, powers, strict=True)
    )
    return rate(sp.Mul(*factors), face)


def _require_polynomial(observable: sp.Expr) -> None:
    velocities = (v, V, v_after, V_after)
    if not observable.is_polynomial(*velocities):
        raise InputError(
            f"cannot integrate {observable}: it is not a polynomial in v, V, v_after and V_after"
        )
    degree = sp.Poly(observable, *velocities).total_degree()
    if degree > MAX_DEGREE:
        raise InputError(f"an observable's degree must be at most {MAX_DEGREE}, not {degree}")


@cache
def _tail(power: int) -> tuple[sp.Expr, sp.Expr]:
    """Return (a, b) such that ∫ v^power φ(v) dv over v > V is a P(v > V) + b φ(V).

    The Maxwellian obeys vφ = −(k_B T/m) φ′, so integrating by parts lowers the power by two.
    """
    if power <= 0:
        return sp.Integer(power + 1), sp.S.Zero
    a, b = _tail(power - 2)
    return (power - 1) * _VARIANCE * a, sp.expand(_VARIANCE * (V ** (power - 1) + (power - 1) * b))


@cache
def _catching_up() -> sp.Expr:
    """Return P(v > V), the share of the gas that is faster than the piston."""
    share = sp.integrate(MAXWELLIAN, (v, V, sp.oo)).rewrite(sp.erfc)
    return sp.factor(share)


def _half_line(polynomial: sp.Expr, sign: int) -> tuple[sp.Expr, sp.Expr]:
    """Return (a, b) as in :func:`_tail`, for ∫ polynomial φ dv over sign·(v − V) > 0."""
    a = b = sp.S.Zero
    for (power,), coefficient in sp.Poly(polynomial, v).terms():
        # Mirroring both velocities turns the lower half line into the upper.
        tail, edge = (sign**power * part.xreplace({V: sign * V}) for part in _tail(power))
        a, b = a + coefficient * tail, b + coefficient * edge
    return a.xreplace({_VARIANCE: k_B * T / m}), b.xreplace({_VARIANCE: k_B * T / m})


@cache
def _on_piston(observable: sp.Expr, sign: int) -> sp.Expr:
    numerator, denominator = sp.together(observable.xreplace(collision_rule())).as_numer_denom()
    a, b = _half_line(sign * (v - V) * numerator, sign)
    density = N / ell / sp.factor(denominator)
    share, edge = _catching_up().xreplace({V: sign * V}), MAXWELLIAN.xreplace({v: V})
    return sp.Mul(density, share, sp.factor(a)) + sp.Mul(density, edge, sp.factor(b))


def _onto_wall(polynomial: sp.Expr, sign: int) -> sp.Expr:
    """Return ∫ |v| polynomial φ dv over the particles that approach a wall at rest."""
    a, b = _half_line(sign * v * polynomial, sign)
    return (a * _catching_up() + b * MAXWELLIAN).xreplace({V: 0, v: 0})


@cache
def _on_bath(observable: sp.Expr, sign: int) -> sp.Expr:
    if observable.has(V, V_after):
        raise InputError("a bath has no piston: write its observable in v and v_after alone")
    total = sp.S.Zero
    for (power,), coefficient in sp.Poly(observable, v_after).terms():
        # A bath emits what a gas at T_0 behind the wall would send through it.
        emitted = (_onto_wall(v**power, -sign) / _onto_wall(sp.S.One, -sign)).xreplace({T: T_0})
        total += emitted * _onto_wall(coefficient, sign)
    return sp.factor(N / ell * total)
