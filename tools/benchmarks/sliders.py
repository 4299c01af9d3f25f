"""Every slider of the book, beside a bare slider and scatter.

Each chapter is run, and each of its sliders is timed in Python (CPU time, from a new value to the
PNG). The median slider and the slowest are then timed in JupyterLab, from a key press to pixels, as
in widgets.py.
"""

import contextlib
import io
import os
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import nbformat
from harness import record
from widgets import SETUP, browser_tab, jupyterlab, responses

import hetnb as hn

NBS = Path(__file__).resolve().parents[2] / "nbs"


def cpu_seconds(move: Callable[[int], object], places: list[int]) -> float:
    times = []
    for place in places:
        start = time.process_time()
        move(place)
        times.append(time.process_time() - start)
    return median(times)


def slider_seconds(figure: Any) -> float:
    """The median over the first steps of its first control, none of them drawn before."""
    control = figure.widget.children[0]
    places = [place for place in range(len(control.options)) if place != control.value][:5]
    return cpu_seconds(partial(setattr, control, "value"), places)


def programs(path: Path) -> list[tuple[str, float]]:
    """For each slider of a chapter: code that leaves it in `panel`, and its time in Python."""
    cells = [c.source for c in nbformat.read(path, 4).cells if c.cell_type == "code"]
    last = max((i for i, code in enumerate(cells) if "hn.slider(" in code), default=-1)
    names: dict[str, Any] = {"display": repr, "__name__": "__main__"}
    found, so_far = [], f"import os\nos.chdir({str(path.parent)!r})\n"
    os.chdir(path.parent)
    for code in cells[: last + 1]:
        code = code.replace("\nhn.slider(", "\npanel = hn.slider(")
        with contextlib.redirect_stdout(io.StringIO()):
            exec(code, names)  # noqa: S102
        so_far += code + "\n"
        if "panel = hn.slider(" in code:
            found.append((so_far, slider_seconds(names["panel"])))
    return found


def in_browser(codes: list[str]) -> list[float]:
    """The ratio for each. Every press is to a picture that has not been kept."""
    ratios = []
    with (
        tempfile.TemporaryDirectory() as folder,
        browser_tab(Path(folder), "chromium") as tab,
        jupyterlab(tab, Path(folder)) as lab,
    ):
        for code in codes:
            lab.run(SETUP)
            lab.show("bare()")
            base = median(responses(lab, "bare"))
            lab.run(f"panel.close()\n{code}")
            lab.run(
                "panel._picture = panel._paint\npanel.widget.children[0].add_class('hetnb-one')"
            )
            lab.run("panel.widget.children[0].value = 0\npanel")
            ratios.append(median(responses(lab, "one")) / base)
    return ratios


def main() -> None:
    warnings.simplefilter("ignore")
    names: dict[str, Any] = {"hn": hn}
    exec(SETUP, names)  # noqa: S102
    control, timed = names["bare"]().children[0], []
    for path in sorted(NBS.glob("[1-9]_*/**/*.ipynb")):
        for code, seconds in programs(path):
            base = cpu_seconds(partial(setattr, control, "value"), [1, 2, 3])
            timed.append((seconds / base, code))
            print(
                f"{seconds / base:5.2f}  {path.relative_to(NBS)}", file=sys.stderr, flush=True
            )
    timed.sort()
    middle, slowest = timed[len(timed) // 2], timed[-1]
    seen = in_browser([middle[1], slowest[1]])
    rows = [
        ("sliders timed", len(timed), ""),
        ("the median slider / bare, in Python", middle[0], ""),
        ("the slowest slider / bare, in Python", slowest[0], ""),
        ("the median slider / bare, key to pixels", seen[0], "at most 1.5"),
        ("the slowest slider / bare, key to pixels", seen[1], "at most 1.5"),
    ]
    record("sliders", rows)


if __name__ == "__main__":
    main()
