"""Conformal intervals for an estimator: CV+ on its own folds, or a split."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from scipy.special import ndtri

from hetnb.base.arguments import Floats, Ints, check_choice, check_share, check_vector
from hetnb.base.display import Block, Heading, Result
from hetnb.base.errors import InputError, warn
from hetnb.formula.design import Term
from hetnb.formula.evaluate import Evaluator
from hetnb.formula.syntax import name_node
from hetnb.formula.values import Factor, as_numbers
from hetnb.regression._estimator import EstimatorFit
from hetnb.regression._model import ResidualModel
from hetnb.remedy.intervals._held_out import checked_rank
from hetnb.remedy.intervals.any_estimator import cv_plus_end, size_model
from hetnb.remedy.intervals.conformal import conformal_rank, nonconformity
from hetnb.remedy.weights._of_estimator import EstimatorWithForm

Spread: TypeAlias = Callable[[pd.DataFrame, Floats], Floats]
MOST_ROWS, MOST_TERMS, MOST_LEVELS = 10_000, 50, 20  # that the size model learns from


def _columns(term: Term, table: pd.DataFrame) -> Floats:
    """A number, or a dummy for each of the commonest levels. A new level is none of them."""
    if term.groups is None:
        value = Evaluator(table[[term.label]]).variable(name_node(term.label))
        return np.nan_to_num(as_numbers(value, term.label)).reshape(len(table), -1)
    common = np.argsort(-np.bincount(term.groups.codes), kind="stable")[:MOST_LEVELS]
    value = Evaluator(table[[term.label]]).variable(name_node(term.label))
    labels = (
        np.array(value.levels)[value.codes] if isinstance(value, Factor) else value.astype(str)
    )
    return np.asarray(labels[:, None] == np.array(term.groups.levels)[common], float)


def _likeliest(model: ResidualModel) -> list[Term]:
    """The terms whose columns go most with the size of the residuals, if there are many."""
    terms = list(model.design.terms)
    if len(terms) > MOST_TERMS:
        X = pd.DataFrame(model.design.matrix).rank()
        size = pd.Series(np.abs(model.e)).rank(pct=True)
        link = ((size - size.mean()) @ X).abs().to_numpy() / (X.std().to_numpy() + 1e-9)
        terms.sort(key=lambda term: -link[term.columns].max())
    return terms[:MOST_TERMS]


def _learnt_spread(fit: EstimatorFit, keep: Ints) -> Spread:
    """The fit's own variance form, or else a size model, learnt from these rows."""
    if isinstance(fit, EstimatorWithForm):
        return fit._spread(None if len(keep) == fit.nobs else keep)
    keep = keep[:: 1 + len(keep) // MOST_ROWS]
    model = fit._model.take(keep)
    terms = _likeliest(model)

    def covariates(table: pd.DataFrame, mean: Floats) -> Floats:
        filled = fit._features.filled(table)
        return np.column_stack([mean, *(_columns(term, filled) for term in terms)])

    s = size_model(model.e, covariates(fit._table.take(keep), fit._y[keep] - model.e))
    return lambda table, mean: s(covariates(table, mean))


def response_in(fit: EstimatorFit, table: pd.DataFrame) -> Floats:
    """The response in a table of other rows; NaN where it is missing."""
    if fit._response not in table.columns or fit._response in fit._features.names:
        raise InputError(
            f"These rows need their response, in a column named {fit._response!r}. For an array, "
            "pass a table with columns x1, x2, ... and y."
        )
    return check_vector(table[fit._response], fit._response)


@dataclass(frozen=True, eq=False)
class Calibrated:
    """A fitted estimator, its spread, and its sorted scores on rows that neither saw."""

    estimator: Any
    spread: Spread
    scores: Floats


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class EstimatorIntervals(Result):
    """An estimator whose prediction intervals follow the spread, calibrated on held-out rows.

    Attributes
    ----------
    method : str
    scores : Series
        The nonconformity scores: each held-out miss over its expected size.
    """

    method: str
    scores: "pd.Series[float]"
    _centre: EstimatorFit
    _parts: tuple[Calibrated, ...]

    @property
    def _model(self) -> ResidualModel:
        return self._centre._model

    def predict(
        self, new: Any, interval: str = "prediction", coverage: float = 0.95
    ) -> pd.DataFrame:
        """Intervals for new rows: columns fit, lower and upper."""
        if new is None or interval != "prediction":
            raise InputError("Conformal intervals are prediction intervals for new rows only.")
        r, features = (
            checked_rank(len(self.scores), coverage, self.method),
            self._centre._features,
        )
        table, scores = features.table(new), [part.scores for part in self._parts]
        means = np.array([features.predict(part.estimator, table) for part in self._parts])
        sizes = np.array([part.spread(table, m) for part, m in zip(self._parts, means)])
        lower, upper = (side * cv_plus_end(side * means, sizes, scores, r) for side in (-1, 1))
        whole = self._centre.estimator
        mean = means[0] if self.method == "split" else features.predict(whole, table)
        return pd.DataFrame({"fit": mean, "lower": lower, "upper": upper}, table.index)

    def to_frame(self) -> pd.DataFrame:
        """For the usual coverages that the scores allow, the multiple of the expected size."""
        m, ordered = len(self.scores), np.sort(self.scores)
        ranks = {c: conformal_rank(m, c) for c in (0.5, 0.8, 0.9, 0.95, 0.99)}
        multiples = {c: ordered[r - 1] for c, r in ranks.items() if r <= m}
        return pd.Series(multiples).rename_axis("coverage").to_frame("multiple of size")

    def _blocks(self) -> Sequence[Block]:
        name = type(self._centre.estimator).__name__
        return [
            Heading(f"Conformal intervals ({self.method}): {name}"),
            self.to_frame(),
            f"Calibrated on {len(self.scores):,} held-out observations; use .predict(new). "
            "hn.coverage_by_group checks that they hold for each kind of observation.",
        ]


def _cv_plus(fit: EstimatorFit) -> EstimatorIntervals:
    parts, scores, mean = [], np.empty(fit.nobs), fit.fitted.to_numpy()
    for estimator, (train, test) in zip(fit._parts, fit._folds):
        spread = _learnt_spread(fit, train)
        size = spread(fit._table.take(test), mean[test])
        scores[test] = nonconformity(fit._y[test], mean[test], size)
        parts.append(Calibrated(estimator, spread, np.sort(scores[test])))
    labelled = pd.Series(scores, fit._table.index, name="score")
    return EstimatorIntervals(method="CV+", scores=labelled, _centre=fit, _parts=tuple(parts))


def _split(fit: EstimatorFit, table: pd.DataFrame, y: Floats) -> EstimatorIntervals:
    """Calibrate on rows that the fit has not seen."""
    if (lost := np.isnan(y)).any():
        warn(f"Left out {lost.sum():,} calibration rows whose response is missing.")
    table, spread = table[~lost], _learnt_spread(fit, np.arange(fit.nobs))
    mean = fit._features.predict(fit.estimator, table)
    scores = nonconformity(y[~lost], mean, spread(table, mean))
    return EstimatorIntervals(
        method="split",
        scores=pd.Series(scores, table.index, name="score"),
        _centre=fit,
        _parts=(Calibrated(fit.estimator, spread, np.sort(scores)),),
    )


def conformal_estimator(
    fit: EstimatorFit,
    method: str | None,
    calibration: Any,
    weights: Any,
    rng: np.random.Generator,
) -> EstimatorIntervals:
    """`conformal` for an estimator. A calibration table or another share implies the split."""
    if weights is not None:
        raise InputError("An estimator has no weights. Leave out weights=.")
    share = calibration is None or isinstance(calibration, Real | str)
    method = method or ("jackknife+" if share and calibration == 0.5 else "split")
    if check_choice(method, "method", ("split", "jackknife+")) == "jackknife+":
        if not share:
            raise InputError("A calibration table needs method='split'.")
        return _cv_plus(fit)
    if not share:
        table = fit._features.table(calibration)
        return _split(fit, table, response_in(fit, table))
    count = math.ceil(check_share(calibration, "calibration") * fit.nobs)
    spare, keep = (np.sort(rows) for rows in np.split(rng.permutation(fit.nobs), [count]))
    return _split(fit._refit(keep, rng), fit._table.take(spare), fit._y[spare])


def estimator_of(model: Any) -> EstimatorFit | None:
    """The estimator behind a fit or its intervals, if there is one."""
    inner = model._centre if isinstance(model, EstimatorIntervals) else model
    return inner if isinstance(inner, EstimatorFit) else None


def held_out_band(
    model: EstimatorFit | EstimatorIntervals, table: pd.DataFrame | None, coverage: float
) -> tuple[Floats, pd.DataFrame]:
    """Responses and their intervals: at other rows, or for each fold from the other folds."""
    fit = model._centre if isinstance(model, EstimatorIntervals) else model
    if table is not None:
        return response_in(fit, table), model.predict(table, coverage=coverage)
    if isinstance(model, EstimatorIntervals) and model.method == "split":
        raise InputError("Split intervals must be judged on other rows. Give them as new=.")
    mean, reach = fit.fitted.to_numpy(), np.empty(fit.nobs)
    for k, (train, test) in enumerate(fit._folds):
        if isinstance(model, EstimatorIntervals):
            others, spread = np.sort(model.scores.to_numpy()[train]), model._parts[k].spread
            multiple = others[checked_rank(len(train), coverage, model.method) - 1]
        else:
            multiple, spread = ndtri((1 + coverage) / 2), fit._spread(train)
        reach[test] = multiple * spread(fit._table.take(test), mean[test])
    return fit._y, pd.DataFrame({"fit": mean, "lower": mean - reach, "upper": mean + reach})
