"""The table of HC2 t tests on Bell and McCaffrey's degrees of freedom."""

from hetnb.base.display import Table
from hetnb.base.display import in_words
from hetnb.base.errors import keeps_warnings
from hetnb.regression._fit import coefficient_table
from hetnb.regression._model import as_model
from hetnb.regression.sandwich import covariance
from hetnb.remedy.inference._wald import check_inexact
from hetnb.remedy.inference.satterthwaite import satterthwaite_df
from typing import Any
import numpy as np
import pandas as pd


@keeps_warnings
def bell_mccaffrey(model: Any, *, coverage: float = 0.95) -> Table:
    """HC2 standard errors, with degrees of freedom that allow for uneven leverage.

    Prefer this to HC3 in a small sample, or where a few observations decide a coefficient. The result's
    `.table` has coef, se, df, t, pvalue, lower and upper.

    Parameters
    ----------
    model
        A hetnb fit, or a statsmodels OLS or WLS result. Weights are taken as known.
    coverage : float
        Of the intervals.

    References
    ----------
    Bell and McCaffrey (2002), Survey Methodology 28. Imbens and Kolesár (2016), Review of
    Economics and Statistics 98.

    Examples
    --------
    >>> import hetnb as hn
    >>> fit = hn.ols("Species ~ Elevation + Adjacent", hn.datasets.load("gala"))
    >>> hn.bell_mccaffrey(fit).table["df"].round(2).tolist()
    [19.58, 4.28, 1.95]

    The slope of Adjacent has 2 degrees of freedom behind its standard error, not 27.
    """
    seen = as_model(model).linear("The Bell-McCaffrey correction")
    check_inexact(seen)
    solution, se = seen.solution, np.sqrt(np.diag(covariance(seen, "HC2")))
    Q, df = solution.q(), np.full(len(se), np.nan)
    for j, row in zip(solution.kept, solution.root):
        if not np.isnan(se[j]):
            df[j] = satterthwaite_df(Q, solution.leverage, Q @ (row / np.linalg.norm(row)))
    coef = pd.Series(solution.coef, list(seen.design.names))
    table = coefficient_table(coef, se, df, coverage)
    table.insert(2, "df", df)
    reading = (
        "Standard errors are HC2, and allow any variance. lower and upper bound a "
        f"{100 * coverage:g}% interval, from t on each coefficient's own df in place of {seen.df_resid:,}."
    )
    if len(thin := coef.index[df < min(5, seen.df_resid / 2)]):
        reading += f" A handful of observations decide {in_words(thin)}."
    return Table(
        title=f"Bell-McCaffrey t tests: {seen.formula}", table=table, _reading=[reading]
    )
