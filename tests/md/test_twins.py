"""The engine for large gases makes the plain one's collisions, bit for bit."""

import numpy as np
import pytest
from hypothesis import given, reject, settings
from hypothesis import strategies as st
from md_support import BOX, assert_twins_agree, copied, draw, time_of_collision

from md import engine
from md.plain.search import Plain
from md.tournament.search import Tournament
from md.windows.search import Fast
from md.windows.window import CROSSED, DONE, OVERFULL, STUCK
from pistoncore.model.simulator import Schedule
from pistonlab import Chain, ConvergenceError


def powers_of_ten(low, high):
    return st.floats(low, high).map(lambda power: 10.0**power)


@st.composite
def chains(draw_from):
    n = draw_from(st.integers(1, 5))

    def each(count, values):
        return draw_from(st.lists(values, min_size=count, max_size=count))

    most = draw_from(st.sampled_from([3, 40, 700]))
    wall = st.one_of(st.just("reflecting"), powers_of_ten(-1.5, 1.5))
    return Chain(
        n,
        each(n + 1, st.one_of(st.integers(1, most), st.just(most))),
        each(n, powers_of_ten(-1, 6)),
        each(n + 1, st.sampled_from([1.0, 1.0, 0.3, 2.5])),
        draw_from(powers_of_ten(-2, 2)),
        draw_from(wall),
        draw_from(wall),
    )


def upset(chain, kind, rng):
    lengths = rng.uniform(0.5, 2, chain.pistons + 1)
    if kind == "squeezed":
        lengths[rng.integers(len(lengths))] /= 1000
    state = draw(chain, rng, lengths, temperature=10 ** rng.uniform(-1, 1, len(lengths)))
    if kind == "slam":
        state["piston_velocity"][rng.integers(chain.pistons)] = rng.choice([-30, 30])
    if kind == "bullet":
        state["particle_velocity"][rng.integers(chain.N.sum())] = 1e4
    return state


def check_random_start(chain, kind, seed, samples):
    state = upset(chain, kind, np.random.default_rng(seed))
    try:
        duration = time_of_collision(chain, state, 4000)
    except ConvergenceError:
        with pytest.raises(ConvergenceError, match="crushed"):
            engine.Engine(chain).run(state, 1e6)
    else:
        assert_twins_agree(chain, state, duration, samples)


STARTS = chains(), st.sampled_from(["calm", "squeezed", "slam", "bullet"]), st.integers(0, 2**32)


@settings(max_examples=300)
@given(*STARTS, st.sampled_from([1, 7]))
def test_twins_agree_on_uneven_chains_far_from_equilibrium(chain, kind, seed, samples):
    check_random_start(chain, kind, seed, samples)


@pytest.mark.slow
@settings(max_examples=5000)
@given(*STARTS, st.sampled_from([1, 7]))
def test_twins_agree_on_many_more_chains(chain, kind, seed, samples):
    check_random_start(chain, kind, seed, samples)


@st.composite
def driven(draw_from):
    """Return a chain with loads of either sign, a state, and perhaps a schedule."""
    rng = np.random.default_rng(draw_from(st.integers(0, 2**32)))
    n, N = draw_from(st.integers(1, 4)), draw_from(st.sampled_from([12, 60, 400]))
    right = draw_from(st.sampled_from([2.0, "reflecting", "open"]))
    gases = n + (right != "open")
    load = N * rng.choice([0, 1, 1], n) * rng.normal(size=n) * 10 ** rng.uniform(-2, 1)
    load[-1] += (right == "open") * (N + abs(load).sum())
    chain = Chain(
        n,
        rng.integers(N // 2, N, gases),
        10 ** rng.uniform(0, 3.5, n),
        rng.choice([1, 1, 0.3, 2.5], gases),
        gases,
        draw_from(st.sampled_from([0.5, "reflecting"])),
        right,
        load,
        draw_from(st.sampled_from([0, 0, 1])),
    )
    state = draw(chain, rng, *rng.uniform(0.5, 2, (2, gases)), 0.3 * rng.normal(size=n))
    steps = np.array([[1.0], [2.0], [float(right == "open")]])
    baths = ((bath or 0) * rng.uniform(0.5, 2, 3) for bath in chain.baths)
    return chain, state, draw_from(st.sampled_from([None, Schedule(steps * load, *baths)]))


def check_driven(chain, state, schedule):
    try:
        duration = time_of_collision(chain, state, 4000)
        assert_twins_agree(chain, state, duration, 7, schedule)
    except ConvergenceError:
        with pytest.raises(ConvergenceError, match="crushed"):
            engine.Engine(chain, Plain).run(state, 1e6, schedule=schedule)
        reject()


@settings(max_examples=100)
@given(driven())
def test_twins_agree_with_loads_an_open_end_stirring_and_protocols(case):
    check_driven(*case)


@pytest.mark.slow
@settings(max_examples=2000)
@given(driven())
def test_twins_agree_on_many_more_driven_chains(case):
    check_driven(*case)


def test_forecasts_follow_a_loaded_piston_under_an_open_end():
    chain = Chain(1, 500, 100, left=1, right="open", load=500)
    counts = assert_twins_agree(chain, draw(chain, np.random.default_rng(8)), 30)
    assert counts["unforeseen"] < counts["lists"] / 4
    assert counts["fallbacks"] == 0


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize("beyond", [-1e-6, -1e-12, -1e-16, 0, 1e-16, 1e-12, 1e-6])
def test_twins_agree_when_a_piston_turns_within_a_window_and_grazes_a_particle(beyond, side):
    """It flies 2⁻¹⁰ against its load and back, in a gas so slow that one window covers that."""
    chain = Chain(1, 100, 64, load=side * 2048, **BOX)
    state = draw(chain, np.random.default_rng(9), temperature=1e-8, piston_velocity=side / 4)
    state["particle_position"][:] = np.repeat([0.1, 0.7], 100) + state["particle_position"] / 5
    grazed = 100 if side > 0 else 99
    state["particle_position"][grazed] = 0.5 + side * (2.0**-10 + beyond)
    state["particle_velocity"][grazed] = 0
    # These come near enough to be listed, so that there is a forecast.
    state["particle_position"][90:99] = 0.5 - 2.0**-10 * np.linspace(1.1, 1.2, 9)
    state["particle_position"][0], state["particle_velocity"][0] = 1e-4, -0.1
    counts = assert_twins_agree(chain, state, 2.0**-6)
    assert counts["windows"].tolist() == [1, 0, 0, 0]
    if abs(beyond) > 1e-15:
        assert engine.Engine(chain, Fast).run(state, 2.0**-6).collisions == (beyond < 0)


@pytest.mark.parametrize("blur", [0, 1e-15, 1e-9, 1e-5])
def test_twins_agree_when_hits_are_too_close_for_single_precision(blur):
    chain, rng = Chain(1, 200, 1000, **BOX), np.random.default_rng(10)
    state = draw(chain, rng)
    for name in ("particle_position", "particle_velocity"):
        state[name][1::2] = state[name][::2] * (1 + blur * rng.normal(size=200))
    counts = assert_twins_agree(chain, state, 2)
    assert counts["unforeseen"] > counts["lists"] / 4


@pytest.mark.parametrize("length", [1e-45, 1e45])
def test_forecasts_hold_in_units_that_single_precision_could_not_carry(length):
    chain = Chain(2, 100, 100, length=length, left=1, right=1)
    counts = assert_twins_agree(chain, draw(chain, np.random.default_rng(11)), 10 * length)
    assert counts["unforeseen"] < counts["lists"] / 4


@pytest.mark.parametrize("size", [(3, 100, 100), (2, 2, 3), (1, 300, 1e-7)])
def test_sums_depend_neither_on_listening_nor_on_returns_to_python(size, monkeypatch):
    chain = Chain(*size)
    state = draw(chain, np.random.default_rng(12), temperature=20)
    duration = time_of_collision(chain, state, 50_000)
    alone = engine.Engine(chain, Fast).run(copied(state), duration)
    heard = engine.Engine(chain, Fast).run(copied(state), duration, listener=lambda log: None)
    monkeypatch.setattr(engine, "WORK_PER_ENTRY", 30_000)
    interrupted = engine.Engine(chain, Fast).run(state, duration)
    for other in (heard, interrupted):
        assert (other.scratch.counts == alone.scratch.counts).all()
        assert (other.world.faces == alone.world.faces).all()


def test_twins_agree_through_stray_pistons_overflowing_lists_and_crossed_windows():
    chain = Chain(3, 100, 100)
    counts = assert_twins_agree(chain, draw(chain, np.random.default_rng(1), temperature=20), 30)
    assert counts["windows"][DONE] > 10 * counts["windows"][CROSSED] > 0
    assert counts["lists"] / 4 > counts["unforeseen"] > counts["strayed"] > 0
    assert counts["overflowed"] > 0
    assert counts["fallbacks"] == 0


def test_twins_agree_through_three_nested_lists():
    chain = Chain(1, 5000, 50)
    counts = assert_twins_agree(chain, draw(chain, np.random.default_rng(2), temperature=20), 0.5)
    assert counts["windows"][DONE] > 10
    assert counts["fallbacks"] == 0


def test_a_state_that_keeps_the_engines_arrays_goes_on_like_a_copy():
    chain = Chain(1, 60_000, 100)
    fast, state = engine.Engine(chain), draw(chain, np.random.default_rng(13), temperature=20)
    assert fast.run(state, 0.02).collisions > 5000
    for changed in (False, True):
        if changed:
            state["particle_velocity"] = -state["particle_velocity"]
        copy, before = copied(state), state["particle_position"]
        fast.run(state, 0.02), fast.run(copy, 0.02)
        assert np.shares_memory(before, state["particle_position"]) != changed
        assert all((state[name] == values).all() for name, values in copy.items())


def test_a_gas_beyond_the_caches_collides_as_in_the_tournament():
    chain = Chain(1, 60_000, 100)
    state = draw(chain, np.random.default_rng(14), temperature=20)
    expected = copied(state)
    run = engine.Engine(chain, Fast).run(state, 0.012)
    assert run.collisions == engine.Engine(chain, Tournament).run(expected, 0.012).collisions > 4000
    assert all((state[name] == values).all() for name, values in expected.items())


def test_twins_agree_when_a_crowd_of_identical_particles_stalls_the_lists():
    chain = Chain(1, 200, 1000, left="reflecting", right="reflecting")
    state = draw(chain, np.random.default_rng(3))
    state["particle_position"][:200], state["particle_velocity"][:200] = 0.25, 1.0
    counts = assert_twins_agree(chain, state, 20)
    assert counts["windows"][STUCK] > 0
    assert counts["fallbacks"] > 0


def test_twins_agree_when_a_rattling_piston_fills_the_log():
    chain = Chain(1, 300, 1e-7, left="reflecting", right="reflecting")
    state = draw(chain, np.random.default_rng(4))
    counts = assert_twins_agree(chain, state, time_of_collision(chain, state, 60_000))
    assert counts["windows"][OVERFULL] > 0


def test_twins_agree_when_windows_do_not_pay_and_over_many_epochs():
    chain = Chain(2, 1, 3)
    counts = assert_twins_agree(chain, draw(chain, np.random.default_rng(5)), 3000)
    assert counts["windows"][STUCK] == 0
    assert counts["fallbacks"] > 1


def test_twins_agree_over_epochs_in_which_nothing_happens():
    chain = Chain(1, 2, 1e14, left="reflecting", right="reflecting")
    state = draw(chain, np.random.default_rng(6), piston_velocity=0.01)
    assert_twins_agree(chain, state, 20)


def test_twins_agree_however_often_the_kernel_returns_to_python(monkeypatch):
    monkeypatch.setattr(engine, "WORK_PER_ENTRY", 1000)
    for chain in (Chain(2, 50, 20), Chain(2, 2, 20)):
        assert_twins_agree(chain, draw(chain, np.random.default_rng(7), temperature=20), 5)
