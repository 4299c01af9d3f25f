"""Draw Cook and Weisberg's three plots for any model."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from hetnb.base.arguments import Floats, check_choice
from hetnb.base.display import number, p_text
from hetnb.base.errors import InputError, name_rows, warn
from hetnb.detect._breusch_pagan import score_test
from hetnb.detect.auxiliary import SideBySide
from hetnb.detect.breusch_pagan import scaled_squares
from hetnb.detect.cook_weisberg.score_plots import wedge_points
from hetnb.formula.design import Design
from hetnb.regression._model import LinearModel, Model, as_model
from hetnb.regression._variance_columns import variance_columns
from hetnb.regression.least_squares import least_squares

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from hetnb.base.look import Picture


@dataclass(frozen=True, eq=False)
class Direction:
    """What goes on the horizontal axis, and `gamma`, the coefficients of u on Z."""

    values: Floats
    name: str
    gamma: Floats
    definition: str = ""


def direction(model: Model, Z: Design) -> Direction:
    """The one column of Z or, if it has several, the fit g of u on them."""
    u = scaled_squares(model.e)
    solution = least_squares(SideBySide(Z.matrix), u, intercept=True)
    gamma = solution.coef
    if len(Z.names) == 1:
        name = "fitted value" if Z.names[0] == "fitted" else Z.names[0]
        return Direction(Z.matrix[:, 0], name, gamma)
    parts = [f"{'-' if c < 0 else '+'} {abs(c):.3g} {n}" for c, n in zip(gamma[1:], Z.names)]
    short = len("".join(parts)) <= 45 and solution.rank == len(gamma)
    formula = f"{gamma[0]:.3g} {' '.join(parts)}" if short else "the fit of u on z"
    return Direction(u - solution.resid, "g", gamma, f"g = {formula}")


def _points(model: Model, along: Direction, kind: str) -> tuple[Floats, Floats]:
    if kind == "squared":
        return along.values, scaled_squares(model.e)
    if kind == "residual" and not isinstance(model, LinearModel):
        return along.values, np.sign(model.e) * np.sqrt(scaled_squares(model.e))
    linear = model.linear("The plot of kind 'leverage'")
    x, r, shown = along.values, linear.standardised, ~linear.alone
    if kind == "leverage":
        x, r = wedge_points(x, r, linear.solution.leverage)
    return x[shown], r[shown]


def _score_words(model: Model, Z: Design) -> str:
    try:
        test = score_test(model, Z, studentize=False, name="Cook-Weisberg", variant="")
    except InputError:  # the picture still helps, as after estimated weights
        return "The score test does not apply here."
    return f"S = {number(test.statistic)} on {test.df} df, {p_text(test.pvalue)}."


def draw_score_plot(ax: "Axes", model: Model, Z: Design, kind: str = "leverage") -> None:
    """One of the three plots, on a panel of yours."""
    from hetnb.base.look import GREY, RED, label, plain, scatter

    along = direction(model, Z)
    x, y = _points(model, along, kind)
    scatter(ax, x, y)
    ax.axhline(0 if kind == "residual" else 1, color=GREY, lw=0.8)
    if kind != "residual" and np.ptp(x) > 0:
        centred, ends = x - x.mean(), np.array([x.min(), x.max()])
        slope = centred @ y / (centred @ centred)
        ax.plot(ends, y.mean() + slope * (ends - x.mean()), color=RED)
        ax.set_ylim(bottom=-0.04 * y.max())
    title, shape, ordinate = {
        "residual": ("Residuals", "funnel", "Standardised residual"),
        "squared": ("Squared residuals", "wedge", "Squared residual over its mean, u"),
        "leverage": ("Allowing for leverage", "wedge", "Squared standardised residual"),
    }[kind]
    reading = f"Look for a {shape}. {_score_words(model, Z)}"
    label(ax, title, reading, y=ordinate)
    abscissa = f"(1 - leverage) × {along.name}" if kind == "leverage" else along.name
    ax.set_xlabel(f"{plain(abscissa)}\n{plain(along.definition)}".strip())


def cook_weisberg_plot(model: Any, z: Any = None, *, kind: str = "leverage") -> "Picture":
    """Plot the squared residuals along the direction that the score test examines.

    The line is a least-squares guide. It is level, at about 1, if the variance is constant.

    Parameters
    ----------
    model
        A hetnb fit, a statsmodels OLS or WLS result or, except for kind "leverage",
        `from_residuals(...)`.
    z : formula, list of names or table, optional
        By default the fitted values. Several columns are combined into g, the fit of the squared
        residuals on them. Since g is chosen to show a wedge, trust the test over the picture.
    kind : "leverage", "squared", "residual" or "all"
        "leverage" is the recommended plot: squared standardised residuals against (1 - h) z.
        "squared" is the score test's own regression, and "residual" the customary plot.

    Returns
    -------
    A Matplotlib figure. It shows itself in a notebook; elsewhere use `.show()` or `.savefig()`.

    References
    ----------
    Cook and Weisberg (1983), Biometrika 70, section 3.

    Examples
    --------
    >>> import hetnb as hn
    >>> fit = hn.ols("I(Volume^(1/3)) ~ Height + Girth", hn.datasets.load("trees"))
    >>> hn.cook_weisberg_plot(fit, "Height").axes[0].get_xlabel()
    '(1 - leverage) × Height'
    """
    from hetnb.base.look import panels

    kinds = ["residual", "squared", "leverage"]
    kinds = kinds if check_choice(kind, "kind", [*kinds, "all"]) == "all" else [kind]
    seen, Z = variance_columns(
        as_model(model).independent("hn.cook_weisberg_plot"), z, default="fitted"
    )
    if "leverage" in kinds and not isinstance(seen, LinearModel):
        raise InputError("Residuals alone give no leverages. Use kind='squared' or 'residual'.")
    if kinds != ["squared"] and isinstance(seen, LinearModel) and seen.alone.any():
        rows = name_rows(seen.rows[seen.alone])
        warn(f"Left out {rows}: with leverage 1 the residual is always 0.")
    figure, axes = panels(len(kinds), size=(6.4, 4) if len(kinds) == 1 else (3.7, 3.6))
    for ax, each in zip(axes, kinds):
        draw_score_plot(ax, seen, Z, each)
    return figure
