"""What a question is made of, and where its numbers come from.

A question draws its conclusion first, and then numbers that lead clearly to it, so that no seed
gives a tie or a borderline case. Answers are worked from the numbers as they are printed.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import count
from typing import Any, TypeAlias, TypeVar

import numpy as np
import pandas as pd
from scipy import stats

from hetnb.base.arguments import Floats
from hetnb.base.display import Block, number
from hetnb.base.look import Picture
from hetnb.course.draws import Draws

T = TypeVar("T")


@dataclass(frozen=True)
class Subquestion:
    """What is asked, its marks, the short answer, and the working that leads there."""

    asks: str
    marks: int
    answer: float | str
    working: str


@dataclass(frozen=True)
class Problem:
    """A setting and its subquestions. `given` holds the setting's numbers, for checking."""

    setting: Sequence[Block]
    parts: Sequence[Subquestion]
    given: Mapping[str, Any]
    picture: Callable[[], Picture] | None = None


class Dice:
    """One question's random choices, made in turn."""

    def __init__(self, draws: Draws) -> None:
        self._draws, self._turns = draws, count()

    def uniform(self, n: int) -> Floats:
        return self._draws.uniform(str(next(self._turns)), n)

    def decimal(self, low: float, high: float, places: int = 2) -> float:
        return round(low + (high - low) * float(self.uniform(1)[0]), places)

    def shuffled(self, items: Sequence[T]) -> list[T]:
        return [items[i] for i in np.argsort(self.uniform(len(items)), kind="stable")]

    def pick(self, *items: T) -> T:
        return self.shuffled(items)[0]

    def whole(self, low: int, high: int, step: int = 1) -> int:
        """From low to high, both included."""
        return self.shuffled(range(low, high + 1, step))[0]

    def either_side(self, critical: float) -> float:
        """A statistic that is clearly below this value, or clearly above it."""
        return critical * self.pick(self.decimal(0.4, 0.8), self.decimal(1.25, 2.2))


Chapters: TypeAlias = Mapping[Callable[[Dice], Problem], str]  # where each question is taught


def table(corner: str, rows: Mapping[str, Any], columns: Sequence[object]) -> pd.DataFrame:
    """A table as it is printed, from its labelled rows."""
    frame = pd.DataFrame(
        [list(row) for row in rows.values()], list(rows), list(columns), object
    )
    return frame.rename_axis(corner)


def listed(values: Any, between: str = ", ") -> str:
    return between.join(map(number, values))


def chi_square_table(degrees: Sequence[int]) -> pd.DataFrame:
    """The 5% critical values that a question needs, among others."""
    return table("chi-square df", {"5% critical value": map(critical_value, degrees)}, degrees)


def critical_value(df: int) -> float:
    return round(float(stats.chi2.isf(0.05, df)), 2)


def decision(statistic: float, critical: float, marks: int = 2) -> Subquestion:
    """The last step of any test of homoscedasticity."""
    asks = "Decide at level 0.05, and give your conclusion in a sentence."
    if statistic > critical:
        why = "There is evidence that the error variance is not constant."
        return Subquestion(asks, marks, "reject", f"{number(statistic)} > {critical}. {why}")
    why = (
        "This test finds no evidence of heteroscedasticity. It does not show that the variance "
    )
    why += "is constant, and that claim loses a mark."
    return Subquestion(asks, marks, "do not reject", f"{number(statistic)} < {critical}. {why}")


def five_residuals(bend: int, wave: int, ripple: int) -> Floats:
    """Whole numbers that could be the residuals of a line at x = -2, -1, 0, 1, 2."""
    contrasts = np.array([[2, -1, -2, -1, 2], [-1, 2, 0, -2, 1], [1, -4, 6, -4, 1]])
    return np.asarray([bend, wave, ripple] @ contrasts, float)
