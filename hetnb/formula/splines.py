"""R's ns(): cubic splines that are straight beyond their boundary knots."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from hetnb.base.arguments import Floats
from hetnb.base.errors import InputError
from hetnb.formula.arguments import Remember, finite, one_number
from hetnb.formula.values import Value, as_numbers

MOST_DF = 100


@dataclass(frozen=True)
class NaturalSpline:
    """What ns() learnt: the interior knots, and the two at the boundary."""

    knots: Floats
    low: float
    high: float

    def at(self, x: Floats, intercept: bool) -> Floats:
        """The basis at any values: the mixtures of B-splines with no curvature at the ends."""
        from scipy.interpolate import BSpline  # slow to import, and seldom needed

        every = np.concatenate([[self.low] * 4, self.knots, [self.high] * 4])
        splines = BSpline(every, np.eye(len(every) - 4)[:, not intercept :], 3)
        curvature = splines([self.low, self.high], 2)
        natural = BSpline(every, splines.c @ np.linalg.qr(curvature.T, "complete")[0][:, 2:], 3)
        inside = np.clip(x, self.low, self.high)
        return np.asarray(natural(inside) + (x - inside)[:, None] * natural(inside, 1))


def _learn(x: Floats, count: int, knots: Any, boundary: Any) -> NaturalSpline:
    ends = (
        np.array([x.min(), x.max()]) if boundary is None else finite(boundary, "Boundary.knots")
    )
    if len(ends) != 2 or ends[0] == ends[1]:
        raise InputError("x must vary, and Boundary.knots must be two different numbers.")
    low, high = np.sort(ends)
    if not len(x := x[(low <= x) & (x <= high)]):
        raise InputError("no value of x lies between the Boundary.knots.")
    shares = np.arange(1, count + 1) / (count + 1)
    inner = np.quantile(x, shares) if knots is None else np.sort(finite(knots, "knots"))
    if len(inner) >= MOST_DF:
        raise InputError(f"give fewer than {MOST_DF} knots.")
    if ((inner <= low) | (inner >= high)).any():
        tied = " x has too many ties at an end for this df: lower it, or give knots."
        raise InputError(
            f"each knot must lie strictly between {low:g} and {high:g}.{tied * (knots is None)}"
        )
    return NaturalSpline(inner, float(low), float(high))


def ns(
    x: Value,
    df: Any = None,
    knots: Any = None,
    intercept: Any = 0,
    Boundary_knots: Any = None,
    *,
    remember: Remember,
) -> Value:
    """A natural spline with `df` columns and knots at quantiles of x, or with given knots."""
    numbers, constant = np.ravel(as_numbers(x, "x")), bool(one_number(intercept, "intercept"))
    least = 1 + constant
    columns = least if df is None else one_number(df, "df")
    if columns not in range(least, MOST_DF + 1):
        raise InputError(f"df must be a whole number from {least} to {MOST_DF}.")
    count = int(columns) - least
    learnt: NaturalSpline = remember(lambda: _learn(finite(x), count, knots, Boundary_knots))
    return learnt.at(numbers, constant)
