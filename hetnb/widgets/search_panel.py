"""The forward search, live: step through it, and brush the observations that join.

The search runs once, and a step only looks up its record. The brush is also a slider, so that
it works without a mouse.
"""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from hetnb.base.arguments import Ints, check_count
from hetnb.base.display import Block, number
from hetnb.base.look import BLUE, GREY, ORANGE, RED, SKY, label
from hetnb.outliers._forward_plots import COVERAGES, STEP, draw_envelopes, mark_decision
from hetnb.outliers._forward_search import forward_search
from hetnb.outliers._result import ForwardSearch
from hetnb.outliers._steps import Steps
from hetnb.regression._model import Model
from hetnb.regression._variance_columns import variance_columns
from hetnb.widgets.agreement import Claim
from hetnb.widgets.background import progress
from hetnb.widgets.controls import Columns, Control, Count, Slider, menu_of
from hetnb.widgets.messages import name_observations
from hetnb.widgets.panel import Panel, View
from hetnb.widgets.panes import (
    MOST_DRAWN,
    Pane,
    Span,
    dots,
    drawn_rows,
    limits,
    note_sample,
    short,
)
from hetnb.widgets.subject import Subject, as_subject, call, simulated
from hetnb.widgets.takeaway import with_rows

RING: dict[str, Any] = {
    "ls": "",
    "marker": "s",
    "mfc": "none",
    "mec": "black",
    "ms": 8,
    "mew": 1,
}


def curve_axes(ax: Axes, steps: Steps) -> None:
    """The minimum deletion residual in its envelopes."""
    m, r = np.arange(steps.trace.first, steps.n), steps.trace.r[steps.trace.first : steps.n]
    top = 1.25 * draw_envelopes(ax, steps.init, steps.n, steps.p, COVERAGES, steps.nu)
    ax.plot(m, np.minimum(r, 0.99 * top), color=BLUE, lw=1.4)
    mark_decision(ax, steps, m[0])
    ax.set(xlim=limits([m[0], steps.n], 0.02), ylim=(0.9 * min(1.5, r.min()), top))
    capped = " Cut off at the top." * bool(r.max() > top)
    reading = f"Grey: envelopes, from 1% to 99.999%.{capped}"
    label(ax, "Nearest observation outside", reading, x=STEP, y="Minimum deletion residual")


def mark_steps(ax: Axes, steps: Steps, first: int, last: int, boxed: Ints) -> None:
    """The brushed steps, and where the boxed rows were about to enter."""
    ax.axvspan(first - 0.5, last + 0.5, color=SKY, alpha=0.35, lw=0)
    ax.axvline(last, color="black", lw=1.2)
    m = np.maximum(steps.trace.entered[boxed] - 1, steps.trace.first)
    m = np.unique(m)[:: 1 + len(m) // MOST_DRAWN]
    ax.plot(m, np.minimum(steps.trace.r[m], 0.99 * ax.get_ylim()[1]), **RING)


def scatter_axes(ax: Axes, steps: Steps) -> None:
    """Axes for all the rows, and a key to the marks."""
    scene = steps.scene
    ax.set(xlim=limits(scene.x), ylim=limits(scene.y, 0.08))
    note_sample(ax, len(drawn_rows(scene.x, scene.y)), steps.n)
    reading = (
        "Dots: inside. Circles: outside. Diamonds: entering. "
        "Crosses: outliers. Grey: the 99% band."
    )
    label(ax, "The subset", reading, x=short(scene.x_name), y=short(scene.y_name))


def mark_rows(ax: Axes, steps: Steps, first: int, last: int, boxed: Ints) -> None:
    """The rows by their state, and the band of the last step."""
    x, y, (inside, entering, outside) = steps.scene.x, steps.scene.y, steps.brush(first, last)
    rows, (fit, half) = drawn_rows(x, y), steps.band(last)
    rows = rows[np.argsort(x[rows])]
    lines = np.column_stack([fit - half, fit, fit + half])[rows]
    style: Any = {"lw": 0.9} if steps.scene.smooth else {"ls": "", "marker": "_", "ms": 3}
    ax.plot(x[rows], lines, color=GREY, **style)
    within, without = rows[inside[rows]], rows[outside[rows]]
    dots(ax, x[within], y[within], among=len(rows))
    dots(ax, x[without], y[without], among=len(rows), mfc="none", mec="black", mew=0.7)
    for marked, style in (
        (
            np.flatnonzero(entering),
            {"marker": "D", "color": ORANGE, "mec": "black", "mew": 0.4, "ms": 5},
        ),
        (np.flatnonzero(steps.outlying), {"marker": "x", "color": RED, "ms": 7, "mew": 1.2}),
        (boxed, RING),
    ):
        some = marked if len(marked) <= MOST_DRAWN else np.intersect1d(marked, rows)
        ax.plot(x[some], y[some], **{"ls": ""} | style)


PATH = {"mdr": "minimum deletion residual", "sigma2": "σ²"}


def step_blocks(
    search: ForwardSearch, model: Model, first: int, last: int, boxed: Ints
) -> list[Block]:
    """The estimates at the last step, who enters, and who is in the box."""
    steps = search._steps
    at_step = steps.path.loc[[last]].drop(columns=["score", "s2"]).T.dropna().rename(PATH)
    entering = np.flatnonzero(steps.brush(first, last)[1])
    when = f"step {last:,}" if first == last else f"steps {first:,} to {last:,}"
    blocks: list[Block] = [
        at_step.head(9).rename_axis("estimate").set_axis([f"m = {last}"], axis=1),
        f"Entering at {when}: {name_observations(model, entering) or 'none'}.",
    ]
    if len(boxed):
        ends = " to ".join(map(number, np.unique(np.sort(steps.trace.entered[boxed])[[0, -1]])))
        blocks.append(
            f"In your box: {name_observations(model, boxed)}, entering for good at step {ends}."
        )
    if len(at_step) > 9:
        blocks.append(
            f"The table has 9 of {len(at_step)} estimates; the Steps download has all."
        )
    hint = "Drag across the curve to brush steps, or drag a box on the scatter to find rows."
    return [*blocks, hint]


def finding(search: ForwardSearch, model: Model) -> tuple[str, str]:
    """The verdict of the whole search: in a few words, and at length."""
    if not (count := len(search.outliers)):
        silent = "The search gives no signal. " * (not search.flagged)
        return "No outlier is declared", silent + search._finding
    outlying = name_observations(model, np.flatnonzero(search._steps.outlying))
    rest = " The Table download lists them all." * (count > 12)
    are = "are outliers" if count > 1 else "is an outlier"
    when = f"is at step {search.signal:,}" if search.signal else "did not come,"
    signal = f"The signal {when} and the clean size is {search.clean_size:,}."
    lead = f"Outlying: {outlying}.{rest} {signal} {search._finding}"
    return f"{count:,} of {search.nobs:,} observations {are}", lead


def rows_table(search: ForwardSearch, model: Model) -> pd.DataFrame:
    """Every observation with its data, the outliers first."""
    table = with_rows(search.to_frame(), model.source, model.positions)
    return table.iloc[np.argsort(~search._steps.outlying, kind="stable")]


def searched(
    subject: Subject, z: str | None, options: dict[str, Any]
) -> tuple[ForwardSearch, Model]:
    """The search, and the model on its rows."""
    search = forward_search(subject.fit, z, **options, progress=progress)
    _ = search._steps.path  # made here, in the background
    model = subject.model
    return search, model if search.nobs == model.n else variance_columns(model, z)[0]


USUAL = {"rule": "checked", "errors": "normal", "step_length": 1, "init": None}


class SearchPanel(Panel):
    """The panel of `explore_search`."""

    _NAME, _TITLE, _DOING, _POINTER = (
        "search",
        "Forward search",
        "Running the forward search",
        "drag",
    )
    _DEPENDENT = ("step", "brush")

    def __init__(self, subject: Subject, rng: int) -> None:
        self._run, self._panes = partial(searched, subject), (Pane(450), Pane(450))
        self._step = Count("m, the subset size", 1, 1)
        self._brush = Count("Steps brushed, up to m", 1, 1)
        self._search: Any = None
        self._boxed: Ints = np.zeros(0, int)
        starts = sorted({subject.model.n * k // 10 for k in (2, 3, 4, 5, 7, 8)})
        controls: dict[str, Control] = {
            "step": self._step,
            "brush": self._brush,
            "form": menu_of("Form of the variance", ["one_plus_exp", "exp", "constant"]),
            "z": Columns("z, the variance variables", subject.model, "the model's own"),
            "estimator": menu_of("Estimator", ["penalised", "scoring"]).fold(),
            "step_length": Slider("Step length", [0.1, 0.25, 0.5, 1]).fold(),
            "rule": menu_of("Rule", ["checked", "paper"]).fold(),
            "errors": menu_of("Errors", ["normal", "t"]).fold(),
            "init": Slider("Starting step of the watch", starts, {"3/5 of n": None})
            .fold()
            .only_for("model"),
            "rng": Slider("Seed of the start", range(10)).fold(),
        }
        controls["step_length"].put(1)
        controls["rng"].put(rng)
        super().__init__(subject, controls)

    def _adapt(self) -> None:
        controls, settings = self._controls, self.settings
        constant = settings["form"] == "constant"
        controls["z"].hidden = controls["estimator"].hidden = constant
        controls["step_length"].hidden = constant or settings["estimator"] != "scoring"
        options = {name: settings[name] for name in ("form", "estimator")}
        options |= {
            n: settings[n] for n in USUAL if settings[n] != USUAL[n] and not controls[n].hidden
        }
        options["rng"], z = settings["rng"], None if constant else settings["z"]
        self._call, before = call("hn.forward_search", z, on="fit", **options), self._search
        self._step.hidden = self._brush.hidden = before is None
        self._search, self._model = self._keep(
            "search", self._call, partial(self._run, z, options)
        )
        self._step.hidden = self._brush.hidden = False
        if self._search is not before:
            first, n = self._search._steps.trace.first, self._search.nobs
            self._step.span(first, n)
            self._brush.span(1, n - first + 1)
            self._boxed, self._finding = np.zeros(0, int), finding(self._search, self._model)
            if before is None:
                self._step.put(self._search.clean_size)

    def _view(self) -> View:
        search, last, (left, right) = self._search, self._step.value, self._panes
        steps = search._steps
        first = max(steps.trace.first, last - self._brush.value + 1)
        state: dict[str, Any] = {"first": first, "last": last, "boxed": self._boxed}
        left.scenery(search, partial(curve_axes, steps=steps))
        right.scenery(search, partial(scatter_axes, steps=steps))
        plots = [
            left.frame(partial(mark_steps, steps=steps, **state)),
            right.frame(partial(mark_rows, steps=steps, **state)),
        ]
        step = last if first == last else (first, last)
        return View(
            search,
            *self._finding,
            plots,
            step_blocks(search, self._model, **state),
            [f"search = {self._call}", call("search.plot", "brush", step=step)],
            {"table": partial(rows_table, search, self._model), "steps": steps.path.copy},
            Claim(outliers=len(search.outliers)),
        )

    def _pointed(self, pane: Pane, xs: Span, ys: Span) -> None:
        steps = self._search._steps
        if pane is self._panes[0]:
            first, last = np.clip(np.round(xs), steps.trace.first, steps.n).astype(int).tolist()
            self._put({"step": last, "brush": last - first + 1})
            self._touched |= {"step", "brush"}
        else:
            x, y = steps.scene.x, steps.scene.y
            self._boxed = np.flatnonzero(
                (xs[0] <= x) & (x <= xs[1]) & (ys[0] <= y) & (y <= ys[1])
            )


def explore_search(
    model: Any = None,
    z: Any = None,
    *,
    form: str = "one_plus_exp",
    estimator: str = "penalised",
    step: int | None = None,
    brush: int = 1,
    rng: int = 0,
) -> Panel:
    """Step through a forward search, with its curve and its scatter linked by brushing.

    Parameters
    ----------
    model : fit, optional
        By default simulated trade data with a cluster of outliers, and z = "~ log(quantity)".
    z, form, estimator, rng
        As in `forward_search`, except that `z` cannot be a table and `rng` is a whole number.
    step : int, optional
        The subset size to show; by default the clean size.
    brush : int
        How many steps, up to that one, have their entering rows marked.

    Returns
    -------
    Panel
        With `.widget`, `.set(...)`, `.result`, `.code` and `.close()`.

    Examples
    --------
    >>> import hetnb as hn
    >>> panel = hn.explore_search(step=300, brush=20)
    >>> panel.code.splitlines()[-1]
    "search.plot('brush', step=(281, 300))"
    >>> panel.close()
    """
    subject = simulated("trade", n=300, planted=8) if model is None else as_subject(model)
    z = "~ log(quantity)" if model is None and z is None else z
    panel = SearchPanel(subject, check_count(rng, "rng", 0))
    at = {} if step is None else {"step": step}
    return panel._start(z=z, form=form, estimator=estimator, brush=brush, **at)
