"""A fit read backwards: from a reading to the x that gave it, for any monotone curve.

The band is that of the fit's own `predict`, so whatever holds there holds here.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from hetnb.base.arguments import Floats, check_count, check_vector
from hetnb.base.display import number
from hetnb.base.errors import InputError, collecting, listing, name_rows, warn
from hetnb.formula.evaluate import Evaluator
from hetnb.formula.syntax import parse
from hetnb.formula.values import one_column
from hetnb.regression._model import LinearModel
from hetnb.regression._new_rows import new_rows, new_weights
from hetnb.regression.calibration import crossings
from hetnb.regression.prediction import mean_at

Predict = Callable[[pd.DataFrame, str, Any], pd.DataFrame]  # rows, kind of interval, weights
_STEPS = np.geomspace(1e-3, 1e6, 150)  # beyond the standards, in units of their range


def unknown_column(model: LinearModel, at: Mapping[str, Any]) -> str:
    """The one numeric column that the curve depends on, once those in `at` are held."""
    used = dict.fromkeys(name for term in model.design.terms for name in term.variables)
    free = [name for name in used if name not in at]
    if len(free) != 1:
        raise InputError(
            f"Calibration solves for one predictor, but {model.formula} leaves "
            f"{listing(free) or 'none'}. Fit a curve in one column, or hold the others with "
            "inverse_predict(y, at={'name': value})."
        )
    coded = any(t.factor and free[0] in t.variables for t in model.design.terms)
    if coded or free[0] not in model.source or model.source[free[0]].dtype.kind not in "iuf":
        raise InputError(f"Calibration solves for a number, but {free[0]!r} is not one.")
    return free[0]


@dataclass(frozen=True, eq=False)
class Curve:
    """The fitted mean as a function of one column, as far as it keeps rising or falling."""

    model: LinearModel
    name: str
    at: Mapping[str, Any]

    def table(self, x: Floats) -> pd.DataFrame:
        """New rows, at these values of the column."""
        return pd.DataFrame({**self.at, self.name: x})

    def mean(self, x: Floats) -> Floats:
        """The curve's height."""
        return mean_at(self.model, new_rows(self.model, self.table(x)))[0]

    @cached_property
    def standards(self) -> Floats:
        """The column's values in the fit."""
        return self.model.data[self.name].to_numpy(float)

    @cached_property
    def _within(self) -> Floats:
        x = self.standards
        points = [np.linspace(x.min(), x.max(), 200), np.quantile(x, np.linspace(0, 1, 200))]
        grid = np.unique(points)
        return np.asarray(grid[np.r_[True, np.diff(grid) > 1e-9 * np.abs(grid[1:])]])

    @cached_property
    def sign(self) -> float:
        """1 for a rising curve and -1 for a falling one."""
        rises = np.sign(np.diff(self.mean(self._within)))
        if (turns := rises != (rises[0] or 1)).any():
            raise InputError(
                f"The curve turns or is flat near {self.name} = "
                f"{number(self._within[turns.argmax()])}, so a reading does not fix one value. "
                "Fit a monotone curve, or only the standards on one side of that point."
            )
        return float(rises[0])

    @cached_property
    def grid(self) -> Floats:
        """Values of the column, from far below the standards to far above."""
        low, high = self._within[[0, -1]]
        below, above = low - (high - low) * _STEPS, high + (high - low) * _STEPS
        if low > 0:  # a curve in log(x) ends at 0, so creep up to that
            below = np.r_[low * np.geomspace(0.99, 1e-9, 120), below[below < 0]]
        sides = []
        for end, points, way in (low, below, -self.sign), (high, above, self.sign):
            points = points[: _defined(self.mean, points)]
            onward = way * np.diff(self.mean(np.r_[end, points])) > 0
            sides.append(points[np.logical_and.accumulate(onward)])
        return np.concatenate([sides[0][::-1], self._within, sides[1]])

    def solve(self, y: Floats) -> Floats:
        """The x at which the curve is y; NaN where it never is."""
        x = crossings(lambda x: self.sign * self.mean(x), self.grid, self.sign * y)
        return np.where(np.isinf(x), np.nan, x)


def _defined(f: Callable[[Floats], Floats], points: Floats) -> int:
    """How many of the points come before the first at which f has no value."""
    good, bad, tried = 0, len(points) + 1, len(points)
    while bad - good > 1:
        try:
            fine = bool(np.isfinite(f(points[:tried])).all())
        except InputError:
            fine = False
        good, bad = (tried, bad) if fine else (good, tried)
        tried = (good + bad) // 2
    return good


def _as_response(model: LinearModel, readings: Floats, index: "pd.Index[Any]") -> Floats:
    """Readings, put through the formula's left side, such as log(y)."""
    if model.recipe is None:
        return readings
    node = parse(model.response)
    columns = Evaluator(model.source).used(node)
    if len(set(columns)) != 1:  # a ratio to an internal standard, say, is itself the reading
        return readings
    table = pd.DataFrame({columns[0]: readings}, index)
    evaluator = Evaluator(table, model.recipe.memory)
    value = evaluator.variable(node)
    evaluator.check(node, value, ~np.isnan(readings))
    return one_column(value, node.text)


def _reach(
    curve: Curve, predict: Predict, known: LinearModel, weights: Any, replicates: int
) -> Callable[[Floats], Floats]:
    """The half-width of the band for a mean of readings, as a function of x.

    Below the lowest standard a reading keeps that standard's variance: 1/x² would make it 0.
    """
    lowest = curve.standards.min()

    def half(x: Floats, interval: str) -> Floats:
        table, w = curve.table(x), None
        if interval == "prediction":
            if isinstance(weights, str) and known.response in known.source:  # as for 1/y²
                table[known.response] = curve.mean(x)
            w = replicates * new_weights(known, new_rows(known, table), weights)
        band = predict(table, interval, w)
        return np.asarray(band["upper"] - band["fit"])

    start = np.array([lowest])
    noise = half(start, "prediction") ** 2 - half(start, "confidence") ** 2

    def reach(x: Floats) -> Floats:
        found = half(np.maximum(x, lowest), "prediction")
        if (under := x < lowest).any():
            found = found.copy()
            found[under] = np.sqrt(half(x[under], "confidence") ** 2 + noise)
        return found

    return reach


def _limits(curve: Curve, reach: Callable[[Floats], Floats], y: Floats) -> list[Floats]:
    """The ends of the stretch of x whose band holds each reading."""
    top = curve.standards.max()
    within, above = curve.grid[curve.grid <= top], curve.grid[curve.grid > top]
    if not np.isfinite(reach(within)).all():
        raise InputError(
            "The fitted variance has no value between some of the standards. Use a form that "
            "has, such as 'power' or 'const_power'."
        )
    grid, sign = np.r_[within, above[: _defined(reach, above)]], curve.sign
    upper = crossings(lambda x: sign * curve.mean(x) - reach(x), grid, sign * y)
    lower = -crossings(lambda x: -sign * curve.mean(-x) - reach(-x), -grid[::-1], -sign * y)
    if 0 < grid[0] < 1e-8 * curve.standards.min():
        lower = np.maximum(lower, 0)
    return [lower, upper]


def inverse_table(
    model: LinearModel,
    known: LinearModel,
    predict: Predict,
    y: Any,
    replicates: int,
    weights: Any,
    at: Any,
) -> pd.DataFrame:
    """x, lower and upper for each reading. `known` is the model without estimated weights."""
    if at is not None and not (isinstance(at, Mapping) and all(map(np.isscalar, at.values()))):
        raise InputError("at must give one value for each column held, as in {'run': 'A'}.")
    if np.ndim(weights):
        raise InputError("weights must be one number, or an expression such as '1/x^2'.")
    if weights is None and known.weights is not None and known.weighting is None:
        raise InputError(
            "The fit's weights are not a function of x, so the variance of an unknown is not "
            "known. Pass weights= here: an expression such as '1/x^2' or '1/y^2', or a number."
        )
    readings = check_vector([y] if np.isscalar(y) else y, "y")
    index = y.index if isinstance(y, pd.Series | pd.DataFrame) else pd.RangeIndex(len(readings))
    if np.isinf(readings).any():
        raise InputError(f"y is infinite in {name_rows(index[np.isinf(readings)])}.")
    curve = Curve(model, unknown_column(model, at or {}), at or {})
    target, count = _as_response(model, readings, index), check_count(replicates, "replicates")
    predict(curve.table(curve.standards[:1]), "confidence", None)  # its warnings are the user's
    with collecting(quiet=True), np.errstate(all="ignore"):
        x = curve.solve(target)
        limits = _limits(curve, _reach(curve, predict, known, weights, count), target)
    table = pd.DataFrame(np.transpose([x, *limits]), index, ["x", "lower", "upper"])
    table[np.isnan(x)] = np.nan
    low, high = curve.standards.min(), curve.standards.max()
    doubts = {
        "The reading is missing in {}.": np.isnan(readings),
        "The curve never reaches the reading in {}.": np.isnan(x) & ~np.isnan(readings),
        f"The estimate is outside the standards ({number(low)} to {number(high)}) in {{}}, "
        "where the curve was not checked.": (x < low) | (x > high),
        "The interval has no end on one side in {}: the curve is too flat for its noise.": (
            np.asarray(np.isinf(table.to_numpy()).any(axis=1))
        ),
    }
    for message, where in doubts.items():
        if where.any():
            warn(message.format(name_rows(index[where])))
    return table
