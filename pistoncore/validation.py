"""Check single values with pydantic, and turn its reports into one-line errors."""

import re
from collections.abc import Callable, Iterable
from difflib import get_close_matches
from functools import cache
from typing import Annotated, Any, TypeVar

import numpy as np
from pydantic import Field, TypeAdapter, ValidationError

from pistoncore.errors import InputError

T = TypeVar("T")

# Wide enough for any system of units, and narrow enough that products of a few values stay finite.
SMALLEST, LARGEST = 1e-50, 1e50

_FINITE: TypeAdapter[float] = TypeAdapter(Annotated[float, Field(allow_inf_nan=False)])
DECIMAL_COMMA = re.compile(r"\s*[-+]?\d+,\d+([eE][-+]?\d+)?\s*")


@cache
def _whole_between(least: int, most: int) -> TypeAdapter[int]:
    return TypeAdapter(Annotated[int, Field(ge=least, le=most)])


def comma_advice(number: str) -> str:
    """Say how to write a ``number`` that has a comma in it."""
    number = number.strip()
    advice = f"if that is a decimal comma, write {number.replace(',', '.')}"
    if re.fullmatch(r"[1-9]\d{0,2},\d{3}", number):
        advice += f", and if it marks thousands, {number.replace(',', '')}"
    return advice


def _parse(adapter: TypeAdapter[T], name: str, value: Any, wanted: str) -> T:
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, str) and DECIMAL_COMMA.fullmatch(value):
        raise InputError(f"{name} takes one number, not {value!r}; {comma_advice(value)}")
    try:
        if not isinstance(value, bool):
            return adapter.validate_python(value)
    except ValidationError:
        pass
    raise InputError(f"{name} must be {wanted}, not {value!r}")


def finite(name: str, value: Any, wanted: str = "a finite number") -> float:
    """Return ``value``, a number or its text, as a finite float."""
    return _parse(_FINITE, name, value, wanted)


def positive(name: str, value: Any, wanted: str = "a positive, finite number") -> float:
    """Return ``value`` as a positive float of a size that arithmetic can carry."""
    number = finite(name, value, wanted)
    if number <= 0:
        raise InputError(f"{name} must be {wanted}, not {number:g}")
    if not SMALLEST <= number <= LARGEST:
        raise InputError(f"{name} must lie between {SMALLEST:g} and {LARGEST:g}, not {number:g}")
    return number


def non_negative(name: str, value: Any) -> float:
    """Return ``value`` as a float that is zero or positive."""
    wanted = "zero or a positive, finite number"
    return 0.0 if finite(name, value, wanted) == 0 else positive(name, value, wanted)


def whole(name: str, value: Any, most: int, least: int = 1) -> int:
    """Return ``value`` as an integer within limits; ``1e3`` counts as 1000."""
    limit = f"{most:,}" if most < 2**64 else f"2^{most.bit_length() - 1}"
    wanted = f"a whole number from {least} to {limit}"
    if isinstance(value, str) and not value.strip().isdigit():
        value = finite(name, value, wanted)
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        value = int(value)
    return _parse(_whole_between(least, most), name, value, wanted)


def one_or_each(
    name: str, value: Any, count: int, per: str, check: Callable[[str, Any], T]
) -> T | tuple[T, ...]:
    """Check one value, or a list of ``count`` values: one ``per`` piston or compartment."""
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, str | bytes | dict | set) or not isinstance(value, Iterable):
        return check(name, value)
    values = list(value)
    if len(values) != count:
        message = f"{name} needs one value, or {count} (one per {per}), not a list of {len(values)}"
        typed = ",".join(values) if all(isinstance(item, str) for item in values) else ""
        if DECIMAL_COMMA.fullmatch(typed):
            message += f"; {comma_advice(typed)}"
        raise InputError(message)
    return tuple(check(f"{name}[{index}]", item) for index, item in enumerate(values))


def unknown(kind: str, name: str, known: Iterable[str]) -> InputError:
    """Return the error for a name that is not ``known``, with the nearest one if any is near."""
    known = list(known)
    nearest = get_close_matches(str(name).lower(), known, n=1)
    hint = f"did you mean {nearest[0]!r}?" if nearest else f"choose from {', '.join(known)}"
    return InputError(f"unknown {kind} {name!r}; {hint}")


def flag(name: str, value: Any) -> bool:
    """Return ``value`` if it is True or False."""
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be True or False, not {value!r}")
    return bool(value)
