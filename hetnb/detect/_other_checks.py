"""The Q-Q plot, influence measures and leave-one-out error: results and public functions."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import stats

from hetnb.base.arguments import check_level
from hetnb.base.display import Block, Code, Heading, Result, number, p_text
from hetnb.base.errors import InputError, keeps_warnings, name_rows, warn
from hetnb.detect.other_checks import left_out_errors, normal_band, normal_quantiles
from hetnb.regression._fit import Fit
from hetnb.regression._model import LinearModel, Model, as_model

if TYPE_CHECKING:
    from hetnb.base.look import Picture


MOST_SHAPIRO_ROWS = 5000


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class QQPlot(Result):
    """A normal Q-Q plot, with Shapiro and Wilk's `statistic` and `pvalue`."""

    statistic: float
    pvalue: float
    _seen: Model
    _level: float

    def to_frame(self) -> pd.DataFrame:
        """The points: each residual and its normal quantile, by row label, in rising order."""
        order = np.argsort(self._seen.e, kind="stable")
        points = {"quantile": normal_quantiles(len(order)), "resid": self._seen.e[order]}
        return pd.DataFrame(points, index=self._seen.rows[order])

    def plot(self) -> "Picture":
        """The plot, as a Matplotlib figure."""
        from hetnb.base.look import BAND, GREY, label, panels, scatter

        figure, (ax,) = panels(size=(6.4, 4))
        e = np.sort(self._seen.e)
        x, reading = normal_quantiles(len(e)), "Normal errors follow the line."
        if len(e) <= MOST_SHAPIRO_ROWS:
            ax.fill_between(x, *normal_band(self._seen, self._level), color=BAND, lw=0)
            reading = f"Normal errors stay in the band in {1 - self._level:.0%} of samples."
        ax.plot(x[[0, -1]], e.mean() + e.std() * x[[0, -1]], color=GREY, lw=0.8)
        scatter(ax, x, e, zorder=2)
        title = f"Normal Q-Q plot. {self._test()}"
        label(ax, title, reading, x="Normal quantile", y=self._seen.e_label)
        return figure

    def _test(self) -> str:
        if np.isnan(self.pvalue):
            return "Too many rows for Shapiro-Wilk."
        return f"Shapiro-Wilk: W = {self.statistic:.4f}, {p_text(self.pvalue)}."

    def _blocks(self) -> Sequence[Block]:
        in_r = Code("R: shapiro.test(weighted.residuals(m))")
        return [Heading("Normal Q-Q plot"), f"{self._test()} .plot() draws it.", in_r]

    def _repr_html_(self) -> Any:
        """None, so that a notebook shows the picture."""

    def _repr_png_(self) -> bytes:
        return self.plot()._repr_png_()


@keeps_warnings
def qq_plot(model: Any, *, level: float = 0.05) -> QQPlot:
    """Plot the residuals against normal quantiles, and test them for normality.

    The null hypothesis is that the errors are normal with one variance, so heteroscedasticity
    alone can make it reject. A weighted fit's residuals are weighted first.

    Parameters
    ----------
    model
        A hetnb fit, a statsmodels OLS or WLS result, or `from_residuals(...)`.
    level : float
        The share of normal samples that leave the band.

    Returns
    -------
    QQPlot
        It shows as the plot in a notebook, and has Shapiro-Wilk's `.statistic` and `.pvalue`.
        Beyond 5,000 rows, where that test is not defined, both are NaN and there is no band.

    Examples
    --------
    >>> import hetnb as hn
    >>> qq = hn.qq_plot(hn.ols("Species ~ Elevation + Adjacent", hn.datasets.load("gala")))
    >>> qq.pvalue < 0.05
    True
    """
    seen, level = (
        as_model(model).independent(
            "hn.qq_plot", "To look regardless, fit without the declaration."
        ),
        check_level(level),
    )
    seen.check_residuals()
    if seen.n < 3 or np.ptp(seen.e) <= 1e-12 * np.abs(seen.e).max():
        raise InputError("A Q-Q plot needs at least 3 residuals, and not all equal.")
    W = pvalue = np.nan
    if seen.n > MOST_SHAPIRO_ROWS:
        warn(f"The Shapiro-Wilk test stops at 5,000 rows, not {seen.n:,}. Go by the plot.")
    else:
        W, pvalue = stats.shapiro(seen.e / np.abs(seen.e).max())
    return QQPlot(statistic=float(W), pvalue=float(pvalue), _seen=seen, _level=level)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Influence(Result):
    """Each observation's pull on the fit.

    Attributes
    ----------
    table : DataFrame
        leverage, standardized_resid, studentized_resid and cooks_distance, by row label.
    high_leverage, large_resid, influential : list
        The rows with leverage above twice its mean, a standardised residual beyond 2, and
        Cook's distance above 4 / n.
    """

    table: pd.DataFrame
    high_leverage: list[Hashable]
    large_resid: list[Hashable]
    influential: list[Hashable]

    def to_frame(self) -> pd.DataFrame:
        """The table."""
        return self.table.copy()

    def plot(self) -> "Picture":
        """Residuals against leverage, with the curves on which Cook's distance is 4 / n."""
        from hetnb.base.look import GREY, RED, label, panels, plain, scatter

        figure, (ax,) = panels(size=(6.4, 4))
        h, r = self.table["leverage"], self.table["standardized_resid"]
        scatter(ax, h, r)
        grid = np.linspace(1e-3, 1, 200) * min(1.1 * max(h.max(), 2 * h.mean()), 1)
        edge = np.sqrt(4 * h.mean() * (1 - grid) / grid)
        for side in (1, -1):
            ax.plot(grid, side * edge, color=RED, lw=1.2)
            ax.axhline(2 * side, color=GREY, lw=0.8, ls=":")
        ax.axvline(2 * h.mean(), color=GREY, lw=0.8, ls=":")
        for name, row in self._worst(3).dropna().iterrows():
            place = row["leverage"], row["standardized_resid"]
            ax.annotate(
                plain(name), place, (0, 5), textcoords="offset points", size=8, ha="center"
            )
        ax.set_ylim(np.array([-1.2, 1.2]) * max(2, r.abs().max()))
        reading = "Beyond the curves, Cook's distance exceeds 4/n. Dotted: the other two rules."
        label(ax, "Influence", reading, x="Leverage", y="Standardised residual")
        return figure

    def _worst(self, most: int) -> pd.DataFrame:
        ranked = self.table.sort_values("cooks_distance", ascending=False, na_position="first")
        return ranked.head(most)

    def _blocks(self) -> Sequence[Block]:
        n, usual = len(self.table), self.table["leverage"].mean()
        rules = {
            f"Leverage above twice its mean ({number(2 * usual)})": self.high_leverage,
            "Standardised residual beyond 2": self.large_resid,
            f"Cook's distance above 4/n ({number(4 / n)})": self.influential,
        }
        return [
            Heading("Influence: the observations of largest Cook's distance"),
            self._worst(5),
            *(
                f"{rule}: {name_rows(rows) if rows else 'none'}."
                for rule, rows in rules.items()
            ),
            "These are rules of thumb: reasons to look at a row, never to delete it.",
            Code("R: hatvalues(m); rstandard(m); rstudent(m); cooks.distance(m)"),
        ]


@keeps_warnings
def influence(model: Any) -> Influence:
    """Measure each observation's leverage, residual and Cook's distance, with rules of thumb.

    The rules assume that the variance is constant, or that the weights are right. They look at
    one row at a time, so a group of outliers can hide; `forward_search` is for that.

    Parameters
    ----------
    model
        A hetnb fit, or a statsmodels OLS or WLS result.

    Returns
    -------
    Influence
        With `.table`, `.high_leverage`, `.large_resid`, `.influential` and `.plot()`.

    Examples
    --------
    >>> import hetnb as hn
    >>> states = hn.datasets.load("education").set_index("state")
    >>> hn.influence(hn.ols("spending ~ income + under18 + urban", states)).influential
    ['AK']
    """
    seen = (
        as_model(model)
        .independent("hn.influence", "To look regardless, fit without the declaration.")
        .linear("hn.influence")
    )
    seen.check_residuals()
    fit = Fit.of(seen)
    h, r, D = fit.leverage, fit.standardized_resid, fit.cooks_distance
    return Influence(
        table=pd.concat([h, r, fit.studentized_resid, D], axis=1),
        high_leverage=h.index[h > 2 * h.mean() * (1 + 1e-12)].tolist(),
        large_resid=r.index[r.abs() > 2].tolist(),
        influential=D.index[D.gt(4 / seen.n)].tolist(),
    )


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class LeaveOneOut(Result):
    """`resid` is each row's error when it is left out, and `rmse` their root mean square."""

    rmse: float
    resid: "pd.Series[float]"
    _seen: LinearModel

    def to_frame(self) -> pd.DataFrame:
        """The root mean squared error of the rows left out, and of the rows as fitted."""
        fitted = np.sqrt(np.mean(self._seen.solution.resid**2))
        return pd.DataFrame({"rmse": [self.rmse, fitted]}, index=["left out", "as fitted"])

    def _blocks(self) -> Sequence[Block]:
        return [
            Heading(f"Leave-one-out error: {self._seen.formula}"),
            self.to_frame(),
            f"In the units of {self._seen.response}: compare only models of that same response.",
            Code("R: sqrt(mean((resid(m) / (1 - hatvalues(m)))^2))"),
        ]


@keeps_warnings
def loocv(model: Any) -> LeaveOneOut:
    """Find the error of predicting each observation from all the others.

    The errors are not weighted, so fits with different weights can be compared.

    Parameters
    ----------
    model
        A hetnb fit, or a statsmodels OLS or WLS result.

    Returns
    -------
    LeaveOneOut
        With `.rmse`, and `.resid` by row label.

    Examples
    --------
    >>> import hetnb as hn
    >>> fit = hn.ols("Species ~ Elevation + Adjacent", hn.datasets.load("gala"))
    >>> hn.loocv(fit).rmse > fit.sigma
    True
    """
    seen = (
        as_model(model)
        .independent("hn.loocv", "Leave out whole clusters or stretches.")
        .linear("hn.loocv")
    )
    if seen.alone.any():
        raise InputError(
            f"Leverage is 1 in {name_rows(seen.rows[seen.alone])}, which the other rows cannot "
            "predict. Drop the term that only it informs, such as a level with one row."
        )
    if seen.estimated is not None:
        warn("The weights were estimated from all the rows, so this error is a little low.")
    d = left_out_errors(seen.solution.resid, seen.solution.leverage)
    resid = pd.Series(d, seen.rows, name="resid")
    return LeaveOneOut(rmse=float(np.sqrt(np.mean(d**2))), resid=resid, _seen=seen)
