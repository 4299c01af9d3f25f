"""What the named tests share: which observations count, in which order, for which models."""

from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from hetnb.base.arguments import Floats, Ints, check_choice
from hetnb.base.display import number
from hetnb.base.distributions import NullDistribution, Textbook
from hetnb.base.errors import InputError, name_rows, warn
from hetnb.regression._model import LinearModel, Model
from hetnb.regression._variance_columns import ordering

NEEDS_NORMAL = "It assumes normal errors: heavy tails or one outlier can make it reject."
NEEDS_MANY = "Its p-value is a large-sample approximation."


def refuse_estimated(model: Model, name: str) -> None:
    """Refuse a fit whose weights were estimated from its own residuals."""
    if model.estimated is not None:
        raise InputError(
            f"{name} does not apply after estimated weights, which were chosen to even out these "
            "same residuals. Test the fit before weighting, or test the directions that the "
            "weights did not use: hn.white, or hn.breusch_pagan with other columns in z."
        )


_M = TypeVar("_M", bound=Model)


def informative(model: _M) -> _M:
    """The model without its observations of leverage 1."""
    model.check_residuals()
    if not isinstance(model, LinearModel) or not model.alone.any():
        return model
    rows = name_rows(model.rows[model.alone])
    warn(f"Left out {rows}: with leverage 1, the residual is 0 whatever the variance.")
    return model.take(~model.alone)


def rounding(model: Model) -> float:
    """How far apart two residuals may be, and yet be equal but for rounding error."""
    reach = 1e-11 * float(np.abs(model.e).mean())
    if isinstance(model, LinearModel):
        y = model.y if model.weights is None else model.y * np.sqrt(model.weights)
        reach += 4 * float(np.finfo(float).eps * np.abs(y).max())
    return reach


def log_sizes(model: Model, name: str) -> Floats:
    """The log of each squared residual. Refuses a zero, whose log would be all rounding error."""
    size = np.abs(model.e)
    if (zero := size <= rounding(model)).any():
        raise InputError(
            f"{name} takes the log of each squared residual, and the residual is 0 in "
            f"{name_rows(model.rows[zero])}. Use a test without logs, such as hn.breusch_pagan."
        )
    return np.asarray(2 * np.log(size))


def midranks(values: Floats, reach: float) -> Floats:
    """Ranks from 1. Values within `reach` of a neighbour share the mean of their ranks."""
    order = np.argsort(values)
    starts = np.flatnonzero(np.diff(values[order], prepend=-np.inf) > reach)
    sizes = np.diff(starts, append=len(values))
    ranks = np.empty(len(values))
    ranks[order] = np.repeat(starts + (sizes + 1) / 2, sizes)
    return ranks


@dataclass(frozen=True, eq=False)
class SortedRows:
    """Positions in ascending `order`, the sorted `values`, and the variable's name."""

    order: Ints
    values: Floats
    name: str

    @property
    def words(self) -> str:
        """The variable, for a sentence."""
        special = {"fitted": "the fitted values", "row order": "the row order"}
        return special.get(self.name, self.name)

    def by_row(self, by_place: Floats) -> Floats:
        """Values given to the sorted places, put back in the order of the rows."""
        placed = np.empty_like(by_place)
        placed[self.order] = by_place
        return placed

    def check_ties(self, by_place: Any) -> None:
        """Warn if tied observations get different values, as a shuffle would then matter."""
        if np.any((np.diff(self.values) == 0) & (np.diff(by_place) != 0)):
            warn(
                f"Observations that tie in {self.words} are taken in their given order, so this "
                "result would change if the rows were shuffled."
            )


def sort_rows(model: _M, order_by: Any, name: str) -> tuple[_M, SortedRows]:
    """The model, refitted if `order_by` has holes, and its rows in ascending order."""
    refuse_estimated(model, name)
    model, values, label = ordering(model, order_by)
    order = np.argsort(values, kind="stable")
    return model, SortedRows(order, values[order], label)


def tail_for(alternative: Any, rising: str) -> tuple[str, str]:
    """The statistic's tail, and the variance's direction in words.

    `rising` is the tail, "greater" or "less", that a rising variance pushes the statistic into.
    As input, "rising" and "falling" speak of the variance. "greater" and "less" speak of the
    statistic, as a result's `.alternative` does.
    """
    if isinstance(alternative, str):
        falling = "less" if rising == "greater" else "greater"
        ways = {rising: "rising", falling: "falling", "two.sided": "two-sided"}
        alternative = ways.get(alternative, alternative)
    way = check_choice(alternative, "alternative", ("rising", "falling", "two-sided"))
    if way == "two-sided":
        return way, "rising or falling"
    return "greater" if (way == "rising") == (rising == "greater") else "less", way


@dataclass(frozen=True)
class Normal(NullDistribution):
    """A normal distribution. `half_step` is the continuity correction for a discrete statistic."""

    mean: float
    sd: float
    half_step: float = 0

    @property
    def name(self) -> str:
        return f"normal, mean {number(float(self.mean))} and SD {number(float(self.sd))}"

    def above(self, x: float) -> float:
        return Textbook("normal").above((x - self.half_step - self.mean) / self.sd)

    def below(self, x: float) -> float:
        return Textbook("normal").below((x + self.half_step - self.mean) / self.sd)

    def quantile(self, share: float) -> float:
        outward = self.half_step * np.sign(share - 0.5)
        return float(self.mean + self.sd * Textbook("normal").quantile(share) + outward)

    def density(self, grid: Floats) -> Floats:
        return Textbook("normal").density((grid - self.mean) / self.sd) / self.sd


STATISTIC_ONLY: ContextVar[bool] = ContextVar("statistic_only", default=False)


def costly_null(make: Callable[[], NullDistribution]) -> NullDistribution:
    """A costly null distribution, or a blank with NaN p-values if only the statistic is wanted."""
    return Normal(np.nan, np.nan) if STATISTIC_ONLY.get() else make()
