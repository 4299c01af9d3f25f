"""The residual plot and the scale-location plot, for any model."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from hetnb.base.arguments import Floats, check_level
from hetnb.base.errors import InputError, listing, name_rows, warn
from hetnb.detect.plots import SpreadCurve, mean_curve, spread_curve
from hetnb.regression._model import LinearModel, Model, as_model
from hetnb.regression._variance_columns import variance_columns

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from hetnb.base.look import Picture


@dataclass(frozen=True, eq=False)
class _Panel:
    """What both plots draw: x with its name and any level names, and the residuals."""

    x: Floats
    name: str
    levels: tuple[str, ...]
    e: Floats
    sizes: Floats
    spread: SpreadCurve
    kind: str
    banded: bool
    extreme: dict[int, str]  # the places and row labels of the largest residuals


def _panel(model: Model, against: Any, level: float) -> _Panel:
    model, Z = variance_columns(model, against, "fitted")
    term = Z.terms[0]
    if len(Z.terms) > 1 or (len(Z.names) > 1 and not term.factor):
        raise InputError(f"against must be one column, not {listing(Z.names)}.")
    x, levels = Z.codes(term) if term.factor else (Z.matrix[:, 0], ())
    r = (
        model.standardised
        if isinstance(model, LinearModel)
        else model.e / np.sqrt(np.mean(model.e**2))
    )
    if not (known := np.isfinite(r)).all():
        warn(
            f"Left out {name_rows(model.rows[~known])}: with leverage 1 the residual is always 0."
        )
    places, sizes = np.asarray(x[known], float), np.sqrt(np.abs(r[known]))
    spread = spread_curve(places, sizes, level, groups=term.factor)
    name = "Fitted value" if term.label == "fitted" else term.label
    largest = np.argsort(-sizes, kind="stable")[:3]
    extreme = dict(zip(largest.tolist(), map(str, model.rows[known.nonzero()[0][largest]])))
    e, banded = model.e[known], not model.dependence
    return _Panel(places, name, levels, e, sizes, spread, model.e_label, banded, extreme)


def _name_extremes(ax: "Axes", x: Floats, y: Floats, extreme: dict[int, str]) -> None:
    """Each label points inwards, and drops a line if an earlier one is in its way."""
    from hetnb.base.fonts import shortened
    from hetnb.base.look import BLUE, plain

    across, up = ((v - v.min()) / (np.ptp(v) or 1) for v in (x, y))
    taken: list[tuple[float, float]] = []
    for i, name in sorted(extreme.items(), key=lambda item: -y[item[0]]):
        height, side = up[i], 1 if across[i] < 0.7 else -1
        for other_x, other_y in taken:
            if abs(across[i] - other_x) < 0.02 * len(name) + 0.05 and height > other_y - 0.055:
                height = other_y - 0.055
        taken.append((across[i], height))
        style: dict[str, Any] = {
            "size": 8,
            "va": "center",
            "ha": "left" if side > 0 else "right",
        }
        offset = (4 * side, 170 * (height - up[i]))
        text = plain(shortened(name, 16))
        ax.annotate(text, (x[i], y[i]), offset, textcoords="offset points", **style)
    ax.scatter(x[list(extreme)], y[list(extreme)], s=18, color=BLUE, linewidths=0, zorder=2)


def _draw(
    ax: "Axes", panel: _Panel, y: Floats, curves: list[list[Floats]], level: float
) -> str:
    """Points, and each (low, curve, high). Returns what the curve does."""
    from hetnb.base.look import BAND, ORANGE, name_levels, scatter

    x, grid = panel.x, panel.spread.x
    if panel.levels:
        x = x + np.random.default_rng(0).uniform(-0.2, 0.2, len(x))
        grid = np.ravel([grid - 0.35, grid + 0.35, grid + np.nan], order="F")
        curves = [[np.repeat(values, 3) for values in three] for three in curves]
        name_levels(ax, panel.levels)
    for low, curve, high in curves:
        if panel.banded:
            ax.fill_between(grid, low, high, color=BAND, lw=0)
        ax.plot(grid, curve, color=ORANGE, lw=2, zorder=3)
    scatter(ax, x, y, zorder=2)
    _name_extremes(ax, x, y, panel.extreme)
    if not panel.banded:
        return "No band is drawn, as dependent observations wander further by chance."
    subject = "they stay in the grey bands" if curves[1:] else "it stays in the grey band"
    outcome = "goes outside" if panel.spread.leaves else "stays inside"
    return f"With constant variance {subject} in {1 - level:.0%} of samples. This sample {outcome}."


def draw_residuals(ax: "Axes", model: Model, against: Any = None, level: float = 0.05) -> None:
    """The residual plot, on a panel of yours."""
    from hetnb.base.look import GREY, label

    panel = _panel(model, against, level)
    spread, sd = panel.spread, np.sqrt(np.mean(panel.e**2))
    lines = [
        2 * sd * (size / spread.mean) ** 2 for size in (spread.low, spread.curve, spread.high)
    ]
    ax.axhline(0, color=GREY, lw=0.8)
    outcome = _draw(ax, panel, panel.e, [lines, [-line for line in lines]], level)
    x, mean = mean_curve(panel.x, panel.e, groups=bool(panel.levels))
    ax.plot(x, mean, "_" if panel.levels else "-", color="black", lw=1.3, ms=12, zorder=4)
    reading = f"Black is the local mean. Orange lines mark two local SDs. {outcome}"
    label(ax, "Residuals", reading, x=panel.name, y=panel.kind)


def draw_scale_location(
    ax: "Axes", model: Model, against: Any = None, level: float = 0.05
) -> None:
    """The scale-location plot, on a panel of yours."""
    from hetnb.base.look import label

    panel = _panel(model, against, level)
    outcome = _draw(
        ax,
        panel,
        panel.sizes,
        [[panel.spread.low, panel.spread.curve, panel.spread.high]],
        level,
    )
    reading = f"The line is the typical size. {outcome}"
    label(ax, "Scale-location", reading, x=panel.name, y="√|standardised residual|")


def residual_plot(model: Any, against: Any = None, *, level: float = 0.05) -> "Picture":
    """Plot the residuals, their local mean and spread, and the band of chance for the spread.

    The three largest standardised residuals carry their row labels.

    Parameters
    ----------
    model
        A hetnb fit, a statsmodels OLS or WLS result, or `from_residuals(...)`.
    against : str or array, optional
        A column, or an expression such as "log(Area)"; by default the fitted values.
    level : float
        The share of constant-variance samples that leave the band.

    Returns
    -------
    A Matplotlib figure. It shows itself in a notebook; elsewhere use `.show()` or `.savefig()`.

    Examples
    --------
    >>> import hetnb as hn
    >>> fit = hn.ols("Species ~ Elevation + Adjacent", hn.datasets.load("gala"))
    >>> hn.residual_plot(fit, "log(Area)").axes[0].get_xlabel()
    'log(Area)'
    """
    from hetnb.base.look import panels

    figure, (ax,) = panels(size=(6.4, 4))
    draw_residuals(ax, as_model(model), against, check_level(level))
    return figure


def scale_location_plot(model: Any, against: Any = None, *, level: float = 0.05) -> "Picture":
    """Plot the size of the residuals, with its trend and the band that chance would keep it in.

    The arguments are those of `residual_plot`.

    Examples
    --------
    >>> import hetnb as hn
    >>> fit = hn.ols("Species ~ Elevation + Adjacent", hn.datasets.load("gala"))
    >>> hn.scale_location_plot(fit).axes[0].get_xlabel()
    'Fitted value'
    """
    from hetnb.base.look import panels

    figure, (ax,) = panels(size=(6.4, 4))
    draw_scale_location(ax, as_model(model), against, check_level(level))
    return figure
