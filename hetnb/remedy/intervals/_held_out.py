"""Refit without some observations, variance model included, and predict them."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from hetnb.base.arguments import Floats, Ints, Mask, check_share
from hetnb.base.errors import InputError, collecting, warn
from hetnb.formula.evaluate import Evaluator
from hetnb.regression._fit import Fit
from hetnb.regression._from_formula import one_column
from hetnb.regression._model import LinearModel, as_model
from hetnb.regression._new_rows import NewRows, new_weights
from hetnb.regression.prediction import mean_at
from hetnb.remedy.intervals.conformal import conformal_rank
from hetnb.remedy.transformations._powers import response_tree
from hetnb.remedy.weights._fit import VarianceFit


def shuffled(model: LinearModel, rng: np.random.Generator, Z: Floats | None = None) -> Ints:
    """The rows in a random order that does not depend on their given order, or on units.

    Sorting a file must not change the folds, so the rows are first ordered by what they hold.
    """
    columns = [model.y, *model.design.matrix.T, *([] if Z is None else Z.T)]
    columns += [extra for extra in (model.offset, model.weights) if extra is not None]
    key = np.zeros(model.n)
    for column, share in zip(columns, np.random.default_rng(0).uniform(1, 2, len(columns))):
        low, high = column.min(), column.max()
        if high - low > 1e-12 * abs(high):
            key += (column - low) * (share / (high - low))
    return np.argsort(key)[rng.permutation(model.n)]


def as_fit(model: Any, method: str) -> Fit:
    """A hetnb fit for any linear model."""
    seen = as_model(model).independent(method, "Held-out rows would resemble their neighbours.")
    return model if isinstance(model, Fit) else Fit.of(seen.linear(method))


def refit_without(fit: Fit, left_out: Ints) -> Fit:
    """The same procedure on the other rows."""
    keep: Mask = np.ones(fit.nobs, bool)
    keep[left_out] = False
    try:
        with collecting(quiet=True):
            if isinstance(fit, VarianceFit):
                return fit._refit(keep)
            part = fit._model.take(keep)
            part.check_residuals()
            return Fit.of(part)
    except InputError as error:
        raise InputError(
            f"The model cannot be refitted on {keep.sum():,} of its {fit.nobs:,} rows. {error}"
        ) from None


def at_own_rows(part: Fit, whole: Fit, rows: Ints) -> tuple[Floats, Floats]:
    """A refit's prediction at some rows of the whole fit, and the SD of its miss."""
    if isinstance(part, VarianceFit) and isinstance(whole, VarianceFit):
        mean, variance, noise = part._held_out(whole, rows)
        return mean, np.sqrt(variance + noise)
    other = whole._model.take(rows)
    new = NewRows(other.data, np.ones(other.n, bool), other.design.matrix, other.offset)
    return at_new_rows(part, new, other.weights)


def at_new_rows(fit: Fit, rows: NewRows, weights: Any) -> tuple[Floats, Floats]:
    """A fit's prediction at new rows, and the SD of its miss."""
    mean, variance = mean_at(fit._model, rows)
    if isinstance(fit, VarianceFit):
        return mean, np.sqrt(variance + fit._noise(rows, weights))
    return mean, np.sqrt(variance + fit.sigma**2 / new_weights(fit._model, rows, weights))


def fold_band(fit: Fit, fold: Ints, coverage: float) -> Floats:
    """fit, lower and upper in three columns, for some rows, from a fit to the others."""
    part = refit_without(fit, fold)
    mean, sd = at_own_rows(part, fit, fold)
    reach = stdtrit(part.df_resid, (1 + coverage) / 2) * sd
    return np.column_stack([mean, mean - reach, mean + reach])


def cross_validated(folds: list[Ints], band: Callable[[Ints], Floats]) -> pd.DataFrame:
    """Each fold's band, put back in the order of the rows."""
    whole = np.empty((sum(map(len, folds)), 3))
    for fold in folds:
        whole[fold] = band(fold)
    return pd.DataFrame(whole, columns=["fit", "lower", "upper"])


def checked_rank(m: int, coverage: float, method: str) -> int:
    """Which of m sorted scores gives this coverage. Refuses if none does."""
    c = check_share(coverage, "coverage")
    if c < 0.5:
        warn(f"coverage={c:g} gives an interval that usually misses. For 95% use 0.95.")
    if (r := conformal_rank(m, c)) > m:
        other = ", or use method='jackknife+'" * (method == "split")
        raise InputError(
            f"{100 * c:g}% coverage needs at least {math.ceil(c / (1 - c) - 1e-9):,} held-out "
            f"rows, but there are {m:,}. Ask for at most {1000 * m // (m + 1) / 1000}{other}."
        )
    return r


def observed(model: LinearModel, table: pd.DataFrame) -> Floats:
    """The model's response in another table; NaN where it is missing."""
    memory = None if model.recipe is None else model.recipe.memory
    node, evaluator = response_tree(model), Evaluator(table, memory)
    value = evaluator.variable(node)
    evaluator.check(node, value, ~evaluator.holes(node, value))
    return one_column(value, node.text)
