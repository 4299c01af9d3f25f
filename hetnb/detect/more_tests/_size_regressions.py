"""Glejser's, Harvey's, Verbyla's and Simonoff and Tsai's tests for any model."""

from typing import Any

import numpy as np

from hetnb.base.arguments import Floats
from hetnb.base.display import number
from hetnb.base.distributions import Textbook
from hetnb.base.errors import InputError
from hetnb.base.results import TestResult
from hetnb.detect._conditions import NEEDS_MANY, NEEDS_NORMAL, informative, log_sizes
from hetnb.detect._registry import variance_test
from hetnb.detect.auxiliary import AuxiliaryTest, auxiliary, chi_square_test, on_columns
from hetnb.detect.breusch_pagan import scaled_squares
from hetnb.detect.more_tests.size_regressions import (
    VARIANCE_OF_LOG,
    squares_covariance,
    variance_of_absolute,
)
from hetnb.formula.design import Design
from hetnb.regression._model import Model, as_model
from hetnb.regression._variance_columns import variance_columns


@variance_test("auxiliary regression", "a standard deviation that is linear in the predictors")
def glejser(model: Any, z: Any = None) -> AuxiliaryTest:
    """Test whether the absolute residuals change linearly with some columns.

    The null hypothesis is constant variance. It assumes normal errors.

    Parameters
    ----------
    model
        A hetnb fit, a statsmodels OLS or WLS result, or `from_residuals(...)`.
    z : formula, list of names or table, optional
        The columns to test; by default the model's predictors.

    References
    ----------
    Glejser (1969), Journal of the American Statistical Association 64.

    Examples
    --------
    >>> import hetnb as hn
    >>> fit = hn.ols("Species ~ Elevation + Adjacent", hn.datasets.load("gala"))
    >>> round(hn.glejser(fit).statistic, 3)
    15.248
    """
    seen, Z = variance_columns(as_model(model), z)
    size = np.abs(seen.e)
    regression = auxiliary(size, Z.matrix, seen)
    variance = variance_of_absolute(seen.e)
    return chi_square_test(
        regression.ess / variance,
        regression,
        name="Glejser",
        variant=on_columns(Z),
        caution=f"It assumes normal errors; skewed ones make it reject too often. {NEEDS_MANY}",
        _shown=("|e|, the absolute residuals,", size, Z.matrix, Z.names),
        _rule=f"ESS / ((1 - 2/π) mean(e²)) = {regression.ess:.6g} / {variance:.6g}",
    )


@variance_test("auxiliary regression", "a variance that is exponential in the predictors")
def harvey(model: Any, z: Any = None) -> AuxiliaryTest:
    """Test whether the logs of the squared residuals change linearly with some columns.

    The null hypothesis is constant variance. It assumes normal errors, and refuses a residual of 0.

    Parameters
    ----------
    model
        A hetnb fit, a statsmodels OLS or WLS result, or `from_residuals(...)`.
    z : formula, list of names or table, optional
        The columns to test; by default the model's predictors.

    References
    ----------
    Harvey (1976), Econometrica 44.

    Examples
    --------
    >>> import hetnb as hn
    >>> fit = hn.ols("Species ~ Elevation + Adjacent", hn.datasets.load("gala"))
    >>> round(hn.harvey(fit, "~ Elevation").pvalue, 3)
    0.253
    """
    every, Z = variance_columns(as_model(model), z)
    seen = informative(every)
    Z = Z.take(np.isin(every.positions, seen.positions)) if seen.n < every.n else Z
    logs = log_sizes(seen, "Harvey's test")
    regression = auxiliary(logs - logs.max() + 1, Z.matrix, seen)  # the shift removes the units
    return chi_square_test(
        regression.ess / VARIANCE_OF_LOG,
        regression,
        name="Harvey",
        variant=on_columns(Z),
        caution=f"It assumes normal errors, and one residual near 0 can sway it. {NEEDS_MANY}",
        _shown=("log e², the logs of the squared residuals,", logs, Z.matrix, Z.names),
        _rule=f"ESS / (π²/2) = {regression.ess:.6g} / {VARIANCE_OF_LOG:.6g}",
    )


MOST_VERBYLA_WORK = 5 * 10**10  # n (at least 1,000) x covariates x coefficients squared


def _squared_over(t: Floats, covariance: Floats) -> tuple[float, int]:
    """t' inverse(covariance) t over the directions in which t can vary, and their number."""
    spread, directions = np.linalg.eigh(covariance)
    free = spread > 1e-9
    return float(np.sum((t @ directions[:, free]) ** 2 / spread[free])), int(free.sum())


def _chi_square(statistic: float, df: int, model: Model, Z: Design, **facts: Any) -> TestResult:
    null = Textbook("chi-square", (df,))
    beyond = ", beyond what the weights fitted" * (model.estimated is not None)
    facts["variant"] += f", {on_columns(Z)}{beyond}"
    return TestResult(
        statistic=statistic, pvalue=null.pvalue(statistic), nobs=model.n, _law=null, **facts
    )


@variance_test("auxiliary regression", "normal errors, in a design with uneven leverage")
def verbyla(model: Any, z: Any = None) -> TestResult:
    """The score test of constant variance from the restricted (REML) likelihood.

    It is the unstudentised Breusch-Pagan test with leverage allowed for, and assumes normal errors.

    Parameters
    ----------
    model
        A hetnb fit, or a statsmodels OLS or WLS result.
    z : formula, list of names or table, optional
        The columns to test; by default the model's predictors.

    References
    ----------
    Verbyla (1993), Journal of the Royal Statistical Society B 55.

    Examples
    --------
    >>> import hetnb as hn
    >>> fit = hn.ols("Species ~ Elevation + Adjacent", hn.datasets.load("gala"))
    >>> round(hn.verbyla(fit).statistic, 3)
    26.206
    """
    seen, Z = variance_columns(as_model(model).linear("Verbyla's test"), z)
    if max(seen.n, 1000) * len(Z.names) * seen.solution.rank**2 > MOST_VERBYLA_WORK:
        raise InputError(
            f"Verbyla's test on {len(Z.names):,} columns is too much work for a model of this "
            "size. Name fewer with z=, or use hn.breusch_pagan."
        )
    regression = auxiliary(scaled_squares(seen.e), Z.matrix, seen)
    basis = regression.solution.q()  # the intercept, what the weights fitted, then z
    t = ((seen.e / seen.sigma) ** 2 - (1 - seen.solution.leverage)) @ basis
    covariance, given = 2 * squares_covariance(seen, basis), len(t) - regression.df
    whole, rank = _squared_over(t, covariance)
    part, spent = _squared_over(t[:given], covariance[:given, :given])
    if rank == spent:
        raise InputError(
            "The model leaves the residuals no freedom to vary with these columns."
        )
    statistic = max(whole - part, 0)
    steps = [
        "For each observation take d = e²/s² - (1 - h), and form t = Z'd, with an intercept in Z.",
        f"t' [2 Z'(M∘M)Z]⁻¹ t = {number(statistic)}, where M is I less the hat matrix.",
    ]
    facts = {"variant": "REML score", "caution": f"{NEEDS_NORMAL} {NEEDS_MANY}"}
    return _chi_square(statistic, rank - spent, seen, Z, name="Verbyla", _steps=steps, **facts)


@variance_test(
    "auxiliary regression", "Breusch-Pagan, when a few observations have high leverage"
)
def simonoff_tsai(model: Any, z: Any = None, *, studentize: bool = True) -> TestResult:
    """The Breusch-Pagan statistic with Simonoff and Tsai's correction for leverage.

    The null hypothesis is constant variance. The statistic can be negative.

    Parameters
    ----------
    model
        A hetnb fit, or a statsmodels OLS or WLS result.
    z : formula, list of names or table, optional
        The columns to test; by default the model's predictors.
    studentize : bool
        True corrects Koenker's n R². False corrects the score test, which needs normal errors.

    References
    ----------
    Simonoff and Tsai (1994), Applied Statistics 43.

    Examples
    --------
    >>> import hetnb as hn
    >>> fit = hn.ols("Species ~ Elevation + Adjacent", hn.datasets.load("gala"))
    >>> round(hn.simonoff_tsai(fit).statistic, 3)
    8.614
    """
    seen, Z = variance_columns(as_model(model).linear("The Simonoff-Tsai test"), z)
    regression = auxiliary(scaled_squares(seen.e), Z.matrix, seen)
    base = seen.n * regression.r2 if studentize else regression.ess / 2
    h, q = seen.solution.leverage, regression.df
    along = sum(h[rows] @ basis for rows, basis in regression.solution.q_blocks())
    correction = float(np.sum((along * regression.solution.effects)[-q:]))
    return _chi_square(
        base + correction,
        q,
        seen,
        Z,
        name="Simonoff-Tsai",
        variant="studentised score" if studentize else "unstudentised score",
        caution=NEEDS_MANY if studentize else f"{NEEDS_NORMAL} {NEEDS_MANY}",
        _steps=[
            f"The Breusch-Pagan statistic is {number(base)}. Call its fitted values g.",
            f"Add the sum of h (g - 1), which is {number(correction)}.",
        ],
    )
