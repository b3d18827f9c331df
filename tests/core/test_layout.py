import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PACKAGES = {"pistonlab", "kinetic", "langevin", "md", "pistoncore"}


def imported_by(package):
    names = set()
    for path in (ROOT / package).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                names |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                names.add(node.module)
    return {name.partition(".")[0] for name in names} & PACKAGES


@pytest.mark.parametrize("package", ["kinetic", "langevin", "md", "pistoncore"])
def test_imports_point_one_way(package):
    assert imported_by(package) == {package, "pistoncore"}
