import os
import subprocess
import sys

import pytest

CALLEE = "from pistoncore.compiled.jit import kernel\n@kernel\ndef value():\n    return {}\n"
CALLER = """
from demo.callee import value
from pistoncore.compiled.jit import entry_point
@entry_point
def answer():
    return value()
"""


@pytest.fixture
def ask(tmp_path):
    package = tmp_path / "demo"
    package.mkdir()
    (package / "__init__.py").write_text(CALLER)

    def ask(value, cache):
        (package / "callee.py").write_text(CALLEE.format(value))
        code = "from demo import answer; print(answer(), len(answer.stats.cache_hits))"
        env = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
        command = [sys.executable, "-B", "-c", code]
        return subprocess.check_output(command, cwd=tmp_path, env=env, text=True).split()

    return ask


def test_the_cache_is_used_until_a_callee_in_another_file_changes(ask, tmp_path):
    cache = tmp_path / "cache"
    assert [ask(1, cache), ask(1, cache), ask(2, cache)] == [["1", "0"], ["1", "1"], ["2", "0"]]


def test_kernels_run_where_no_cache_can_be_written(ask, tmp_path):
    (tmp_path / "file").touch()
    assert ask(1, tmp_path / "file" / "cache") == ["1", "0"]
