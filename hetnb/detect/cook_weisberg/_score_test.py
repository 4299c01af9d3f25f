"""Cook and Weisberg's score test for any model: its arguments and its R call."""

from typing import Any

from hetnb.detect._breusch_pagan import bptest_call, score_test
from hetnb.detect._registry import variance_test
from hetnb.detect.auxiliary import AuxiliaryTest, on_columns, r_formula
from hetnb.detect.cook_weisberg._exact_distribution import with_exact_pvalue
from hetnb.regression._model import LinearModel, as_model
from hetnb.regression._variance_columns import variance_columns


@variance_test("auxiliary regression", "normal errors whose variance follows the mean")
def cook_weisberg(model: Any, z: Any = None, *, exact: bool = False) -> AuxiliaryTest:
    """The score test of constant variance, by default against the fitted values.

    This is R's `car::ncvTest`. It assumes normal errors; `hn.breusch_pagan` does not.

    Parameters
    ----------
    model
        A hetnb fit, a statsmodels OLS or WLS result, or `from_residuals(...)`.
    z : formula, list of names or table, optional
        The columns to test; by default the fitted values. `"~ log(x)"` tests a power of x.
    exact : bool
        For one column, use the exact null distribution in place of chi-square. The result then
        adds `.ratio` and the one-sided `.pvalue_greater` and `.pvalue_less`. Beyond 1,000
        observations it is closely approximated, with a warning.

    References
    ----------
    Cook and Weisberg (1983), Biometrika 70.

    Examples
    --------
    >>> import hetnb as hn
    >>> fit = hn.ols("I(Volume^(1/3)) ~ Height + Girth", hn.datasets.load("trees"))
    >>> round(hn.cook_weisberg(fit).statistic, 2)
    0.87
    >>> test = hn.cook_weisberg(fit, "~ Height", exact=True)
    >>> round(test.statistic, 2), round(test.pvalue, 3)
    (3.24, 0.057)

    The fitted values show nothing, but there is a hint that the variance changes with height.
    """
    seen, Z = variance_columns(as_model(model), z, default="fitted")
    columns = r_formula(Z)
    if not isinstance(seen, LinearModel):
        call = bptest_call(seen, columns, studentize=False)
    else:
        call = "car::ncvTest(m)" if columns == "~ fitted(m)" else f"car::ncvTest(m, {columns})"
    test = score_test(
        seen, Z, studentize=False, name="Cook-Weisberg", variant=on_columns(Z), r_call=call
    )
    return with_exact_pvalue(test, seen, Z) if exact else test
