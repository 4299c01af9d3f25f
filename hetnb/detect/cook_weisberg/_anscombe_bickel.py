"""Anscombe's and Bickel's tests for any linear model: their arguments, refusals and results."""

from typing import Any

import numpy as np

from hetnb.base.arguments import Floats, check_choice
from hetnb.base.display import number
from hetnb.base.distributions import Textbook, check_alternative
from hetnb.base.errors import InputError
from hetnb.base.results import TestResult
from hetnb.detect._conditions import NEEDS_MANY, NEEDS_NORMAL, refuse_estimated, rounding
from hetnb.detect._registry import variance_test
from hetnb.detect.breusch_pagan import scaled_squares
from hetnb.detect.cook_weisberg.anscombe_bickel import (
    capped_squares,
    centred_fitted,
    studentised_deviate,
)
from hetnb.regression._model import LinearModel, as_model


def _prepared(model: Any, name: str) -> tuple[LinearModel, Floats]:
    linear = as_model(model).linear(name)
    refuse_estimated(linear, name)
    linear.check_residuals()
    fitted = linear.fitted[~linear.alone]
    if np.ptp(fitted) <= 1e-13 * np.abs(linear.y).max():
        raise InputError(
            f"{name} compares the residuals with the fitted values, and those do not vary. "
            "Name the covariates instead: hn.breusch_pagan(model, z)."
        )
    return linear, centred_fitted(linear.fitted, linear.solution.leverage)


def _studentised(model: LinearModel, a: Floats, c: Floats) -> float:
    if np.ptp(c) <= 1e-9 * c.max():
        raise InputError("Every residual has the same size, so there is no variation to test.")
    return float(studentised_deviate(a, c, model.df_resid))


def _normal_deviate(model: LinearModel, a: Floats, u: Floats) -> float:
    df, solution = model.df_resid, model.solution
    a = np.where(model.alone, 0, a)  # with leverage 1 there is no residual, and a may be huge
    inner = sum((Q.T * a[rows]) @ Q for rows, Q in solution.q_blocks())
    double_sum = a**2 @ (1 - 2 * solution.leverage) + np.sum(inner**2)
    if double_sum <= 1e-12 * (a @ a):
        raise InputError("With this design the statistic is 0 whatever the response.")
    return float(a @ u / np.sqrt(2 * (u.sum() / df) ** 2 * df / (df + 2) * double_sum))


def _huber_sizes(model: LinearModel) -> Floats:
    if np.median(np.abs(model.e)) <= rounding(model):
        raise InputError(
            "Half the residuals are 0, so they have no robust scale. Use form='cw'."
        )
    return capped_squares(model.e)


_FEW_ROWS = "With few observations for each coefficient it rejects too seldom."


@variance_test("auxiliary regression", "variance that follows the mean, in a stated direction")
def anscombe(
    model: Any, *, studentize: bool = True, alternative: str = "two-sided"
) -> TestResult:
    """Test whether the squared residuals rise or fall with the fitted values.

    The null hypothesis is constant variance. The statistic is positive if the variance rises.

    Parameters
    ----------
    model
        A hetnb fit, or a statsmodels OLS or WLS result.
    studentize : bool
        True estimates the statistic's variance, and is the signed root of `hn.bickel`. False is
        the original, which assumes normal errors.
    alternative : "two-sided", "greater" or "less"
        "greater" means that the variance rises with the mean.

    References
    ----------
    Anscombe (1961), Fourth Berkeley Symposium, volume 1.

    Examples
    --------
    >>> import hetnb as hn
    >>> test = hn.anscombe(hn.ols("Species ~ Elevation + Adjacent", hn.datasets.load("gala")))
    >>> round(test.statistic, 3), round(test.pvalue, 4)
    (2.718, 0.0066)
    """
    side, null = check_alternative(alternative), Textbook("normal")
    linear, a = _prepared(model, "Anscombe's test")
    deviate = (_studentised if studentize else _normal_deviate)(
        linear, a, scaled_squares(linear.e)
    )
    call = f"skedastic::anscombe(m, studentise = {str(bool(studentize)).upper()})"
    source = "the spread of the squares" if studentize else "the theory of normal errors"
    return TestResult(
        name="Anscombe",
        variant=f"{'studentised' if studentize else 'unstudentised'}, on the fitted values",
        statistic=deviate,
        pvalue=null.pvalue(deviate, side),
        nobs=linear.n,
        alternative=side,
        r_call=call if linear.weights is None and side == "two-sided" else "",
        caution=f"{NEEDS_MANY} {_FEW_ROWS}" if studentize else NEEDS_NORMAL,
        _law=null,
        _steps=[
            f"Centre the fitted values at {number(linear.fitted[0] - a[0])}, their mean weighted "
            "by 1 - leverage. Multiply by the squared residuals, and add.",
            f"Divide by a standard error from {source}, to get {number(deviate)}.",
        ],
    )


@variance_test("auxiliary regression", "variance that follows the mean; can resist outliers")
def bickel(model: Any, *, form: str = "cw") -> TestResult:
    """Test whether the size of the residuals follows the fitted values, without normality.

    The null hypothesis is constant variance.

    Parameters
    ----------
    model
        A hetnb fit, or a statsmodels OLS or WLS result.
    form : "cw" or "huber"
        "cw" uses squared residuals, as Cook and Weisberg did. "huber" caps them at 1.345 robust
        SDs, so that one wild residual cannot decide the test.

    References
    ----------
    Bickel (1978), Annals of Statistics 6. Carroll and Ruppert (1981), Annals of Statistics 9.

    Examples
    --------
    >>> import hetnb as hn
    >>> fit = hn.ols("Species ~ Elevation + Adjacent", hn.datasets.load("gala"))
    >>> [round(hn.bickel(fit, form=form).statistic, 2) for form in ("cw", "huber")]
    [7.39, 10.08]
    """
    capped = check_choice(form, "form", ("cw", "huber")) == "huber"
    linear, a = _prepared(model, "Bickel's test")
    if capped:  # leverage does not shrink a capped square by 1 - h, so the plain mean serves
        a, sizes = a - a.mean(), _huber_sizes(linear)
    else:
        sizes = scaled_squares(linear.e)
    statistic, null = _studentised(linear, a, sizes) ** 2, Textbook("chi-square", (1,))
    words = "capped squares" if capped else "squared residuals"
    return TestResult(
        name="Bickel",
        variant=f"{words}, on the fitted values",
        statistic=statistic,
        pvalue=null.pvalue(statistic),
        nobs=linear.n,
        caution=f"{NEEDS_MANY} {_FEW_ROWS}"
        + " Skewed errors make it reject." * (form == "huber"),
        _law=null,
        _steps=[
            f"Centre the fitted values at {number(linear.fitted[0] - a[0])}. Multiply by the "
            f"{words}, and add.",
            f"Divide by the estimated standard error, and square, to get {number(statistic)}.",
        ],
    )
