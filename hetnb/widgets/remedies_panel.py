"""Choose a remedy, and see the residuals, standard errors, intervals and retest before and after.

The candidates are compared once, along the drivers that the diagnosis names. Choosing among them
only looks one up.
"""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from hetnb.base.arguments import check_count
from hetnb.base.display import Block, Heading, number, p_text
from hetnb.base.errors import InputError, collecting
from hetnb.base.look import BLUE, GREY, RED, label, plain
from hetnb.drivers.identify._identify import identify
from hetnb.regression._fit import Fit
from hetnb.remedy.choosing._remedies import Remedies, remedies
from hetnb.report.weighting import WIDEST_DRIVER
from hetnb.widgets.agreement import Claim
from hetnb.widgets.background import progress
from hetnb.widgets.controls import Columns, Control, Menu, Slider
from hetnb.widgets.panel import Panel, Tables, View
from hetnb.widgets.panes import Pane, dots, drawn_rows, limits, note_sample, short, strokes
from hetnb.widgets.subject import Across, Subject, across, call

MOST_TERMS = 8
REACH = 4.5  # residual SDs, to the edge of a plot


def compared(
    subject: Subject, z: Any, coverage: float, rng: int
) -> tuple[Remedies, Any, Across]:
    """The comparison, the z that it used, and an axis to draw the residuals along."""
    model = subject.model.independent("The Remedies panel", "hn.diagnose allows for that.")
    model.linear("Comparing remedies")
    if z is None and getattr(model, "recipe", None):
        with collecting(quiet=True):
            named = identify(model).selected
        terms = [term for term in model.design.terms if term.label in named]
        z = [term.code for term in terms if len(term.columns) <= WIDEST_DRIVER] or None
    choice = remedies(subject.fit, z, coverage=coverage, rng=rng, progress=progress)
    _ = choice.table  # judged here, in the background
    along = f"~ {' + '.join(z)}" if isinstance(z, list) else z
    return choice, z, across(choice.fits["ols"]._model, along)[1]


def words_for(choice: Remedies, key: str) -> str:
    """A remedy as something to do."""
    words = choice._entries[key].candidate.words
    known = {
        "ols": "Leave least squares as it is",
        "hc3": "Use robust (HC3) standard errors",
    }
    if key == "transform":
        return f"Transform: {choice.fits[key].formula or words}"
    return known.get(key, f"Weight by {words}")


def menu_choices(choice: Remedies) -> dict[str, str | None]:
    """The recommended one first, as None, and then the others from the best."""
    ranked = choice.table.loc[list(choice.fits)].sort_values("rank", kind="stable")
    names = {"ols": "ols: no remedy", "hc3": "hc3: robust errors"}
    others = {
        names.get(key, key) + " (fails a check)" * (not passes and key not in names): key
        for key, passes in zip(map(str, ranked.index), ranked["passes"])
    }
    return {f"recommended: {choice.recommended}": None, **others}


@dataclass(frozen=True, eq=False)
class Side:
    """A fit, and its coefficients under the original terms, which a transformation may log."""

    fit: Fit
    table: pd.DataFrame

    @classmethod
    def of(cls, choice: Remedies, key: str, vcov: str | None, coverage: float) -> "Side":
        fit = choice.fits[key]
        table = fit.summary(vcov, coverage=coverage).table.assign(
            plain=fit.se, term=fit.coef.index
        )
        return cls(fit, table.set_axis(choice.fits["ols"].coef.index))


def residual_axes(ax: Axes, axis: Across, title: str, reading: str) -> None:
    ax.axhspan(-2, 2, color=GREY, alpha=0.16, lw=0)
    ax.set_ylim(-REACH - 0.2, REACH + 0.2)
    label(ax, title, reading, x=axis.lay_out(ax), y="Residual / its SD")


def mark_residuals(ax: Axes, axis: Across, fit: Fit) -> None:
    r = fit.weighted_resid.to_numpy() / fit.sigma
    rows = drawn_rows(axis.x, r)
    x, r, off = axis.x[rows], r[rows], np.abs(r[rows]) > REACH
    dots(ax, x[~off], r[~off])
    ax.plot(x[off], REACH * np.sign(r[off]), "^", color=RED, ms=5)
    note_sample(ax, len(rows), fit.nobs)


def draw_intervals(ax: Axes, before: Side, after: Side, rescaled: bool) -> None:
    """Each coefficient's two intervals, in classical standard errors."""
    names = before.table.dropna(subset="se").index[:MOST_TERMS]
    places, ends = np.arange(len(names)), [np.zeros(1)]
    for side, shift, style, name in (before, -0.15, "o", "before"), (after, 0.15, "s", "after"):
        unit = (side if rescaled else before).table.loc[names, "plain"]
        mid, low, high = (side.table.loc[names, c] / unit for c in ("coef", "lower", "upper"))
        colour = GREY if side is before else RED
        strokes(ax, low, places + shift, high, places + shift, color=colour, lw=1.6)
        ax.plot(mid, places + shift, style, color=colour, ms=4.5, label=name)
        ends += [low, high]
    ax.axvline(0, color=BLUE, lw=0.8, ls="--")
    ax.set_yticks(places, [plain(short(name, 13)) for name in names])
    ax.set(xlim=limits(np.concatenate(ends)), ylim=(len(names) - 0.5, -1))
    ax.legend(frameon=False, fontsize=8, ncols=2, loc="upper right")
    units = "each fit's own SEs" if rescaled else "classical SEs"
    label(ax, "Confidence intervals", "Dashed: zero.", x=f"Coefficient, in {units}")


def coefficients(before: Side, after: Side) -> pd.DataFrame:
    """Every coefficient's estimate, standard error, p-value and interval, before and after."""
    columns = ["term", "coef", "se", "pvalue", "lower", "upper"]
    tables = [
        s.table[columns].add_suffix(f" {name}")
        for s, name in ((before, "before"), (after, "after"))
    ]
    return pd.concat(tables, axis=1).set_index("term before")


def comparison_blocks(choice: Remedies, key: str, before: Side, after: Side) -> list[Block]:
    """The coefficients and the checks, before and after."""
    shown = {}
    for side, name in (before, "before"), (after, "after"):
        table = side.table.head(MOST_TERMS)
        shown[f"SE {name}"] = table["se"]
        shown[f"interval {name}"] = (
            table["lower"].map(number) + " to " + table["upper"].map(number)
        )
    order = ["SE before", "SE after", "interval before", "interval after"]
    checks = {
        name: {
            "retest": "none" if np.isnan(row["retest"]) else p_text(row["retest"]),
            "held-out coverage": f"{row['coverage']:.0%}",
            "in the worst group": f"{row['worst']:.0%}",
            "mean width": number(row["width"]),
            "BIC": number(row["bic"]),
        }
        for name, (_, row) in zip(
            ("before", "after"), choice.table.loc[["ols", key]].iterrows()
        )
    }
    notes = [f"The table has {MOST_TERMS} of {len(before.table)} coefficients; .table has all."]
    notes *= len(before.table) > MOST_TERMS
    notes += ["After it, the coefficients are on the transformed scale."] * (key == "transform")
    return [
        Heading("Standard errors and confidence intervals"),
        pd.DataFrame(shown)[order].rename_axis("term"),
        *notes,
        Heading("Retest, and prediction intervals"),
        pd.DataFrame(checks).replace({"nan%": "none", "NaN": "none"}).rename_axis("check"),
        Heading("The recommendation"),
        choice.advice,
    ]


def lead_for(choice: Remedies, key: str) -> str:
    """How this choice stands."""
    reason: Any = choice.table.at[key, "reason"]
    checked = f"It fails a check. {reason}" if reason else "It passes its checks."
    if key == "hc3":
        checked = "The standard errors then hold whatever the variance; the fit is unchanged."
    if key == choice.recommended:
        return f"This is the recommended remedy. {checked}"
    return f"{checked} The recommended remedy is {choice.recommended}."


class RemediesPanel(Panel):
    """`hn.remedies`, whose comparison is the `.result`."""

    _NAME, _TITLE, _DOING = "remedies", "Remedies", "Comparing the remedies"
    _DEPENDENT = ("remedy",)

    def __init__(self, subject: Subject, rng: int) -> None:
        self._compare, self._rng = partial(compared, subject), rng
        self._remedy = Menu("Remedy", {"recommended": None}).only_for("model")
        margins = (52, 12, 62, 48)
        self._panes = (
            Pane(280, margins=margins),
            Pane(280, margins=margins),
            Pane(340, margins=(96, 12, 62, 48)),
        )
        controls: dict[str, Control] = {
            "remedy": self._remedy,
            "vcov": Menu(
                "Standard errors after it", {"robust (HC3)": "HC3", "trust the remedy": None}
            ),
            "z": Columns("z, what the variance depends on", subject.model, "the drivers found"),
            "coverage": Slider("Coverage of the intervals", [0.8, 0.9, 0.95, 0.99]),
        }
        super().__init__(subject, controls)

    def _adapt(self) -> None:
        key = self.settings["z"], self.settings["coverage"], self._rng
        self._choice, self._z, self._axis = self._keep(
            "choice", key, partial(self._compare, *key)
        )
        self._remedy.offer(self._keep("menu", key, partial(menu_choices, self._choice)))

    def _view(self) -> View:
        choice, axis, coverage = self._choice, self._axis, self.settings["coverage"]
        key = self._remedy.value or choice.recommended
        self._controls["vcov"].hidden = key in ("ols", "hc3")
        vcov = {"ols": None, "hc3": "HC3"}.get(key, self.settings["vcov"])
        before = self._keep("before", choice, partial(Side.of, choice, "ols", None, coverage))
        after = self._keep(
            "after", (choice, key, vcov), partial(Side.of, choice, key, vcov, coverage)
        )
        if after.fit.nobs != len(axis.x):
            raise InputError(
                f"{key} uses other rows than least squares, so the two cannot be compared."
            )
        left, middle, right = self._panes
        left.scenery(
            axis, partial(residual_axes, axis=axis, title="Before", reading="Least squares.")
        )
        middle.scenery(
            axis,
            partial(residual_axes, axis=axis, title="After", reading="Aim for an even strip."),
        )
        right.scenery(
            after,
            partial(draw_intervals, before=before, after=after, rescaled=key == "transform"),
        )
        plots = [
            left.frame(partial(mark_residuals, axis=axis, fit=before.fit)),
            middle.frame(partial(mark_residuals, axis=axis, fit=after.fit)),
            right.frame(),
        ]
        calls = [
            f"choice = {call('hn.remedies', self._z, on='fit', coverage=coverage, rng=self._rng)}",
            f"better = choice.fits[{key!r}]",
            call("better.summary", vcov, coverage=coverage),
        ]
        tables: Tables = {
            "table": partial(coefficients, before, after),
            "candidates": choice.to_frame,
        }
        blocks = comparison_blocks(choice, key, before, after)
        return View(
            choice,
            words_for(choice, key),
            lead_for(choice, key),
            plots,
            blocks,
            calls,
            tables,
            Claim(),
        )


def open_remedies(
    subject: Subject,
    z: Any = None,
    *,
    remedy: str | None = None,
    vcov: str | None = "HC3",
    coverage: float = 0.95,
    rng: int = 0,
) -> Panel:
    panel = RemediesPanel(subject, check_count(rng, "rng", 0))
    return panel._start(z=z, remedy=remedy, vcov=vcov, coverage=coverage)
