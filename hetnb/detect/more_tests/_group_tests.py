"""The tests that compare groups, for any model: their arguments, refusals and results."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from hetnb.base.arguments import Floats, Ints, check_choice, check_count
from hetnb.base.display import Block, number
from hetnb.base.distributions import Textbook
from hetnb.base.errors import InputError, listing, name_rows
from hetnb.base.results import TestResult
from hetnb.detect._conditions import NEEDS_MANY, NEEDS_NORMAL, midranks, rounding, sort_rows
from hetnb.detect._registry import variance_test
from hetnb.detect.more_tests._grouping import GroupedResiduals, grouped
from hetnb.detect.more_tests.group_tests import (
    bartlett_statistic,
    blus,
    half_normal_quantiles,
    mean_squares,
)
from hetnb.regression._model import as_model


def _result(
    groups: GroupedResiduals, statistic: float, null: Textbook, **facts: Any
) -> TestResult:
    facts["variant"] = f"{facts.get('variant', '')}by {groups.words}"
    return TestResult(
        statistic=statistic,
        pvalue=null.pvalue(statistic),
        nobs=len(groups.e),
        null="the variance is the same in every group",
        _law=null,
        **facts,
    )


def _distances(groups: GroupedResiduals, center: str) -> Floats:
    d = groups.distances(center)
    if np.abs(d - groups.means(d)[groups.codes]).max() <= groups.reach:
        raise InputError(
            f"Within each group of {groups.words}, every residual is equally far from the "
            f"{center}, as it must be in groups of two. Use larger groups, or hn.bartlett."
        )
    return d


def _f_test(groups: GroupedResiduals, center: str) -> TestResult:
    d, n, J = _distances(groups, center), len(groups.e), len(groups.names)
    between, within = mean_squares(d, groups.codes)
    as_t = f" The two-sample t is its square root, {number((between / within) ** 0.5)}."
    steps: list[Block] = [
        f"Take each residual's distance from the {center} of its group:",
        groups.table({"mean distance": groups.means(d)}),
        f"F is the mean square between groups over that within them, {number(between)} / "
        f"{number(within)}.{as_t * (J == 2)}",
    ]
    skew = " Skewed errors make it reject too often: prefer the median." * (center == "mean")
    return _result(
        groups,
        between / within,
        Textbook("F", (J - 1, n - J)),
        name="Levene",
        variant=f"about the {center}, ",
        caution=NEEDS_MANY + skew,
        _steps=steps,
    )


@variance_test("comparison of groups", "groups; with center='mean', symmetric errors")
def levene(
    model: Any, group: Any = None, *, groups: int | None = None, center: str = "median"
) -> TestResult:
    """Compare groups by the mean distance of their residuals from the group's middle.

    The null hypothesis is that every group has the same variance.

    Parameters
    ----------
    model
        A hetnb fit, a statsmodels OLS or WLS result, or `from_residuals(...)`.
    group : name, expression, list of names or array, optional
        A factor, or a numeric column (or "fitted") to cut. By default the cells of a model that
        has only factors, and otherwise the fitted values.
    groups : int, optional
        Cut a numeric column at its quantiles into this many groups. By default it is cut at its
        median, unless it has at most 10 values, each seen 3 times or more: those are the groups.
    center : "median" or "mean"
        The median, as in R's car and SciPy, is Brown and Forsythe's test. The mean is Levene's own.

    References
    ----------
    Levene (1960), in Contributions to Probability and Statistics.

    Examples
    --------
    >>> import hetnb as hn
    >>> fit = hn.ols("spending ~ income + under18 + urban", hn.datasets.load("education"))
    >>> test = hn.levene(fit, "region", center="mean")
    >>> round(test.statistic, 3), test.df
    (5.28, (3, 46))
    """
    check_choice(center, "center", ("median", "mean"))
    return _f_test(grouped(model, group, groups, "Levene's test"), center)


@variance_test("comparison of groups", "groups, or two halves of a predictor; any errors")
def brown_forsythe(model: Any, group: Any = None, *, groups: int | None = None) -> TestResult:
    """Compare groups by the mean distance of their residuals from the group's median.

    The null hypothesis is that every group has the same variance. The arguments are those of
    `levene`. With two groups the statistic is the square of the t that textbooks give.

    References
    ----------
    Brown and Forsythe (1974), Journal of the American Statistical Association 69.

    Examples
    --------
    >>> import hetnb as hn
    >>> fit = hn.ols("spending ~ income + under18 + urban", hn.datasets.load("education"))
    >>> round(hn.brown_forsythe(fit, "region").pvalue, 4)
    0.0291
    >>> hn.brown_forsythe(fit, "income").variant
    'about the median, by income cut in 2'
    """
    test = _f_test(grouped(model, group, groups, "The Brown-Forsythe test"), "median")
    return replace(test, name="Brown-Forsythe")


@variance_test("comparison of groups", "groups, when the errors are known to be normal")
def bartlett(model: Any, group: Any = None, *, groups: int | None = None) -> TestResult:
    """Compare the sample variances of the residuals in groups.

    The null hypothesis is that every group has the same variance. It assumes normal errors. The
    arguments are those of `levene`.

    References
    ----------
    Bartlett (1937), Proceedings of the Royal Society A 160.

    Examples
    --------
    >>> import hetnb as hn
    >>> fit = hn.ols("spending ~ income + under18 + urban", hn.datasets.load("education"))
    >>> round(hn.bartlett(fit, "region").statistic, 3)
    15.415
    """
    found = grouped(model, group, groups, "Bartlett's test")
    df = found.sizes - 1
    variances = np.bincount(found.codes, found.distances("mean") ** 2) / df
    if flat := [name for name, s2 in zip(found.names, variances) if s2 <= found.reach**2]:
        raise InputError(
            f"Bartlett's test takes the log of each group's variance, which is 0 in "
            f"{listing(flat)} of {found.words}. Use hn.brown_forsythe."
        )
    steps: list[Block] = [
        "Take the sample variance of the residuals in each group:",
        found.table({"variance": variances}),
        "Compare the log of their pooled value with their own logs, and apply Bartlett's factor.",
    ]
    statistic, null = bartlett_statistic(variances, df), Textbook("chi-square", (len(df) - 1,))
    return _result(found, statistic, null, name="Bartlett", caution=NEEDS_NORMAL, _steps=steps)


@variance_test("comparison of groups", "groups, with outliers among symmetric errors")
def fligner(model: Any, group: Any = None, *, groups: int | None = None) -> TestResult:
    """Compare groups by the ranks of their residuals' distances from the group's median.

    The null hypothesis is that every group has the same variance. The arguments are those of
    `levene`. Distances that differ only by rounding error share a rank.

    References
    ----------
    Conover, Johnson and Johnson (1981), Technometrics 23.

    Examples
    --------
    >>> import hetnb as hn
    >>> fit = hn.ols("spending ~ factor(region)", hn.datasets.load("education"))
    >>> round(hn.fligner(fit).statistic, 3)
    6.202
    """
    found = grouped(model, group, groups, "The Fligner-Killeen test")
    a = half_normal_quantiles(midranks(_distances(found, "median"), found.reach))
    means = found.means(a)
    steps: list[Block] = [
        "Rank the residuals' distances from their groups' medians, and take normal quantiles:",
        found.table({"mean quantile": means}),
        f"Divide the sum of squares between groups by their variance, {a.var(ddof=1):.4g}.",
    ]
    return _result(
        found,
        float(found.sizes @ (means - a.mean()) ** 2 / a.var(ddof=1)),
        Textbook("chi-square", (len(means) - 1,)),
        name="Fligner-Killeen",
        caution=f"{NEEDS_MANY} Very skewed errors make it reject too often.",
        _steps=steps,
    )


def rows_to_omit(Q: Floats, groups: int) -> Ints:
    """The positions of k linearly independent rows of Q, as near as may be to the cuts."""
    n, k = Q.shape
    cuts_passed = groups - 1 - (k - 1 - np.arange(k)) * (groups - 1) // max(k, 1)
    wanted = cuts_passed * ((n - k) // groups) + np.arange(k)
    length = np.einsum("ij,ij->i", Q, Q)
    new, basis, omit = length.copy(), np.zeros((k, k)), np.zeros(k, int)
    for j, place in enumerate(wanted):
        useful = np.flatnonzero(new > 1e-8 * length)
        omit[j] = useful[np.argmin(np.abs(useful - place))]
        row = Q[omit[j]]
        for _ in range(2):  # the second pass removes the rounding error of the first
            row = row - basis.T @ (basis @ row)
        basis[j] = row / np.linalg.norm(row)
        new -= (Q @ basis[j]) ** 2
    return np.sort(omit)


@variance_test(
    "comparison of groups", "normal errors whose variance changes in steps, or bends"
)
def bamset(model: Any, order_by: Any = None, *, groups: int = 3) -> TestResult:
    """Ramsey's test: Bartlett's, on runs of sorted BLUS residuals.

    The null hypothesis is constant variance. It assumes normal errors.

    Parameters
    ----------
    model
        A hetnb fit, or a statsmodels OLS or WLS result.
    order_by : str or array, optional
        A column, an expression, or "fitted". None takes the row order, with a warning.
    groups : int
        The number of runs.

    References
    ----------
    Ramsey (1969), Journal of the Royal Statistical Society B 31. Theil (1965), Journal of the
    American Statistical Association 60.

    Examples
    --------
    >>> import hetnb as hn
    >>> fit = hn.ols("Species ~ Elevation + Adjacent", hn.datasets.load("gala"))
    >>> test = hn.bamset(fit, "Elevation")
    >>> round(test.statistic, 3), test.df
    (14.676, 2)
    """
    groups = check_count(groups, "groups", least=2)
    seen, rows = sort_rows(as_model(model).linear("BAMSET"), order_by, "BAMSET")
    if seen.df_resid < 2 * groups:
        raise InputError(
            f"{seen.df_resid} residual degrees of freedom are too few for {groups} groups. "
            "Each needs at least two."
        )
    Q = seen.solution.q()[rows.order]
    omit = rows_to_omit(Q, groups)
    runs = np.array_split(blus(seen.e[rows.order], Q, omit), groups)
    df, variances = np.array([len(r) for r in runs]), np.array([np.mean(r**2) for r in runs])
    if variances.min() <= rounding(seen) ** 2:
        raise InputError(
            "One run is fitted exactly, so its variance has no log. Use fewer groups."
        )
    run_of = np.repeat(np.arange(groups), df)
    rows.check_ties(np.insert(run_of, omit - np.arange(len(omit)), -1))
    statistic, null = bartlett_statistic(variances, df), Textbook("chi-square", (groups - 1,))
    return TestResult(
        name="BAMSET",
        variant=f"{groups} runs along {rows.words}",
        statistic=statistic,
        pvalue=null.pvalue(statistic),
        nobs=seen.n,
        caution=NEEDS_NORMAL,
        _law=null,
        _steps=[
            f"Sort by {rows.words}, give up {name_rows(seen.rows[rows.order[omit]])}, and cut the "
            "BLUS residuals of the rest into runs:",
            pd.DataFrame({"rows": df, "mean square": variances}, index=range(1, groups + 1)),
            "Apply Bartlett's formula to the mean squares.",
        ],
    )
