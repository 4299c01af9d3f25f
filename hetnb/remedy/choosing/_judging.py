"""Judge each candidate on the same observations and folds. Costly checks wait until asked for."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TypeVar

import numpy as np
import pandas as pd

from hetnb.base.arguments import Floats, Ints
from hetnb.base.display import p_text
from hetnb.base.distributions import Textbook
from hetnb.base.errors import collecting
from hetnb.detect.auxiliary import auxiliary
from hetnb.detect.breusch_pagan import scaled_squares
from hetnb.formula.design import Design
from hetnb.regression._fit import Fit
from hetnb.regression._model import LinearModel
from hetnb.regression.least_squares import least_squares
from hetnb.remedy.choosing._candidates import Candidate, Transformation, part
from hetnb.remedy.choosing.comparing import bic, measured_gains, precision_gain
from hetnb.remedy.intervals._coverage import grouping
from hetnb.remedy.intervals._held_out import cross_validated, shuffled
from hetnb.remedy.intervals.coverage import chance_of_so_few, deal, tally
from hetnb.remedy.weights._fit import VarianceFit
from hetnb.remedy.weights._retest import unfitted_test
from hetnb.remedy.weights.likelihood import log_likelihood, standardise

MOST_ROWS, MOST_LEVELS, MOST_WORK = 5000, 100, 2e7
FOLDS = 5
SHORTFALL = 0.03
_T = TypeVar("_T")


def _some_levels(model: LinearModel, order: Ints) -> Ints:
    """The rows of only some levels of a factor that has hundreds, since a fit costs n k²."""
    factors = [term.groups for term in model.design.terms if term.groups]
    if not factors:
        return order
    codes = pd.factorize(max(factors, key=lambda f: len(f.levels)).codes[order])[0]
    each = model.n / (codes.max() + 1)
    return order[codes < max(MOST_LEVELS, (MOST_WORK / each) ** (1 / 3))]


@dataclass(frozen=True, eq=False)
class Comparison:
    """The model, the rows on which candidates are judged, and the folds of those rows."""

    whole: LinearModel
    keep: Ints | None
    model: LinearModel
    Z: Design
    folds: list[Ints]
    coverage: float
    level: float

    @classmethod
    def of(
        cls,
        model: LinearModel,
        Z: Design,
        rng: np.random.Generator,
        coverage: float,
        level: float,
        by_level: bool = True,
    ) -> "Comparison":
        """Sample the rows if they are many, or a factor's levels, and deal the folds."""
        order, most = shuffled(model, rng, Z.matrix), max(MOST_ROWS, 20 * model.solution.rank)
        if by_level and len(some := _some_levels(model, order)) < model.n:
            order, most = some, min(len(some), MOST_ROWS)
        if model.n <= most:
            return cls(model, None, model, Z, deal(order, FOLDS), coverage, level)
        keep, folds = order[:most], deal(np.arange(most), FOLDS)
        return cls(
            model, keep, part(model, keep), Z.take(keep).narrowed(), folds, coverage, level
        )

    @cached_property
    def groups(self) -> tuple[str, Ints, list[str]]:
        """What coverage is grouped by, each row's group, and the groups' names."""
        term, count = self.Z.terms[0], int(np.clip(self.model.n // 10, 2, 5))
        if len(self.Z.terms) == 1 and term.groups and len(term.groups.levels) <= 2 * count:
            return term.label, *grouping(term.groups, count)
        if len(self.Z.names) == 1:
            return term.label, *grouping(self.Z.matrix[:, 0], count)
        return "the spread that z predicts", *grouping(self._spread(), count)

    def _spread(self) -> Floats:
        """Each row's size of residual, as z predicts it from the other folds."""
        size, spread = np.abs(self.model.e), np.empty(self.model.n)
        U = standardise(self.Z.matrix)[0]
        columns = np.column_stack(
            [np.ones(len(U)), U, U**2][: 3 if len(U) >= 40 * U.shape[1] else 2]
        )
        for fold in self.folds:
            rest = np.delete(np.arange(len(U)), fold)
            slopes = least_squares(columns[rest], size[rest], intercept=True, noise=1e-7).coef
            spread[fold] = columns[fold] @ np.nan_to_num(slopes)
        return np.asarray(np.round(spread / size.mean(), 9))


def attempt(work: Callable[[], _T]) -> tuple[_T | None, list[str]]:
    """The result and its warnings; or None, and why it failed."""
    with collecting(quiet=True) as notes, np.errstate(all="ignore"):
        try:
            return work(), notes
        except (ValueError, ArithmeticError) as error:  # an InputError, or a singular matrix
            return None, [str(error)]


def _higher_powers(model: LinearModel, Z: Design) -> float:
    """The retest on powers of z up to the fourth, for weights that have used up the squares."""
    U = standardise(Z.matrix)[0]
    columns = np.hstack([U**power for power in (1, 2, 3, 4)])
    regression = auxiliary(scaled_squares(model.e), columns, model, noise=1e-7)
    return Textbook("chi-square", (regression.df,)).pvalue(model.n * regression.r2)


@dataclass(frozen=True, eq=False)
class JudgedRemedy:
    """A candidate, judged. `fit` is None if it failed; `notes` say why, or hold warnings."""

    candidate: Candidate
    comparison: Comparison
    fit: Fit | None
    notes: list[str]

    @classmethod
    def of(cls, candidate: Candidate, comparison: Comparison) -> "JudgedRemedy":
        """Fit a candidate, and keep whatever went wrong."""
        return cls(
            candidate,
            comparison,
            *attempt(partial(candidate.fit, comparison.whole, comparison.keep)),
        )

    @cached_property
    def whole(self) -> tuple[Fit | None, list[str]]:
        """`fit` and `notes` for all the rows, which is what the printed code gives."""
        if self.comparison.keep is None or self.fit is None:
            return self.fit, self.notes
        return attempt(partial(self.candidate.fit, self.comparison.whole))

    @cached_property
    def loglik(self) -> float:
        """The log-likelihood of the original response."""
        if self.fit is None:
            return np.nan
        return log_likelihood(self.fit._model) + self.candidate.log_jacobian(
            self.comparison.model
        )

    @cached_property
    def bic(self) -> float:
        """The Bayesian information criterion."""
        spent = self.fit.variance.df if isinstance(self.fit, VarianceFit) else 1
        spent += self.comparison.model.solution.rank + isinstance(
            self.candidate, Transformation
        )
        return bic(self.loglik, spent, self.comparison.model.n)

    @cached_property
    def promised(self) -> float:
        """`precision_gain`, for estimated weights."""
        weighted = self.fit._model if isinstance(self.fit, VarianceFit) else None
        return np.nan if weighted is None else precision_gain(self.comparison.model, weighted)

    @cached_property
    def gains(self) -> Floats:
        """`measured_gains` on all the rows, for the slopes that have one."""
        fit = self.whole[0]
        if not isinstance(fit, VarianceFit):
            return np.empty(0)
        gains = attempt(partial(measured_gains, self.comparison.whole, fit._model))[0]
        return np.empty(0) if gains is None else gains[np.isfinite(gains)]

    @property
    def gain(self) -> float:
        """The largest of `gains`."""
        return float(self.gains.max()) if len(self.gains) else np.nan

    @cached_property
    def retest(self) -> float:
        """The p-value for leftover variance; NaN if no direction is left to test."""
        if self.fit is None:
            return np.nan
        model, Z = self.fit._model, self.comparison.Z
        test = attempt(partial(unfitted_test, model, Z))[0]
        pvalue = test.pvalue if test else attempt(partial(_higher_powers, model, Z))[0]
        return np.nan if pvalue is None else pvalue

    @cached_property
    def held_out(self) -> tuple[pd.DataFrame | None, list[str]]:
        """The tally of cross-validated coverage, or why there is none."""
        comparison = self.comparison
        if self.fit is None:
            return None, self.notes
        band = partial(self.candidate.band, self.fit, comparison.model, comparison.coverage)
        return attempt(
            lambda: tally(
                comparison.model.y,
                cross_validated(comparison.folds, band),
                *comparison.groups[1:],
            )
        )

    @property
    def worst(self) -> float:
        """The lowest held-out coverage of any group."""
        counts = self.held_out[0]
        return np.nan if counts is None else float(counts["coverage"].min())

    @cached_property
    def unsafe(self) -> str:
        """Why it is never offered, however well it fits; empty if it may be."""
        if self.notes:
            return self.notes[0]
        fit, notes = self.whole
        if fit is None or notes:
            return f"On all the rows: {notes[0]}"
        with collecting(quiet=True):
            return self.candidate.explosion(fit, self.comparison.whole)

    @cached_property
    def fault(self) -> str:
        """Why it does not pass; empty if it does. The cheapest checks come first."""
        if self.notes:
            return self.notes[0]
        if self.retest <= self.comparison.level:
            return f"Heteroscedasticity is left ({p_text(self.retest)})."
        (counts, notes), comparison = self.held_out, self.comparison
        if counts is None:
            return notes[0]
        shares = counts["coverage"].to_numpy()
        unlikely = chance_of_so_few(counts, comparison.coverage) <= comparison.level
        if (short := unlikely & (shares < comparison.coverage - SHORTFALL)).any():
            return f"Held-out coverage falls to {shares[short].min():.0%}."
        return self.unsafe
