"""What a diagnosis measured, and the classical tests that it shows beside the default."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from hetnb.base.distributions import Textbook
from hetnb.base.errors import InputError, collecting
from hetnb.base.results import TestResult
from hetnb.detect._breusch_pagan import breusch_pagan
from hetnb.detect._dependent import most_directions, testable
from hetnb.detect._white import white
from hetnb.detect.auxiliary import SideBySide
from hetnb.detect.cook_weisberg._score_test import cook_weisberg
from hetnb.drivers.identify._result import Identification
from hetnb.formula.design import Design, Term
from hetnb.regression._fit import Fit
from hetnb.regression._model import LinearModel, Model
from hetnb.regression.least_squares import least_squares
from hetnb.regression.sandwich import sandwich
from hetnb.report.dependence import Suspicion
from hetnb.report.errors import Errors
from hetnb.report.verdict import Verdict


def _white(model: Model) -> TestResult:
    """The fitted form, where the full one would have too many terms for any power or speed."""
    p = len(testable(model.design.predictors(), model.dependence).names)
    terms = p * (p + 3) // 2
    many = terms > model.n / 2 or model.n * terms**2 > 10**10
    if model.dependence:
        many |= terms > most_directions(model.dependence, model.n) / 2 or model.n * terms > 2e7
    return white(model, form="fitted" if many and model.fitted is not None else "full")


def classical_tests(model: Model, z: Any) -> dict[str, TestResult | str]:
    """Three familiar tests, each as its result or the reason that it has none. They get no vote."""
    runs: dict[str, Callable[[], TestResult]] = {
        "Breusch-Pagan": lambda: breusch_pagan(model, z),
        "White": lambda: _white(model),
        "Cook-Weisberg": lambda: cook_weisberg(model),
    }
    if model.dependence:
        del runs["Cook-Weisberg"]
    results: dict[str, TestResult | str] = {}
    for name, run in runs.items():
        try:
            with collecting(quiet=True):
                results[name] = run()
        except InputError as reason:
            results[name] = str(reason)
    return results


@dataclass(frozen=True, eq=False)
class Findings:
    """Everything that a diagnosis measured. `fit` and `errors` are None for bare residuals."""

    model: Model
    Z: Design
    z: Any
    found: Identification
    verdict: Verdict
    tests: dict[str, TestResult | str]
    fit: Fit | None
    errors: Errors | None
    suspicion: Suspicion | None
    rule: str = "ranked"

    @property
    def curved(self) -> bool:
        """Whether the mean check's terms are needed, even if the errors stay heteroscedastic."""
        check = self.found.mean_check
        return check is not None and (check.explains or check.gain > 0.2)

    @cached_property
    def lacks_intercept(self) -> bool:
        """Whether the model has no intercept, and the data clearly want one."""
        model = self.model
        if not isinstance(model, LinearModel) or model.design.intercept or model.df_resid < 3:
            return False
        y = model.solution.y
        free = least_squares(SideBySide(model.design.matrix), y, model.weights, intercept=True)
        if free.rank == model.solution.rank or free.exact:
            return free.exact
        e = free.resid * (1 if model.weights is None else np.sqrt(model.weights))
        t = free.coef[0] / np.sqrt(sandwich(free, e, "HC3")[0, 0])
        return (
            Textbook("t", (model.df_resid - 1,)).pvalue(t, "two-sided") <= self.found.level / 5
        )

    @property
    def named(self) -> list[Term]:
        """The terms named as drivers."""
        return [term for term in self.Z.terms if term.label in self.found.selected]
