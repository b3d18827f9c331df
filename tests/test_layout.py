import ast
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PACKAGES = {"pistonlab", "kinetic", "langevin", "md", "pistoncore"}
# Each may import those before it, and the modules at pistoncore's top.
CORE = [["compiled"], ["model"], ["storage", "statistics"], ["runs"], ["scheduling"]]
FOLDERS = [
    path.parent for package in sorted(PACKAGES) for path in (ROOT / package).rglob("__init__.py")
]


def imported_by(paths):
    names = set()
    for path in paths:
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                names |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                assert not node.level, f"{path} has a relative import"
                names |= {f"{node.module}.{alias.name}" for alias in node.names}
    return [name.split(".") for name in names]


@pytest.mark.parametrize("package", ["kinetic", "langevin", "md", "pistoncore"])
def test_imports_point_one_way(package):
    used = {name[0] for name in imported_by((ROOT / package).rglob("*.py"))}
    # A model's terms are kinetic's. md judges both, so it may know neither.
    formulas = {"kinetic"} if package == "langevin" else set()
    assert used & PACKAGES - formulas == {package, "pistoncore"}


def test_each_folder_of_the_core_imports_only_those_below_it():
    core = ROOT / "pistoncore"
    folders = {path.name for path in FOLDERS if path.parent == core}
    assert folders == {name for storey in CORE for name in storey}

    def used(paths):
        return {name[1] for name in imported_by(paths) if name[0] == "pistoncore"} & folders

    assert not used(core.glob("*.py"))
    below = set()
    for storey in CORE:
        for name in storey:
            assert used((core / name).rglob("*.py")) <= below | {name}, name
        below |= set(storey)


def test_a_folder_names_its_job_and_holds_about_a_dozen_modules_at_most():
    for folder in FOLDERS:
        assert ast.get_docstring(ast.parse((folder / "__init__.py").read_text("utf-8"))), folder
        assert len(list(folder.glob("*.py"))) <= 14, folder


def test_a_new_experiment_takes_one_folder_and_one_line(tmp_path):
    copy = shutil.copytree(ROOT / "pistonlab", tmp_path / "pistonlab") / "experiments"
    shutil.copytree(copy / "compare", copy / "echo")
    (copy / "echo" / "run.py").write_text(
        "from pistonlab.experiments.compare.run import compare as echo\n"
    )
    listing = copy / "__init__.py"
    listing.write_text(
        listing.read_text("utf-8").replace("NAMES = (", 'NAMES = ("echo", '), "utf-8"
    )
    code = (
        f"import sys; sys.path.append({str(ROOT)!r}); from pistonlab import cli, echo;"
        "sys.exit(cli.run(['echo', '--levels', 'kinetic', '--pistons', '2']))"
    )
    printed = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True)
    assert "18.107" in printed
