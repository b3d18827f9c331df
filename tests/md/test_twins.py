"""The fast engine makes the plain one's collisions, bit for bit."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from md_support import assert_twins_agree, draw, time_of_collision

from md import engine
from md.windows.window import CROSSED, DONE, OVERFULL, STUCK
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


def test_twins_agree_through_stray_pistons_overflowing_lists_and_crossed_windows():
    chain = Chain(3, 100, 100)
    counts = assert_twins_agree(chain, draw(chain, np.random.default_rng(1), temperature=20), 30)
    assert counts["windows"][DONE] > 10 * counts["windows"][CROSSED] > 0
    assert counts["strayed"] > 0
    assert counts["overflowed"] > 0
    assert counts["fallbacks"] == 0


def test_twins_agree_through_three_nested_lists():
    chain = Chain(1, 5000, 50)
    counts = assert_twins_agree(chain, draw(chain, np.random.default_rng(2), temperature=20), 0.5)
    assert counts["windows"][DONE] > 10
    assert counts["fallbacks"] == 0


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
