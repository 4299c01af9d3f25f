"""From a key press to new pixels in JupyterLab: every control, beside a bare slider and scatter.

Needs the lab extra, Playwright and Chromium. Times are taken in the page, from the key going down
(or the choice in a menu) to the end of the first frame that shows the answer. Where the answer has
to wait for a slow method, that frame marks the old results as out of date, and the time until
the new ones are drawn is recorded too.
"""

import sys
import tempfile
from pathlib import Path
from statistics import median
from typing import Any

from harness import record

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "tests"))
from browser import browser_tab, jupyterlab  # noqa: E402

PRESSES = 3
TARGET = 1.3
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
SCAN = "hn.explore_scan(wide, n_boot=49999)"  # a bootstrap too long to finish
# Each panel on its example, and something to type into its box.
PANELS = {
    "diagnosis": ("hn.explore()", "Area"),
    "line-up": ("hn.explore_lineup(pick=5)", "Area"),
    "tests": ("hn.explore_tests()", "sqrft"),
    "identify": ("hn.explore(hn.ols(*gala), panel='identify')", "Area"),
    "subset scan": (SCAN, "~ x1 + x2"),
    "information ratios": ("hn.explore(hn.ols(*gala), panel='ratios')", "Area"),
    "consequences": ("hn.explore_harm()", ""),
    "remedies": ("hn.explore(hn.ols(*gala), panel='remedies')", "Area"),
    "skedastic form": ("hn.explore_form()", "value"),
    "forward search": ("hn.explore_search()", "quantity"),
}
GALA = "gala = 'Species ~ Elevation + Adjacent', hn.datasets.load('gala')"
UNTIMED = (
    "upload",
    "formula",
    "weights",
    "cluster",
    "time",
)  # each does what the data menu does
TIMER = """
    let start;
    addEventListener(event, () => start = performance.now(), {once: true, capture: true});
    const drawn = then =>
        requestAnimationFrame(() => setTimeout(() => then(performance.now() - start)));
"""
IMAGE = f"""(image, event) => {{ {TIMER}
    window.times = new Promise(then =>
        image.addEventListener('load', () => drawn(then), {{once: true}}));
}}"""
PAGE = f"""(root, event) => {{ {TIMER}
    const when = ready => new Promise(then => {{
        const watch = new MutationObserver(
            () => start && ready() && (watch.disconnect(), drawn(then)));
        watch.observe(root, {{attributes: true, subtree: true}});
    }});
    const answered = () => !root.matches('.hn-unanswered');
    const redrawn = () => answered() && !root.querySelector('[inert]');
    window.times = Promise.all([when(answered), when(redrawn)]);
}}"""


def responses(lab: Any, control: str, presses: int = 10) -> list[float]:
    """Milliseconds for each of some presses on an ipywidgets slider, on and back by turns."""
    times = []
    for i in range(presses + 1):
        lab.on(f".hetnb-{control} .noUi-handle", "e => e.focus()")
        lab.tab.page.wait_for_timeout(100)
        lab.on(".hetnb-picture", IMAGE, "keydown")
        lab.tab.keys(then="ArrowLeft" if i % 2 else "ArrowRight")
        times.append(lab.js("() => window.times"))
    return times[1:]


def work(lab: Any, name: str, typed: str, pause: int = 0) -> tuple[float, float]:
    """The median times to a control's answer and to its new results, on and back by turns."""
    part = f"[data-name='{name}'] :is(input, select, button)"
    look = "e => [e.type, e.value, e.max, e.selectedIndex, e.length]"
    kind, first, last, index, count = lab.on(part, look)
    times = []
    for i in range(PRESSES + 1):
        back = i % 2 == 1
        lab.on(part, "e => e.focus()")
        if kind == "text":
            lab.tab.page.fill(part, first if back else typed)
        if not lab.count(".hn[data-panel=scan]"):
            lab.settle()
        lab.tab.page.wait_for_timeout(pause or 60)
        lab.on(".hn", PAGE, "input" if kind == "select-one" else "keydown")
        if kind == "select-one":
            lab.tab.page.select_option(part, index=(index + 1 - back) % count)
        elif kind == "range":
            lab.tab.keys(then="ArrowLeft" if back != (first == last) else "ArrowRight")
        else:
            lab.tab.keys(then="Space" if kind == "checkbox" else "Enter")
        times.append(lab.js("() => window.times"))
    answer, results = zip(*times[1:])
    return median(answer), median(results)


def backlog(lab: Any) -> int:
    """How many pictures follow a long, fast drag. One may be under way, and one is the last."""
    count = """layer => {
        window.late = 0;
        addEventListener('mouseup', () => window.late = 0, {capture: true});
        new MutationObserver(() => window.late++).observe(layer, {childList: true});
    }"""
    lab.on(".hn-marks", count)
    x, y, width, height = lab.box("[data-name=rho] input")
    lab.tab.mouse(
        *((x + width * abs(k % 16 - 8) / 8 - 1, y + height / 2) for k in range(4, 33))
    )
    lab.shows("rho=0.9,")
    return int(lab.js("() => window.late"))


def measure(lab: Any) -> list[tuple[str, float, str]]:
    times: dict[str, tuple[float, float]] = {}
    bare: list[float] = []
    names = "e => [...e.querySelectorAll('.hn-field')].map(field => field.dataset.name)"
    for panel, (expression, typed) in PANELS.items():
        lab.show("bare()")  # between the panels, so that any drift touches both
        bare += responses(lab, "bare", 4)
        lab.show(expression)
        lab.on(".hn details", "e => void (e.open = true)")
        for name in lab.on(".hn", names):
            if name not in UNTIMED:
                times[f"{panel}, {name}"] = work(lab, name, typed)
    lab.show(SCAN)
    times["subset scan, K, during its bootstrap"] = work(lab, "K", "", pause=700)
    late, base = backlog(lab), median(bare)
    count = "print(sum(t.name.startswith('hetnb') for t in threading.enumerate()))"
    rows = [("bare slider and scatter, ms", base, "")]
    for name, (answer, results) in times.items():
        rows += [(f"{name} / bare", answer / base, f"at most {TARGET}")]
        rows += [(f"{name}, until redrawn / bare", results / base, "")] * (results > answer + 5)
    rows += [("pictures after a drag ends", late, "at most 2")]
    return [*rows, ("threads left after closing", int(lab.run(f"panel.close()\n{count}")), "0")]


def main() -> None:
    with (
        tempfile.TemporaryDirectory() as folder,
        browser_tab(Path(folder), "chromium") as tab,
        jupyterlab(tab, Path(folder)) as lab,
    ):
        tab.resize(1280, 1000)
        lab.run(SETUP + GALA)
        record("widgets", measure(lab))


if __name__ == "__main__":
    main()
