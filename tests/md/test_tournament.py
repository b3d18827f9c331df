"""The engine for small gases makes the plain one's collisions, bit for bit."""

import numpy as np
import pytest
from hypothesis import given, reject, settings
from hypothesis import strategies as st
from md_support import BOX, PATHS, copied, draw, time_of_collision

from md import engine
from md.engine import Engine
from md.plain.search import Plain
from md.tournament.search import Tournament
from pistoncore.model.simulator import Schedule
from pistonlab import Chain, ConvergenceError


def follow(chain, search, state, *clock, schedule):
    state, logs = copied(state), []
    run = Engine(chain, search).run(
        state, *clock, lambda log: logs.append(log.copy()), full_samples=True, schedule=schedule
    )
    world = run.world
    return [
        np.concatenate(logs),
        world.samples,
        world.bodies,
        world.faces,
        *state.values(),
    ]


def assert_same_as_plain(chain, state, duration, samples=1, schedule=None):
    """Both make each collision in the same order, so even the sums agree. Return the log."""
    expected, found = (
        follow(chain, search, state, duration / samples, samples, schedule=schedule)
        for search in (Plain, Tournament)
    )
    expected[3]["fastest"] = 0
    for ours, theirs in zip(found, expected, strict=True):
        np.testing.assert_array_equal(ours, theirs)
    return found[0]


@st.composite
def cases(draw_from):
    rng = np.random.default_rng(draw_from(st.integers(0, 2**32)))
    n = draw_from(st.sampled_from([1, 2, 4, 14, 15, 33, 150]))
    right = draw_from(st.sampled_from([3.0, "reflecting", "open"]))
    gases, most = n + (right != "open"), draw_from(st.sampled_from([1, 2, 5, 13, 40]))
    load = rng.choice([0, 1], n) * rng.normal(size=n) * draw_from(st.sampled_from([0, 1, 30]))
    load[-1] += (right == "open") * (most + abs(load).sum())
    chain = Chain(
        n,
        rng.integers(1, most + 1, gases),
        10 ** rng.uniform(-1, 2.5, n),
        rng.choice([1, 1, 0.3, 2.5], gases),
        gases,
        draw_from(st.sampled_from([0.5, "reflecting"])),
        right,
        load,
        draw_from(st.sampled_from([0, 0, 2])),
    )
    lengths, temperatures = 10 ** rng.uniform(-1, 1, (2, gases))
    state = draw(chain, rng, lengths, temperatures, rng.normal(size=n))
    steps = np.array([[1.0], [2.0], [float(right == "open")]])
    baths = ((bath or 0) * rng.uniform(0.5, 2, 3) for bath in chain.baths)
    return chain, state, draw_from(st.sampled_from([None, Schedule(steps * load, *baths)]))


def check(chain, state, schedule):
    try:
        duration = time_of_collision(chain, state, 3000)
        Engine(chain, Plain).run(copied(state), duration / 7, 7, schedule=schedule)
    except ConvergenceError:
        reject()
    assert len(assert_same_as_plain(chain, state, duration, 7, schedule))


@settings(max_examples=150)
@given(cases())
def test_twins_agree_on_uneven_loaded_stirred_and_driven_chains(case):
    check(*case)


@pytest.mark.slow
@settings(max_examples=2000)
@given(cases())
def test_twins_agree_on_many_more_chains(case):
    check(*case)


@pytest.mark.parametrize("blur", [0, 1e-15, 1e-13])
@pytest.mark.parametrize("particles", [1, 3, 30])
def test_twins_agree_when_a_lattice_collides_all_at_once_or_nearly(particles, blur):
    chain, rng = Chain(70, particles, 2, length=71, **BOX), np.random.default_rng(1)
    state = draw(chain, rng)
    state["particle_position"][:] = np.repeat(np.arange(71) + 0.5, particles)
    signs = rng.choice([-1.0, 1.0], 71 * particles)
    state["particle_velocity"][:] = signs * (1 + blur * rng.normal(size=len(signs)))
    times = assert_same_as_plain(chain, state, 10, 20)["time"]
    assert (np.diff(times) < 1e-12).sum() > 50


@pytest.mark.parametrize(
    "paths",
    [([0.5], [1], [0.01, 0.75 + beyond], [0, 0]) for beyond in (-1e-12, -1e-16, 0, 1e-16)]
    + [([0.5], [0], [0.5, 0.5], [0, 0])],
    ids=["graze", "graze by a bit", "touch", "miss by a bit", "at rest on both faces"],
)
def test_twins_agree_where_a_loaded_piston_barely_meets_a_particle(paths):
    chain = Chain(1, 1, 2, load=4, **BOX)
    state = draw(chain, np.random.default_rng(2))
    state |= {name: np.array(values, float) for name, values in zip(PATHS, paths, strict=True)}
    assert len(assert_same_as_plain(chain, state, 1.5 if paths[1][0] else 0.01))


def test_twins_agree_over_many_epochs_however_often_the_kernel_returns(monkeypatch):
    monkeypatch.setattr(engine, "WORK_PER_ENTRY", 20_000)
    chain = Chain(2, [1, 1, 2], 3)
    assert len(assert_same_as_plain(chain, draw(chain, np.random.default_rng(3)), 1000)) > 30_000


def test_small_gases_go_to_the_tournament_and_large_ones_do_not():
    assert isinstance(Engine(Chain(5000, 1, 2)).search, Tournament)
    assert not isinstance(Engine(Chain(4, 1000)).search, Tournament)
