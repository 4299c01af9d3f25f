"""The five ratio tests for any linear model: their arguments, refusals and results."""

from collections.abc import Callable
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from hetnb.base.arguments import Floats, check_choice, check_share
from hetnb.base.display import number
from hetnb.base.errors import InputError
from hetnb.base.results import TestResult
from hetnb.detect._conditions import (
    NEEDS_NORMAL,
    SortedRows,
    costly_null,
    rounding,
    sort_rows,
    tail_for,
)
from hetnb.detect._registry import variance_test
from hetnb.detect.cook_weisberg.quadratic_forms import (
    EXACT_ROWS,
    RatioDistribution,
    ratio_distribution,
    spectrum,
)
from hetnb.detect.more_tests.ratio_tests import cosine_ramp, ratio_statistic
from hetnb.regression._model import LinearModel, as_model
from hetnb.regression.least_squares import least_squares


class _Ratio:
    """A model in sorted order, from which any test of this family can be finished."""

    def __init__(self, name: str, model: Any, order_by: Any) -> None:
        self.name, title = name, f"The {name} test"
        self.model: LinearModel
        self.rows: SortedRows
        self.model, self.rows = sort_rows(as_model(model).linear(title), order_by, title)
        self.n, self.squares = self.model.n, self.model.e**2
        self.place = np.arange(self.n) / (self.n - 1)

    def constants(self, by_place: Floats) -> Floats:
        self.rows.check_ties(by_place)
        return self.rows.by_row(by_place)

    def weighted_mean(
        self, by_place: Floats, alternative: str, rising: str, rule: str
    ) -> TestResult:
        a = self.constants(by_place)
        statistic = ratio_statistic(a, self.model.e)
        return self.result(
            statistic, lambda Q: ratio_distribution(Q, a), alternative, rising, rule, a
        )

    def result(
        self,
        statistic: float,
        null_of: Callable[[Floats], RatioDistribution],
        alternative: str,
        rising: str,
        rule: str,
        constants: Floats,
    ) -> TestResult:
        tail, way = tail_for(alternative, rising)
        null = costly_null(lambda: null_of(self.model.solution.q()))
        if isinstance(null, RatioDistribution) and null.spread * self.n <= 1e-7 * np.ptp(
            constants
        ):
            raise InputError(
                f"In this design the {self.name} statistic along {self.rows.words} is the same "
                "whatever the errors, so it can test nothing. Order by another column."
            )
        beyond = f" Beyond {EXACT_ROWS:,} observations its p-value is approximate."
        effect = "large" if rising == "greater" else "small"
        return TestResult(
            name=self.name,
            variant=f"for variance {way} with {self.rows.words}",
            statistic=float(statistic),
            pvalue=null.pvalue(float(statistic), tail),
            nobs=self.n,
            alternative=tail,
            caution=NEEDS_NORMAL + beyond * (self.n > EXACT_ROWS),
            _law=null,
            _steps=[
                f"Sort the observations by {self.rows.words}. {rule}: {number(float(statistic))}.",
                f"A rising variance makes it {effect}.",
            ],
        )


FAMILY = "ratio of quadratic forms"


@variance_test(FAMILY, "normal errors; a step in the variance along one variable")
def harrison_mccabe(
    model: Any, order_by: Any = None, *, point: float = 0.5, alternative: str = "rising"
) -> TestResult:
    """Test the share of the residual sum of squares that lies in the first sorted observations.

    The null hypothesis is constant variance. With normal errors the p-value is exact up to 1,000
    observations; beyond that it comes from moment-matched eigenvalues.

    Parameters
    ----------
    model
        A hetnb fit, or a statsmodels OLS or WLS result.
    order_by : str or array, optional
        A column, an expression, or "fitted". None takes the row order, with a warning.
    point : float
        The share of the observations that count as first.
    alternative : "rising", "falling" or "two-sided"
        What the variance does as `order_by` grows. Or name the statistic's tail, "less" or
        "greater", as the result's `.alternative` does.

    References
    ----------
    Harrison and McCabe (1979), Journal of the American Statistical Association 74.

    Examples
    --------
    >>> import hetnb as hn
    >>> fit = hn.ols("Species ~ Elevation + Adjacent", hn.datasets.load("gala"))
    >>> test = hn.harrison_mccabe(fit, "Elevation")
    >>> round(test.statistic, 4), round(test.pvalue, 6)
    (0.1143, 9.4e-05)
    """
    point, ratio = check_share(point, "point"), _Ratio("Harrison-McCabe", model, order_by)
    first = int(point * ratio.n + 1e-9)
    if not 0 < first < ratio.n:
        raise InputError(
            f"point={point:g} leaves none of the {ratio.n} observations on one side."
        )
    rule = f"Take the share of the sum of e² in the first {first:,} observations"
    return ratio.weighted_mean(1.0 * (np.arange(ratio.n) < first), alternative, "less", rule)


@variance_test(FAMILY, "normal errors; a steady trend, when only the order is trusted")
def szroeter(model: Any, order_by: Any = None, *, alternative: str = "rising") -> TestResult:
    """Test a weighted share of the squared residuals, with weights that rise by rank.

    The null hypothesis is constant variance. The arguments and the exact p-value are as in
    `harrison_mccabe`.

    References
    ----------
    Szroeter (1978), Econometrica 46.

    Examples
    --------
    >>> import hetnb as hn
    >>> fit = hn.ols("Species ~ Elevation + Adjacent", hn.datasets.load("gala"))
    >>> round(hn.szroeter(fit, "Elevation").statistic, 3)
    3.297
    """
    ratio = _Ratio("Szroeter", model, order_by)
    rule = "Average 2 (1 - cos(π i / (n + 1))) over the places i, with weights e²"
    return ratio.weighted_mean(cosine_ramp(ratio.n), alternative, "greater", rule)


@variance_test(FAMILY, "normal errors; a trend in one variable, in a small sample")
def honda(model: Any, order_by: Any = None, *, alternative: str = "two-sided") -> TestResult:
    """Test the mean of one variable, weighted by the squared residuals.

    The null hypothesis is constant variance. The arguments and the exact p-value are as in
    `harrison_mccabe`. The two-sided p-value is twice the smaller tail.

    References
    ----------
    Honda (1989), Journal of the Royal Statistical Society B 51, 71–79.

    Examples
    --------
    >>> import hetnb as hn
    >>> fit = hn.ols("I(Volume^(1/3)) ~ Height + Girth", hn.datasets.load("trees"))
    >>> round(hn.honda(fit, "Height", alternative="rising").pvalue, 4)
    0.0232
    """
    ratio = _Ratio("Honda", model, order_by)
    rule = "Average that variable, with weights e²"
    return ratio.weighted_mean(ratio.rows.values, alternative, "greater", rule)


@variance_test(FAMILY, "normal errors; a steady and substantial trend")
def evans_king(
    model: Any, order_by: Any = None, *, method: str = "gls", alternative: str = "rising"
) -> TestResult:
    """Test constant variance against a variance that changes in even steps along the order.

    `method` "gls" compares the fit with one weighted for a sixfold rise; "lm" uses constants on a
    straight line. The other arguments and the exact p-value are as in `harrison_mccabe`.

    References
    ----------
    Evans and King (1985), Journal of Econometrics 27; (1988), Journal of Econometrics 37.

    Examples
    --------
    >>> import hetnb as hn
    >>> fit = hn.ols("Species ~ Elevation + Adjacent", hn.datasets.load("gala"))
    >>> round(hn.evans_king(fit, "Elevation").statistic, 4)
    0.2253
    """
    check_choice(method.lower() if isinstance(method, str) else method, "method", ("gls", "lm"))
    ratio = _Ratio("Evans-King", model, order_by)
    if method.lower() == "lm":
        rule = "Average (n - i) / (n - 1) over the places i, with weights e²"
        test = ratio.weighted_mean(1 - ratio.place, alternative, "less", rule)
        return replace(test, variant=f"LM, {test.variant}")
    variances = ratio.constants(1 + 5 * ratio.place)
    refit = least_squares(
        ratio.model.solution.q(), ratio.model.e, 1 / variances, intercept=False
    )

    def null_of(Q: Floats) -> RatioDistribution:
        eta = spectrum(Q, variances)
        return RatioDistribution.of(replace(eta, values=1 / eta.values))

    rule = "Refit for variances that climb evenly from 1 to 6, and divide that RSS by the first"
    statistic = refit.rss / ratio.squares.sum()
    test = ratio.result(statistic, null_of, alternative, "less", rule, variances)
    return replace(test, variant=f"GLS, {test.variant}")


@variance_test(FAMILY, "normal errors; two ends too short to be fitted apart")
def carapeto_holt(
    model: Any, order_by: Any = None, *, fraction: float = 1 / 3, alternative: str = "rising"
) -> TestResult:
    """Test the residual sum of squares at the low end of a variable over that at its high end.

    `fraction` is the share of central observations left out. The other arguments and the exact
    p-value are as in `harrison_mccabe`. R's skedastic looks by default for a falling variance.

    References
    ----------
    Carapeto and Holt (2003), Journal of Applied Statistics 30.

    Examples
    --------
    >>> import hetnb as hn
    >>> fit = hn.ols("Species ~ Elevation + Adjacent", hn.datasets.load("gala"))
    >>> round(hn.carapeto_holt(fit, "Elevation").statistic, 4)
    0.0957
    """
    if not isinstance(fraction, Real) or not 0 <= float(fraction) < 1:
        raise InputError(f"fraction must be at least 0 and below 1, not {fraction!r}.")
    ratio = _Ratio("Carapeto-Holt", model, order_by)
    kept, place = ratio.n - round(fraction * ratio.n), np.arange(ratio.n)
    top = round(kept / 2)
    # The authors sort downwards, which meets tied observations in the other order.
    order = ratio.rows.order[np.argsort(-ratio.rows.values, kind="stable")][::-1]
    ratio.rows = replace(ratio.rows, order=order)
    low = ratio.constants(1.0 * (place < kept - top))
    high = ratio.constants(1.0 * (place >= ratio.n - top))
    sums = low @ ratio.squares, high @ ratio.squares
    if min(sums) <= kept * rounding(ratio.model) ** 2:
        raise InputError(
            "One end is empty or fitted exactly, so there is no ratio. Lower fraction."
        )
    rule = f"Divide the sum of e² in the lowest {kept - top:,} by that in the highest {top:,}"
    return ratio.result(
        sums[0] / sums[1],
        lambda Q: ratio_distribution(Q, low, high),
        alternative,
        "less",
        rule,
        low,
    )
