"""A fitted variance function: its parameters, their standard errors, and its value anywhere.

The table shows log sigma², which stays in range where sigma² does not, as when z is a year.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from hetnb.base.arguments import Floats
from hetnb.base.display import Block, Heading, Result, in_words, number
from hetnb.base.errors import name_rows, warn
from hetnb.detect.auxiliary import SideBySide
from hetnb.regression._model import LinearModel
from hetnb.regression.least_squares import least_squares
from hetnb.remedy.weights._equations import equation
from hetnb.remedy.weights._estimation import Job, Round
from hetnb.remedy.weights.likelihood import divisor, standard_errors

METHOD_NAMES = {
    "reml": "by REML",
    "ml": "by maximum likelihood",
    "one_step": "in one step",
    "iterated": "by iteration",
    "given": "with given parameters",
}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class FittedVariance(Result):
    """Var(y) = sigma2 g(z), as fitted. Call it on a table for each row's variance."""

    _job: Job
    _round: Round
    _weighted: LinearModel

    @property
    def form(self) -> str:
        """The name of the form."""
        return self._job.form.name

    @property
    def formula(self) -> str:
        """The variance, as text."""
        return self._job.form.formula

    @property
    def method(self) -> str:
        """How the parameters were found."""
        return self._job.method

    @property
    def converged(self) -> bool:
        """False if an iteration did not settle; a warning then says what was returned."""
        return self._round.estimate.converged

    @property
    def on_bound(self) -> bool:
        """Whether an estimate lies at the end of its range."""
        return self._round.estimate.on_bound

    @property
    def coef(self) -> "pd.Series[float]":
        """The parameters of g, on the scale of the variance and not of the SD."""
        return pd.Series(self._round.estimate.coef, self._job.names, name="coef", copy=True)

    @property
    def se(self) -> "pd.Series[float]":
        """Their standard errors; NaN for one that is fixed, given or not determined."""
        return pd.Series(self._errors[1:], self._job.names, name="se", copy=True)

    @property
    def sigma2(self) -> float:
        """The variance where g is 1. Its divisor is n for maximum likelihood, else n - k."""
        with np.errstate(over="ignore"):
            return float(np.exp(self._log_sigma2))

    @cached_property
    def df(self) -> float:
        """The number of variance parameters estimated, sigma2 included; a smoother's trace."""
        estimate, D = self._round.estimate, self._weighted.estimated
        if estimate.df is not None or D is None:
            return estimate.df or 1
        if estimate.directions is not None:
            return 1 + int(D.shape[1])
        return least_squares(SideBySide(D), self._weighted.e, intercept=True).rank

    def __call__(self, new: Any = None) -> "pd.Series[float]":
        """The variance of y at each row of `new`, or of the fit.

        If the original model had weights, this is the variance at weight 1: divide by them.
        """
        if new is None:
            g, index = np.exp(self._round.log_g), self._weighted.rows
        else:
            g, index = self._relative_at(new)
        return pd.Series(self._scale * g, index, name="variance")

    def to_frame(self) -> pd.DataFrame:
        """coef and se, with a last row for the logarithm of sigma2."""
        columns = {"coef": [*self.coef, self._log_sigma2], "se": np.roll(self._errors, -1)}
        return pd.DataFrame(columns, index=[*self._job.names, "log(sigma2)"])

    @property
    def _scale(self) -> float:
        """The variance at a fitted weight of 1."""
        solution = self._weighted.solution
        return solution.rss / divisor(solution, self.method != "ml")

    @property
    def _log_sigma2(self) -> float:
        return float(np.log(self._scale) + self._round.estimate.shift)

    @cached_property
    def _errors(self) -> Floats:
        estimate = self._round.estimate
        if self._job.given is not None:
            return np.full(1 + len(estimate.coef), np.nan)
        if estimate.se is not None:
            return np.append(np.nan, estimate.se)
        D = estimate.form.gradient(estimate.coef, self._round.z.design.matrix)
        return standard_errors(D, self._weighted.solution, self.method == "reml")

    def _relative(self, Z: Floats) -> Floats:
        """g on the scale of the weights, for rows of z; NaN where it is not positive."""
        estimate = self._round.estimate
        with np.errstate(over="ignore"):
            log_g = estimate.form.log_variance(estimate.coef, Z)
            return np.asarray(np.exp(log_g + estimate.shift))

    def _relative_at(self, new: Any) -> tuple[Floats, "pd.Index[Any]"]:
        rows = self._round.z.at(new, self._round.guide)
        g = rows.spread_out(self._relative(rows.X))
        if (bad := rows.known & ~(g > 0)).any():
            fault = (
                "was fitted for no such group" if self.form == "groups" else "is not positive"
            )
            warn(f"The variance {fault} in {name_rows(rows.table.index[bad])}, so it is NaN.")
        return np.where(g > 0, g, np.nan), rows.table.index

    def _equation(self) -> str:
        """The fitted variance in one line, with its numbers."""
        z, estimate = self._round.z.design, self._round.estimate
        return equation(estimate.form, z.names, z.matrix, estimate.coef, self._log_sigma2)

    def _blocks(self) -> Sequence[Block]:
        labels = [term.label for term in self._round.z.design.terms]
        z = "the fitted mean" if labels == ["fitted"] else in_words(labels)
        how = METHOD_NAMES.get(self.method, f"by the {self.method} estimator")
        low, high = np.sqrt(self._scale * np.exp(np.quantile(self._round.log_g, [0, 1])))
        where = "" if self._job.base.weights is None else ", at weight 1,"
        proviso = " The standard errors take the fitted mean as known." * self._round.z.moves
        table = self.to_frame()
        return [
            Heading(f"Variance: the {self.form} form in {z}, {how}"),
            table.astype(object).where(table.notna(), None),  # blank where there is no se
            f"The variance is {self.formula}. Over these rows the fitted SD{where} runs from "
            f"{number(low)} to {number(high)}.{proviso}",
        ]
