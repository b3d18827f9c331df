import errno
import os
import subprocess
import sys
import time
from importlib import import_module
from pathlib import Path

import numba
import pytest

from pistoncore.compiled import cache
from pistoncore.compiled.fingerprint import fingerprint
from pistoncore.compiled.jit import entry_point, generated_module, routine

ROOT = Path(__file__).parents[3]
FILES = {
    "__init__": """
from demo import callee
from pistoncore.compiled.jit import entry_point
@entry_point
def answer():
    return callee.value()
""",
    "callee": """
from demo.constants import SCALE
from pistoncore.compiled.jit import kernel
@kernel
def value():
    return 1 * SCALE
""",
    "constants": "SCALE = 1\n",
}


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)


def write(place, **edits):
    (place / "demo").mkdir(parents=True, exist_ok=True)
    for name, text in (FILES | edits).items():
        (place / "demo" / f"{name}.py").write_text(text)


@pytest.fixture
def ask(tmp_path, monkeypatch):
    """Import the package afresh; return its answer, and whether that came from the cache."""

    def ask(copy="one", **edits):
        write(tmp_path / copy, **edits)
        monkeypatch.syspath_prepend(tmp_path / copy)
        try:
            answer = import_module("demo").answer
            return answer(), bool(answer.stats.cache_hits)
        finally:
            for name in [name for name in sys.modules if name.partition(".")[0] == "demo"]:
                del sys.modules[name]

    return ask


def test_the_cache_is_used_until_a_callee_or_a_constant_in_another_file_changes(ask):
    assert [ask(), ask()] == [(1, False), (1, True)]
    assert ask(callee=FILES["callee"].replace("1 *", "2 *")) == (2, False)
    assert ask(constants="SCALE = 3") == (3, False)


def test_another_copy_and_edits_that_no_kernel_reaches_share_the_entry(ask):
    ask()
    assert ask("two", constants="# remark\nOTHER = 5\nSCALE = 1", more="x = 1") == (1, True)


@pytest.mark.parametrize(
    "damage", [lambda b: b"", lambda b: b[:-9], lambda b: b[:999] + bytes([b[999] ^ 1]) + b[1000:]]
)
def test_a_damaged_entry_is_compiled_again_and_mended(ask, damage):
    ask()
    (entry,) = cache.folder().iterdir()
    entry.write_bytes(damage(entry.read_bytes()))
    assert [ask(), ask()] == [(1, False), (1, True)]


def test_kernels_run_where_no_cache_can_be_written(ask, tmp_path):
    (tmp_path / "cache").touch()
    assert ask() == (1, False)


def test_kernels_run_when_the_cache_is_full_and_leave_no_fragment(ask, monkeypatch):
    def full(path, content):
        path.touch()
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", full)
    assert ask() == (1, False)
    assert [path for path in cache.folder().iterdir() if path.suffix != ".lock"] == []


@pytest.mark.parametrize("library", ["numba", "llvmlite", "numpy"])
def test_versions_of_the_compiler_stay_apart(ask, monkeypatch, library):
    ask()
    monkeypatch.setattr(import_module(library), "__version__", "0.0.1")
    assert ask() == (1, False)


def test_entries_that_are_idle_or_beyond_the_limit_are_removed(ask, monkeypatch):
    cache.folder().mkdir(parents=True)
    for name, days, size in [("idle", 61, 1), ("large", 2, 10**6), ("fresh", 1, 1)]:
        path = cache.folder() / f"{name}.kernel"
        path.write_bytes(bytes(size))
        os.utime(path, (time.time() - days * 86400,) * 2)
    ask()
    assert {path.name[:4] for path in cache.folder().iterdir()} == {"answ", "larg", "fres"}
    monkeypatch.setattr(cache, "MAX_BYTES", 10**6)
    ask(constants="SCALE = 2")
    assert {path.name[:4] for path in cache.folder().iterdir()} == {"answ", "fres"}


def test_the_kernels_of_one_factory_have_their_own_entries_and_symbols():
    def make(number):
        inner = routine(lambda: number)
        return entry_point(lambda: inner())

    first, second, again = make(1), make(2), make(1)
    assert [first(), second(), again()] == [1, 2, 1]
    assert [bool(each.stats.cache_hits) for each in (first, second, again)] == [False, False, True]
    assert first.__qualname__ == again.__qualname__ != second.__qualname__


def test_generated_source_is_cached():
    source = "from pistoncore.compiled.jit import entry_point\nf = entry_point(lambda x: 7 * x)"
    module = generated_module(source)
    assert module.f(2) == 14
    assert generated_module(source) is module
    del sys.modules[module.__name__]
    again = generated_module(source).f
    assert (again(2), len(again.stats.cache_hits)) == (14, 1)


def test_every_kernel_of_the_project_can_be_fingerprinted():
    import_module("md"), import_module("langevin")
    modules = [m for name, m in sys.modules.items() if name.startswith(("md.", "langevin."))]
    kernels = {v for m in modules for v in vars(m).values() if numba.extending.is_jitted(v)}
    assert len({fingerprint(each) for each in kernels}) > 20


def test_two_processes_compile_once_and_another_cpu_compiles_for_itself(tmp_path):
    write(tmp_path)
    code = "from demo import answer; answer(); print(len(answer.stats.cache_hits))"

    def start(**more):
        env = os.environ | {"PYTHONPATH": str(ROOT)} | more
        command = [sys.executable, "-B", "-c", code]
        return subprocess.Popen(command, cwd=tmp_path, env=env, stdout=subprocess.PIPE)

    assert sorted(int(each.communicate()[0]) for each in [start(), start()]) == [0, 1]
    assert int(start(NUMBA_CPU_NAME="generic").communicate()[0]) == 0


def test_a_disabled_compiler_is_refused_in_one_line(tmp_path):
    command = [sys.executable, "-m", "pistonlab", "compare", "--levels", "md"]
    env = os.environ | {"NUMBA_DISABLE_JIT": "1", "PYTHONPATH": str(ROOT)}
    ended = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True)
    assert ended.returncode == 2
    assert ended.stderr.startswith("error: NUMBA_DISABLE_JIT")
    assert ended.stderr.count("\n") == 1
