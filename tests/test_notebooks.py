"""Run each notebook's story, checks and folded solutions against the exported package."""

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


def solutions(text):
    """The Python in a text cell's folded parts."""
    folded = re.findall(r"(?s)<details>(.*?)</details>", text)
    return [code for part in folded for code in re.findall(r"(?s)```python\n(.*?)```", part)]


def pieces(cells):
    """The code to run. A student tries the exercises after running the whole notebook."""
    yield from ((c.id, c.source) for c in cells if c.cell_type == "code")
    for cell in (c for c in cells if c.cell_type == "markdown"):
        yield from ((f"{cell.id}-{i}", code) for i, code in enumerate(solutions(cell.source)))


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda p: p.relative_to(NBS).as_posix())
def test_notebook(path, monkeypatch):
    monkeypatch.chdir(path.parent)
    plt.switch_backend("agg")
    cells = nbformat.read(path, 4).cells
    target = re.search(r"^#\| *default_exp +(\S+)", "\n".join(c.source for c in cells), re.M)
    names = dict(vars(import_module(f"hetnb.{target[1]}"))) if target else {}
    names["display"] = repr
    for place, code in pieces(cells):
        if not SKIP.search(code):
            name = f"{path.name}#{place}"
            linecache.cache[name] = (0, None, code.splitlines(True), name)
            exec(compile(code, name, "exec"), names)  # noqa: S102
    plt.close("all")
