"""`explore_harm`: turn up the variance, and watch which intervals keep their coverage.

Every shape and strength meets the same random numbers, so nothing moves by luck. Given a model,
the panel keeps its design and replaces only the errors.
"""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from scipy.special import ndtri

from hetnb.base.arguments import Floats, check_count, check_level
from hetnb.base.display import Block, printable
from hetnb.base.errors import InputError, warn
from hetnb.base.look import BLUE, GREY, ORANGE, RED, label
from hetnb.data.scenarios import noise
from hetnb.regression.consequences import INTERVALS, SHAPES, Repeats, repeat, spread
from hetnb.regression.least_squares import least_squares
from hetnb.widgets.controls import Control, Menu, Slider, level_slider, menu_of
from hetnb.widgets.panel import Panel, View
from hetnb.widgets.panes import Pane, dots, limits, short, strokes
from hetnb.widgets.subject import Subject, as_subject, call

MOST_ROWS = 1000


def simple_design(n: int, design: str) -> tuple[Floats, list[str]]:
    """An intercept and one column."""
    share = (np.arange(check_count(n, "n", 5)) + 0.5) / n
    x = share if design == "even" else np.exp(0.7 * ndtri(share))
    return np.column_stack([np.ones(n), x]), ["(Intercept)", "x"]


def own_design(subject: Subject) -> tuple[Floats, list[str]]:
    """A model's independent columns, in a sample of its rows if they are many."""
    model = subject.model.linear("Repeating the sample")
    model.independent(
        "The Consequences panel",
        "It simulates independent errors; hn.diagnose allows for that.",
    )
    if model.weights is not None:
        warn("The model's weights are not used: only its design is.")
    X = model.design.matrix
    if model.n > MOST_ROWS:
        warn(f"The design is a random {MOST_ROWS:,} of the {model.n:,} observations.")
        X = X[np.random.default_rng(0).choice(model.n, MOST_ROWS, replace=False)]
    kept = least_squares(X, X[:, 0], intercept=model.design.intercept).kept
    if len(X) <= len(kept) or not np.ptp(X[:, kept], axis=0).any():
        raise InputError(
            "This needs a predictor that varies, and more observations than coefficients."
        )
    return X[:, kept], [model.design.names[j] for j in kept]


def errors_of(kind: str, n: int, reps: int, seed: int) -> Floats:
    """A column of errors for each sample."""
    return noise(kind, n * reps, np.random.default_rng(seed)).reshape(n, reps)


SHOWN = 30


def sample_axes(ax: Axes, x: Floats, name: str) -> None:
    """Axes that hold the errors at any strength."""
    ax.set(xlim=limits(x), ylim=(-7, 7))
    label(ax, "One sample", "Lines: two true SDs each way.", x=short(name), y="Error")


def mark_sample(ax: Axes, x: Floats, s: Floats, u: Floats) -> None:
    """The errors of one sample, and their true SD."""
    order = np.argsort(x)
    ax.plot(x[order], np.outer(s[order], [-2, 2]), color=ORANGE, lw=1.5)
    dots(ax, x, np.clip(s * u, -6.9, 6.9))


def interval_axes(ax: Axes) -> None:
    """A strip for each kind of interval."""
    ax.axhline(0, color="black", lw=0.8)
    ax.set_xticks(range(3), INTERVALS)
    ax.set(xlim=(-0.5, 2.5), ylim=(-9, 9))
    reading = "Those that miss the truth are bold, with a cross."
    label(ax, f"The first {SHOWN} intervals", reading, y="Error, in SEs at strength 1")


def mark_intervals(ax: Axes, repeats: Repeats, unit: float) -> None:
    """The first few intervals of each kind."""
    error, half = repeats.error[:, :SHOWN] / unit, repeats.half[:, :SHOWN] / unit
    x, hit = np.arange(3)[:, None] + np.linspace(-0.42, 0.42, SHOWN), np.abs(error) <= half
    for rows, colour, width in (hit, BLUE, 0.8), (~hit, RED, 1.8):
        low, high = (error - half)[rows], (error + half)[rows]
        strokes(ax, x[rows], low, x[rows], high, color=colour, lw=width)
    ax.plot(x[~hit], error[~hit], "x", color="black", ms=4)


def coverage_axes(ax: Axes, reps: int) -> None:
    """Coverage on the left, and the size of the test on the right."""
    ax.set_xticks(range(3), INTERVALS)
    ax.set_yticks(np.arange(6) / 5, [f"{20 * k}%" for k in range(6)])
    ax.set(xlim=(-0.5, 2.5), ylim=(0, 1))
    reading = f"Of {reps:,} samples. Dashed: nominal."
    label(ax, "Coverage", reading, y="Intervals that hold the truth")


def mark_coverage(ax: Axes, coverage: Floats, level: float) -> None:
    """A bar for each kind of interval."""
    ax.fill_between(
        np.repeat(np.arange(3), 3) + np.tile([-0.4, 0.4, np.nan], 3),
        np.repeat(coverage, 3),
        color=BLUE,
        lw=0,
    )
    ax.axhline(1 - level, color="black", ls="--", lw=1, zorder=3)
    for i, share in enumerate(coverage):
        colour = "white" if share > 0.1 else GREY
        ax.text(i, 0.03, f"{share:.1%}", ha="center", size=8, color=colour, zorder=3)


class HarmPanel(Panel):
    """The panel of `explore_harm`."""

    _NAME, _TITLE, _DOING = "harm", "Consequences", "Repeating the sample"
    _DEPENDENT = ("term",)

    def __init__(self, subject: Subject | None, reps: int, rng: int) -> None:
        self._reps, self._rng = reps, rng
        margins = (56, 10, 62, 48)
        self._panes = [Pane(width, margins=margins) for width in (260, 360)]
        self._panes += [Pane(280, margins=(66, 10, 62, 48))]
        strengths = (1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10, 15, 20, 30, 50)
        words = (
            "rising with x",
            "falling with x",
            "widest at both ends",
            "widest in the middle",
        )
        controls: dict[str, Control] = {
            "shape": Menu("The spread is", dict(zip(words, SHAPES))),
            "strength": Slider("Strength: largest SD / smallest", strengths),
            "errors": menu_of("Distribution of the errors", ["normal", "t3", "lognormal"]),
            "level": level_slider(),
        }
        if subject is None:
            controls["n"] = Slider(
                "n, the sample size", (10, 15, 20, 30, 50, 100, 200, 500, 1000)
            )
            controls["design"] = menu_of("Spacing of x", ["even", "skewed"])
        else:
            controls["term"] = Menu("x, the coefficient to cover", {"": None}).only_for("model")
        super().__init__(subject, controls)

    def _adapt(self) -> None:
        if self._subject is None:
            self._X, self._names = simple_design(self.settings["n"], self.settings["design"])
            return
        self._X, self._names = self._keep("design", 0, partial(own_design, self._subject))
        menu: Any = self._controls["term"]
        varying = [name for name, column in zip(self._names, self._X.T) if np.ptp(column)]
        menu.offer({printable(name): name for name in varying})

    def _view(self) -> View:
        settings, X = self.settings, self._X
        name, level = settings.get("term", "x"), check_level(settings["level"])
        j, draw = self._names.index(name), (settings["errors"], len(X), self._reps, self._rng)
        u = self._keep("noise", draw, partial(errors_of, *draw))
        s = spread(X[:, j], settings["shape"], settings["strength"])
        repeats = self._keep("repeats", settings, partial(repeat, X, j, s, u, level))
        table, (one, some, every) = repeats.table(), self._panes
        unit = float(np.linalg.norm(np.linalg.inv(np.linalg.qr(X, mode="r"))[j]))
        one.scenery(
            (name, len(X), settings.get("design")), lambda ax: sample_axes(ax, X[:, j], name)
        )
        some.scenery(0, interval_axes)
        every.scenery(0, partial(coverage_axes, reps=self._reps))
        frames = [
            one.frame(lambda ax: mark_sample(ax, X[:, j], s, u[:, 0])),
            some.frame(lambda ax: mark_intervals(ax, repeats, unit)),
            every.frame(lambda ax: mark_coverage(ax, table["coverage"].to_numpy(), level)),
        ]
        size = table["size"]
        blocks: list[Block] = [
            table,
            f"At level {level:g} the classical t test makes a Type I error in "
            f"{size['classical']:.1%} of the samples, and the HC3 test in {size['HC3']:.1%}.",
            "The weighted interval is given the true weights, which real data never supply.",
        ]
        on, fixed = "fit" if self._subject else "", {"reps": self._reps, "rng": self._rng}
        return View(
            table,
            f"Classical {100 * (1 - level):g}% intervals cover {1 - size['classical']:.1%}",
            f"HC3 intervals cover {table['coverage']['HC3']:.1%}. The errors are simulated"
            + (", on your model's design." if self._subject else "."),
            frames,
            blocks,
            [call("hn.explore_harm", on=on, **settings, **fixed) + ".result"],
            {"table": table.copy},
        )


def explore_harm(
    model: Any = None,
    *,
    shape: str = "rising",
    strength: float = 5,
    errors: str = "normal",
    level: float = 0.05,
    n: int = 50,
    design: str = "skewed",
    term: str | None = None,
    reps: int = 2000,
    rng: int = 0,
) -> Panel:
    """See what unequal variance does to classical, HC3 and weighted intervals and to the t test.

    Parameters
    ----------
    model : fit, optional
        Its design is kept and its errors are simulated. By default there is one predictor.
    shape : "rising", "falling", "ends" or "middle"
        Where along x the spread is widest.
    strength : float
        The largest standard deviation over the smallest; 1 is constant variance.
    errors : "normal", "t3" or "lognormal"
    level : float
        The test's level. The intervals promise a coverage of 1 - level.
    n, design : int, and "even" or "skewed"
        Without a model: the number of rows, and the spacing of x.
    term : str, optional
        With a model: the coefficient to cover, whose column also drives the spread.
    reps, rng : int
        The number of samples, and their seed.

    Returns
    -------
    Panel
        With `.widget`, `.set(...)`, `.code` and `.close()`. Its `.result` is a DataFrame with a
        row for each interval: coverage, mc_error, size and width.

    Examples
    --------
    >>> import hetnb as hn
    >>> panel = hn.explore_harm(strength=10)
    >>> panel.result["coverage"].idxmin()
    'classical'
    >>> panel.close()
    """
    subject = None if model is None else as_subject(model)
    start = {"shape": shape, "strength": strength, "errors": errors, "level": level}
    start |= {"n": n, "design": design} if model is None else {}
    start |= {} if term is None else {"term": term}
    panel = HarmPanel(subject, check_count(reps, "reps", SHOWN), check_count(rng, "rng", 0))
    return panel._start(**start)
