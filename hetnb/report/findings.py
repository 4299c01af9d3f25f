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
from hetnb.regression._dependence import Dependence
from hetnb.regression._fit import Fit
from hetnb.regression._model import LinearModel, Model
from hetnb.regression.least_squares import least_squares
from hetnb.regression.prediction import half_width
from hetnb.regression.sandwich import sandwich
from hetnb.remedy.choosing._responses import KINDS, overshoot, response_limits
from hetnb.remedy.choosing.limits import Limits
from hetnb.report.calibration import Calibration
from hetnb.report.dependence import Suspicion
from hetnb.report.errors import Errors
from hetnb.report.mean import MeanFindings
from hetnb.report.small import OneExactTest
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
    mean: MeanFindings | None = None
    calibration: Calibration | None = None
    rule: str = "ranked"
    method: str = "broad"

    @property
    def small(self) -> bool:
        """Whether the observations were too few for `identify`."""
        return isinstance(self.found, OneExactTest)

    @property
    def dependence(self) -> Dependence | None:
        """What was declared, or should be."""
        return (self.suspicion.model if self.suspicion else self.model).dependence

    @property
    def formula(self) -> str | None:
        """The formula, if hetnb can refit from it and from the table's own columns."""
        model = self.model
        if declared := model.dependence:
            names = [*declared.cluster_names, *filter(None, [declared.time_name])]
            if not all(name in model.source for name in names):
                return None
        return model.formula if isinstance(model, LinearModel) and model.recipe else None

    @property
    def curved(self) -> bool:
        """Whether the mean should be mended: it is wrong, or may explain the rejection."""
        check = self.found.mean_check
        if self.rule == "strict" or self.mean is None:
            return check is not None and (check.explains or check.gain > 0.2)
        return self.mean.wrong or check is not None and check.explains

    @cached_property
    def limits(self) -> Limits:
        """The kind of the response, and the values that it cannot pass."""
        model = self.model
        return response_limits(model) if isinstance(model, LinearModel) else Limits("any")

    @cached_property
    def overshoot(self) -> str:
        """How often the model's own prediction intervals pass those limits, if that is often."""
        model = self.model
        if not isinstance(model, LinearModel) or self.limits.kind == "any":
            return ""
        w = 1 if model.weights is None else model.weights
        variance = model.sigma**2 * (1 + model.solution.leverage) / w
        reach = half_width(variance, model.df_resid, 0.95)
        return overshoot(model.fitted[:, None] + np.outer(reach, [0, -1, 1]), self.limits)

    @property
    def limited(self) -> bool:
        """Whether the response calls for another kind of model."""
        kind = self.limits.kind
        named = kind == "binary" or kind in KINDS and bool(self.overshoot)
        return named and self.rule == "ranked"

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
