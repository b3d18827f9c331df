"""Install into a new environment, away from the checkout, and run the command there."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


def run(*command, **keywords):
    return subprocess.run(command, check=True, capture_output=True, text=True, **keywords)


@pytest.mark.slow
def test_the_command_runs_from_a_wheel_and_a_second_run_compiles_nothing(tmp_path):
    run(sys.executable, "-m", "build", "--wheel", "--outdir", tmp_path, ROOT)
    run(sys.executable, "-m", "venv", tmp_path / "env")
    run(tmp_path / "env/bin/pip", "install", *tmp_path.glob("*.whl"))
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "NUMBA_DEBUG_CACHE": "1"}
    env.pop("PYTHONPATH", None)
    first, second = (
        run(
            tmp_path / "env/bin/pistonlab",
            "compare",
            "--duration=5",
            "--out",
            out,
            cwd=tmp_path,
            env=env,
        )
        for out in ("first", "second")
    )
    assert "Verdict" in second.stdout
    assert "data saved" in first.stdout
    assert "data loaded" in second.stdout
    assert "data saved" not in second.stdout
