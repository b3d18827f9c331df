import numpy as np
import pytest
import xarray as xr
from fokker_planck import creep_without_closure
from lab_support import SMALL, command
from PIL import Image

from pistonlab import Chain, Start, relax

START = Start(piston_position=0.35, gas_temperature=[1, 3])
SLOW_TIMES = np.array([0.15, 0.3, 0.6, 1.2, 3])


def closed(R, M):
    return Chain(1, R * M, M, left="reflecting", right="reflecting")


@pytest.fixture(scope="module")
def creeps():
    levels, options = ["kinetic", "langevin", "md"], {"start": START, "replicas": 48, "seed": 1}
    return [
        relax(closed(10, M), levels, times=M * SLOW_TIMES, **options)
        .assign_coords(time=SLOW_TIMES)
        .sel(compartment=0)
        for M in (40, 80, 160)
    ]


def test_the_adiabatic_piston_swings_to_equal_pressures_and_then_creeps_to_equal_temperatures():
    times = [*np.linspace(0, 3, 61), 10, 400]
    found = relax(closed(10, 100), ["md"], start=START, times=times, replicas=32, seed=1)
    found = found.squeeze(("level", "piston"))
    V = found.piston_velocity.where(abs(found.piston_velocity) > 4 * found.piston_velocity_error)
    assert np.count_nonzero(np.diff(np.sign(V.dropna("time")))) >= 3
    p, T = (found[name][:, 1] / found[name][:, 0] for name in ("pressure", "gas_temperature"))
    assert p[0] > 1.6
    assert abs(p.sel(time=10) - 1) < 0.03
    assert T.sel(time=10) > 1.5
    assert abs(T.sel(time=400) - 1) < 0.05


def test_the_creep_collapses_against_t_over_M(creeps):
    light, *heavier = (each.sel(level="md") for each in creeps)
    for each in heavier:
        error = np.hypot(each.gas_temperature_error, light.gas_temperature_error)
        assert (abs(each.gas_temperature - light.gas_temperature) < 3.5 * error).all()
        # Against t itself, twice the mass would be one sample behind.
        assert (light.gas_temperature[1:4].values - each.gas_temperature[:3] > 4 * error[:3]).all()


def test_the_langevin_creep_follows_the_moment_equations_and_md_lags_by_a_few_percent(creeps):
    for each in creeps:
        theory = each.gas_temperature.sel(level="kinetic", drop=True)
        gap, error = each.gas_temperature / theory - 1, each.gas_temperature_error / theory
        assert (abs(gap) < 3.5 * error).sel(level="langevin").all()
        # The next test shows why MD lags. Its gas warms by half meanwhile.
        assert -0.06 < gap.sel(level="md").min() < -3.5 * error.sel(level="md").max()


def test_at_large_R_md_lags_because_its_gases_do_not_stay_maxwellian():
    start, times = Start(0.25, gas_temperature=[1, 3]), SLOW_TIMES[:4]
    result = relax(
        closed(100, 100), ["kinetic", "md"], start=start, times=100 * times, replicas=24, seed=1
    )
    (theory, found), error = result.gas_temperature[..., 0], result.gas_temperature_error[1, :, 0]
    expected = creep_without_closure([1.0, 3.0], times)
    print((found / expected - 1).values, (found / theory - 1).values, (error / found).values)
    assert (abs(found - expected) < 3.5 * error).all()
    assert (theory - found > 5 * error).all()


def test_the_mean_is_that_of_the_trajectories_kept_whatever_the_workers():
    options = {"times": [0, 0.1, 1], "replicas": 40, "trajectories": 40, "seed": 2}
    one, two = (relax(Chain(2, 20, 20), ["md"], workers=w, **options) for w in (1, 2))
    xr.testing.assert_identical(one, two)
    paths = one.trajectory_piston_position.squeeze()
    np.testing.assert_allclose(paths.mean("trajectory"), one.piston_position.squeeze())
    np.testing.assert_allclose(
        paths.std("trajectory", ddof=1) / 40**0.5, one.piston_position_error.squeeze(), atol=1e-15
    )


def test_the_command_writes_curves_a_space_time_picture_and_an_animation(capsys, tmp_path):
    line = f"relax {SMALL} --points 8 --spacing linear --duration 1 --replicas 16 --gif --out"
    run = command(capsys, line, tmp_path)
    assert run.status == 0
    assert run.out.startswith(command(capsys, "show", tmp_path).out)
    assert {"relax.png", "space-time.pdf"} < {path.name for path in tmp_path.iterdir()}
    assert Image.open(tmp_path / "space-time.gif").n_frames == 8
    stored = xr.load_dataset(tmp_path / "result.nc")
    assert stored.level.values.tolist() == ["kinetic", "langevin", "langevin-memory", "md"]
    np.testing.assert_allclose(stored.gas_temperature.sel(time=0), 22.5)
