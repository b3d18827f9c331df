import dataclasses

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pistoncore.model.timescales import slowest_relaxation, typical_state
from pistonlab import Chain, InputError, Start


def test_the_default_chain_is_the_papers_three_piston_chain():
    assert Chain() == Chain(3, 100, 100, 1, 1, 15, 30)


def test_a_chain_is_frozen_and_hashable_even_when_built_from_lists():
    chain = Chain(2, [1, 2, 3], np.array([4.0, 5.0]))
    assert {chain: 1}[Chain(2, (1, 2, 3), (4, 5))] == 1
    with pytest.raises(dataclasses.FrozenInstanceError):
        chain.pistons = 5


@pytest.mark.parametrize(
    "name", [field.name for field in dataclasses.fields(Chain) if field.default]
)
@pytest.mark.parametrize("value", [0, -1, np.nan, np.inf, True, None, "many", 1e300, {}, 1j])
def test_a_bad_value_is_refused_by_name(name, value):
    with pytest.raises(InputError, match=f"^{name} must"):
        Chain(**{name: value})


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"particles": [1, 2, 3]}, "or 4 .one per compartment"),
        ({"piston_mass": [1, 2, 3, 4]}, "or 3 .one per piston"),
        ({"particle_mass": [1, 1, -1, 1]}, r"particle_mass\[2\]"),
        ({"particles": 2.5}, "whole number"),
        ({"pistons": 10**6}, "100,000"),
        ({"particles": 10**12}, "1,000,000,000"),
        ({"length": "1,5"}, "decimal comma, write 1.5"),
    ],
)
def test_the_error_names_the_cause(values, message):
    with pytest.raises(InputError, match=message):
        Chain(**values)


@pytest.mark.parametrize("count", [1e3, "1e3", "1000", np.int32(1000), np.float32(1000)])
def test_a_count_may_be_written_as_any_whole_number(count):
    assert Chain(particles=count) == Chain(particles=1000)


def test_the_default_start_is_the_papers():
    start = Start().on(Chain(3, length=8))
    assert start.piston_position.tolist() == [2, 4, 6]
    assert not start.piston_velocity.any()
    assert start.gas_temperature.tolist() == [22.5] * 4


@pytest.mark.parametrize("positions", [[0.5, 0.4], [0, 0.5], [0.5, 1], 0.5])
def test_a_start_with_pistons_out_of_order_is_refused(positions):
    with pytest.raises(InputError, match="no room"):
        Start(positions).on(Chain(2))


sizes = st.floats(1e-25, 1e25)


@given(mass=sizes, length=sizes, energy=sizes, closed=st.booleans())
def test_the_planned_relaxation_time_has_the_dimension_of_time(mass, length, energy, closed):
    def time(m, L, E):
        walls = ("reflecting",) * 2 if closed else (E, 3 * E)
        chain = Chain(2, [5, 50, 20], [30 * m, 7 * m], m, L, *walls)
        return slowest_relaxation(chain, Start(gas_temperature=E).on(chain), memory=True)

    unit = length * np.sqrt(mass / energy)
    assert time(mass, length, energy) / unit == pytest.approx(time(1, 1, 1), rel=1e-9)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"right": "open"}, "needs a positive load"),
        ({"right": "open", "load": [5, -6, 1]}, "beyond gas 1 add up to -5"),
        ({"left": "open", "load": 1}, "only the right end"),
        ({"right": "open", "load": 1, "particles": [1, 2, 3, 4]}, "3 .one per compartment"),
        ({"load": [1, 2]}, "3 .one per piston"),
        ({"load": float("nan")}, "load must"),
        ({"load": -1e300}, "load must"),
        ({"stirring": -1}, "stirring must"),
    ],
)
def test_a_load_an_open_end_or_stirring_that_cannot_be_is_refused(arguments, cause):
    with pytest.raises(InputError, match=cause):
        Chain(3, **arguments)


@pytest.mark.parametrize("right", [30, "reflecting", "open"])
@pytest.mark.parametrize("left", [15, "reflecting"])
def test_the_typical_state_leaves_no_force_on_a_loaded_piston(left, right):
    chain = Chain(3, left=left, right=right, load=[-300, 4000, 500])
    state = typical_state(chain, Start().on(chain))
    pressure = np.append(chain.N * state.gas_temperature / state.lengths(chain), 0)
    assert pressure[:3] - pressure[1:4] == pytest.approx(chain.F)
    assert slowest_relaxation(chain, Start().on(chain), memory=True) > 0
