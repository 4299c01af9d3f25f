"""The band that the variance model draws, and what is left once it is divided out."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from hetnb.base.arguments import Floats
from hetnb.base.look import BAND, GREY, ORANGE, label, plain, scatter
from hetnb.remedy.weights._fitted_variance import FittedVariance


def _axis(ax: Axes, variance: FittedVariance) -> tuple[Floats, str]:
    """Where each row goes across the panel, and the name of that axis."""
    form: Any = variance._round.estimate.form
    z = variance._round.z.design
    if variance.form == "groups":
        names = [plain(level) for level in form._levels]
        step = 1 + len(names) // 25
        ax.set_xticks(range(len(names))[::step], names[::step], rotation=90 * (len(names) > 6))
        jitter = np.random.default_rng(0).uniform(-0.25, 0.25, len(z.matrix))
        return form._codes(z.matrix) + jitter, ":".join(term.label for term in z.terms)
    if len(z.names) == 1:
        return z.matrix[:, 0], "Fitted value" if z.names == ("fitted",) else z.names[0]
    model, used = variance._round.guide, {name for term in z.terms for name in term.variables}
    if used == {"fitted"} and variance._round.z.moves:
        return model.fitted, "Fitted value"
    column = model.data.get(next(iter(used))) if len(used) == 1 else None
    if column is not None and column.dtype.kind in "iuf" and not column.hasnans:
        return column.to_numpy(float), str(column.name)
    return np.sqrt(variance().to_numpy()), "Fitted SD"


def _band(variance: FittedVariance, x: Floats) -> tuple[Floats, Floats]:
    """Points across the panel, and the fitted SD at each."""
    estimate, Z = variance._round.estimate, variance._round.z.design.matrix
    if variance.form == "groups":
        edges = np.arange(len(estimate.coef))[:, None] + [-0.5, 0.5]
        sd = np.sqrt(variance.sigma2 * estimate.coef)
        return edges.ravel(), np.repeat(sd, 2)
    grid = np.linspace(x.min(), x.max(), 200)
    if Z.shape[1] > 1:
        order = np.argsort(x)
        rows = order[np.minimum(np.searchsorted(x[order], grid), len(x) - 1)]
        return x[rows], np.sqrt(variance().to_numpy()[rows])
    return grid, np.sqrt(variance._scale * variance._relative(grid[:, None]))


def draw_spread(ax: Axes, variance: FittedVariance) -> None:
    """The residuals, inside a band of two fitted standard deviations."""
    known = variance._job.base.weights
    resid = variance._weighted.solution.resid * (1 if known is None else np.sqrt(known))
    x, name = _axis(ax, variance)
    grid, sd = _band(variance, x)
    ax.fill_between(grid, -2 * sd, 2 * sd, color=BAND, lw=0)
    ax.plot(grid, 2 * sd, grid, -2 * sd, color=ORANGE)
    ax.axhline(0, color=GREY, lw=0.8)
    scatter(ax, x, resid)
    reading = (
        "The band is 2 fitted SDs each way. It should hold about 95% of the points all along."
    )
    y = "Residual" if known is None else "Residual, at weight 1"
    label(ax, f"Fitted spread: the {variance.form} form", reading, x=name, y=y)


def draw_weighted(ax: Axes, variance: FittedVariance) -> None:
    """Each residual over its fitted standard deviation."""
    x, name = _axis(ax, variance)
    ax.axhspan(-2, 2, color=BAND, lw=0)
    ax.axhline(0, color=GREY, lw=0.8)
    scatter(ax, x, variance._weighted.e / np.sqrt(variance._scale))
    reading = "If the form is right this is an even band, with no fan or bulge left."
    label(ax, "After weighting", reading, x=name, y="Residual / fitted SD")
