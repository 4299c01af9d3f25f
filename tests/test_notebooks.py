"""Run each notebook's story and checks against the exported package."""

import linecache
import re
from importlib import import_module
from pathlib import Path

import matplotlib.pyplot as plt
import nbformat
import pytest

NBS = Path(__file__).parent.parent / "nbs"
NOTEBOOKS = sorted(p for p in NBS.rglob("*.ipynb") if ".ipynb_checkpoints" not in p.parts)
SKIP = re.compile(r"^#\| *(export[si]?|notest|slow|eval: false)\b", re.M)


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda p: p.relative_to(NBS).as_posix())
def test_notebook(path, monkeypatch):
    monkeypatch.chdir(path.parent)
    plt.switch_backend("agg")
    cells = [c for c in nbformat.read(path, 4).cells if c.cell_type == "code"]
    target = re.search(r"^#\| *default_exp +(\S+)", "\n".join(c.source for c in cells), re.M)
    names = dict(vars(import_module(f"hetnb.{target[1]}"))) if target else {}
    names["display"] = repr
    for cell in cells:
        if not SKIP.search(cell.source):
            name = f"{path.name}#{cell.id}"
            linecache.cache[name] = (0, None, cell.source.splitlines(True), name)
            exec(compile(cell.source, name, "exec"), names)  # noqa: S102
    plt.close("all")
