import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import kinetic
from pistonlab import Chain, NotApplicableError


def test_a_uniform_chain_has_the_closed_form_profile_and_flux():
    found = kinetic.steady_state(Chain(4, 100, 50, 2, 3, left=15, right=30))
    root = np.linspace(15**0.5, 30**0.5, 5)
    pressure = 100 * (root**2).sum() / 3
    np.testing.assert_allclose(found.gas_temperature, root**2)
    np.testing.assert_allclose(found.piston_temperature, root[:-1] * root[1:])
    np.testing.assert_allclose(found.pressure, pressure)
    np.testing.assert_allclose(
        found.heat_flux, np.sqrt(16 / np.pi) * pressure / 50 * -np.diff(root)[0]
    )


def values(count):
    return st.lists(st.floats(0.1, 100), min_size=count, max_size=count)


@given(st.lists(st.integers(1, 1000), min_size=4, max_size=4), values(3), values(4), values(2))
def test_in_an_uneven_chain_every_face_carries_the_same_heat_at_one_pressure(N, M, m, baths):
    chain = Chain(3, N, M, m, left=baths[0], right=baths[1])
    found = kinetic.steady_state(chain)
    T, piston = found.gas_temperature.values, found.piston_temperature.values
    length = np.diff(found.piston_position, prepend=0, append=1)
    friction = chain.N * np.sqrt(8 * chain.m * T / np.pi) / length
    np.testing.assert_allclose(chain.N * T / length, found.pressure)
    for heat in (friction[:-1] * (T[:-1] - piston), friction[1:] * (piston - T[1:])):
        rounding = 1e-9 * (friction * T).max() / chain.M.min()
        np.testing.assert_allclose(heat / chain.M, found.heat_flux.item(), atol=rounding)


def test_one_bath_gives_equilibrium_and_none_gives_no_answer():
    found = kinetic.steady_state(Chain(left="reflecting", right=4))
    np.testing.assert_allclose(found.piston_temperature, 4)
    assert found.heat_flux == 0
    with pytest.raises(NotApplicableError, match="needs a bath"):
        kinetic.steady_state(Chain(left="reflecting", right="reflecting"))
