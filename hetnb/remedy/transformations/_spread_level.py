"""The spread-level plot for any linear model, with its result and its advice."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from hetnb.base.arguments import Floats
from hetnb.base.display import Block, Heading, Result
from hetnb.base.errors import InputError, keeps_warnings, name_rows, warn
from hetnb.regression._fit import Fit
from hetnb.regression._model import LinearModel, as_model
from hetnb.remedy.transformations._powers import power_text
from hetnb.remedy.transformations.ladder import huber_line, nearest_rung, weighted_line

if TYPE_CHECKING:
    from hetnb.base.look import Picture


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SpreadLevel(Result):
    """The line through log spread against log level.

    Attributes
    ----------
    slope, power : float
        The slope, and one less it: the power of the response that stabilises the variance.
    se : float
        A rough standard error for both: that of the least-squares slope.
    dropped : list
        Labels of the rows that could not be plotted.
    """

    slope: float
    power: float
    se: float
    dropped: list[Any]
    _intercept: float
    _points: tuple[Floats, Floats]
    _of: LinearModel

    def to_frame(self) -> pd.DataFrame:
        """One row: slope, power and se."""
        row = {"slope": self.slope, "power": self.power, "se": self.se}
        return pd.DataFrame([row], index=[self._of.response])

    def plot(self) -> "Picture":
        """Draw the size of the residuals against the fitted values, on log scales."""
        from matplotlib.ticker import LogFormatter

        from hetnb.base.look import ORANGE, label, panels, scatter

        figure, (ax,) = panels(size=(6, 3.8))
        level, spread = self._points
        scatter(ax, level, spread)
        ends = np.array([level.min(), level.max()])
        ax.loglog(ends, np.exp(self._intercept + self.slope * np.log(ends)), color=ORANGE, lw=2)
        for axis in (ax.xaxis, ax.yaxis):
            axis.set_major_formatter("{x:g}")
            axis.set_minor_formatter(LogFormatter())
        reading = (
            f"A flat line needs no transformation. This slope is {self.slope:.2f}, which "
            f"suggests the power {self.power:.2f}."
        )
        label(
            ax,
            "Spread against level",
            reading,
            x="Fitted value",
            y="Size of studentised residual",
        )
        return figure

    def _advice(self) -> str:
        if abs(self.slope) < 2 * self.se:
            return "The slope is within two standard errors of 0: no clear case for a power."
        if abs(self.power) > 2.5:
            return "No usual power is that strong. Model the variance with hn.fgls instead."
        if nearest_rung(self.power) == 1:
            return "The spread changes too little with the level for a power to be worth it."
        try_this = f"Try {power_text(self._of, nearest_rung(self.power))} as the response."
        return try_this + " It must first be shifted above 0." * bool(self._of.y.min() <= 0)

    def _blocks(self) -> Sequence[Block]:
        return [Heading("Spread against level"), self.to_frame(), self._advice()]


@keeps_warnings
def spread_level(model: Any, *, robust: bool = True) -> SpreadLevel:
    """Suggest a power of the response from how the spread grows with the fitted values.

    The result has `.power`, `.slope` and `.plot()`, as R's `car::spreadLevelPlot` gives them.

    Parameters
    ----------
    model
        A hetnb fit, or a statsmodels OLS or WLS result.
    robust : bool
        Fit the line by Huber's method, or else by least squares.

    Examples
    --------
    >>> import hetnb as hn
    >>> fit = hn.ols("Volume ~ Height + Girth", hn.datasets.load("trees"))
    >>> round(hn.spread_level(fit).power, 3)
    0.886

    That is close to 1: the spread alone gives no reason to transform.
    """
    seen = (
        as_model(model)
        .independent("hn.spread_level", "To look regardless, fit without the declaration.")
        .linear("The spread-level plot")
    )
    seen.check_residuals()
    level, spread = seen.fitted, np.abs(Fit.of(seen).studentized_resid.to_numpy())
    low = level <= 1e-12 * np.abs(level).max()
    keep = ~low & np.isfinite(spread) & (spread > 1e-10)
    if keep.sum() < 4 or np.ptp(level[keep]) <= 1e-10 * level[keep].max():
        raise InputError(
            "The spread-level plot needs at least 4 fitted values above 0, not all equal, but "
            f"has {keep.sum()} with {len(np.unique(level[keep]))} distinct."
        )
    causes = {"a fitted value not above 0": low, "a residual of 0 or no scale": ~low & ~keep}
    for cause, lost in causes.items():
        if lost.any():
            warn(
                f"Left {name_rows(seen.rows[lost])} out of the spread-level line, for {cause}."
            )
    x, y = np.log(level[keep]), np.log(spread[keep])
    ordinary = weighted_line(x, y, np.ones(len(x)))
    intercept, slope = huber_line(x, y) if robust else ordinary
    return SpreadLevel(
        slope=slope,
        power=1 - slope,
        se=float(np.std(y - ordinary[1] * x) / np.std(x) / np.sqrt(len(x) - 2)),
        dropped=list(seen.rows[~keep]),
        _intercept=intercept,
        _points=(level[keep], spread[keep]),
        _of=seen,
    )
