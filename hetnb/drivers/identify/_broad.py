"""The default test: five parts on the bounded sizes and two on the squares, by the Cauchy rule."""

from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from hetnb.base.arguments import Floats, Ints
from hetnb.detect.auxiliary import SideBySide
from hetnb.drivers.identify.any_model import DriverProblem, Suspect
from hetnb.drivers.identify.cauchy_rule import (
    broad_pvalue,
    centred_squares,
    end_pvalue,
    ends_of,
    margin,
    squares_pvalue,
)
from hetnb.drivers.identify.combining_tests import GlobalTest
from hetnb.drivers.identify.trend_and_bend import Sizes
from hetnb.regression._model import LinearModel, Model
from hetnb.regression.least_squares import least_squares
from hetnb.regression.multiple_testing import sidak

MOST_WORK = 1e10  # rows times the square of the columns, for Breusch-Pagan's regression


class SuspectColumns:
    """The suspects' own values, and a factor's dummies, a block of rows at a time."""

    def __init__(self, suspects: list[Suspect]) -> None:
        self.parts = [
            (s.values, np.unique(s.values)[1:] if s.levels else None) for s in suspects
        ]
        self.shape = (len(suspects[0].values), self[:1].shape[1])

    def __getitem__(self, rows: slice) -> Floats:
        return np.column_stack(
            [x[rows] if levels is None else x[rows, None] == levels for x, levels in self.parts]
        ).astype(float, copy=False)


def _breusch_pagan(squares: Sizes, suspects: list[Suspect]) -> float | None:
    """None without the observations or the time for it."""
    Z = SuspectColumns(suspects)
    n, q = Z.shape
    if q > n / 2 or n * q**2 > MOST_WORK:
        return None
    auxiliary = least_squares(SideBySide(Z), squares.a, intercept=True)
    return squares_pvalue(squares, auxiliary) if auxiliary.rank > 1 else None


def _ends(suspects: list[Suspect]) -> list[tuple[str, Ints, Floats]]:
    """Each end of each numeric column: in words, its observations, and their heights."""
    return [
        (f"the {name} of {suspect.term.label}", *end)
        for suspect in suspects
        if not suspect.levels
        for x in np.atleast_2d(suspect.values.T)
        for name, end in ends_of(np.ascontiguousarray(x)).items()
    ]


@dataclass(frozen=True, eq=False)
class BroadProblem(DriverProblem):
    """`lone` says that the mean model has no covariate but the first suspect."""

    lone: bool
    directions: list[tuple[str, Ints, Floats]]  # of the ends; a retest needs no second sort

    @cached_property
    def _e(self) -> Floats:
        return self.mean.with_intercept()[0]

    @cached_property
    def _squares(self) -> Sizes:
        return centred_squares(self._e)

    @cached_property
    def ends(self) -> list[tuple[float, str]]:
        """The tests of the ends part."""
        return [(end_pvalue(self._squares, i, h), words) for words, i, h in self.directions]

    @cached_property
    def _test(self) -> GlobalTest:
        test = super().is_constant()
        more = {
            "breusch_pagan": _breusch_pagan(self._squares, self.suspects),
            "ends": sidak([p for p, _ in self.ends]) if self.ends else None,
        }
        parts = test.parts | {name: p for name, p in more.items() if p is not None}
        marginal, m, factor = test.marginal, len(self.suspects), margin(self._e)
        if m == 1:  # every part is about it, unless the mean follows others too
            own = {name: p for name, p in parts.items() if self.lone or name != "mean"}
            marginal = np.array([broad_pvalue(own, m, factor)])
        pvalue = broad_pvalue(parts, m, factor)
        return replace(test, pvalue=pvalue, parts=parts, marginal=marginal)

    def is_constant(self) -> GlobalTest:
        return self._test

    def who(self) -> tuple[Floats, Floats]:
        t, p = super().who()
        return t, p if len(p) > 1 else self._test.marginal


def broadened(problem: DriverProblem, model: Model) -> DriverProblem:
    """The broad problem; or this one, where the residuals are too rough for the Cauchy rule.

    After dependence, estimated weights, a GLM, absorbed effects, an estimator or a 0/1 response,
    each part's p-value is only approximate, and needs the margin that Simes's rule leaves.
    """
    special = [model.dependence, model.estimated, model.origin, problem.binary]
    if any(feature is not None for feature in special):
        return problem
    first = problem.suspects[0].term
    used = {name for term in model.design.terms for name in term.variables or [term.label]}
    plain = isinstance(model, LinearModel) and model.offset is None
    same = {field.name: getattr(problem, field.name) for field in fields(problem)}
    lone = plain and used <= {*first.variables, first.label}
    return BroadProblem(**same, lone=lone, directions=_ends(problem.suspects))
