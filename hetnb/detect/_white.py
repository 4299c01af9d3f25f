"""White's test for any model: its forms, its limits and its R call."""

from typing import Any

from hetnb.base.arguments import check_choice
from hetnb.base.errors import InputError, warn
from hetnb.detect._breusch_pagan import as_declared, bptest_call
from hetnb.detect._conditions import NEEDS_MANY
from hetnb.detect._dependent import testable
from hetnb.detect._registry import variance_test
from hetnb.detect.auxiliary import (
    AuxiliaryTest,
    SideBySide,
    auxiliary,
    chi_square_test,
    r_formula,
    squared_residuals,
)
from hetnb.detect.breusch_pagan import scaled_squares
from hetnb.detect.white import Products, StandardisedColumns, UncorrelatedColumns
from hetnb.formula.design import Design
from hetnb.regression._model import LinearModel, Model, as_model
from hetnb.regression._variance_columns import variance_columns
from hetnb.regression.least_squares import least_squares

MOST_WHITE_TERMS = 1500
MOST_WHITE_WORK = 10**11  # rows times the square of the terms


def _stable_columns(model: Model, Z: Design, form: str) -> Products:
    if form != "full":
        return Products(StandardisedColumns(Z.matrix), full=False)
    plain = model.design.intercept and model.dependence is None
    if isinstance(model, LinearModel) and plain and model.weights is None:
        return Products(UncorrelatedColumns(model.solution), full=True)
    solution = least_squares(SideBySide(Z.matrix), model.e, intercept=True)
    return Products(UncorrelatedColumns(solution), full=True)


def _r_call(model: Model, Z: Design, form: str) -> str:
    columns = r_formula(Z).removeprefix("~ ")
    if any(len(term.columns) > 1 or term.factor or ":" in term.code for term in Z.terms):
        pairs = " + combn(ncol(X), 2, \\(j) X[, j[1]] * X[, j[2]])" * (
            form == "full" and len(Z.names) > 1
        )
        first = "[, -1, drop = FALSE]" * model.design.intercept
        return f"X <- model.matrix(m){first}; " + bptest_call(model, f"~ X + I(X^2){pairs}")
    squares = " + ".join(f"I({r_formula(Z.only([term]))[2:]}^2)" for term in Z.terms)
    linear = f"({columns})^2" if form == "full" and len(Z.terms) > 1 else columns
    return bptest_call(model, f"~ {linear} + {squares}")


_FORMS = {
    "full": "predictors, squares and products",
    "squares": "predictors and squares",
    "fitted": "fitted values and their squares",
}


@variance_test("auxiliary regression", "variance that bends, or depends on a product")
def white(model: Any, *, form: str = "full") -> AuxiliaryTest:
    """Test whether the variance changes with the predictors, their squares and their products.

    The null hypothesis is constant variance. A wrong model for the mean can also make it reject.
    If the fit declares `cluster=` or `time=`, it is an F test that allows for them.

    Parameters
    ----------
    model
        A hetnb fit, a statsmodels OLS or WLS result, or `from_residuals(...)`.
    form : "full", "squares" or "fitted"
        With or without the products; or on the fitted values and their squares alone, which is
        the way out when there are many predictors.

    References
    ----------
    White (1980), Econometrica 48.

    Examples
    --------
    >>> import hetnb as hn
    >>> fit = hn.ols("Species ~ Elevation + Adjacent", hn.datasets.load("gala"))
    >>> test = hn.white(fit)
    >>> test.df, round(test.pvalue, 4)
    (5, 0.0302)
    """
    check_choice(form, "form", _FORMS)
    seen, Z = variance_columns(as_model(model), None, "fitted" if form == "fitted" else "own")
    Z = testable(Z, seen.dependence)
    raw, way_out = Products(Z.matrix, form == "full"), "Use form='fitted', which has two terms."
    n, terms = raw.shape
    if terms > MOST_WHITE_TERMS or n * terms**2 > MOST_WHITE_WORK:
        raise InputError(
            f"White's {terms:,} terms on {n:,} rows are too many to fit. {way_out}"
        )
    columns = _stable_columns(seen, Z, form)
    regression = auxiliary(scaled_squares(seen.e), columns, seen, noise=1e-7, way_out=way_out)
    if regression.df > n / 2:
        warn(
            f"With {regression.df} terms for {n} rows White's test has little power. {way_out}"
        )
    test = chi_square_test(
        n * regression.r2,
        regression,
        name="White",
        variant=f"on the {_FORMS[form]}",
        r_call=_r_call(seen, Z, form),
        _shown=(squared_residuals(seen), seen.e**2, raw, raw.names(Z.names)),
        _rule="n R²",
        caution=f"{NEEDS_MANY} Heavy tails, or a wrong mean, can also make it reject.",
    )
    return as_declared(test, seen, way_out)
