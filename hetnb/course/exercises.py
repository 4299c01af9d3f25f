"""Mark an answer as right, or name which of the usual slips it is.

Some slips are smaller than the rounding that is forgiven (HC1 for HC0), so a value that is not
the rounded answer goes to the nearest candidate. No answer raises an error, so an unfinished
lab still runs, and no feedback gives the answer away. Whatever follows from an accepted answer
is accepted too.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from hetnb.base.arguments import Floats
from hetnb.base.display import number

Answer: TypeAlias = int | float | tuple[float, ...] | frozenset[str]
# What a student gave: numbers, names, a description of the wrong kind of thing, or nothing.
Given: TypeAlias = tuple[float, ...] | frozenset[str] | str | None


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


def as_shown(given: Given) -> str:
    """What a student gave, in one short line."""
    text = "" if given is None else given if isinstance(given, str) else shown(given)
    return text if len(text) < 80 else f"{text[:76]} …"


def roundings(value: float, digits: Iterable[int] = range(3, 7)) -> set[float]:
    """A number to each of these numbers of significant digits. A half may go either way."""
    sides = float(value) * (1 - 1e-13), value, float(value) * (1 + 1e-13)
    return {float(f"{side:.{d}g}") for d in digits for side in sides}


def rounds_to(target: Any, given: Iterable[float], digits: Sequence[int]) -> bool:
    """Whether each given number is its target, to one of these numbers of significant digits."""
    return all(g in roundings(t, digits) for t, g in zip(np.ravel(target), given))


@dataclass(frozen=True)
class Follows:
    """How an answer comes from that of an earlier exercise: one number, or a set of names."""

    earlier: str
    method: Callable[[Any], float]


@dataclass(frozen=True)
class Exercise:
    """What is asked, its answer, a hint, and what each slip would give, under its explanation.

    `margin` replaces the usual one part in a thousand, and `also` holds other right answers.
    """

    asks: str
    answer: Answer
    hint: str
    slips: Mapping[str, Answer] = field(default_factory=dict)
    margin: float = 0
    also: Sequence[Answer] = ()
    follows: Follows | None = None

    def read(self, value: Any) -> Given:
        """A value as it is understood."""
        if value is ... or value is None:
            return None
        if isinstance(self.answer, frozenset):
            given = as_names(value)
            return described(value) if given is None else given
        numbers = as_numbers(value, np.size(self.answer))
        return described(value) if numbers is None else tuple(numbers.tolist())

    def mark(self, value: Any) -> tuple[str, str]:
        """A status ("right", "slip", "wrong" or "blank"), and what to tell the student."""
        return self.judge(self.read(value))

    def judge(self, given: Given) -> tuple[str, str]:
        """`mark`, for a value that has been read."""
        if given is None:
            return "blank", f"Replace the dots with {self.asks}."
        if isinstance(given, str):
            kinds: dict[type, str] = {
                frozenset: "a list of names or row labels",
                tuple: "two numbers",
            }
            return "wrong", f"Give {kinds.get(type(self.answer), 'one number')}: {self.asks}."
        if isinstance(given, frozenset):
            return self._mark_names(given)
        return self._mark_numbers(np.array(given))

    def _mark_names(self, given: frozenset[str]) -> tuple[str, str]:
        if given in (self.answer, *self.also):
            return "right", ""
        found = [why for why, slip in self.slips.items() if slip == given]
        return ("slip", found[0]) if found else ("wrong", self.hint)

    def _mark_numbers(self, given: Floats) -> tuple[str, str]:
        gaps = {"": min(self._gap(right, given) for right in (self.answer, *self.also))}
        gaps |= {why: self._gap(slip, given) for why, slip in self.slips.items()}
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


@dataclass(frozen=True)
class Sheet:
    """A lab's exercises and a student's latest answers, each marked in the light of the others."""

    exercises: Mapping[str, Exercise]
    answers: Mapping[str, Given]

    def judge(self, name: str) -> tuple[str, str]:
        """As `Exercise.judge`. The status "follows" is the right method on a wrong input."""
        exercise, given = self.exercises[name], self.answers.get(name)
        alone = exercise.judge(given)
        if exercise.follows is None or alone[0] == "right" or not isinstance(given, tuple):
            return alone
        if replace(exercise, also=self._accepted(name)).judge(given)[0] == "right":
            return "right", ""
        earlier = exercise.follows.earlier
        if self.judge(earlier)[0] != "right" and (
            carried := _applied(exercise.follows, self._own(earlier))
        ):
            from_own = replace(exercise, answer=carried[0], also=carried, slips={})
            if from_own.judge(given)[0] == "right":
                return "follows", f"Your answer to {earlier} is not right yet. Mend that first."
        return alone

    def _own(self, name: str) -> list[Any]:
        """The student's answer, if it is one that a method can start from."""
        given = self.answers.get(name)
        if isinstance(given, frozenset):
            return [given]
        return list(given) if isinstance(given, tuple) else []

    def _accepted(self, name: str) -> list[Answer]:
        """The answer, and whatever follows from an accepted answer to the earlier exercise."""
        exercise = self.exercises[name]
        accepted = [exercise.answer, *exercise.also]
        if follows := exercise.follows:
            own = self._own(follows.earlier) * (self.judge(follows.earlier)[0] == "right")
            accepted += _applied(follows, [*self._accepted(follows.earlier), *own])
        return accepted


def _applied(follows: Follows, inputs: Iterable[Any]) -> list[float]:
    """What the method makes of each input, as it is and rounded."""
    starts = set()
    for value in inputs:
        starts |= {value, *roundings(value)} if isinstance(value, float) else {value}
    with np.errstate(all="ignore"):
        results = [float(follows.method(start)) for start in starts]
    return [result for result in results if np.isfinite(result)]
