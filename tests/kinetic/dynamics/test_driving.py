from dataclasses import replace

import numpy as np
import pytest
from kinetic_memory_support import UNEVEN

import kinetic
from kinetic.dynamics import drive
from pistoncore.errors import ConvergenceError, NotApplicableError
from pistoncore.model.chain import Chain
from pistoncore.model.simulator import Schedule

ENGINE = Chain(1, 500, 100, left=12, right="open", load=200)
CYCLE = Schedule(
    np.array([[180.0], [220], [220], [180]]), np.array([11.0, 11, 13, 13]), np.zeros(4)
)
SQUEEZE = Schedule(
    np.array([[0.0, 900, 0], [400, 0, -600]]), np.array([40.0, 30]), np.array([12.0, 20])
)


def repeated(schedule, times):
    return Schedule(*(np.concatenate([column] * times) for column in schedule))


@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize(
    ("chain", "schedule", "interval"),
    [(ENGINE, CYCLE, 12.5), (UNEVEN, SQUEEZE, 0.05)],
    ids=["open", "closed"],
)
def test_in_each_step_the_heats_pay_for_the_energy(chain, schedule, interval, periodic):
    path = drive(chain, schedule, interval, periodic)
    kinetic_energy = (path["gas_temperature"] @ chain.N + path["piston_temperature"].sum(1)) / 2
    lifted = np.sum(schedule.load * np.diff(path["piston_position"], axis=0), axis=1)
    heat = np.diff(path["heat_left"] + path["heat_right"])
    assert np.abs(path["heat_left"]).max() > 1e-3 * kinetic_energy[0]
    assert np.diff(kinetic_energy) + lifted == pytest.approx(heat, abs=1e-7 * kinetic_energy[0])


def test_a_slow_cycle_passes_through_the_ideal_gass_equilibria():
    position = drive(ENGINE, CYCLE, 1e4, periodic=True)["piston_position"][:, 0]
    assert position == pytest.approx((500 * CYCLE.left / CYCLE.load[:, 0])[[3, 0, 1, 2, 3]])


@pytest.mark.slow
def test_the_limit_cycle_is_where_many_cycles_lead():
    cycle = drive(ENGINE, CYCLE, 10, periodic=True)
    late = drive(ENGINE, repeated(CYCLE, 25), 10, periodic=False)
    for name in ("piston_position", "piston_velocity", "gas_temperature"):
        assert cycle[name] == pytest.approx(late[name][-5:], rel=1e-5)
        assert cycle[name] != pytest.approx(late[name][:5], rel=1e-3)


@pytest.mark.parametrize("periodic", [False, True])
def test_a_protocol_that_changes_nothing_conducts_the_steady_flux(periodic):
    chain = replace(UNEVEN, load=[500, 0, 2000])
    still = Schedule(chain.F[None], np.array([40.0]), np.array([12.0]))
    path, flux = drive(chain, still, 0.3, periodic), kinetic.steady_state(chain).heat_flux.item()
    assert path["heat_left"] == pytest.approx([0, 0.3 * flux], rel=1e-6)
    assert path["heat_right"] == pytest.approx([0, -0.3 * flux], rel=1e-6)


def test_a_cycle_far_quicker_than_the_chain_leaves_it_in_the_mean_steady_state():
    path = drive(UNEVEN, SQUEEZE._replace(left=np.full(2, 40.0)), 1e-5, periodic=True)
    mean = kinetic.steady_state(replace(UNEVEN, load=SQUEEZE.load.mean(axis=0), right=16))
    assert path["gas_temperature"][0] == pytest.approx(mean.gas_temperature.values, rel=1e-3)


def test_without_a_bath_the_work_piles_up_and_there_is_no_cycle():
    with pytest.raises(NotApplicableError, match="needs a bath"):
        drive(replace(ENGINE, left="reflecting"), CYCLE._replace(left=np.zeros(4)), 1, True)


def test_a_parametric_resonance_has_no_cycle_of_the_protocols_period():
    chain = Chain(1, 100, 1e6, left=1, right="open", load=100)
    pumped = Schedule(np.array([[70.0], [130]]), np.ones(2), np.zeros(2))
    with pytest.raises(ConvergenceError, match="do not repeat"):
        drive(chain, pumped, np.pi / 2 / 0.01, periodic=True)
