"""Conformal intervals for any linear fit. The split method is the jackknife+ with one refit."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from hetnb.base.arguments import check_choice, check_rng, check_share
from hetnb.base.display import Block, Heading, Result
from hetnb.base.errors import InputError, collecting, keeps_warnings, warn
from hetnb.regression._estimator import EstimatorFit
from hetnb.regression._fit import Fit
from hetnb.regression._model import LinearModel
from hetnb.regression._new_rows import new_rows
from hetnb.regression.least_squares import row_blocks
from hetnb.remedy.intervals._held_out import (
    as_fit,
    at_new_rows,
    at_own_rows,
    checked_rank,
    observed,
    refit_without,
)
from hetnb.remedy.intervals._of_estimator import EstimatorIntervals, conformal_estimator
from hetnb.remedy.intervals.conformal import conformal_rank, nonconformity, plus_ends
from hetnb.remedy.weights._fit import VarianceFit


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Conformal(Result):
    """A fit whose prediction intervals are calibrated on held-out rows.

    Attributes
    ----------
    method : str
    scores : Series
        The nonconformity scores: each held-out miss over its fitted standard deviation.
    """

    method: str
    scores: "pd.Series[float]"
    _parts: tuple[Fit, ...]
    _centre: Fit

    @property
    def _model(self) -> LinearModel:
        return self._centre._model

    def predict(
        self,
        new: Any,
        interval: str = "prediction",
        coverage: float = 0.95,
        weights: Any = None,
    ) -> pd.DataFrame:
        """Intervals for new rows: columns fit, lower and upper. Arguments are as for a fit."""
        if new is None or interval != "prediction":
            raise InputError("Conformal intervals are prediction intervals for new rows only.")
        r, rows = (
            checked_rank(len(self.scores), coverage, self.method),
            new_rows(self._model, new),
        )
        mean, sd = at_new_rows(self._centre, rows, weights)
        scores = self.scores.to_numpy()
        if self.method == "split":
            reach = np.partition(scores, r - 1)[r - 1] * sd
            ends = np.array([mean - reach, mean + reach])
        else:
            ends = np.full((2, len(mean)), np.nan)
            with collecting(quiet=True):
                every = np.array([at_new_rows(part, rows, weights) for part in self._parts])
            for block in row_blocks(len(mean), len(scores)):
                ends[:, block] = plus_ends(every[:, 0, block], every[:, 1, block], scores, r)
            ends[:, np.isnan(sd)] = np.nan
        return pd.DataFrame({"fit": mean, "lower": ends[0], "upper": ends[1]}, rows.table.index)

    def to_frame(self) -> pd.DataFrame:
        """For some usual coverages, the multiple of the fitted SD, and what is guaranteed."""
        m, ordered = len(self.scores), np.append(np.sort(self.scores), np.inf)
        asked = pd.Index([0.5, 0.8, 0.9, 0.95, 0.99], name="coverage")
        ranks = np.array([conformal_rank(m, coverage) for coverage in asked])
        share = ranks / (m + 1)
        least = share if self.method == "split" else 2 * share - 1
        return pd.DataFrame({"multiple of SD": ordered[ranks - 1], "guaranteed": least}, asked)

    def _blocks(self) -> Sequence[Block]:
        reading = (
            f"Calibrated on {len(self.scores):,} held-out observations; use .predict(new). "
            "The guarantee "
            "is an average over samples and over new observations like these, not for each kind."
        )
        if not isinstance(self._centre, VarianceFit) and self._model.weights is None:
            reading += " For widths that follow the variance, pass the result of hn.fgls."
        title = f"Conformal intervals ({self.method}): {self._model.formula}"
        m, table = len(self.scores), self.to_frame()
        possible = [conformal_rank(m, coverage) <= m for coverage in table.index]
        if not all(possible):
            reading += f" So few allow a coverage of at most {1000 * m // (m + 1) / 1000}."
        return [Heading(title), table[possible], reading]


MOST_REFITS = 2000


def _split(fit: Fit, share: float, rng: np.random.Generator) -> Conformal:
    spare = np.sort(rng.permutation(fit.nobs)[: min(math.ceil(share * fit.nobs), fit.nobs - 1)])
    part = refit_without(fit, spare)
    scores = nonconformity(fit._model.y[spare], *at_own_rows(part, fit, spare))
    labelled = pd.Series(scores, fit._model.rows[spare], name="score")
    return Conformal(method="split", scores=labelled, _parts=(part,), _centre=part)


def _on_fresh_rows(fit: Fit, table: Any, weights: Any) -> Conformal:
    rows = new_rows(fit._model, table)
    y = observed(fit._model, rows.table)
    if (lost := rows.known & np.isnan(y)).any():
        warn(f"Left out {lost.sum():,} calibration rows whose response is missing.")
    scores = pd.Series(
        nonconformity(y, *at_new_rows(fit, rows, weights)), rows.table.index, name="score"
    )
    return Conformal(
        method="split", scores=scores[rows.known & ~lost], _parts=(fit,), _centre=fit
    )


def _jackknife(fit: Fit) -> Conformal:
    if fit.nobs > MOST_REFITS:
        raise InputError(
            f"The jackknife+ refits once a row, and takes at most {MOST_REFITS:,}. With "
            f"{fit.nobs:,} rows, method='split' loses little and guarantees more."
        )
    each = np.arange(fit.nobs)[:, None]
    parts = tuple(refit_without(fit, row) for row in each)
    mean, sd = np.hstack([at_own_rows(part, fit, row) for part, row in zip(parts, each)])
    scores = pd.Series(nonconformity(fit._model.y, mean, sd), fit._model.rows, name="score")
    return Conformal(method="jackknife+", scores=scores, _parts=parts, _centre=fit)


@keeps_warnings
def conformal(
    model: Any,
    *,
    method: str | None = None,
    calibration: Any = 0.5,
    weights: Any = None,
    rng: Any = None,
) -> Conformal | EstimatorIntervals:
    """Prediction intervals, scaled by the fitted variance, that hold even if its form is wrong.

    Call the result's `.predict(new, coverage=0.95)`. If old and new rows are drawn independently
    from one source, and the model was chosen without the held-out rows, the split method covers
    at least as often as asked, on average, in a sample of any size.

    Parameters
    ----------
    model
        The result of `fgls`, for widths that follow the variance; or any other linear fit. Or
        that of `from_estimator`, for which a model of the spread is chosen if `fgls` gave none.
    method : "split" or "jackknife+", optional
        The second holds out each row in turn, and suits a small sample. For 95% it guarantees
        90%, and usually gives close to 95%. It is the default for an estimator, where it holds out
        the folds (CV+); the split is the default for a linear fit.
    calibration : float or table
        For "split": the share of rows to hold out, the mean and variance being refitted on the
        rest. Or a table of other rows, with their response, and then nothing is refitted.
    weights : str or array, optional
        Those of a calibration table's rows, if the original model had weights.
    rng : int, Generator or None
        A seed makes the split repeatable.

    References
    ----------
    Lei, G'Sell, Rinaldo, Tibshirani and Wasserman (2018), JASA 113. Barber, Candès, Ramdas and
    Tibshirani (2021), Annals of Statistics 49.

    Examples
    --------
    >>> import hetnb as hn
    >>> fit = hn.fgls(hn.ols("y ~ x", hn.simulate("radar", n=400, rng=0).data), "x")
    >>> band = hn.conformal(fit, rng=0).predict({"x": [0, 2]})
    >>> narrow, wide = band["upper"] - band["lower"]
    >>> wide > 4 * narrow
    True
    """
    if isinstance(model, EstimatorFit):
        return conformal_estimator(model, method, calibration, weights, check_rng(rng))
    method = "split" if method is None else method
    fit, generator = as_fit(model, "Conformal prediction"), check_rng(rng)
    share = calibration is None or isinstance(calibration, Real | str)
    if weights is not None and share:
        raise InputError("weights are for a calibration table. Give new rows' to .predict.")
    if check_choice(method, "method", ("split", "jackknife+")) == "jackknife+":
        if not share:
            raise InputError("A calibration table needs method='split'.")
        return _jackknife(fit)
    if share:
        return _split(fit, check_share(calibration, "calibration"), generator)
    return _on_fresh_rows(fit, calibration, weights)
