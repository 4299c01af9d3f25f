"""Li and Yao's test for any model."""

from typing import Any

import numpy as np

from hetnb.base.arguments import check_choice
from hetnb.base.display import number
from hetnb.base.results import TestResult
from hetnb.detect._conditions import (
    NEEDS_MANY,
    Normal,
    informative,
    log_sizes,
    refuse_estimated,
)
from hetnb.detect._registry import variance_test
from hetnb.detect.breusch_pagan import scaled_squares
from hetnb.detect.more_tests.li_yao import log_ratio, variation
from hetnb.regression._model import as_model


@variance_test("no covariates", "very many predictors, or a driver that nobody measured")
def li_yao(model: Any, *, method: str = "cvt") -> TestResult:
    """Test whether the squared residuals are more unequal than normal errors would make them.

    The null hypothesis is constant variance and normal errors. It names no covariates, and cannot
    tell unequal variance from heavy tails.

    Parameters
    ----------
    model
        A hetnb fit, a statsmodels OLS or WLS result, or `from_residuals(...)`.
    method : "cvt" or "alrt"
        The squared coefficient of variation of the squared residuals, or the log of their
        arithmetic over their geometric mean.

    References
    ----------
    Li and Yao (2019), Econometrics and Statistics 9.

    Examples
    --------
    >>> import hetnb as hn
    >>> fit = hn.ols("Species ~ Elevation + Adjacent", hn.datasets.load("gala"))
    >>> round(hn.li_yao(fit).statistic, 3), round(hn.li_yao(fit, method="alrt").pvalue, 4)
    (5.286, 0.0103)
    """
    check_choice(method, "method", ("cvt", "alrt"))
    seen = as_model(model)
    refuse_estimated(seen, "The Li-Yao test")
    seen = informative(seen)
    if method == "cvt":
        variant, rule = "coefficient of variation", "(u - 1)²"
        statistic = variation(scaled_squares(seen.e))
        null = Normal(2, np.sqrt(24 / seen.n))
    else:
        variant, rule = "approximate likelihood ratio", "-log u"
        log_sizes(seen, "method='alrt'")  # refuses a residual of 0
        statistic = log_ratio(scaled_squares(seen.e))
        null = Normal(np.log(2) + np.euler_gamma, np.sqrt((np.pi**2 / 2 - 2) / seen.n))
    return TestResult(
        name="Li-Yao",
        variant=variant,
        statistic=statistic,
        pvalue=null.pvalue(statistic),
        nobs=seen.n,
        null="the errors are normal with constant variance",
        caution=f"It cannot tell unequal variance from errors that are not normal. {NEEDS_MANY}",
        _law=null,
        _steps=[
            "Let u be each squared residual over the mean of them all.",
            f"The mean of {rule} is {number(statistic)}.",
        ],
    )
