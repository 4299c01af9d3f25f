"""RESET and the lack-of-fit test for any linear model: their refusals, results and R calls."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from hetnb.base.arguments import check_choice, check_count
from hetnb.base.display import Block, number, p_text
from hetnb.base.distributions import Textbook
from hetnb.base.errors import InputError, keeps_warnings
from hetnb.base.results import TestResult
from hetnb.detect.mean_tests import fitted_powers, nested_f, pure_error
from hetnb.regression._covariance import covariance_of
from hetnb.regression._model import LinearModel, as_model
from hetnb.regression.sandwich import KINDS

MOST_DEGREE = 6
_NULL = "the model for the mean is right"


def _testable(model: Any, method: str) -> LinearModel:
    instead = "Add the terms that you suspect, and test them with hn.wald_test."
    seen = as_model(model).linear(method).independent(method, instead)
    if seen.solution.exact:
        raise InputError(
            f"The model fits {seen.response} exactly, so there is nothing to test."
        )
    return seen


def _assumption(model: LinearModel) -> str:
    return "It assumes " + (
        "constant variance" if model.weights is None else "that the weights are right"
    )


def _with_powers(model: LinearModel, degree: int) -> LinearModel:
    """RESET's larger model."""
    design, fitted = model.design, model.fitted
    if np.ptp(fitted) > 1e-9 * model.solution.resid.std():
        centre = float(fitted.mean()) if design.intercept and model.offset is None else 0
        matrix = np.hstack([design.matrix, fitted_powers(fitted, degree, centre)])
        names = (*design.names, *(f"fitted^{power}" for power in range(2, degree + 1)))
        larger = replace(model, design=replace(design, matrix=matrix, names=names))
        if larger.df_resid < 1:
            raise InputError(
                f"{model.n} observations are too few for {model.solution.rank} coefficients and "
                f"powers up to {degree}."
            )
        if larger.df_resid < model.df_resid:
            return larger
    raise InputError(
        "Powers of the fitted values add nothing to this model, as when it already gives each "
        "group its own mean. RESET has nothing to test."
    )


def _robust_f(model: LinearModel, larger: LinearModel, kind: str) -> float:
    """Wald's F for the added columns; NaN if the sandwich cannot judge them."""
    q = model.df_resid - larger.df_resid
    if larger.solution.exact or (larger.alone & ~model.alone).any():
        return np.nan
    added = np.eye(larger.solution.rank)[-q:]
    d, C = larger.solution.effects[-q:], covariance_of(larger, kind).between(added)
    if np.linalg.eigvalsh(C)[0] <= 1e-14 * larger.sigma**2:
        return np.nan
    return float(d @ np.linalg.solve(C, d) / q)


@keeps_warnings
def reset(model: Any, *, degree: int = 3, vcov: str = "classical") -> TestResult:
    """Ramsey's RESET: test the mean, by adding powers of the fitted values.

    The null hypothesis is that the model for the mean is right.

    Parameters
    ----------
    model
        A hetnb fit, or a statsmodels OLS or WLS result. Weights and an offset are kept.
    degree : int
        The highest power. The default adds the square and the cube.
    vcov : str
        "classical", as in R, assumes constant variance, and prints HC3's p-value beside its own.
        "HC3" and the other sandwiches allow any variance.

    References
    ----------
    Ramsey (1969), Journal of the Royal Statistical Society B 31.

    Examples
    --------
    >>> import hetnb as hn
    >>> test = hn.reset(hn.ols("Volume ~ Girth", hn.datasets.load("trees")))
    >>> test.df, round(test.pvalue, 4)
    ((2, 27), 0.0006)
    """
    seen, kind = _testable(model, "hn.reset"), check_choice(vcov, "vcov", KINDS)
    if check_count(degree, "degree", 2) > MOST_DEGREE:
        raise InputError(f"degree must be at most {MOST_DEGREE}, not {degree}.")
    larger = _with_powers(seen, degree)
    q, rss = seen.df_resid - larger.df_resid, (seen.solution.rss, larger.solution.rss)
    null = Textbook("F", (q, larger.df_resid))
    robust = _robust_f(seen, larger, "HC3" if kind == "classical" else kind)
    if kind == "classical":
        F = np.inf if larger.solution.exact else nested_f(*rss, q, larger.df_resid)
        beside = (
            ""
            if np.isnan(robust)
            else f"; vcov='HC3' does not, and gives {p_text(null.pvalue(robust))}"
        )
        caution, rule = f"{_assumption(seen)}{beside}.", "F compares the two."
    elif np.isnan(robust):
        raise InputError(
            f"The added powers fit some observations exactly, so {kind} cannot judge them. Look "
            "for an extreme fitted value, or use degree=2 or vcov='classical'."
        )
    else:
        F, caution = robust, "It allows any variance, but is rough where leverage is high."
        rule = f"F is Wald's statistic for the powers, by {kind}, over {q}."
    sandwich = f', vcov = \\(m) sandwich::vcovHC(m, "{kind}")' * (kind != "classical")
    in_r = seen.weights is None and seen.offset is None and q == degree - 1
    return TestResult(
        name="RESET",
        variant=f"fitted values up to power {degree}, {kind} covariance",
        statistic=F,
        pvalue=null.pvalue(F),
        nobs=seen.n,
        null=_NULL,
        r_call=f"lmtest::resettest(m, power = 2:{degree}{sandwich})" * in_r,
        caution=caution,
        _law=null,
        _steps=[
            f"RSS is {number(rss[0])} without the powers, and {number(rss[1])} with. {rule}"
        ],
    )


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class LackOfFit(TestResult):
    """The lack-of-fit test. `table` splits the residual sum of squares: df, ss and ms."""

    table: pd.DataFrame

    def _blocks(self) -> Sequence[Block]:
        title, *rest = super()._blocks()
        return [title, self.table, *rest]


@keeps_warnings
def lack_of_fit(model: Any) -> LackOfFit:
    """Test the mean against pure error, where some observations have the same predictors.

    The null hypothesis is that the model for the mean is right. The result also has a `.table`
    that splits the residual sum of squares.

    Parameters
    ----------
    model
        A hetnb fit, or a statsmodels OLS or WLS result. Weights and an offset are kept.

    Examples
    --------
    >>> import hetnb as hn
    >>> fit = hn.ols("y ~ x", {"x": [1, 1, 2, 2, 3, 3], "y": [1, 3, 7, 9, 7, 9]})
    >>> test = hn.lack_of_fit(fit)
    >>> test.df, round(test.statistic, 2)
    ((1, 3), 6.0)
    """
    seen = _testable(model, "hn.lack_of_fit")
    X = pd.DataFrame(seen.design.matrix)
    group = X.groupby(list(X.columns), sort=False).ngroup().to_numpy()
    m, rss = int(group.max()) + 1, seen.solution.rss
    q, df = m - seen.solution.rank, seen.n - m
    if not df:
        raise InputError(
            "No two observations have the same predictors, so there is no pure error. Use hn.reset."
        )
    if not q:
        raise InputError(
            f"The model already gives each of the {m} groups of replicates its own mean, so it "
            "cannot lack fit."
        )
    w = np.ones(seen.n) if seen.weights is None else seen.weights
    pure = pure_error(seen.solution.resid, group, w)
    if pure <= 1e-20 * rss:
        raise InputError(
            "The replicates agree exactly, so pure error is 0. Are they copies of one row? "
            "Use hn.reset."
        )
    F, null = nested_f(rss, pure, q, df), Textbook("F", (q, df))
    split = pd.DataFrame(
        {"df": [q, df], "ss": [max(rss - pure, 0), pure]}, ["lack of fit", "pure error"]
    )
    weak = f" With {df} df for pure error it has little power." * (df < 5)
    return LackOfFit(
        name="Lack-of-fit",
        variant=f"against pure error, at {m:,} settings of the predictors",
        statistic=F,
        pvalue=null.pvalue(F),
        nobs=seen.n,
        null=_NULL,
        caution=f"{_assumption(seen)}, and that replicates are independent.{weak}",
        table=split.assign(ms=split["ss"] / split["df"]),
        _law=null,
        _steps=[f"F = ({number(rss - pure)} / {q}) / ({number(pure)} / {df})."],
    )
