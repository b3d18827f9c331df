import itertools
import pickle
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
import sympy
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from pistoncore import validation
from pistoncore.errors import StorageError, printable
from pistonlab import Chain, InputError, Start

KINDS = [
    *(float, str, Fraction, Decimal, sympy.Integer, sympy.Float, np.float32, np.uint8, np.array),
    xr.DataArray,
    lambda x: xr.DataArray([x], coords={"at": [5]}).sel(at=5),
    lambda x: np.array(Fraction(x)),
    lambda x: pd.Series([x], dtype="Int64").iloc[0],
]
LISTS = [
    *(tuple, iter, np.array, pd.Index, xr.DataArray, sympy.Matrix, np.ma.array),
    lambda values: pd.Series(values, index=[7, 3]),
    lambda values: [xr.DataArray(value) for value in values],
]
NO_NUMBERS = [
    *(True, np.True_, xr.DataArray(True), sympy.true, None, pd.NA, pd.NaT, np.ma.masked),
    *(1j, np.complex128(1 + 1j), sympy.I, sympy.Symbol("x"), sympy.oo, Decimal("sNaN"), "nan"),
    *(np.timedelta64(5, "ns"), np.array(5, "m8[ns]"), xr.DataArray(np.array(5, "m8[ns]"))),
    *(10**5000, Fraction(10**5000, 3), sympy.Integer(10) ** 5000, Decimal("1e999999999")),
    *("9" * 5000, "²", "\x1b[2J", {1: 2}, {1, 2}, [[1], [2]], pd.DataFrame([[1, 2], [3, 4]])),
    *(
        [10**5000],
        xr.Dataset(),
        range(10**18),
        itertools.count(1),
        np.ma.array([1, 2], mask=[0, 1]),
    ),
]


@pytest.mark.parametrize("kind", KINDS)
def test_a_number_of_any_type_makes_the_same_chain_and_start(kind):
    chain = Chain(kind(2), kind(20), kind(30), length=kind(9), left=kind(4))
    assert repr(chain) == repr(Chain(2, 20, 30, length=9, left=4))
    assert Start(gas_temperature=kind(7)).on(chain).gas_temperature.tolist() == [7, 7, 7]


@pytest.mark.parametrize("kind", LISTS)
def test_a_list_of_any_type_keeps_its_order(kind):
    assert Chain(2, piston_mass=kind([30, 20])).piston_mass == (30, 20)


@pytest.mark.parametrize("third", [Fraction(1, 3), sympy.Rational(1, 3), 1 / Decimal(3)])
def test_an_exact_fraction_is_rounded_once(third):
    assert Start(third).on(Chain(1)).piston_position.tolist() == [1 / 3]


@pytest.mark.parametrize("name", ["pistons", "piston_mass"])
@pytest.mark.parametrize("value", NO_NUMBERS, ids=range(len(NO_NUMBERS)))
def test_anything_else_is_refused_in_one_short_printable_line(name, value):
    with pytest.raises(InputError, match=name) as refusal:
        Chain(**{"pistons": 2, name: value})
    assert str(refusal.value).isprintable()
    assert len(str(refusal.value)) < 200


@pytest.mark.parametrize("precision", [np.float64, np.float32])
def test_counts_that_are_whole_to_rounding_are_taken(precision):
    counts = np.geomspace(2, 1024, 10).astype(precision) * (1 + np.finfo(precision).eps)
    assert Chain(9, counts).particles == tuple(2**k for k in range(1, 11))


@pytest.mark.parametrize("count", [2.5, 2.000001, 999_999_999.5, 1e-20, Fraction(5, 2), "2.5"])
def test_counts_that_are_not_whole_are_refused(count):
    with pytest.raises(InputError, match="whole number"):
        validation.whole("count", count, 10**9, least=0)


@given(st.integers(0, 2**128), st.sampled_from([int, str, Fraction, Decimal, sympy.Integer]))
def test_a_seed_keeps_every_digit(seed, kind):
    assert validation.whole("seed", kind(seed), 2**128, least=0) == seed


def test_a_typographic_minus_is_a_minus():
    assert validation.finite("velocity", "−1.5e−3") == -0.0015


@pytest.mark.parametrize("value", ["false", "", "True", 2, 0.5, [], [False]])
def test_a_switch_takes_nothing_that_is_merely_true_or_false(value):
    with pytest.raises(InputError, match="True or False"):
        validation.flag("overwrite", value)
    assert validation.flag("overwrite", xr.DataArray(False)) is False


def test_no_message_passes_an_escape_code_to_the_terminal():
    assert printable("é\x1b[2J\x9b\u202e\udcff\n") == r"é\x1b[2J\x9b\u202e\udcff\n"
    for kind in (InputError, StorageError):
        assert str(pickle.loads(pickle.dumps(kind("a\x1b]0;b\a")))) == r"a\x1b]0;b\x07"
