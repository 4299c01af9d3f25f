"""The peak test, Horn's, and Račkauskas and Zuokas's, with their null distributions."""

from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from scipy.optimize import brentq

from hetnb.base.arguments import Floats, check_count, check_rng
from hetnb.base.display import number
from hetnb.base.distributions import NullDistribution
from hetnb.base.errors import InputError
from hetnb.base.results import TestResult
from hetnb.detect._conditions import (
    NEEDS_MANY,
    Normal,
    SortedRows,
    costly_null,
    midranks,
    rounding,
    sort_rows,
    tail_for,
)
from hetnb.detect._registry import variance_test
from hetnb.detect.breusch_pagan import scaled_squares
from hetnb.detect.more_tests.order_tests import (
    count_peaks,
    peak_chances,
    rank_chances,
    rank_distance,
    widest_swing,
)
from hetnb.regression._model import Model, as_model
from hetnb.regression.multiple_testing import Simulated


@dataclass(frozen=True, eq=False)
class Tabled(NullDistribution):
    """A distribution with these ascending values and their chances."""

    values: Floats
    chances: Floats

    @property
    def name(self) -> str:
        return "all orders equally likely"

    def above(self, x: float) -> float:
        return min(float(self.chances[self.values >= x].sum()), 1)

    def below(self, x: float) -> float:
        return min(float(self.chances[self.values <= x].sum()), 1)

    def quantile(self, share: float) -> float:
        return float(self.values[np.searchsorted(np.cumsum(self.chances)[:-1], share)])

    def accepted(self, level: float, alternative: str = "greater") -> tuple[float, float]:
        """The range of values that do not reject, with its ends between possible values."""
        low, high = super().accepted(level, alternative)
        half_step = float(np.diff(self.values).min()) / 2
        return low - half_step, high + half_step

    def density(self, grid: Floats) -> Floats:
        step = float(np.diff(self.values).min())
        nearest = np.searchsorted((self.values[1:] + self.values[:-1]) / 2, grid)
        on_a_bar = np.abs(grid - self.values[nearest]) <= step / 2
        return np.asarray(self.chances[nearest] / step * on_a_bar)


@dataclass(frozen=True)
class Kuiper(NullDistribution):
    """The range of a Brownian bridge."""

    @property
    def name(self) -> str:
        return "Kuiper's limit"

    def above(self, x: float) -> float:
        if x < 0.3:  # the series is slow here, and its sum is 1 to 20 places
            return 1.0
        squares = (np.arange(1, 21) * x) ** 2
        return min(float(2 * (4 * squares - 1) @ np.exp(-2 * squares)), 1)

    def below(self, x: float) -> float:
        return 1 - self.above(x)

    def quantile(self, share: float) -> float:
        return float(brentq(lambda x: self.below(x) - share, 0, 10))


FAMILY = "order of the residuals"


NEARLY = (
    "It treats the residuals as independent, so it needs far more of them than coefficients."
)


def _sizes(model: Any, order_by: Any, name: str) -> tuple[Model, SortedRows, Floats]:
    """The model, its order, and the sizes of its residuals in that order."""
    seen, rows = sort_rows(as_model(model), order_by, name)
    sizes = np.abs(seen.e)[rows.order]
    if np.ptp(sizes) <= rounding(seen):
        raise InputError("Every residual has the same size, so there is no variation to test.")
    rows.check_ties(np.arange(seen.n))
    return seen, rows, sizes


@variance_test(FAMILY, "a count by eye on a residual plot; it has little power")
def peak_test(model: Any, order_by: Any = None, *, alternative: str = "rising") -> TestResult:
    """Count the sorted residuals that are larger in size than all before them.

    The null hypothesis is constant variance. The errors need not be normal.

    Parameters
    ----------
    model
        A hetnb fit, a statsmodels OLS or WLS result, or `from_residuals(...)`.
    order_by : str or array, optional
        A column, an expression, or "fitted". None takes the row order, with a warning.
    alternative : "rising" or "falling"
        What the variance does as `order_by` grows. "falling" counts from the other end.
        Either way many peaks are the evidence, so the result's `.alternative` is "greater".

    References
    ----------
    Goldfeld and Quandt (1965), Journal of the American Statistical Association 60.

    Examples
    --------
    >>> import hetnb as hn
    >>> fit = hn.ols("Species ~ Elevation + Adjacent", hn.datasets.load("gala"))
    >>> test = hn.peak_test(fit, "Elevation")
    >>> test.statistic, round(test.pvalue, 3)
    (5, 0.161)
    """
    tail, way = tail_for(alternative, rising="greater")
    if tail == "two-sided":
        raise InputError("The peak test counts from one end. Say 'rising' or 'falling'.")
    seen, rows, sizes = _sizes(model, order_by, "The peak test")
    sizes = sizes if way == "rising" else sizes[::-1]
    peaks = count_peaks(sizes, rounding(seen))
    chances = peak_chances(seen.n, 60 if peaks < 30 else peaks + 60)
    null = Tabled(np.arange(len(chances), dtype=float), chances)
    end = "low" if way == "rising" else "high"
    return TestResult(
        name="Peak",
        variant=f"for variance {way} with {rows.words}",
        statistic=peaks,
        pvalue=null.pvalue(peaks),
        nobs=seen.n,
        caution=f"It has little power. {NEARLY}",
        _law=null,
        _steps=[
            f"Sort by {rows.words}, and start at the {end} end. After the first, {peaks} "
            "residuals are larger in size than all before them."
        ],
    )


def _horn_distribution(ranks: Floats) -> NullDistribution:
    n = len(ranks)
    if n <= 10:
        return Tabled(*rank_chances(ranks))
    shared = np.bincount((2 * ranks).astype(np.int64)).astype(float)
    ties, cube = float(np.sum(shared**3 - shared)), float(n**3 - n)
    variance = n**2 * (n + 1) ** 2 * (n - 1) / 36 * (1 - ties / cube)
    return Normal(cube / 6 - ties / 12, variance**0.5, half_step=0 if ties else 1)


@variance_test(FAMILY, "a steady trend along one variable, with outliers or heavy tails")
def horn(model: Any, order_by: Any = None, *, alternative: str = "two-sided") -> TestResult:
    """Test the rank correlation between one variable and the sizes of the residuals.

    The null hypothesis is constant variance. The errors should be symmetric, normal or not.

    Parameters
    ----------
    model
        A hetnb fit, a statsmodels OLS or WLS result, or `from_residuals(...)`.
    order_by : str or array, optional
        A column, an expression, or "fitted". None takes the row order, with a warning.
    alternative : "two-sided", "rising" or "falling"
        What the variance does as `order_by` grows. A rising variance makes the statistic small,
        so "less", which the result then reports, also means "rising".

    References
    ----------
    Horn (1981), Communications in Statistics A 10.

    Examples
    --------
    >>> import hetnb as hn
    >>> fit = hn.ols("Species ~ Elevation + Adjacent", hn.datasets.load("gala"))
    >>> test = hn.horn(fit, "Elevation", alternative="rising")
    >>> test.statistic, round(test.pvalue, 3)
    (2844.0, 0.024)
    """
    tail, way = tail_for(alternative, rising="less")
    seen, rows, sizes = _sizes(model, order_by, "Horn's test")
    ranks = midranks(sizes, rounding(seen))
    D = rank_distance(ranks)
    null = costly_null(lambda: _horn_distribution(ranks))
    return TestResult(
        name="Horn",
        variant=f"for variance {way} with {rows.words}",
        statistic=D,
        pvalue=null.pvalue(D, tail),
        nobs=seen.n,
        alternative=tail,
        caution=f"Skewed errors make it reject too often. {NEARLY}",
        _law=null,
        _steps=[
            f"Sort by {rows.words}, and rank the sizes of the residuals.",
            f"The sum of (rank - place)² is {number(D)}. A rising variance makes it small.",
        ],
    )


MOST_WINDOW_WORK = 4 * 10**9  # observations squared, times shuffles


def _shuffled(
    steps: Floats, alpha: float, n_boot: int, rng: np.random.Generator
) -> NullDistribution:
    steps, batch, draws = np.sort(steps), max(1, 100_000 // len(steps)), []
    for done in range(0, n_boot, batch):
        copies = np.tile(steps[:, None], min(batch, n_boot - done))
        draws.append(widest_swing(rng.permuted(copies, axis=0), alpha))
    return Simulated(np.concatenate(draws))


@variance_test(FAMILY, "one stretch of observations with another variance, as in a time series")
def rackauskas_zuokas(
    model: Any,
    order_by: Any = None,
    *,
    alpha: float = 0,
    n_boot: int | None = None,
    rng: Any = None,
) -> TestResult:
    """Test for a stretch of neighbouring observations whose variance differs from the rest.

    The null hypothesis is constant variance. The errors need not be normal.

    Parameters
    ----------
    model
        A hetnb fit, a statsmodels OLS or WLS result, or `from_residuals(...)`.
    order_by : str or array, optional
        A column, an expression, or "fitted". None takes the row order, with a warning.
    alpha : float
        From 0 up to, but not including, 0.5. Larger values favour short stretches. Above 0, the
        squared observations times `n_boot` may be at most 4e9: 2,000 observations by default.
    n_boot : int, optional
        Shuffles for the p-value. None is Kuiper's limit if `alpha` is 0, and otherwise 999.
    rng : int, Generator or None
        A seed makes the shuffles repeatable.

    References
    ----------
    Račkauskas and Zuokas (2007), Lithuanian Mathematical Journal 47.

    Examples
    --------
    >>> import hetnb as hn
    >>> fit = hn.ols("Species ~ Elevation + Adjacent", hn.datasets.load("gala"))
    >>> hn.rackauskas_zuokas(fit, "Elevation", n_boot=999, rng=0).pvalue < 0.05
    True
    """
    if not isinstance(alpha, Real) or not 0 <= float(alpha) < 0.5:
        raise InputError(f"alpha must be at least 0 and below 0.5, not {alpha!r}.")
    limit = alpha == 0 and n_boot is None
    count, random = check_count(999 if n_boot is None else n_boot, "n_boot"), check_rng(rng)
    seen, rows, sizes = _sizes(model, order_by, "The Račkauskas-Zuokas test")
    if alpha > 0 and seen.n**2 * count > MOST_WINDOW_WORK:
        raise InputError(
            f"With alpha above 0, {count:,} shuffles of every window in {seen.n:,} observations "
            "are too much work. Use alpha=0, or a smaller n_boot."
        )
    steps = scaled_squares(sizes) - 1
    steps /= np.linalg.norm(steps)
    T = float(widest_swing(steps[:, None], alpha)[0])
    null = Kuiper() if limit else costly_null(lambda: _shuffled(steps, alpha, count, random))
    seldom = f"{NEEDS_MANY} In a small sample it rejects too seldom; n_boot=999 shuffles."
    return TestResult(
        name="Račkauskas-Zuokas",
        variant=f"for a stretch along {rows.words}" + f", alpha = {alpha:g}" * bool(alpha),
        statistic=T,
        pvalue=null.pvalue(T),
        nobs=seen.n,
        caution=seldom if limit else NEARLY,
        _law=null,
        _steps=[
            f"Sort by {rows.words}. Let u be each squared residual over the mean of them all.",
            "Sum u - 1 in every window, and divide by the root of the total sum of (u - 1)² and by "
            f"the window's share of the sample to the power {alpha:g}. The extreme is {number(T)}.",
        ],
    )
