"""The table of HC2 t tests on Bell and McCaffrey's degrees of freedom."""

from typing import Any

import numpy as np
import pandas as pd

from hetnb.base.display import Table, in_words
from hetnb.base.errors import InputError, keeps_warnings
from hetnb.regression._covariance import Covariance, covariance_of
from hetnb.regression._fit import coefficient_table, t_table
from hetnb.regression._model import as_model
from hetnb.remedy.inference._wald import check_inexact
from hetnb.remedy.inference.satterthwaite import satterthwaite_df


def _hc2_table(hc2: Covariance, coverage: float) -> pd.DataFrame:
    model, solution, se = hc2.model, hc2.model.solution, hc2.se
    Q, df = solution.q(), np.full(len(se), np.nan)
    known = ~np.isnan(se[solution.kept])
    rows, X = solution.root[known], model.design.matrix[:, solution.kept]
    X = X if model.weights is None else X * np.sqrt(model.weights[:, None])
    pulls = Q @ (rows.T / np.linalg.norm(rows, axis=1))
    df[solution.kept[known]] = satterthwaite_df(Q, solution.leverage, pulls, X)
    table = coefficient_table(
        pd.Series(solution.coef, list(model.design.names)), se, df, coverage
    )
    table.insert(2, "df", df)
    return table


@keeps_warnings
def bell_mccaffrey(model: Any, *, coverage: float = 0.95) -> Table:
    """HC2 standard errors, with degrees of freedom that allow for uneven leverage.

    Prefer this to HC3 in a small sample, or where a few observations decide a coefficient. The
    result's `.table` has coef, se, df, t, pvalue, lower and upper. With declared clusters it
    uses CR2.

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
    if seen.dependence is None:
        chosen = covariance_of(seen, "HC2")
        table = _hc2_table(chosen, coverage)
    elif len(seen.dependence.clusters) == 1:
        chosen = covariance_of(seen, "CR2")
        table = t_table(chosen, coverage)
    else:
        raise InputError(
            "hn.bell_mccaffrey needs independent observations or one-way clusters, and this fit "
            f"declares {seen.dependence.arguments}. Its summary() allows for that."
        )
    reading = (
        f"Standard errors are {chosen.name}, and {chosen.claim}. {chosen.note}".strip()
        + f" lower and upper bound a {100 * coverage:g}% interval, from t on each coefficient's "
        f"own df in place of {chosen.df:,}."
    )
    if len(thin := table.index[table["df"] < min(5, chosen.df / 2)]):
        units = "clusters" if seen.dependence else "observations"
        reading += f" A handful of {units} decide {in_words(thin)}."
    return Table(
        title=f"Bell-McCaffrey t tests: {seen.formula}", table=table, _reading=[reading]
    )
