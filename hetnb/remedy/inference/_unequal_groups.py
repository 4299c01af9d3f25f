"""Welch's ANOVA and Games-Howell for any model: its groups, the refusals and the results."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from hetnb.base.arguments import Ints, check_share
from hetnb.base.display import Block, Table, number
from hetnb.base.distributions import Textbook
from hetnb.base.errors import InputError, keeps_warnings, listing, warn
from hetnb.base.results import TestResult
from hetnb.detect.more_tests._grouping import crossed, group_columns
from hetnb.formula.values import as_factor
from hetnb.regression._fit import Fit
from hetnb.regression._model import LinearModel, as_model
from hetnb.remedy.inference.unequal_groups import (
    range_quantile,
    range_tail,
    welch_df,
    welch_statistic,
)

MOST_GROUPS = 200  # for Games-Howell: about 20,000 pairs
_WITH_COVARIATES = "hn.wald_test(hn.fgls(fit, 'group', form='groups'), 'group')"


def cells(model: LinearModel, group: Any) -> tuple[LinearModel, Ints, list[str], str]:
    """The model, each observation's group, the groups' names, and what makes them."""
    seen, Z = group_columns(model, group, None)
    if group is None and Z.names == ("fitted",):
        raise InputError(
            f"{model.formula} is not a model of groups alone. Name the groups with group=, or, to "
            f"allow for the other predictors, use {_WITH_COVARIATES}."
        )
    terms = []
    for term in Z.terms:
        if not term.factor and len(term.columns) == len(term.variables) == 1:
            term = replace(term, groups=as_factor(Z.matrix[:, term.columns[0]]))
        terms.append(term)
    return seen.linear("A test of means"), *crossed(replace(Z, terms=tuple(terms)), None)


def _summaries(model: Any, group: Any, name: str) -> tuple[pd.DataFrame, str]:
    """The size, mean and SD of the response in each group, and what makes the groups."""
    seen = model._unestimated if isinstance(model, Fit) else as_model(model).linear(name)
    seen.independent(name, "hn.wald_test allows for that.")
    if seen.weights is not None:
        raise InputError(
            f"{name} takes no weights: it gives each group its own variance. Use hn.ols, or keep "
            f"the weights with {_WITH_COVARIATES}."
        )
    seen, codes, names, words = cells(seen, group)
    y = pd.Series(seen.y if seen.offset is None else seen.y - seen.offset)
    table: Any = y.groupby(codes).agg(n="size", mean="mean", sd="std").set_axis(names)
    if (lone := table["n"] < 2).any():
        raise InputError(
            f"{name} needs a variance in each group of {words}, but there is only one "
            f"observation in {listing(table.index[lone])}. Drop or merge such groups."
        )
    if (flat := table["sd"] <= 1e-14 * table["mean"].abs()).any():
        raise InputError(
            f"{name} needs a variance in each group of {words}, but {seen.response} never "
            f"varies in {listing(table.index[flat])}. Drop or merge such groups."
        )
    X, first = seen.design.matrix, np.unique(codes, return_index=True)[1]
    varies = np.abs(X - X[first[codes]]).max(axis=0) > 1e-10 * np.abs(X).max(axis=0)
    if ignored := [term.label for term in seen.design.terms if varies[term.columns].any()]:
        warn(
            f"{name} compares the plain means of the groups, and ignores {listing(ignored)}. To "
            f"allow for other predictors, use {_WITH_COVARIATES}."
        )
    return table, words


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class WelchTest(TestResult):
    """Welch's F test. `table` has each group's size, mean and SD."""

    table: pd.DataFrame

    def _blocks(self) -> Sequence[Block]:
        title, *rest = super()._blocks()
        return [title, self.table, *rest]


@keeps_warnings
def welch_anova(model: Any, group: Any = None) -> WelchTest:
    """Test whether groups share one mean, without assuming that they share one variance.

    It is R's `oneway.test`. With two groups, F is the square of Welch's t. The result's `.table`
    has each group's size, mean and SD.

    Parameters
    ----------
    model
        An unweighted hetnb fit or statsmodels OLS result, such as that of "y ~ group".
    group : name, list of names or array, optional
        Each distinct value, or combination of values, is a group. By default the cells of a
        model that has only factors.

    References
    ----------
    Welch (1951), Biometrika 38.

    Examples
    --------
    >>> import hetnb as hn
    >>> test = hn.welch_anova(hn.ols("count ~ spray", hn.datasets.load("InsectSprays")))
    >>> round(test.statistic, 3), round(test.df[1], 3)
    (36.065, 30.043)
    """
    table, words = _summaries(model, group, "Welch's ANOVA")
    n, means, sd = table.to_numpy().T
    F, df = map(float, welch_statistic(means, sd**2 / n, n))
    null = Textbook("F", (len(n) - 1, df))
    caution = "It assumes nearly normal errors, unless the groups are large."
    if len(n) > 2 and n.min() < max(5, len(n) / 2):
        caution += " With so many groups for their size, it rejects too often."
    return WelchTest(
        name="Welch",
        variant=f"the means by {words}, with unequal variances",
        statistic=F,
        pvalue=null.pvalue(F),
        nobs=int(n.sum()),
        null="every group has the same mean",
        caution=caution,
        r_call="oneway.test(formula(m), model.frame(m))" * (group is None and _plain(model)),
        table=table,
        _law=null,
        _steps=[
            "Weight each group's mean by w = n / SD²:",
            table.assign(w=n / sd**2),
            f"Their weighted mean is {number(np.average(means, weights=n / sd**2))}. F is the "
            "weighted mean square about it, over Welch's correction for the estimated weights.",
        ],
    )


def _plain(model: Any) -> bool:
    """Whether the model is one column on one column, so that R can reuse its frame."""
    seen = as_model(model).linear("Welch's ANOVA")
    names = [seen.response, *(term.label for term in seen.design.terms)]
    return len(names) == 2 and seen.offset is None and all(n in seen.source for n in names)


@keeps_warnings
def games_howell(model: Any, group: Any = None, *, coverage: float = 0.95) -> Table:
    """Compare every pair of groups' means, as Tukey's method does but with unequal variances.

    `.table` has a row for each pair: estimate, se, t, df, pvalue, lower and upper. The p-values
    and intervals are adjusted for the number of pairs. `model` and `group` are as in
    `welch_anova`, and `coverage` is the chance that all the intervals hold at once.

    References
    ----------
    Games and Howell (1976), Journal of Educational Statistics 1.

    Examples
    --------
    >>> import hetnb as hn
    >>> pairs = hn.games_howell(hn.ols("count ~ spray", hn.datasets.load("InsectSprays")))
    >>> pairs.table.loc["D - C", ["estimate", "df"]].round(2).tolist()
    [2.83, 20.87]
    """
    coverage = check_share(coverage, "coverage")
    groups, words = _summaries(model, group, "Games-Howell")
    if (J := len(groups)) > MOST_GROUPS:
        raise InputError(f"{words} makes {J:,} groups; the most to compare is {MOST_GROUPS}.")
    n, means, sd = groups.to_numpy().T
    v, (a, b) = sd**2 / n, np.triu_indices(J, 1)
    difference, se = means[b] - means[a], np.sqrt(v[a] + v[b])
    df = welch_df(v[a], n[a], v[b], n[b])
    reach = range_quantile(coverage, J, df) / np.sqrt(2) * se
    columns = {
        "estimate": difference,
        "se": se,
        "t": difference / se,
        "df": df,
        "pvalue": range_tail(np.sqrt(2) * np.abs(difference) / se, J, df),
        "lower": difference - reach,
        "upper": difference + reach,
    }
    reading = (
        f"Each pair has its own standard error and df. The p-values are adjusted for all "
        f"{len(a):,} pairs, and the intervals hold together with probability {coverage:.4g}."
    )
    if J > 2 and n.min() < 6:
        reading += " With fewer than six in a group, the p-values can be too small."
    return Table(
        title=f"Games-Howell: differences of means by {words}",
        table=pd.DataFrame(columns, groups.index[b] + " - " + groups.index[a]),
        _reading=[reading],
    )
