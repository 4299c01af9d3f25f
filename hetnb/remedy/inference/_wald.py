"""The Wald test for any linear model: its refusals, its result and its R call."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from hetnb.base.arguments import Floats
from hetnb.base.display import Block, in_words, number
from hetnb.base.distributions import Textbook
from hetnb.base.errors import InputError, keeps_warnings, name_rows, warn
from hetnb.base.results import TestResult
from hetnb.regression._covariance import Covariance, confined, covariance_of
from hetnb.regression._fit import coefficient_table
from hetnb.regression._model import LinearModel, as_model
from hetnb.regression.clustered import CR_POWERS
from hetnb.regression.sandwich import KINDS, POWERS
from hetnb.remedy.inference._restrictions import Restrictions, restrictions
from hetnb.remedy.inference.wald import directions, wald_form


def leaning(model: LinearModel, A: Floats) -> Floats:
    """How hard each direction leans on each observation of leverage 1, from 0 to 1."""
    lone = model.solution.basis(model.design.matrix[model.alone])
    return np.asarray(np.abs(A @ (lone / np.linalg.norm(lone, axis=1, keepdims=True)).T))


def check_inexact(model: LinearModel) -> None:
    """Refuse a fit whose residuals are rounding error."""
    if model.solution.exact:
        raise InputError(
            f"The model fits {model.response} exactly, so there is nothing to test."
        )


def _check_own_dummies(model: LinearModel, A: Floats) -> None:
    """Warn if the hypothesis leans on a column that is 0 outside one cluster."""
    for codes in model.dependence.clusters if model.dependence else ():
        R = model.solution.R[:-1, :-1]
        own = np.isin(model.solution.kept, confined(model, codes))
        columns = R[:, own] + np.outer(R[:, 0], model.solution.centre[model.solution.kept[own]])
        if (np.abs(A @ columns) > 1e-6 * np.linalg.norm(columns, axis=0)).any():
            warn(
                "The hypothesis rests on one cluster's own effect, whose error the residuals "
                "cannot show, so the p-value is too small."
            )


def wald_statistic(covariance: Covariance, A: Floats, d: Floats) -> float:
    """W, for orthonormal directions A and the distances d along them."""
    model, kind = covariance.model, covariance.kind
    check_inexact(model)
    robust = kind not in ("classical", "given")
    if robust and (leans := (leaning(model, A) > 1e-6).any(axis=0)).any():
        rows = name_rows(model.rows[np.flatnonzero(model.alone)[leans]])
        cause = f"The hypothesis rests on {rows}, of leverage 1, as for the only row of a level"
        if kind in POWERS:
            raise InputError(f"{cause}. Merge or drop that level, or use vcov='classical'.")
        warn(f"{cause}, so the {kind} p-value is too small.")
    C = covariance.between(A)
    variances = np.linalg.eigvalsh(C)
    if variances[0] <= 1e-14 * max(variances[-1], model.sigma**2):
        if kind not in KINDS:
            raise InputError(
                f"The {covariance.name} covariance of these {len(d)} restrictions is not positive "
                "definite. It cannot test more restrictions than there are clusters or periods, "
                "nor their own dummies. Name the terms to test."
            )
        raise InputError(
            "The observations that decide this hypothesis all have residual 0, "
            "so its robust variance is "
            "0. Test fewer restrictions, or use vcov='classical'."
        )
    if kind in CR_POWERS:
        _check_own_dummies(model, A)
    return wald_form(d, C)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class WaldTest(TestResult):
    """An F test of restrictions on the coefficients. `table` shows what was compared."""

    table: pd.DataFrame
    _q: int
    _divisor: float | None = None

    @property
    def chisq(self) -> float:
        """W: the statistic times the number of restrictions, and any small-sample factor."""
        return self.statistic * (self._divisor or self._q)

    @property
    def chisq_pvalue(self) -> float:
        """The large-sample p-value of W."""
        return Textbook("chi-square", (self._q,)).pvalue(self.chisq)

    def _blocks(self) -> Sequence[Block]:
        title, *rest = super()._blocks()
        return [title, self.table, *rest]


def _caution(covariance: Covariance) -> str:
    model, kind = covariance.model, covariance.kind
    if kind not in KINDS:
        return ""
    if model.dependence:
        return covariance.note
    if kind == "classical":
        return f"It assumes {covariance.claim.removeprefix('assume ')}."
    uneven = model.solution.leverage[~model.alone].max() > 0.5
    return "An observation has leverage above 0.5, so check with hn.wild_bootstrap." * bool(
        uneven
    )


def f_test(covariance: Covariance, A: Floats, d: Floats, r_call: str, **facts: Any) -> WaldTest:
    """The test of the distances d along the directions A."""
    W, (divisor, df) = wald_statistic(covariance, A, d), covariance.joint(A)
    null = Textbook("F", (len(d), df))
    return WaldTest(
        variant=f"{covariance.name} covariance"
        + ", Satterthwaite df" * bool(covariance.uncertainty),
        statistic=W / divisor,
        pvalue=null.pvalue(W / divisor),
        nobs=covariance.model.n,
        caution=_caution(covariance),
        r_call=r_call if covariance.kind in KINDS and not covariance.uncertainty else "",
        _law=null,
        _q=len(d),
        _divisor=divisor,
        _steps=[f"W = d'(R V R')⁻¹d = {number(W)}, where d = Rb - r. F = W / {divisor:.5g}."],
        **facts,
    )


def estimates(covariance: Covariance, asked: Restrictions) -> pd.DataFrame:
    """Each combination of coefficients by itself, with its standard error and 95% interval."""
    solution = covariance.model.solution
    R = asked.R[:, solution.kept]
    along = R @ solution.root
    se, df = np.sqrt(covariance.variances(along)), covariance.df_along(along)
    values = pd.Series(R @ solution.coef[solution.kept], list(asked.sides))
    table = coefficient_table(values, se, df).rename(columns={"coef": "estimate"})
    return table[["estimate", "se", "lower", "upper"]].assign(null=asked.r + 0.0)


def covariance_for_tests(model: LinearModel, vcov: Any, lags: int | None) -> Covariance:
    """By default HC3, unless the fit declares dependence or allows for its estimated weights."""
    return covariance_of(model, vcov, lags, "classical" if model.uncertainty else "HC3")


def r_vcov(kind: str, argument: str, model: str) -> str:
    return "" if kind == "classical" else f', {argument} = sandwich::vcovHC({model}, "{kind}")'


@keeps_warnings
def wald_test(
    model: Any,
    hypothesis: Any = None,
    *,
    value: Any = None,
    vcov: Any = None,
    lags: int | None = None,
) -> WaldTest:
    """Test linear restrictions on the coefficients, without assuming constant variance.

    The statistic is F. The result also has `.chisq`, `.chisq_pvalue`, and a `.table` of each
    combination with its standard error and 95% interval.

    Parameters
    ----------
    model
        A hetnb fit, or a statsmodels OLS or WLS result.
    hypothesis : str, list of str, dict or matrix, optional
        Names of coefficients or terms that are 0, or equations such as "a = 2*b". Or the matrix R
        of R b = r, or one row of it as a dictionary. By default, every slope is 0.
    value : number or array, optional
        r, if it is not 0.
    vcov, lags
        As in `Fit.vcov`. The default is HC3, or the fit's own if it declares `cluster` or `time`
        or is from `fgls` with a `ddf` other than "residual", as by default for groups.

    Examples
    --------
    >>> import hetnb as hn
    >>> fit = hn.ols("salary ~ rank + discipline + sex", hn.datasets.load("Salaries"))
    >>> hn.wald_test(fit, "rank").df
    (2, 392)
    >>> hn.wald_test(fit, "disciplineB = sexMale").pvalue < 0.05
    True
    """
    seen = as_model(model).linear("A Wald test")
    chosen = covariance_for_tests(seen, vcov, lags)
    asked = restrictions(seen, hypothesis, value)
    rows = ", ".join(f"c({', '.join(f'{c + 0.0:.15g}' for c in row)})" for row in asked.R)
    call = f"rbind({rows}), c({', '.join(f'{r + 0.0:.15g}' for r in asked.r)})"
    call = f"car::linearHypothesis(m, {call}{r_vcov(chosen.kind, 'vcov.', 'm')})"
    whole = len(call) < 400 and seen.solution.rank == len(seen.design.names)
    return f_test(
        chosen,
        *directions(seen, asked),
        name="Wald",
        null=in_words(asked.equations),
        table=estimates(chosen, asked),
        r_call=call if whole else "",
    )
