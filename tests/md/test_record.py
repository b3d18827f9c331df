"""Samples, protocols and velocity histograms, which the kernels take as they go."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from md_support import copied

from md.simulator import MolecularDynamics
from pistoncore.model.simulator import SAMPLED, Schedule, Simulator
from pistonlab import Chain, InputError, Start

CHAINS = {
    "plain": Chain(2, [30, 5, 40], [10, 25], [1, 2, 0.5], left=5, right=20),
    "open": Chain(2, [30, 20], [10, 25], [1, 2], left=5, right="open", load=[100, 300]),
    "stirred": Chain(2, [3, 1, 9], 4, left="reflecting", right=20, stirring=40),
}


def begin(chain, seed=1, **options):
    level = MolecularDynamics(chain, Start().on(chain), **options)
    return level, level.initial_state(np.random.default_rng(seed))


def protocol(chain, steps, rng):
    load = rng.uniform(100, 400, (steps, chain.pistons))
    load[::2, 0] = 0
    return Schedule(load, *((bath or 0) * rng.uniform(0.5, 2, steps) for bath in chain.baths))


@pytest.mark.parametrize("driven", [False, True])
@pytest.mark.parametrize("name", CHAINS)
def test_the_kernel_records_what_advancing_step_by_step_shows(name, driven):
    level, state = begin(CHAINS[name], diagnostics=True, gas_velocity_edges=[-3, 0, 3, 6])
    schedule = protocol(level.chain, 3, np.random.default_rng(2)) if driven else None
    twin = copied(state)
    expected = Simulator.record(level, twin, 0.02, 10, None, schedule)
    found = level.record(state, 0.02, 10, None, schedule)
    assert tuple(found.samples) == SAMPLED
    assert found.tallies["collisions"] > 10
    for ours, theirs in (*zip(found, expected, strict=True), (state, twin)):
        assert ours.keys() == theirs.keys()
        for key, values in theirs.items():
            assert np.shape(ours[key]) == np.shape(values)
            np.testing.assert_allclose(ours[key], values, rtol=1e-7, atol=1e-7, err_msg=key)


def test_trace_and_record_follow_one_path():
    level, state = begin(CHAINS["open"])
    velocities = level.trace(copied(state), 0.1, 200, None)
    assert (velocities == level.record(state, 0.1, 200, None).samples["piston_velocity"]).all()


@settings(max_examples=40)
@given(st.sampled_from(list(CHAINS)), st.integers(1, 7), st.floats(-3, 0.5), st.integers(0, 2**32))
def test_work_and_heats_balance_the_energy_after_every_step(name, steps, power, seed):
    chain, count = CHAINS[name], 300
    level, state = begin(chain, seed)
    schedule, first = protocol(chain, steps, np.random.default_rng(seed)), level.observe(state)
    samples = level.record(state, 10**power, count, None, schedule).samples
    X, V, T = (np.vstack([value, samples[key]]) for key, value in first._asdict().items())
    load = schedule.load[np.arange(count + 1) % steps]
    energy = (T @ chain.N + V**2 @ chain.M) / 2 + (load * X).sum(axis=1)
    work = np.cumsum((X[1:] * np.diff(load, axis=0)).sum(axis=1))
    given = work + samples["heat_left"] + samples["heat_right"]
    np.testing.assert_allclose(energy[1:] - energy[0], given, rtol=0, atol=1e-11 * energy.max())
    np.testing.assert_allclose(T[-1], level.observe(state).gas_temperature, rtol=1e-11)


def test_a_schedule_of_the_wrong_shape_or_with_a_nan_is_refused():
    level, state = begin(CHAINS["plain"])
    for load, message in ((np.ones((2, 3)), "2 loads"), (np.full((2, 2), np.nan), "finite")):
        with pytest.raises(InputError, match=message):
            level.record(state, 1, 2, None, Schedule(load, np.ones(2), np.ones(2)))


@pytest.mark.parametrize("name", CHAINS)
def test_the_velocity_histogram_is_the_time_integral_of_what_samples_show(name):
    chain, edges, steps = CHAINS[name], np.linspace(-4, 5, 7), 1000
    level, state = begin(chain, gas_velocity_edges=edges)
    found = level.advance(copied(state), 0.2, None)["gas_velocity_share"] / 0.2
    home, counts = np.repeat(range(chain.gases), chain.N), 0
    for step in [0.5] + [1] * (steps - 1):
        level.engine.run(state, step * 0.2 / steps)
        counts += np.histogram2d(home, state["particle_velocity"], [range(chain.gases + 1), edges])[
            0
        ]
    np.testing.assert_allclose(found, counts / steps / chain.N[:, None], atol=3 / steps)
    assert found.sum(axis=1).min() < 0.99


@pytest.mark.parametrize("edges", [[1], [0, 1, 3], [2, 1, 0], [0, np.inf], "fine", [[0, 1]]])
def test_edges_that_do_not_rise_evenly_are_refused(edges):
    with pytest.raises(InputError, match="gas_velocity_edges"):
        begin(Chain(), gas_velocity_edges=edges)
