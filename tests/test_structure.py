"""A part of the package imports only from itself and the parts before it."""

import ast
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parent.parent / "hetnb"
PARTS = [
    "base",
    "data",
    "regression",
    "detect",
    "drivers",
    "remedy",
    "outliers",
    "workbench",
    "studies",
    "course",
]


def parts_imported(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.module:
            assert "*" not in [alias.name for alias in node.names]
            if node.level == 2 or node.module.startswith("hetnb."):
                yield node.module.removeprefix("hetnb.").split(".")[0]


@pytest.mark.parametrize("part", PARTS[:-1])
def test_imports_point_backwards(part):
    later = set(PARTS[PARTS.index(part) + 1 :])
    for path in (PACKAGE / part).glob("*.py"):
        assert not later & set(parts_imported(path)), path.name
