"""One classical test for each covariate: the rivals in Zhou, Song and Thompson's study."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from hetnb.base.arguments import check_choice, check_level
from hetnb.base.display import Block
from hetnb.base.distributions import check_alternative
from hetnb.base.errors import InputError, collecting, keeps_warnings, listing, warn
from hetnb.base.results import Selection
from hetnb.detect._conditions import NEEDS_MANY, NEEDS_NORMAL, refuse_estimated
from hetnb.detect._goldfeld_quandt import goldfeld_quandt
from hetnb.detect._white import white
from hetnb.detect.breusch_pagan import scaled_squares
from hetnb.drivers.information_ratio.comparators import breusch_pagan_of_term, white_of_term
from hetnb.formula.design import Design
from hetnb.regression._model import Model, as_model
from hetnb.regression._other_models import from_residuals
from hetnb.regression._variance_columns import variance_columns
from hetnb.regression.multiple_testing import holm


def _goldfeld_quandt(model: Model, Z: Design, side: str) -> dict[str, tuple[float, float]]:
    linear, found = model.linear("Goldfeld-Quandt"), {}
    central = model.n - 2 * (2 * model.n // 5)
    fraction = (central - 0.01) / model.n  # just under, so that rounding cannot cost a row
    for term in Z.terms:
        if len(term.columns) == 1:
            with collecting(quiet=True) as messages:
                x = Z.matrix[:, term.columns[0]]
                test = goldfeld_quandt(linear, x, fraction=fraction, alternative=side)
            for message in messages:
                warn(f"Sorting by {term.label!r}: {message.replace(' of order_by', '')}")
            found[term.label] = (test.statistic, test.pvalue)
    if unordered := listing(term.label for term in Z.terms if term.label not in found):
        if not found:
            raise InputError(f"{unordered} has no single order to sort by. Use another method.")
        warn(f"Left out {unordered}, which has several columns and so no single order.")
    return found


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class PerCovariate(Selection):
    """A classical test of each covariate. `caution` says what it needs in order to be trusted."""

    caution: str

    def _blocks(self) -> Sequence[Block]:
        return [*super()._blocks(), self.caution]


_METHODS = {
    "white": ("White", NEEDS_MANY),
    "breusch_pagan": ("Unstudentised Breusch-Pagan", NEEDS_NORMAL),
    "goldfeld_quandt": ("Goldfeld-Quandt", NEEDS_NORMAL),
}


def _global_white(model: Model, Z: Design, fallback: float) -> float:
    try:
        return white(from_residuals(model.e, Z.matrix)).pvalue
    except InputError:
        warn(
            f"White's global test has too many terms for {model.n:,} rows, so the global p-value "
            "is the smallest of the covariates' after Holm's correction."
        )
        return fallback


@keeps_warnings
def per_covariate_tests(
    model: Any,
    z: Any = None,
    *,
    method: str = "white",
    level: float = 0.05,
    adjust: str = "holm",
    alternative: str = "two-sided",
) -> PerCovariate:
    """Run a classical test on each covariate alone.

    Each test ignores the other covariates, so it also blames those that are correlated with a
    driver. `hn.identify` does not.

    Parameters
    ----------
    model
        A hetnb fit, a statsmodels OLS or WLS result, or `from_residuals(...)`.
    z : formula, list of names or table, optional
        The candidates; by default the model's predictors.
    method : "white", "breusch_pagan" or "goldfeld_quandt"
        The covariate and its square, studentised; the covariate alone, unstudentised; or the
        residual variance in its top 40% of rows over that in its bottom 40%.
    level : float
        The significance level.
    adjust : "holm" or "none"
        The correction for the number of covariates. Zhou, Song and Thompson use none.
    alternative : "two-sided", "greater" or "less"
        For Goldfeld-Quandt only. They use "less", a falling variance.

    References
    ----------
    Zhou, Song and Thompson (2015), Canadian Journal of Statistics 43.

    Examples
    --------
    >>> import hetnb as hn
    >>> fit = hn.ols("Species ~ Elevation + Adjacent", hn.datasets.load("gala"))
    >>> hn.per_covariate_tests(fit, method="white").selected
    ['Elevation']
    """
    name, caution = _METHODS[check_choice(method, "method", _METHODS)]
    level, side = check_level(level), check_alternative(alternative)
    corrected = check_choice(adjust, "adjust", ("holm", "none")) == "holm"
    if side != "two-sided" and method != "goldfeld_quandt":
        raise InputError(
            f"alternative applies only to method='goldfeld_quandt', not {method!r}."
        )
    seen = as_model(model).independent("hn.per_covariate_tests")
    refuse_estimated(seen, "A test of each covariate")
    seen, Z = variance_columns(seen, z)
    u = scaled_squares(seen.e)
    if method == "goldfeld_quandt":
        found = _goldfeld_quandt(seen, Z, side)
    else:
        test = white_of_term if method == "white" else breusch_pagan_of_term
        found = {term.label: test(seen, u, Z.only([term]).matrix) for term in Z.terms}
    table = pd.DataFrame(list(found.values()), list(found), ["statistic", "pvalue"])
    table["adjusted"] = holm(table["pvalue"]) if corrected else table["pvalue"]
    if method == "white":
        pvalue = _global_white(seen, Z, float(holm(table["pvalue"]).min()))
    elif method == "breusch_pagan":
        pvalue = breusch_pagan_of_term(seen, u, Z.matrix)[1]
    else:
        pvalue = float(table["adjusted"].min())
    return PerCovariate(
        name=f"{name} test of each covariate, {'with Holm' if corrected else 'uncorrected'}",
        selected=list(table.index[table["adjusted"] <= level]),
        pvalue=pvalue,
        table=table,
        level=level,
        nobs=seen.n,
        caution=caution,
    )
