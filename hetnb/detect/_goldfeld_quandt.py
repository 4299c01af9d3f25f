"""The Goldfeld-Quandt test for any linear model: its arguments, refusals and R call."""

from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from hetnb.base.arguments import Floats, Ints, check_share
from hetnb.base.display import number
from hetnb.base.distributions import Textbook
from hetnb.base.errors import InputError, warn
from hetnb.base.results import TestResult
from hetnb.detect._conditions import NEEDS_NORMAL, tail_for
from hetnb.detect._registry import variance_test
from hetnb.detect.auxiliary import auxiliary
from hetnb.detect.breusch_pagan import scaled_squares
from hetnb.detect.goldfeld_quandt import cuts, variance_ratio
from hetnb.formula.syntax import backquote
from hetnb.regression._model import LinearModel, as_model
from hetnb.regression._variance_columns import ordering


def _checked_ends(x: Floats, point: float, fraction: object) -> tuple[Ints, Ints]:
    """The positions of the low and the high observations of x."""
    n = len(x)
    if not isinstance(fraction, Real) or not 0 <= float(fraction) < n:
        raise InputError(
            f"fraction must be a share below 1 or a count of rows, not {fraction!r}."
        )
    end, start = cuts(n, point, float(fraction) / (n if float(fraction) >= 1 else 1))
    order = np.argsort(x, kind="stable")
    if any(0 < cut < n and x[order[cut - 1]] == x[order[cut]] for cut in (end, start)):
        warn("Equal values of order_by fall on both sides of a cut, so the row order matters.")
    return order[:end], order[start:]


def _part(model: LinearModel, rows: Ints, name: str) -> LinearModel:
    k = model.solution.rank
    if len(rows) <= k:
        raise InputError(
            f"The {name} part has {len(rows)} rows for {k} coefficients. It needs more: lower "
            "fraction, move point towards 0.5, or use hn.breusch_pagan."
        )
    part = model.take(rows)
    if part.solution.exact:
        raise InputError(
            f"The model fits the {name} part exactly, so there is no ratio to test."
        )
    if part.solution.rank < k:
        warn(
            f"Only {part.solution.rank} of the {k} coefficients can be estimated in the {name} "
            "part. Its degrees of freedom allow for that, and R's do not."
        )
    return part


def _r_call(
    model: LinearModel, name: str, point: float, fraction: float, alternative: str
) -> str:
    if model.weights is not None:
        return ""
    named = f"with(d, {backquote(name) if name in model.source else name})"
    order = {"row order": "NULL", "fitted": "fitted(m)"}.get(name, named)
    side = alternative.replace("-", ".")
    return f'lmtest::gqtest(m, {point:g}, {fraction:g}, "{side}", order.by = {order})'


@variance_test("comparison of groups", "variance that rises or falls along one known variable")
def goldfeld_quandt(
    model: Any,
    order_by: Any = None,
    *,
    point: float = 0.5,
    fraction: float = 0,
    alternative: str = "greater",
) -> TestResult:
    """Compare the residual variance at the two ends of one variable.

    The null hypothesis is that the two are equal. The F distribution is exact for normal errors.

    Parameters
    ----------
    model
        A hetnb fit, or a statsmodels OLS or WLS result.
    order_by : str or array, optional
        A column, an expression, or "fitted". None takes the row order, with a warning.
    point : float
        Where to cut, as a share of the sorted rows.
    fraction : float
        How many rows to leave out around the cut: a share, or a count if 1 or more.
    alternative : "greater", "less" or "two-sided"
        "greater" means that the variance rises with `order_by`. "rising" and "falling" also serve.

    References
    ----------
    Goldfeld and Quandt (1965), Journal of the American Statistical Association 60.

    Examples
    --------
    >>> import hetnb as hn
    >>> fit = hn.ols("Species ~ Elevation + Adjacent", hn.datasets.load("gala"))
    >>> test = hn.goldfeld_quandt(fit, "Elevation")
    >>> test.df, test.pvalue < 0.001
    ((12, 12), True)
    """
    (side, direction), point = tail_for(alternative, "greater"), check_share(point, "point")
    linear, x, name = ordering(as_model(model).linear("Goldfeld-Quandt"), order_by)
    if linear.estimated is not None:  # refuses an order that the weights were fitted along
        auxiliary(scaled_squares(linear.e), x[:, None], linear)
    ends = _checked_ends(x, point, fraction)
    low, high = _part(linear, ends[0], "low"), _part(linear, ends[1], "high")
    ratio = variance_ratio(high.solution.rss, high.df_resid, low.solution.rss, low.df_resid)
    null = Textbook("F", (high.df_resid, low.df_resid))
    sums = [(part.n, part.df_resid, part.solution.rss, part.sigma**2) for part in (low, high)]
    return TestResult(
        name="Goldfeld-Quandt",
        variant=f"for variance {direction} with {name}",
        statistic=ratio,
        pvalue=null.pvalue(ratio, side),
        nobs=linear.n,
        alternative=side,
        r_call=_r_call(linear, name, point, fraction, side),
        caution=NEEDS_NORMAL,
        _law=null,
        _steps=[
            f"Sort by {name}, leave out {linear.n - low.n - high.n} central rows, fit each end:",
            pd.DataFrame(sums, ["low", "high"], ["rows", "df", "RSS", "s²"]),
            f"s²(high) / s²(low) = {number(ratio)}.",
        ],
    )
