"""The two kinds of answer: is the variance constant, and which covariates drive it?"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd

from hetnb.base.arguments import check_level
from hetnb.base.display import Block, Code, Heading, Result, Table, in_words, number, p_text
from hetnb.base.distributions import FromScipy, NullDistribution, check_alternative
from hetnb.base.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from hetnb.base.look import Picture


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class TestResult(Result):
    """A statistic beside its null distribution.

    Attributes
    ----------
    statistic, pvalue : float
    df : float, pair of floats, or None
        Degrees of freedom of the null distribution; for F, the numerator's come first.
    nobs : int
        The number of rows used.
    alternative : str
        Which tail of the statistic rejects: "greater", "less" or "two-sided".
    null : str
        The null hypothesis, in words.
    name, variant : str
        Which test this is, and which of its versions.
    r_call : str
        The R call that gives the same number for a model `m`; empty if there is none.
    caution : str
        What the test needs in order to be trusted.

    Examples
    --------
    >>> import hetnb as hn
    >>> fit = hn.ols("Species ~ Elevation + Adjacent", hn.datasets.load("gala"))
    >>> test = hn.white(fit)
    >>> isinstance(test, hn.TestResult), test.df
    (True, 5)
    """

    __test__: ClassVar[bool] = False  # not one of pytest's

    name: str
    variant: str
    statistic: float
    pvalue: float
    nobs: int
    alternative: str = "greater"
    null: str = "the variance is constant"
    r_call: str = ""
    caution: str = ""
    _law: NullDistribution
    _steps: Sequence[Block] = ()

    @staticmethod
    def from_statistic(
        name: str, statistic: float, null: Any, *, nobs: int, alternative: str = "greater"
    ) -> "TestResult":
        """The result of a test of your own. `null` is SciPy's, such as `stats.chi2(2)`."""
        if not hasattr(getattr(null, "dist", None), "pdf"):
            raise InputError("null must be a continuous distribution, such as stats.chi2(2).")
        distribution, side = FromScipy(null), check_alternative(alternative)
        return TestResult(
            name=name,
            variant=side,
            statistic=float(statistic),
            pvalue=distribution.pvalue(statistic, side),
            nobs=nobs,
            alternative=side,
            _law=distribution,
        )

    @property
    def df(self) -> float | tuple[float, ...] | None:
        """Degrees of freedom of the null distribution."""
        df: tuple[float, ...] = getattr(self._law, "df", ())
        return df[0] if len(df) == 1 else df or None

    def critical_value(self, level: float = 0.05) -> float | tuple[float, float]:
        """The value beyond which the test rejects; a pair for a two-sided test."""
        low, high = self._law.accepted(check_level(level), self.alternative)
        return {"greater": high, "less": low}.get(self.alternative, (low, high))

    def to_frame(self) -> pd.DataFrame:
        """One row: statistic, df and pvalue."""
        row = {"statistic": self.statistic, "df": self.df, "pvalue": self.pvalue}
        return pd.DataFrame([row], index=[self.name])

    def working(self, level: float = 0.05) -> Table:
        """The calculation step by step, ending in the critical value and a decision."""
        low, high = self._law.accepted(check_level(level), self.alternative)
        sides = [f"below {number(low)}", f"above {number(high)}"]
        region = " or ".join(side for side, end in zip(sides, (low, high)) if np.isfinite(end))
        decision = "reject" if self.pvalue <= level else "do not reject"
        steps = [
            f"Null hypothesis: {self.null}.",
            *self._working_steps(),
            f"Null distribution: {self._law.name}. At level {level:g}, reject {region}.",
            f"The statistic is {number(self.statistic)} ({p_text(self.pvalue)}): {decision}.",
        ]
        return Table(
            title=self._title(), table=self._row(), _reading=steps, warnings=self.warnings
        )

    def plot(self, level: float = 0.05) -> "Picture":
        """Draw the statistic on its null distribution, with the rejection region shaded."""
        from hetnb.base.look import panels

        figure, (ax,) = panels(size=(6.4, 3.4))
        draw_on_null(ax, self, check_level(level))
        return figure

    def _working_steps(self) -> Sequence[Block]:
        return self._steps

    def _title(self) -> str:
        return f"{self.name} test: {self.variant}"

    def _row(self) -> pd.DataFrame:
        row = {
            "statistic": self.statistic,
            "null distribution": self._law.name,
            "pvalue": self.pvalue,
        }
        return pd.DataFrame([{**row, "rows": self.nobs}], index=[""])

    def _blocks(self) -> Sequence[Block]:
        if self.pvalue <= 0.05:
            reading = f"At level 0.05, reject the hypothesis that {self.null}."
        else:
            reading = (
                f"At level 0.05 there is no evidence against the hypothesis that {self.null}. "
                "That does not show it to be true."
            )
        in_r: list[Block] = [Code(f"R: {self.r_call}")] if self.r_call else []
        return [Heading(self._title()), self._row(), f"{reading} {self.caution}".strip(), *in_r]


def draw_on_null(ax: "Axes", test: TestResult, level: float) -> None:
    """Draw a test's null distribution, its rejection region and its statistic."""
    from hetnb.base.look import BLUE, GREY, ORANGE, label

    law = test._law
    start, stop = law.quantile(0.002), law.quantile(0.998)
    reach = stop - start
    seen = float(np.clip(test.statistic, start - reach, stop + reach))
    grid = np.linspace(min(start, seen), max(stop, seen + 0.03 * reach), 200)
    height = law.density(grid)
    low, high = law.accepted(level, test.alternative)
    ax.plot(grid, height, color=GREY)
    rejects = ((grid < low) | (grid > high)).tolist()
    ax.fill_between(grid, height, where=rejects, color=ORANGE, label=f"rejects at {level:g}")
    beyond = "" if seen == test.statistic else ", off the scale"
    ax.axvline(seen, color=BLUE, lw=2, label=f"observed {number(test.statistic)}{beyond}")
    ax.set_ylim(0, 1.3 * float(np.quantile(height, 0.98)))
    ax.legend(frameon=False, fontsize=9, loc=(0.3, 0.78) if seen > grid[130] else "upper right")
    reading = (
        f"The curve is what the statistic does if {test.null}. Here {p_text(test.pvalue)}."
    )
    label(ax, f"{test.name} test", reading, x=f"Statistic ({law.name})", y="Density")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Selection(Result):
    """The covariates that a method names as drivers of the variance.

    Attributes
    ----------
    selected : list of str
        The covariates named at `level`.
    pvalue : float
        For the global null hypothesis that the variance is constant.
    table : DataFrame
        A row a covariate: statistic, pvalue, and adjusted for the number tested.
    name : str
        The method.
    level : float
        The significance level.
    nobs : int
        The number of rows used.

    Examples
    --------
    >>> import hetnb as hn
    >>> fit = hn.ols("Species ~ Elevation + Adjacent", hn.datasets.load("gala"))
    >>> found = hn.identify(fit)
    >>> isinstance(found, hn.Selection), found.selected
    (True, ['Elevation'])
    """

    name: str
    selected: list[str]
    pvalue: float
    table: pd.DataFrame
    level: float
    nobs: int

    @property
    def drivers(self) -> list[str]:
        """The covariates named, under the name that a report uses."""
        return list(self.selected)

    def to_frame(self) -> pd.DataFrame:
        """The table, with a column saying which covariates were selected."""
        return self.table.assign(selected=self.table.index.isin(self.selected))

    def _sentence(self) -> str:
        names, p = in_words(self.selected), f"global {p_text(self.pvalue)}"
        start = f"At level {self.level:g}"
        if self.pvalue <= self.level and self.selected:
            return f"{start} the variance is not constant ({p}): it changes with {names}."
        if self.pvalue <= self.level:
            return (
                f"{start} the variance is not constant ({p}), but no single covariate stands "
                "out: the drivers may be weak, correlated, or act together."
            )
        if self.selected:
            return (
                f"{start} the spread changes with {names}, although the global test does not "
                f"reject ({p}). The two disagree, so treat this as a lead."
            )
        return f"{start} there is no evidence that the variance changes with these ({p})."

    def _shown(self, most: int = 12) -> list[Block]:
        """The table, cut to its most suspect rows if it is long."""
        table, most = self.to_frame(), max(most, len(self.selected))
        if len(table) <= most:
            return [table]
        top = table.sort_values(["selected", "pvalue"], ascending=[False, True]).head(most)
        return [top, f"The {most} most suspect of {len(table)} covariates; .table has all."]

    def _blocks(self) -> Sequence[Block]:
        return [Heading(self.name), *self._shown(), self._sentence()]
