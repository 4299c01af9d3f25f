"""The Breusch-Pagan test for any model: its arguments, its variants and their R calls."""

from dataclasses import dataclass, fields
from typing import Any

from hetnb.base.distributions import Textbook
from hetnb.base.errors import InputError
from hetnb.detect._conditions import NEEDS_MANY, NEEDS_NORMAL
from hetnb.detect._dependent import dependent_test, most_directions, testable
from hetnb.detect._registry import variance_test
from hetnb.detect.auxiliary import (
    AuxiliaryTest,
    auxiliary,
    chi_square_test,
    on_columns,
    r_formula,
    squared_residuals,
)
from hetnb.detect.breusch_pagan import original_statistic, scaled_squares, studentised_statistic
from hetnb.formula.design import Design
from hetnb.regression._model import LinearModel, Model, as_model
from hetnb.regression._variance_columns import variance_columns


def score_test(model: Model, Z: Design, *, studentize: bool, **facts: Any) -> AuxiliaryTest:
    """n R squared, or half the explained sum of squares, of u on Z."""
    u = scaled_squares(model.e)
    regression = auxiliary(u, Z.matrix, model)
    response = squared_residuals(model)
    if studentize:
        tss = regression.ess + regression.solution.rss
        shown = (response, model.e**2, Z.matrix, Z.names)
        return chi_square_test(
            studentised_statistic(regression.ess, tss, model.n),
            regression,
            _shown=shown,
            _rule="n R²",
            caution=NEEDS_MANY,
            **facts,
        )
    return chi_square_test(
        original_statistic(regression.ess),
        regression,
        caution=NEEDS_NORMAL,
        _shown=(f"u, {response} over their mean,", u, Z.matrix, Z.names),
        _rule=f"Half the explained sum of squares is {regression.ess:.6g} / 2",
        **facts,
    )


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class DependentAuxiliaryTest(AuxiliaryTest):
    """An auxiliary regression's F test that allows for clusters or time."""

    def f_form(self) -> AuxiliaryTest:
        """The test itself, which is an F test already."""
        return self


def as_declared(test: AuxiliaryTest, model: Model, way_out: str) -> AuxiliaryTest:
    """The same auxiliary regression, tested under the model's declaration if it has one."""
    if (declared := model.dependence) is None:
        return test
    regression, most = test._regression, most_directions(declared, model.n)
    if regression.df > most:
        raise InputError(
            f"{test.name} has {regression.df} terms here, and with {declared.arguments} at most "
            f"{most} can be tested at once. {way_out}"
        )
    solution = regression.solution
    Q, q = solution.q(), regression.df
    U = Q[:, -q:]
    found = dependent_test(solution.resid + U @ solution.effects[-q:], U, declared)
    changes: dict[str, Any] = {
        "variant": f"{test.variant}, allowing for {declared.arguments}",
        "statistic": float(found.F),
        "pvalue": found.pvalue,
        "r_call": "",
        "_law": Textbook("F", (q, found.df)),
        "_rule": "That table takes the observations to be independent. Of the Wald tests that "
        f"apply, the most cautious uses {found.variance}, and its F",
    }
    same = {field.name: getattr(test, field.name) for field in fields(test)}
    return DependentAuxiliaryTest(**same | changes)


def bptest_call(model: Model, columns: str | None, studentize: bool = True) -> str:
    """The call in R. Its `bptest` mishandles weights, and omits an intercept if the model does."""
    linear = isinstance(model, LinearModel)
    plain = linear and getattr(model, "weights", None) is None
    subject = "m" if plain else "weighted.residuals(m) ~ 0" if linear else "resid ~ 0"
    arguments = [subject, *([columns, "data = d"] if columns else [])]
    return f"lmtest::bptest({', '.join(arguments + ['studentize = FALSE'] * (not studentize))})"


@variance_test("auxiliary regression", "variance that rises or falls with the predictors")
def breusch_pagan(model: Any, z: Any = None, *, studentize: bool = True) -> AuxiliaryTest:
    """Test whether the variance changes linearly with some columns.

    The null hypothesis is constant variance. The result's `.working()` shows each step, and
    `.f_form()` gives the F version. If the fit declares `cluster=` or `time=`, it is an F test
    that allows for them.

    Parameters
    ----------
    model
        A hetnb fit, a statsmodels OLS or WLS result, or `from_residuals(...)`.
    z : formula, list of names or table, optional
        The columns to test; by default the model's predictors.
    studentize : bool
        True is Koenker's n R², which does not need normal errors. False is the original.

    References
    ----------
    Breusch and Pagan (1979), Econometrica 47. Koenker (1981), Journal of Econometrics 17.

    Examples
    --------
    >>> import hetnb as hn
    >>> fit = hn.ols("Species ~ Elevation + Adjacent", hn.datasets.load("gala"))
    >>> test = hn.breusch_pagan(fit)
    >>> round(test.statistic, 4), test.df, round(test.pvalue, 4)
    (7.6832, 2, 0.0215)

    The p-value is below 0.05: the variance changes with these predictors.
    """
    seen, Z = variance_columns(as_model(model), z)
    if not studentize:
        seen.independent("hn.breusch_pagan(studentize=False)", "Leave studentize as True.")
    Z = testable(Z, seen.dependence)
    variant = f"{'studentised' if studentize else 'unstudentised'}, {on_columns(Z)}"
    own = (
        z is None
        and seen.design.intercept
        and isinstance(seen, LinearModel)
        and seen.weights is None
    )
    call = bptest_call(seen, None if own else r_formula(Z), studentize)
    test = score_test(
        seen, Z, studentize=studentize, name="Breusch-Pagan", variant=variant, r_call=call
    )
    return as_declared(test, seen, "Test fewer columns, with z=.")
