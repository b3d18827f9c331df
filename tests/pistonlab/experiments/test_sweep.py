import multiprocessing
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest
import xarray as xr

from pistoncore.runs.steady_state import SteadyRun
from pistonlab import Chain, InputError, RunWarning, compare, sweep
from pistonlab.report import as_csv, as_text, has_failures

CHAIN = Chain(2, 20, 20)
LEVELS = ["kinetic", "md"]
OPTIONS = {"duration": 20, "replicas": 2, "seed": 3}
VARY = {"pistons": [1, 3], "R": [0.5, 2]}


@pytest.fixture(scope="module")
def result():
    return sweep(CHAIN, VARY, LEVELS, **OPTIONS)


def test_a_point_holds_what_compare_gives_for_its_chain(result):
    assert result.piston_temperature.dims == ("pistons", "R", "level", "piston")
    alone = compare(Chain(3, 40, 20), LEVELS, **OPTIONS)
    xr.testing.assert_equal(result.sel(pistons=3, R=2, drop=True), alone)


def test_a_shorter_chain_is_padded_and_the_padding_is_not_exported(result):
    padded = result.piston_temperature.sel(pistons=1, R=2, level="md").isnull()
    assert padded.values.tolist() == [False, True, True]
    assert as_csv(result).count(",md,piston_temperature,") == 2 * (1 + 3)


def test_the_order_of_the_grid_changes_no_number(result):
    turned = sweep(CHAIN, {"R": [2, 0.5], "pistons": [3, 1]}, LEVELS, **OPTIONS)
    xr.testing.assert_equal(turned.sel(VARY).transpose("pistons", "R", ...), result)


@pytest.mark.parametrize("processes", [False, True])
def test_any_executor_gives_the_same_numbers(result, processes):
    spawn = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, spawn) if processes else ThreadPoolExecutor(3) as executor:
        xr.testing.assert_identical(
            sweep(CHAIN, VARY, LEVELS, executor=executor, **OPTIONS), result
        )


def test_R_sets_the_piston_mass_when_the_particles_vary_too():
    varied = sweep(CHAIN, {"particles": [30], "R": [3]}, ["kinetic"])
    assert varied.heat_flux.item() == compare(Chain(2, 30, 10), ["kinetic"]).heat_flux.item()


@pytest.mark.parametrize("remote", [False, True])
def test_a_failed_point_is_reported_and_loses_no_other(result, monkeypatch, remote):
    step = SteadyRun.step

    def flaky(run, strand):
        if run.chain == Chain(3, 10, 20):
            raise MemoryError("node too small")
        return step(run, strand)

    monkeypatch.setattr(SteadyRun, "step", flaky)
    with ThreadPoolExecutor(2) as pool, pytest.warns(RunWarning, match="pistons=3, R=0.5, md"):
        partial = sweep(CHAIN, VARY, LEVELS, executor=pool if remote else None, **OPTIONS)
    assert partial.heat_flux.isnull().sum() == 1
    xr.testing.assert_equal(partial.heat_flux.fillna(result.heat_flux), result.heat_flux)
    assert has_failures(partial)
    assert "failed: MemoryError: node too small" in as_text(partial)


def test_more_points_reuse_those_already_done(result, tmp_path, monkeypatch):
    sweep(CHAIN, VARY | {"R": [2]}, LEVELS, out=tmp_path, **OPTIONS)
    step, worked = SteadyRun.step, set()
    monkeypatch.setattr(
        SteadyRun, "step", lambda run, k: worked.add(run.chain.particles) or step(run, k)
    )
    xr.testing.assert_identical(sweep(CHAIN, VARY, LEVELS, out=tmp_path, **OPTIONS), result)
    assert worked == {10}
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "result.nc"), result)


def test_a_wall_may_vary_between_a_bath_and_none(tmp_path):
    chain = Chain(1, 20, 20, left="reflecting")
    result = sweep(chain, {"right": [5, "reflecting"]}, LEVELS, out=tmp_path, **OPTIONS)
    assert result.status.sel(right="reflecting", level="kinetic").item().startswith("left out")
    assert not has_failures(result)


def test_a_grid_past_the_limit_is_refused_at_once():
    with pytest.raises(InputError, match="limit of 10,000"):
        sweep(CHAIN, {"particles": range(1, 10**12)})
