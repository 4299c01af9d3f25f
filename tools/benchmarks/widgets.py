"""From a key press to new pixels in JupyterLab: each panel, beside a bare slider and scatter.

Needs the lab extra, Playwright and Chromium. Times are taken in the page, from the key going down
(or the choice in a menu) to the first animation frame after the new picture has loaded.
"""

import sys
import tempfile
from pathlib import Path
from statistics import median
from typing import Any

from harness import record

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "tests"))
from browser import chromium, jupyterlab  # noqa: E402

PRESSES = 10
SETUP = """
import io, threading
import ipywidgets as widgets, numpy as np
from matplotlib.figure import Figure

def bare():
    x, noise = np.linspace(0, 1, 500), np.random.default_rng(0).normal(size=500)
    figure = Figure((7, 4), 100)
    points = figure.add_subplot(ylim=(-4, 4)).scatter(x, noise, s=10)
    slider, image = widgets.IntSlider(5), widgets.Image()
    def redraw(change=None):
        points.set_offsets(np.column_stack([x, noise * x ** (slider.value / 5)]))
        figure.savefig(buffer := io.BytesIO(), format="png")
        image.value = buffer.getvalue()
    slider.observe(redraw, "value")
    redraw()
    return widgets.VBox([slider.add_class("hetnb-bare"), image.add_class("hetnb-picture")])

sample = hn.simulate("circle", n=1000, p=25, rng=0)
wide = hn.ols(sample.formula, sample.data)
"""
# The bootstrap is made too long to finish, so that every picture answers a key.
PANELS = {
    "subset scan": (
        "hn.explore_scan(wide, n_boot=49999)",
        ["K", "rho", "n_splits", "alpha", "covariate"],
    ),
    "skedastic form": ("hn.explore_form()", ["parameter-0", "form"]),
    "tests": ("hn.explore_tests(test='glejser')", ["level", "test"]),
    "forward search": ("hn.explore_search()", ["step"]),
    "consequences": ("hn.explore_harm()", ["strength", "shape"]),
    "line-up": ("hn.explore_lineup(pick=5)", ["pick"]),
}
NAMES = {"parameter-0": "alpha"}
WATCH = """(image, event) => {
    window.response = new Promise((resolve, reject) => {
        let start;
        addEventListener(event, () => start = performance.now(), {once: true, capture: true});
        const shown = () => requestAnimationFrame(() => resolve(performance.now() - start));
        image.addEventListener('load', shown, {once: true});
        setTimeout(() => reject(new Error('The picture did not change.')), 30000);
    });
}"""
DRAG = """image => {
    window.drag = {late: 0};
    addEventListener('mouseup', () => drag.late = 0, {capture: true});
    image.addEventListener('load', () => {drag.late++; drag.last = performance.now()});
}"""


def responses(lab: Any, control: str, presses: int = PRESSES, pause: int = 100) -> list[float]:
    """Milliseconds for each of some presses on a slider or a menu, on and back by turns."""
    menu = lab.find("controls", f".hetnb-{control} select")
    first = menu.evaluate("menu => menu.selectedIndex") if menu.count() else None
    times = []
    for i in range(presses + 1):
        lab.page.wait_for_timeout(pause)
        lab.picture.evaluate(WATCH, "keydown" if first is None else "input")
        if first is None:
            lab.press(control, "ArrowLeft" if i % 2 else "ArrowRight")
        else:
            menu.select_option(index=first + 1 - i % 2)
        times.append(lab.page.evaluate("window.response"))
    return times[1:]


def backlog(lab: Any) -> int:
    """How many pictures follow a long, fast drag. One may be under way, and one is the last."""
    lab.show("hn.explore_scan(wide, n_boot=49999)")
    lab.picture.evaluate(DRAG)
    track, mouse = lab.find("rho", ".noUi-base").bounding_box(), lab.page.mouse
    lab.find("rho", ".noUi-handle").hover()
    mouse.down()
    for share in (0, 1, 0, 1):
        mouse.move(track["x"] + share * track["width"], track["y"], steps=16)
    mouse.up()
    lab.shows("rho=0.9,")
    lab.page.wait_for_function("performance.now() - drag.last > 1500")
    return int(lab.page.evaluate("drag.late"))


def main() -> None:
    times: dict[str, float] = {}
    bare: list[float] = []
    with (
        chromium() as browser,
        tempfile.TemporaryDirectory() as folder,
        jupyterlab(browser, Path(folder)) as lab,
    ):
        lab.run(SETUP)
        for name, (expression, controls) in PANELS.items():
            lab.show("bare()")  # between the panels, so that any drift touches both
            bare += responses(lab, "bare", PRESSES // 2)
            lab.show(expression)
            for control in controls:
                times[f"{name}, {NAMES.get(control, control)}"] = median(
                    responses(lab, control)
                )
        lab.show("hn.explore_scan(wide, n_boot=49999)")
        interrupting = responses(lab, "K", PRESSES // 2, pause=700)
        times["subset scan, K, during its bootstrap"] = median(interrupting)
        late = backlog(lab)
        count = "print(sum(t.name.startswith('hetnb') for t in threading.enumerate()))"
        threads = int(lab.run(f"panel.close()\n{count}"))
    base = median(bare)
    rows = [("bare slider and scatter, ms", base, "")]
    rows += [(f"{name} / bare", time / base, "at most 2") for name, time in times.items()]
    rows += [("pictures after a drag ends", late, "at most 2")]
    record("widgets", [*rows, ("threads left after closing", threads, "0")])


if __name__ == "__main__":
    main()
