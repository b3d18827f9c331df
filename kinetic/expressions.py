"""Take in a user's expression, and regroup a result without changing its value."""

from typing import Any

import sympy as sp

from kinetic import symbols
from pistoncore.errors import InputError

_BY_NAME = {each.name: each for each in vars(symbols).values() if isinstance(each, sp.Symbol)}


def adopt(name: str, value: Any) -> sp.Expr:
    """Return ``value`` as an exact, finite expression in this package's symbols.

    To sympy, a user's own ``Symbol("v")`` differs from ours and would pass for a constant.
    """
    try:
        expression = sp.sympify(value, strict=True)
    except sp.SympifyError:
        expression = None
    if not isinstance(expression, sp.Expr) or expression.is_Matrix:
        raise InputError(
            f"{name} must be a sympy expression in kinetic.symbols, not {type(value).__name__}"
        )
    if expression.has(sp.nan, sp.zoo, sp.oo, -sp.oo):
        raise InputError(f"{name} must be finite, not {expression}")
    ours = {each: _BY_NAME.get(each.name, each) for each in expression.atoms(sp.Symbol)}
    exact = {each: sp.Rational(str(each)) for each in expression.atoms(sp.Float)}
    return expression.xreplace(ours | exact)


def split_root(product: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """Return (a, b) such that ``product`` = a√b, with all its square roots gathered in b."""
    outside, inside = [], []
    for factor in sp.Mul.make_args(product):
        base, power = factor.as_base_exp()
        if power.is_Rational and power.q == 2:
            inside.append(base ** sp.sign(power))
            factor = base ** (power - sp.sign(power) / 2)
        outside.append(factor)
    return sp.Mul(*outside), sp.Mul(*inside)


def factor_roots(expression: sp.Expr) -> sp.Expr:
    """Factor ``expression`` in the square roots of its symbols: a − b = (√a − √b)(√a + √b)."""
    positive = sorted((each for each in expression.free_symbols if each.is_positive), key=str)
    roots = {each: sp.Symbol(f"root_{each.name}", positive=True) for each in positive}
    factored = sp.factor(expression.xreplace({each: root**2 for each, root in roots.items()}))
    return factored.xreplace({root: sp.sqrt(each) for each, root in roots.items()})
