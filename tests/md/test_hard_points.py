"""One particle a gas: the hard-point gas of alternating masses."""

import runpy
import shutil
import sys
from pathlib import Path

import matplotlib as mpl
import numpy as np
import pytest
from scipy.stats import t as student

import md

ROOT = Path(__file__).parents[2]


@pytest.mark.slow
@pytest.mark.skipif(shutil.which("cc") is None, reason="the baseline is in C")
@pytest.mark.filterwarnings("ignore::pistonlab.RunWarning")
@pytest.mark.parametrize(("pistons", "burn_in", "duration"), [(20, 1e3, 2e5), (160, 6e3, 6e4)])
def test_the_flux_agrees_with_an_independent_program(pistons, burn_in, duration, tmp_path):
    benchmark = runpy.run_path(ROOT / "benchmarks" / "md_small.py")
    baseline, chain = benchmark["build"](tmp_path), benchmark["hard_points"](pistons)
    theirs = [baseline(pistons, burn_in, duration, seed)["heat_flux"] for seed in range(8)]
    error = np.std(theirs, ddof=1) / np.sqrt(8)
    ours = md.simulate(chain, burn_in=burn_in, duration=duration, replicas=8, seed=1)
    print(f"{ours.heat_flux:.4f} ± {ours.heat_flux_error:.4f}, {np.mean(theirs):.4f} ± {error:.4f}")
    error = np.hypot(error, ours.heat_flux_error)
    assert abs(ours.heat_flux - np.mean(theirs)) < student.isf(0.001, 14) * error
    assert error < 0.025 * ours.heat_flux


def test_the_example_finds_a_conductivity_that_grows_with_size(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", ["hard_points.py", "0.3"])
    mpl.use("agg")
    found = runpy.run_path(ROOT / "examples" / "hard_points.py")
    # Fourier's law would give 0, and free flight 1.
    assert found["interval"][0] < found["exponent"][0] < 1 - found["interval"][0]
    assert Path("hard-points.png").stat().st_size > 10_000
