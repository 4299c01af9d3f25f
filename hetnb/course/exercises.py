"""Mark an answer as right, or name which of the usual slips it is.

Some slips are smaller than the rounding that is forgiven (HC1 for HC0), so a value that is not
the rounded answer goes to the nearest candidate. No answer raises an error, so an unfinished
lab still runs, and no feedback gives the answer away.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from hetnb.base.arguments import Floats
from hetnb.base.display import Block, Result, number

Answer: TypeAlias = int | float | tuple[float, ...] | frozenset[str]


def names(items: Iterable[object]) -> frozenset[str]:
    """Names or row labels, in no order."""
    return frozenset(str(item).strip() for item in items)


def as_names(value: Any) -> frozenset[str] | None:
    """A collection of names or labels; one alone need not be in a list."""
    items = [value] if isinstance(value, str | int | np.integer) else value
    if not isinstance(items, Iterable) or isinstance(items, pd.DataFrame):
        return None
    every = list(items)
    plain = all(
        isinstance(v, str | int | np.integer) and not isinstance(v, bool) for v in every
    )
    return names(every) if plain else None


def as_numbers(value: Any, size: int) -> Floats | None:
    """`size` finite numbers."""
    try:
        array = np.asarray(value).ravel()
        numbers = array.astype(float) if array.dtype.kind in "iufOU" else np.array([])
    except (TypeError, ValueError, OverflowError):
        return None
    return numbers if len(numbers) == size and np.isfinite(numbers).all() else None


def described(value: Any) -> str:
    """What a value is, for a student who gave the wrong kind of thing."""
    size = len(value) if isinstance(value, list | tuple) else getattr(value, "size", 1)
    if isinstance(size, int) and size != 1:
        return f"{size} values"
    return repr(value)[:40] if np.isscalar(value) else f"a whole {type(value).__name__}"


def shown(answer: Answer) -> str:
    """An answer as it is written in a table."""
    if isinstance(answer, frozenset):
        return ", ".join(sorted(answer)) or "none"
    return ", ".join(map(number, answer)) if isinstance(answer, tuple) else number(answer)


def rounds_to(target: Any, given: Floats, digits: Iterable[int]) -> bool:
    """Whether each given number is its target, to one of these numbers of significant digits."""
    return all(
        any(float(f"{t:.{d}g}") == g for d in digits) for t, g in zip(np.ravel(target), given)
    )


@dataclass(frozen=True)
class Exercise:
    """What is asked, its answer, a hint, and what each slip would give, under its explanation."""

    asks: str
    answer: Answer
    hint: str
    slips: Mapping[str, Answer] = field(default_factory=dict)
    margin: float = 0

    def mark(self, value: Any) -> tuple[str, str]:
        """A status ("right", "slip", "wrong" or "blank"), and what to tell the student."""
        if value is ... or value is None:
            return "blank", f"Replace the dots with {self.asks}."
        if isinstance(self.answer, frozenset):
            return self._mark_names(as_names(value))
        return self._mark_numbers(as_numbers(value, np.size(self.answer)))

    def _mark_names(self, given: frozenset[str] | None) -> tuple[str, str]:
        if given is None:
            return "wrong", f"Give a list of names or row labels: {self.asks}."
        if given == self.answer:
            return "right", ""
        found = [why for why, slip in self.slips.items() if slip == given]
        return ("slip", found[0]) if found else ("wrong", self.hint)

    def _mark_numbers(self, given: Floats | None) -> tuple[str, str]:
        if given is None:
            need = "two numbers" if isinstance(self.answer, tuple) else "one number"
            return "wrong", f"Give {need}: {self.asks}."
        gaps = {why: self._gap(v, given) for why, v in {"": self.answer, **self.slips}.items()}
        nearest = min(gaps, key=gaps.__getitem__)
        if gaps[nearest] <= 1:
            return ("slip", nearest) if nearest else ("right", "")
        if not isinstance(self.answer, int) and rounds_to(self.answer, given, [2]):
            return "wrong", "Close. Give at least three significant digits."
        return "wrong", self.hint

    def _gap(self, target: Any, given: Floats) -> float:
        """The distance from a candidate, where 1 is as far as is allowed."""
        if isinstance(self.answer, int):
            return 0 if given[0] == target else np.inf
        if rounds_to(target, given, range(3, 18)):
            return 0
        allowed = self.margin or 1e-3 * np.abs(target) + 1e-300
        with np.errstate(over="ignore"):
            return float(np.max(np.abs(given - target) / allowed))


OPENINGS = {
    "right": "✓ Right.",
    "slip": "✗ A common slip.",
    "wrong": "✗ Not yet.",
    "blank": "○ To do.",
}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Feedback(Result):
    """The mark for one answer. It is true if the answer is right.

    Attributes
    ----------
    exercise : str
    status : "right", "slip", "wrong" or "blank"
    message : str
        The slip that was recognised, or a hint.
    """

    exercise: str
    status: str
    message: str
    _given: str

    def __bool__(self) -> bool:
        return self.status == "right"

    def to_frame(self) -> pd.DataFrame:
        """One row: the answer as given, and its status."""
        row = {"your answer": self._given, "status": self.status}
        return pd.DataFrame(row, index=pd.Index([self.exercise], name="exercise"))

    def _blocks(self) -> Sequence[Block]:
        given = f"You gave {self._given}." if self._given else ""
        parts = f"{self.exercise}:", OPENINGS[self.status], given, self.message
        return [" ".join(part for part in parts if part)]


def feedback(name: str, exercise: Exercise, value: Any) -> Feedback:
    """Mark a value, and keep it as it was understood."""
    status, message = exercise.mark(value)
    given: Answer | None
    if isinstance(exercise.answer, frozenset):
        given = as_names(value)
    else:
        numbers = as_numbers(value, np.size(exercise.answer))
        given = None if numbers is None else tuple(numbers)
    text = described(value) if given is None else shown(given)
    text = "" if status == "blank" else text
    text = text if len(text) < 80 else f"{text[:76]} …"
    return Feedback(exercise=name, status=status, message=message, _given=text)
