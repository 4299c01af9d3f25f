"""R's poly(): polynomials that are orthogonal in the fitted rows, in one variable or several."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from hetnb.base.arguments import Floats
from hetnb.base.errors import InputError
from hetnb.formula.arguments import Remember, finite, one_number
from hetnb.formula.values import Value, as_numbers, shape_of

MOST_DEGREE = 20
MOST_PRODUCTS = 500


@dataclass(frozen=True)
class Orthogonal:
    """The three-term recurrence of one variable's polynomials, about its mean."""

    middle: float
    steps: list[tuple[float, float, float]]

    def at(self, x: Floats) -> list[Floats]:
        """The polynomials of degree 1, 2, ... at any values."""
        columns = [np.zeros_like(x), np.full_like(x, 1 / self.steps[0][2])]
        for a, b, length in self.steps[1:]:
            columns.append(((x - self.middle - a) * columns[-1] - b * columns[-2]) / length)
        return columns[2:]


@dataclass(frozen=True)
class Polynomial:
    """What poly() learnt. `powers` has, for each column, the degree in each variable."""

    bases: list[Orthogonal]
    powers: list[tuple[int, ...]]

    @property
    def endings(self) -> list[str]:
        """How R ends the columns' names: 1, 2 for one variable, and 1.0, 2.0, 0.1 for two."""
        return [".".join(map(str, degrees)) for degrees in self.powers]


def _recurrence(x: Floats, degree: int) -> list[tuple[float, float, float]]:
    """(a, b, length) for each step, starting from the constant 1 / sqrt(n)."""
    if len(np.unique(x)) <= degree:
        raise InputError(f"degree {degree} needs more than {degree} distinct values.")
    before, now, b = np.zeros_like(x), np.full_like(x, len(x) ** -0.5), 0.0
    steps = [(0.0, 0.0, len(x) ** 0.5)]
    for _ in range(degree):
        a = float(x @ now**2)
        following = (x - a) * now - b * before
        steps.append((a, b, float(np.linalg.norm(following))))
        before, now, b = now, following / steps[-1][2], steps[-1][2]
    return steps


def _powers(count: int, degree: int) -> Iterator[tuple[int, ...]]:
    """Degrees for `count` variables that sum to at most `degree`, the first changing fastest."""
    if count == 0:
        yield ()
        return
    for last in range(degree + 1):
        yield from ((*others, last) for others in _powers(count - 1, degree - last))


def _learn(columns: list[Floats], degree: int, raw: bool) -> Polynomial:
    known = [] if raw else [finite(x) for x in columns]
    bases = [Orthogonal(x.mean(), _recurrence(x - x.mean(), degree)) for x in known]
    return Polynomial(bases, list(_powers(len(columns), degree))[1:])


def poly(*given: Value, degree: Any = None, raw: Any = None, remember: Remember) -> Value:
    """Every product of the variables' polynomials up to a total degree."""
    columns = [np.ravel(as_numbers(x, "x")) for x in given if shape_of(x)]
    settings = [x for x in given if not shape_of(x)]  # as in poly(x, 2)
    degree = settings.pop(0) if settings and degree is None else degree
    raw = settings.pop(0) if settings and raw is None else raw
    if settings or len({len(x) for x in columns}) != 1:
        raise InputError("give one or more columns, and then degree and raw.")
    top = 1 if degree is None else one_number(degree, "degree")
    if top not in range(1, MOST_DEGREE + 1):
        raise InputError(f"degree must be a whole number from 1 to {MOST_DEGREE}.")
    if math.comb(len(columns) + int(top), int(top)) > MOST_PRODUCTS:
        raise InputError(f"that makes over {MOST_PRODUCTS} columns. Lower the degree.")
    plain = raw is not None and bool(one_number(raw, "raw"))
    learnt: Polynomial = remember(lambda: _learn(columns, int(top), plain))
    each = [basis.at(x) for basis, x in zip(learnt.bases, columns)] or [
        [x**power for power in np.arange(1, top + 1)] for x in columns
    ]
    matrix = np.ones((len(columns[0]), len(learnt.powers)), order="F")
    for column, degrees in zip(matrix.T, learnt.powers):
        for own, power in zip(each, degrees):
            if power:
                column *= own[power - 1]
    return matrix
