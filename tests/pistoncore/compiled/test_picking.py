"""Operations on lanes that differ from CPU to CPU give what numpy gives."""

import numba
import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from pistoncore.compiled.lanes import largest, loader
from pistoncore.compiled.picking import append_bits
from pistoncore.compiled.singles import from_lane, lane_of, reciprocal, single, soonest

_load = loader(32)


@numba.njit
def appended(array, bits):
    return array[3 : append_bits(array, np.uint64(3), np.uint64(1000), np.uint64(bits))]


@numba.njit
def first_arrival(gaps, speeds):
    closing = single(_load(speeds, 0))
    wait = soonest(single(_load(gaps, 0)) * reciprocal(closing))
    return largest(wait), lane_of(wait), largest(from_lane(closing, wait))


@given(st.sets(st.integers(0, 63)) | st.just(set(range(64))))
def test_each_set_bit_is_appended_in_order(lanes):
    found = appended(np.zeros(67, np.uint32), np.uint64(sum(2**lane for lane in lanes)))
    assert found.tolist() == [1000 + lane for lane in sorted(lanes)]


@given(st.integers(0, 2**32))
def test_the_soonest_time_is_the_least_that_is_not_negative(seed):
    gaps, speeds = np.random.default_rng(seed).normal(size=(2, 32))
    times = np.where(gaps / speeds > 0, gaps / speeds, np.inf)
    wait, lane, speed = first_arrival(gaps, speeds)
    np.testing.assert_allclose([wait, times[lane]], times.min(), rtol=2.0**-10)
    assert speed == np.float32(speeds[lane])
