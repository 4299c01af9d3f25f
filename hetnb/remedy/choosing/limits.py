from dataclasses import dataclass

import numpy as np

from hetnb.base.arguments import Floats


@dataclass(frozen=True)
class Limits:
    """The kind of a response, and the values that it cannot pass."""

    kind: str
    low: float = -np.inf
    high: float = np.inf


OFTEN = 0.1


def share_beyond(lower: Floats, upper: Floats, limits: Limits) -> float:
    """The share of intervals that hold an impossible value."""
    return float(np.mean((lower < limits.low) | (upper > limits.high)))


def limits_of(y: Floats) -> Limits:
    """Guess the kind of a response from its values."""
    values, counts = np.unique(y, return_counts=True)
    low, high, whole = values[0], values[-1], (values == np.round(values)).all()
    common = counts >= max(len(y) / 20, 5)
    piled = common & (counts >= 3 * counts[1:-1].max(initial=0))
    if len(values) == 2:
        return Limits("binary", low, high)
    if whole and high - low <= 10 and common[-1]:
        return Limits("rating", low, high)
    if low >= 0 and 0.75 <= high <= 1:
        return Limits("proportion", 0, 1)
    if low >= 0 and 95 <= high <= 100 and (np.median(y) > 60 or piled[-1]):
        return Limits("percentage", 0, 100)
    if piled[-1]:
        return Limits("ceiling", 0 if low >= 0 else -np.inf, high)
    if low == 0:
        return Limits("count" if whole else "zeros", 0)
    if piled[0] and not whole:
        return Limits("floor", low)
    return Limits("positive", 0) if low > 0 else Limits("any")
