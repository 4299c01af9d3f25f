"""Three tests on residuals in time order. A weighted fit's residuals are the weighted ones."""

from typing import Any

import numpy as np
from scipy import stats
from scipy.linalg import null_space

from hetnb.base.arguments import Floats, Mask, check_count
from hetnb.base.display import number
from hetnb.base.distributions import FromScipy, NullDistribution, Textbook, check_alternative
from hetnb.base.errors import InputError, keeps_warnings
from hetnb.base.results import TestResult
from hetnb.detect.cook_weisberg.quadratic_forms import RatioDistribution
from hetnb.detect.serial_correlation import (
    arch_statistic,
    breusch_godfrey_statistic,
    durbin_watson_statistic,
)
from hetnb.regression._model import LinearModel, Model, as_model
from hetnb.regression.least_squares import least_squares

MOST_FOR_EXACT = 2000  # observations
UNCORRELATED = "the errors have no serial correlation"


def _in_order(model: Model, name: str, panel: bool = False) -> tuple[Any, str]:
    """The rows in time order, and that order in words."""
    model.check_residuals()
    if (declared := model.dependence) is None:
        return slice(None), "in row order"
    if declared.time is None or (declared.clusters and not panel):
        way_out = "Declare time= too." if panel else "For a panel use hn.durbin_watson."
        raise InputError(
            f"{name} needs {'a time order' if panel else 'one time series'}, and this fit "
            f"declares {declared.arguments}. {way_out}"
        )
    within = "".join(f" within {unit}" for unit in declared.cluster_names[:1])
    return declared.order, f"by {declared.time_name}{within}"


def _basis(model: Model) -> Floats:
    """Orthonormal axes for the design. Another model's covariates stand in for its own."""
    if isinstance(model, LinearModel):
        return model.solution.q()
    return least_squares(model.design.matrix, model.e, intercept=model.design.intercept).q()


def _same_in_r(model: Model) -> bool:
    """Whether R, given the fit, takes these residuals in this order."""
    ordered = model.dependence is None or (
        not model.dependence.clusters and (np.diff(model.dependence.order) > 0).all()
    )
    if not isinstance(model, LinearModel) or model.solution.rank < len(model.design.names):
        return False
    return bool(ordered) and model.weights is None and model.offset is None


def _null_of_d(Q: Floats, paired: Mask, exact: bool) -> NullDistribution:
    """That of e'D'De / e'e, where D takes the differences that are `paired`."""
    if exact:
        DN = np.diff(null_space(Q.T), axis=0)[paired]
        return RatioDistribution.of(np.linalg.eigvalsh(DN.T @ DN))
    DQ, m = np.diff(Q, axis=0) * paired[:, None], len(Q) - Q.shape[1]
    AQ = np.diff(np.pad(DQ, ((1, 1), (0, 0))), axis=0)  # D'DQ, but for its sign
    trace = 2 * paired.sum() - np.sum(DQ**2)
    squares = 4 * paired.sum() + 2 * np.sum(paired[1:] & paired[:-1])
    squares += np.sum((DQ.T @ DQ) ** 2) - 2 * np.sum(AQ**2)
    sd = np.sqrt(2 * (squares - trace**2 / m) / (m * (m + 2)))
    return NormalCurve(stats.norm(trace / m, sd))


class NormalCurve(FromScipy):
    """A normal approximation, with the statistic's exact mean and variance."""

    @property
    def name(self) -> str:
        return f"normal, mean {number(self.frozen.mean())}, SD {number(self.frozen.std())}"


@keeps_warnings
def durbin_watson(
    model: Any, *, alternative: str = "greater", exact: bool | None = None
) -> TestResult:
    """Test whether each error is correlated with the one before it.

    The statistic is near 2 under the null hypothesis, and lower with positive autocorrelation.

    Parameters
    ----------
    model
        Any fit. Its `time=` gives the order, or else its rows do. A panel is taken unit by unit.
    alternative : "greater", "less" or "two-sided"
        The sign of the autocorrelation, as in R. So "greater" rejects a *small* statistic.
    exact : bool, optional
        The exact null distribution under normal errors, or a normal approximation. By default
        it is exact below 100 observations, as in R.

    References
    ----------
    Durbin and Watson (1950), Biometrika 37.

    Examples
    --------
    >>> import hetnb as hn
    >>> economy = hn.datasets.load("USMacroG").dropna()
    >>> fit = hn.ols("tbill ~ inflation + unemp", economy, time="quarter")
    >>> round(hn.durbin_watson(fit).statistic, 2)
    0.41
    """
    seen, sign = as_model(model), check_alternative(alternative)
    order, words = _in_order(seen, "hn.durbin_watson", panel=True)
    paired = np.ones(seen.n - 1, dtype=bool)
    if seen.dependence and seen.dependence.clusters:
        paired = np.diff(seen.dependence.clusters[0][order]) == 0
    if not paired.any():
        raise InputError("No unit has two times, so there are no neighbours to compare.")
    if exact and seen.n > MOST_FOR_EXACT:
        raise InputError(f"exact=True takes at most {MOST_FOR_EXACT:,} rows. Leave it out.")
    d = durbin_watson_statistic(seen.e, np.diff(seen.e[order])[paired])
    Q = _basis(seen) if isinstance(seen, LinearModel) else np.full((seen.n, 1), seen.n**-0.5)
    null = _null_of_d(Q[order], paired, seen.n < 100 if exact is None else exact)
    tail = {"greater": "less", "less": "greater"}.get(sign, sign)
    options = f', alternative = "{sign.replace("-", ".")}"' * (sign != "greater")
    options += f", exact = {str(bool(exact)).upper()}" * (exact is not None)
    against = {"greater": "positive", "less": "negative"}.get(sign, "any")
    return TestResult(
        name="Durbin-Watson",
        variant=f"{words}, against {against} autocorrelation",
        statistic=d,
        pvalue=null.pvalue(d, tail),
        nobs=seen.n,
        alternative=tail,
        null=UNCORRELATED,
        caution="It assumes constant variance, and no lagged response among the predictors.",
        r_call=f"lmtest::dwtest(m{options})" * _same_in_r(seen),
        _law=null,
        _steps=[
            "d is the sum of squared differences between neighbouring residuals, over RSS."
        ],
    )


def _on_lags(statistic: float, q: int, words: str, **facts: Any) -> TestResult:
    null = Textbook("chi-square", (q,))
    return TestResult(
        variant=f"{q} lag{'s' * (q > 1)}, {words}",
        statistic=statistic,
        pvalue=null.pvalue(statistic),
        _law=null,
        **facts,
    )


@keeps_warnings
def breusch_godfrey(model: Any, order: int = 1) -> TestResult:
    """Test for serial correlation at several lags. A lagged response may be a predictor.

    Parameters
    ----------
    model
        Any fit of one series. Its `time=` gives the order, or else its rows do.
    order : int
        The number of lags. Residuals before the start are taken as 0, as in R.

    References
    ----------
    Breusch (1978), Australian Economic Papers 17. Godfrey (1978), Econometrica 46.

    Examples
    --------
    >>> import hetnb as hn
    >>> economy = hn.datasets.load("USMacroG").dropna()
    >>> fit = hn.ols("tbill ~ inflation + unemp", economy, time="quarter")
    >>> hn.breusch_godfrey(fit, order=4).pvalue < 0.001
    True
    """
    seen, q = as_model(model), check_count(order, "order")
    rows, words = _in_order(seen, "hn.breusch_godfrey")
    Q, e = _basis(seen), seen.e
    if q >= seen.n - Q.shape[1]:
        raise InputError(
            f"order={q} is too many lags for {seen.n} rows and {Q.shape[1]} terms."
        )
    e = e - Q @ (Q.T @ e)  # another model's residuals need not be orthogonal to its covariates
    return _on_lags(
        breusch_godfrey_statistic(e[rows], Q[rows], q),
        q,
        words,
        name="Breusch-Godfrey",
        nobs=seen.n,
        null=UNCORRELATED,
        caution="It assumes constant variance, and a large sample.",
        r_call=f"lmtest::bgtest(m, order = {q})" * _same_in_r(seen),
        _steps=["Regress the residuals on the predictors and on their own lags. Take n R²."],
    )


@keeps_warnings
def arch_test(model: Any, lags: int = 1) -> TestResult:
    """Engle's test for volatility in time: do large errors follow large errors?

    To tell that from a variance that follows a covariate, test again after weighting by it.

    Parameters
    ----------
    model
        Any fit of one series. Its `time=` gives the order, or else its rows do.
    lags : int
        The number of past squared residuals.

    References
    ----------
    Engle (1982), Econometrica 50.

    Examples
    --------
    >>> import hetnb as hn
    >>> economy = hn.datasets.load("USMacroG").dropna()
    >>> fit = hn.ols("tbill ~ inflation + unemp", economy, time="quarter")
    >>> hn.arch_test(fit, lags=4).df
    4
    """
    seen, q = as_model(model), check_count(lags, "lags")
    rows, words = _in_order(seen, "hn.arch_test")
    if seen.n < 2 * q + 2:
        raise InputError(f"lags={q} needs at least {2 * q + 2} rows, and there are {seen.n}.")
    e = seen.e[rows]
    if np.ptp(np.abs(e[q:])) <= 1e-9 * np.abs(e).max():
        raise InputError("Every residual has the same size, so there is no variation to test.")
    return _on_lags(
        arch_statistic(e, q),
        q,
        words,
        name="ARCH",
        nobs=seen.n,
        null="the variance does not depend on past errors",
        caution="Serial correlation, or a variance that follows a slowly moving covariate, also "
        "makes it reject.",
        _steps=["Regress the squared residuals on their own lags. Take (n - lags) R²."],
    )
