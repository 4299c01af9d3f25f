"""One information ratio for each covariate, as a table, a sentence and a picture."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from hetnb.base.arguments import Floats, check_count, check_rng
from hetnb.base.display import Block, Heading, in_words, number, p_text
from hetnb.base.distributions import NullDistribution, check_alternative
from hetnb.base.errors import InputError, unknown
from hetnb.base.results import Selection, TestResult
from hetnb.detect._conditions import Normal
from hetnb.drivers.information_ratio.pvalues import Ratios, perturb
from hetnb.drivers.information_ratio.ratios import candidates, ratio_weights, screened_weights
from hetnb.regression.multiple_testing import Simulated

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from hetnb.base.look import Picture


def draw_profile(ax: "Axes", result: "RatioProfile", most: int = 25) -> None:
    """Each ratio, on the range that would not be significant."""
    from hetnb.base.look import BAND, BLUE, GREY, RED, label, plain

    table, m = result.table, len(result.table)
    table = table.nsmallest(most, "pvalue") if m > most else table
    ratios = np.r_[table["ratio"], result.ratio]
    se = np.r_[table["sd"], result.pooled.sd] / np.sqrt(result.nobs)
    tail = result.level / m / (2 if result.alternative == "two-sided" else 1)
    reach = -ndtri(np.r_[np.full(len(table), tail), result.level / 4]) * se
    right = 1.06 * max(ratios.max(), min((1 + reach).max(), 2 * ratios.max() + 1))
    low, high = np.maximum(1 - reach, 0), 1 + reach
    if result.alternative == "greater":
        low[:-1] = 0
    if result.alternative == "less":
        high[:-1] = right
    y = np.r_[np.arange(len(table)), len(table) + 0.4]
    ax.barh(y, high - low, 0.55, low, color=BAND)
    ax.axvline(1, color=GREY, lw=0.8)
    marked = np.r_[table.index.isin(result.selected), result.pooled.pvalue <= result.level / 2]
    ax.plot(ratios[~marked], y[~marked], "o", color=BLUE, mfc="white", mew=1.5)
    ax.plot(ratios[marked], y[marked], "D", color=RED)
    ax.set_yticks(y, [*map(plain, table.index), "all, pooled"])
    ax.set(xlim=(0, right), ylim=(y[-1] + 0.6, -0.6))
    reading = (
        "With constant variance each ratio is near 1, inside its grey bar. Diamonds pass both "
        f"steps at level {result.level:g}; the hybrid {p_text(result.pvalue)}."
    )
    title = "Information ratios" + (f": the {most} most suspect of {m}" if m > most else "")
    label(ax, title, reading, x="Variance at the covariate's two ends, over the average")


NEEDS_ROWS = (
    "These p-values need a large sample. With few rows, or skewed or heavy-tailed errors, "
    "they reject too often, above all for a ratio below 1."
)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class RatioTest(TestResult):
    """One information ratio.

    Attributes
    ----------
    ratio : float
    statistic, sd : float
        W, which is the root of n times (ratio - 1), and its standard error.
    """

    ratio: float
    sd: float

    def _row(self) -> pd.DataFrame:
        row = super()._row()
        row.insert(0, "ratio", self.ratio)
        return row

    def _working_steps(self) -> Sequence[Block]:
        return [
            "Divide the squared residuals by their mean, and average them with each one's gain "
            f"in leverage as its weight: the ratio is {number(self.ratio)}.",
            f"W = √{self.nobs} × (ratio - 1) = {number(self.statistic)}, with standard error "
            f"{number(self.sd)}.",
        ]


def ratio_test(
    ratios: Ratios, draws: Floats | None, n: int, alternative: str, variant: str
) -> RatioTest:
    """The test of the first of these ratios."""
    sd = float(ratios.sd[0])
    null: NullDistribution = (
        Normal(0, max(sd, 1e-10)) if draws is None else Simulated(draws[:, 0])
    )
    return RatioTest(
        name="Information ratio",
        variant=f"{variant}, {alternative}",
        ratio=float(ratios.ratio[0]),
        statistic=0.0 if ratios.blind[0] else float(ratios.W[0]),
        sd=sd,
        pvalue=float(ratios.pvalues(alternative, draws)[0]),
        nobs=n,
        alternative=alternative,
        caution=NEEDS_ROWS,
        _law=null,
    )


def perturbed(w: Floats, u: Floats, n_boot: int | None, rng: Any) -> Floats | None:
    """Draws of W* if they are asked for."""
    generator = check_rng(rng)
    return None if n_boot is None else perturb(w, u, check_count(n_boot, "n_boot"), generator)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class RatioProfile(Selection):
    """The information ratios of a model's covariates.

    Attributes
    ----------
    pvalue : float
        The hybrid test's.
    ratio : float
        The pooled ratio.
    pooled : test result
        The two-sided test of the pooled ratio.
    table : DataFrame
        A row a term: ratio, statistic (W), its sd, pvalue, and adjusted by Bonferroni.
    alternative : str
        Which tail the rows' p-values use.
    caution : str
        What the tests need in order to be trusted.
    """

    ratio: float
    pooled: RatioTest
    alternative: str
    caution: str = NEEDS_ROWS
    _notes: Sequence[str]
    _screened: bool
    _columns: Floats
    _sets: dict[str, list[int]]
    _u: Floats

    def test_set(
        self,
        names: str | Sequence[str],
        *,
        alternative: str = "greater",
        n_boot: int | None = None,
        rng: Any = None,
    ) -> RatioTest:
        """Test some rows of the table together, by one ratio. Choose them before you look."""
        chosen = list(dict.fromkeys([names] if isinstance(names, str) else names))
        if not chosen:
            raise InputError("names is empty. Name at least one row of .table.")
        for name in chosen:
            if name not in self._sets:
                raise unknown(name, "a row of the table", self._sets)
        J = [j for name in chosen for j in self._sets[name]]
        if self._screened:
            w = screened_weights(self._columns[:, J])[:, None]
        else:
            w = ratio_weights(candidates(self._columns), [J])
        side, draws = check_alternative(alternative), perturbed(w, self._u, n_boot, rng)
        return ratio_test(Ratios.of(w, self._u), draws, self.nobs, side, in_words(chosen))

    def plot(self) -> "Picture":
        """Draw each ratio on the range that chance would allow it."""
        from hetnb.base.look import panels

        figure, (ax,) = panels(size=(6.4, 1.9 + 0.3 * min(len(self.table), 25)))
        draw_profile(ax, self)
        return figure

    def _sentence(self) -> str:
        leads = self.table.index[self.table["adjusted"] <= self.level]
        if self.pvalue <= self.level or leads.empty:
            return super()._sentence()
        return (
            f"At level {self.level:g} the hybrid test does not reject ({p_text(self.pvalue)}), so "
            f"nothing is named. On its own, step 2 would name {in_words(leads)}: a lead."
        )

    def _blocks(self) -> Sequence[Block]:
        pooled = f"The pooled ratio is {number(self.ratio)} ({p_text(self.pooled.pvalue)})."
        limits = (
            "A ratio compares a covariate's two ends with the average, so it can miss a steady "
            f"trend; hn.identify sees both. {self.caution}"
        )
        if self.alternative != "greater":
            limits += (
                " Testing a covariate's lower tail inflates the size even with normal errors."
            )
        reading = " ".join([self._sentence(), pooled, *self._notes])
        return [Heading(self.name), *self._shown(), reading, limits]
