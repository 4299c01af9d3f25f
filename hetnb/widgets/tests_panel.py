"""`explore_tests`: choose a test, its suspects and the level, and see what the test sees.

The menu comes from the list of tests, and the variants from each test's signature, so a new
test appears by itself.
"""

import inspect
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from hetnb.base.arguments import Floats, check_count, check_level
from hetnb.base.display import Block, number, p_text
from hetnb.base.look import BLUE, GREY, ORANGE, RED, label
from hetnb.base.results import TestResult
from hetnb.detect._registry import listed_tests
from hetnb.detect.auxiliary import AuxiliaryTest, SideBySide
from hetnb.detect.plots import spread_curve
from hetnb.regression._model import Model
from hetnb.regression.least_squares import least_squares
from hetnb.widgets.agreement import Claim
from hetnb.widgets.controls import Columns, Menu, level_slider
from hetnb.widgets.messages import name_of_options, name_of_test
from hetnb.widgets.panel import Panel, View
from hetnb.widgets.panes import Painter, Pane, dots, drawn_rows, limits, note_sample, short
from hetnb.widgets.subject import Subject, across, as_subject, bundled, call


def auxiliary_painter(test: AuxiliaryTest) -> Painter:
    """The auxiliary regression's response and its fitted line."""
    words, u, Z, names = test._shown
    line = u - least_squares(SideBySide(Z), u, intercept=True).resid
    x: Floats = line
    name = f"Auxiliary fitted value, from {len(names)} columns"
    if len(names) == 1:
        x, name = Z[:][:, 0], "Fitted value" if names[0] == "fitted" else short(names[0])
    rows, ends = drawn_rows(x, u), [x.argmin(), x.argmax()]
    reading = f"Dashed: constant variance. Solid: R² = {test.r2:.3f}."
    y = short(words.removeprefix("the ").rstrip(","), 40)

    def paint(ax: Axes) -> None:
        dots(ax, x[rows], u[rows])
        note_sample(ax, len(rows), len(x))
        ax.axhline(u.mean(), color=GREY, lw=1, ls="--")
        ax.plot(x[ends], line[ends], color=RED, lw=2)
        label(ax, "The auxiliary regression", reading, x=name, y=y[0].upper() + y[1:])

    return paint


def sizes_painter(model: Model, z: str | None) -> Painter:
    """The absolute residuals along the suspect."""
    model, axis = across(model, z, raw=False)
    x, size = axis.x, np.abs(model.e)
    rows = drawn_rows(x, size)
    spread = spread_curve(x.round() if axis.levels else x, size, groups=bool(axis.levels))
    reading = "Dashed: constant variance. Bold: the local mean, as a guide to the eye."

    def paint(ax: Axes) -> None:
        dots(ax, x[rows], size[rows])
        note_sample(ax, len(rows), len(x))
        ax.axhline(spread.mean, color=GREY, lw=1, ls="--")
        ax.plot(spread.x, spread.curve, "s" if axis.levels else "-", color=RED, lw=2)
        label(ax, "The size of the residuals", reading, x=axis.lay_out(ax), y="|Residual|")

    return paint


def null_curve(test: TestResult) -> tuple[Floats, Floats]:
    """A grid over the null distribution, and the density on it."""
    grid = np.linspace(test._law.quantile(0.0003), test._law.quantile(0.9997), 120)
    return grid, np.nan_to_num(test._law.density(grid), posinf=0)


def null_axes(ax: Axes, test: TestResult, grid: Floats, height: Floats) -> None:
    """The null distribution and the statistic."""
    reach = grid[-1] - grid[0]
    seen = float(np.clip(test.statistic, grid[0] - reach / 2, grid[-1] + reach / 2))
    ax.plot(grid, height, color=GREY)
    ax.axvline(seen, color=BLUE, lw=2)
    ax.set_xlim(limits([grid[0], grid[-1], seen], 0.03))
    ax.set_ylim(0, 1.2 * float(np.quantile(height, 0.98)) or 1)
    beyond = "" if seen == test.statistic else ", off the scale"
    reading = (
        f"Upright line: the statistic, {number(test.statistic)}{beyond}. "
        "Shaded: the rejection region, where it would have to fall."
    )
    x = f"Statistic ({short(test._law.name, 48)})"
    label(ax, "The null distribution", reading, x=x, y="Density")


def mark_region(ax: Axes, accepted: tuple[float, float], grid: Floats, height: Floats) -> None:
    """The values that reject: a band to find it by, and the area under the curve."""
    for cut, end in zip(accepted, ax.get_xlim()):
        if np.isfinite(cut):
            x = np.linspace(cut, end, 60)
            ax.axvspan(cut, end, color=ORANGE, lw=0, alpha=0.14)
            ax.fill_between(x, np.interp(x, grid, height, 0, 0), color=ORANGE, lw=0)


WORDS = (
    ("greater", "less", "two-sided"),
    ("rising", "falling", "two-sided"),
    ("full", "squares", "fitted"),
    ("cw", "huber"),
    ("median", "mean"),
    ("cvt", "alrt"),
    ("gls", "lm"),
)
NUMBERS = {
    "groups": (2, 4),
    "fraction": (0.2, 0.4),
    "point": (0.4, 0.6),
    "bandwidth": (0.5, 2),
    "quantile": (0.1, 0.3),
    "alpha": (0.25,),
    "n_boot": (199, 999),
}
REFUSED = {"diblasi_bowman": "standardize: no", "peak_test": "alternative: two-sided"}
NOT_Z: dict[str | None, str] = {
    "order_by": "Sort the observations by",
    "group": "Group the observations by",
}


MISSES = "This test suits {}; the default test looks for trends, bends and humps together."
SEES = "Most tests are more swayed by large residuals, and one of many will reject by chance."


def variants(test: str) -> dict[str, dict[str, Any]]:
    """Ways to change one of a test's options."""
    found: dict[str, dict[str, Any]] = {"the usual": {}}
    for name, parameter in inspect.signature(listed_tests()[test].run).parameters.items():
        usual = parameter.default
        others: Any = next((words[1:] for words in WORDS if words[0] == usual), ())
        for value in [not usual] if isinstance(usual, bool) else NUMBERS.get(name, others):
            found[name_of_options({name: value})] = {name: value}
    found.pop(REFUSED.get(test, ""), None)
    return found


class Variants(Menu):
    """A test's options, as a dictionary. Any that are given in Python join the menu."""

    def admit(self, value: Any) -> str:
        shown = name_of_options(options := {**value})
        self.choices[shown] = options
        return shown


def decision_blocks(
    test: TestResult, level: float, accepted: tuple[float, float]
) -> list[Block]:
    """The test's numbers, and its rule at this level."""
    sides = [f"{w} {number(c)}" for w, c in zip(("below", "above"), accepted) if np.isfinite(c)]
    reading = (
        f"At level {level:g} the rejection region is {' or '.join(sides)}. The statistic is "
        f"{number(test.statistic)}."
    )
    table: list[Block] = []
    if isinstance(test, AuxiliaryTest):
        table = [test.auxiliary.head(7).rename_axis("auxiliary")]
        if (more := len(test.auxiliary) - 7) > 0:
            reading += f" The table leaves out {more} terms; .auxiliary has all."
    return [
        *table,
        f"{test._title()}. Null distribution: {test._law.name}.",
        f"{reading} {test.caution}",
    ]


def menu_of_tests() -> Menu:
    """Every test by its usual name, under its family."""
    listed = sorted(listed_tests().items(), key=lambda item: item[1].family)
    menu = Menu("Test", {name_of_test(name): name for name, _ in listed})
    menu.groups = {name_of_test(name): test.family.capitalize() for name, test in listed}
    return menu


class TestsPanel(Panel):
    """The panel of `explore_tests`."""

    __test__ = False  # not one of pytest's
    _NAME, _TITLE, _DOING = "tests", "Tests", "Running the test"
    _DEPENDENT = ("options",)

    def __init__(self, subject: Subject, rng: int) -> None:
        self._fit, self._model, self._rng = subject.fit, subject.model, rng
        self._z = Columns("z, the suspects", subject.model, "the test's default")
        self._options, self._test = Variants("Variant", {"the usual": {}}), ""
        self._panes = Pane(450), Pane(450)
        controls = {
            "test": menu_of_tests(),
            "options": self._options,
            "z": self._z,
            "level": level_slider(),
        }
        super().__init__(subject, controls)

    def _adapt(self) -> None:
        if (test := self._controls["test"].value) != self._test:
            self._test, takes = test, listed_tests()[test].takes
            self._options.offer(variants(test))
            self._options.hidden = len(self._options.choices) == 1
            self._z.meaning, self._z.hidden = NOT_Z.get(takes, "z, the suspects"), takes is None

    def _view(self) -> View:
        listed, level = listed_tests()[self._test], check_level(self.settings["level"])
        z, options = self._z.value if listed.takes else None, self._options.value
        if z is None and listed.takes in ("order_by", "group"):
            z = "fitted"
        if "rng" in inspect.signature(listed.run).parameters:
            options = {"rng": self._rng, **options}
        code, suspects = call(f"hn.{self._test}", z, on="fit", **options), [z] * (z is not None)

        def run() -> tuple[TestResult, Painter, Floats, Floats]:
            test = listed.run(self._fit, *suspects, **options)
            if isinstance(test, AuxiliaryTest):
                return test, auxiliary_painter(test), *null_curve(test)
            return test, sizes_painter(self._model, z), *null_curve(test)

        test, paint, grid, height = self._keep("test", code, run)
        accepted = self._keep(
            "region", (code, level), partial(test._law.accepted, level, test.alternative)
        )
        left, right = self._panes
        left.scenery(code, paint)
        right.scenery(code, partial(null_axes, test=test, grid=grid, height=height))
        region = partial(mark_region, accepted=accepted, grid=grid, height=height)
        rejects = bool(test.pvalue <= level)
        lead = f"That is no evidence against the hypothesis that {test.null}, nor proof of it."
        table = test.auxiliary if isinstance(test, AuxiliaryTest) else test.to_frame()
        return View(
            test,
            f"{test.name} {'rejects' if rejects else 'does not reject'} ({p_text(test.pvalue)})",
            f"Reject the hypothesis that {test.null}." if rejects else lead,
            [left.frame(), right.frame(region)],
            [*decision_blocks(test, level, accepted), f"Suits: {listed.suits}."],
            [f"test = {code}", call("test.working", level)],
            {"table": table.copy},
            Claim(rejects, level, MISSES.format(listed.suits), SEES, z=z),
        )


def explore_tests(
    model: Any = None,
    z: Any = None,
    *,
    test: str = "breusch_pagan",
    level: float = 0.05,
    options: dict[str, Any] | None = None,
    rng: int = 0,
) -> Panel:
    """Try every test live: what it looks at, and its statistic on its null distribution.

    Parameters
    ----------
    model : fit, optional
        By default the house prices of `hprice1`.
    z : formula, name or list of names, optional
        The test's `z`, `order_by` or `group`. By default, tests that sort or group
        use the fitted values.
    test : str
        The name of a test, such as "white" or "goldfeld_quandt".
    level : float
        The significance level.
    options : dict, optional
        The test's other arguments, such as ``{"studentize": False}``.
    rng : int
        The seed for a test that resamples.

    Returns
    -------
    Panel
        With `.widget`, `.set(...)`, `.result`, `.code` and `.close()`.

    Examples
    --------
    >>> import hetnb as hn
    >>> panel = hn.explore_tests(test="white")
    >>> panel.result.df, panel.set(options={"form": "fitted"}).result.df
    (9, 2)
    >>> panel.close()
    """
    subject = bundled("hprice1") if model is None else as_subject(model)
    panel = TestsPanel(subject, check_count(rng, "rng", 0))
    return panel._start(test=test, z=z, level=level, options=options or {})
