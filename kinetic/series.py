"""Expand in ε = √(m/M) by arithmetic on truncated series, which ``sympy.series`` is slow at."""

from collections import defaultdict
from functools import lru_cache
from typing import Any, TypeAlias

import sympy as sp

from kinetic.expressions import adopt
from kinetic.symbols import M, epsilon, m
from pistoncore import validation
from pistoncore.errors import InputError

# A power of ε and its coefficient, which is expanded and is not zero.
Series: TypeAlias = dict[int, sp.Expr]

MAX_ORDER = 100
_SMOOTH = (sp.exp, sp.erf, sp.erfc)


def expand(expression: Any, order: int) -> dict[int, sp.Expr]:
    """Return the coefficient of each power of ε up to ``order``, with m = ε²M at fixed M and V.

    The keys run without gaps from 0, or from the lowest negative power present, to ``order``.
    """
    order = validation.whole("order", order, MAX_ORDER, -MAX_ORDER)
    series = _series(adopt("the expression", expression).xreplace({m: epsilon**2 * M}), order)
    powers = range(min([0, *series]), order + 1)
    return {power: sp.factor_terms(series.get(power, sp.S.Zero)) for power in powers}


def leading(expression: sp.Expr) -> sp.Expr:
    """Return the first term of the expansion that is not zero, with √(m/M) put back for ε."""
    power, coefficient = _first_term(expression.xreplace({m: epsilon**2 * M}))
    return sp.factor_terms(coefficient) * sp.sqrt(m / M) ** power


@lru_cache(maxsize=4096)
def _series(expression: sp.Expr, order: int) -> Series:
    if order < _lowest(expression):
        return {}
    if expression == epsilon:
        return {1: sp.S.One}
    if not expression.has(epsilon):
        return _sum([{0: sp.expand(expression)}])
    if expression.is_Add:
        return _sum([_series(term, order) for term in expression.args])
    if expression.is_Mul:
        first, rest = expression.as_two_terms()
        factors = _series(first, order - _lowest(rest)), _series(rest, order - _lowest(first))
        return _product(*factors, order)
    if expression.is_Pow:
        return _power(expression, order)
    return _taylor(expression.func, _series(expression.args[0], order), order)


@lru_cache(maxsize=4096)
def _lowest(expression: sp.Expr) -> int:
    """Return a power below which the series has no term, or refuse what has no series."""
    if expression == epsilon:
        return 1
    if not expression.has(epsilon):
        return 0
    if expression.is_Add or expression.is_Mul:
        return (min if expression.is_Add else sum)(_lowest(each) for each in expression.args)
    if expression.is_Pow and expression.exp.is_Rational:
        power = _first_term(expression.base)[0] * expression.exp
        if power.is_Integer:
            return int(power)
    if isinstance(expression, _SMOOTH) and not _series(expression.args[0], -1):
        return 0
    raise InputError(f"cannot expand {expression} in whole powers of epsilon = sqrt(m/M)")


def _first_term(expression: sp.Expr) -> tuple[int, sp.Expr]:
    for power in range(_lowest(expression), MAX_ORDER + 1):
        if series := _series(expression, power):
            return power, series[power]
    raise InputError(f"{expression} has no term up to order {MAX_ORDER} in epsilon")


def _power(expression: sp.Pow, order: int) -> Series:
    """Expand (ε^first · rest)^exponent, where rest does not vanish at ε = 0."""
    first, shift = _first_term(expression.base)[0], _lowest(expression)
    base = _series(expression.base, order - shift + first)
    rest = {power - first: coefficient for power, coefficient in base.items()}
    raised = _taylor(lambda x: x**expression.exp, rest, order - shift)
    return {power + shift: coefficient for power, coefficient in raised.items()}


def _taylor(function: Any, argument: Series, order: int) -> Series:
    """Expand ``function`` about the value that its ``argument`` has at ε = 0."""
    x = sp.Dummy()
    small = {power: coefficient for power, coefficient in argument.items() if power}
    derivative, raised, terms = function(x), {0: sp.S.One}, []
    while raised and derivative != 0:
        value = sp.expand(derivative.xreplace({x: argument.get(0, sp.S.Zero)}))
        terms.append(_product({0: value}, raised, order))
        derivative = sp.expand(derivative.diff(x) / len(terms))
        raised = _product(raised, small, order)
    return _sum(terms)


def _product(first: Series, second: Series, order: int) -> Series:
    return _sum(
        [
            {i + j: x * y}
            for i, a in first.items()
            for j, b in second.items()
            if i + j <= order
            for x in sp.Add.make_args(a)
            for y in sp.Add.make_args(b)
        ]
    )


def _sum(parts: list[Series]) -> Series:
    terms = defaultdict(list)
    for part in parts:
        for power, coefficient in part.items():
            terms[power].append(coefficient)
    total = {power: sp.Add(*terms[power]) for power in sorted(terms)}
    return {power: coefficient for power, coefficient in total.items() if coefficient != 0}
