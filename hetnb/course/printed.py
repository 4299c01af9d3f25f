"""Answers from what a lab printed, where there is no record: version 1, and exported pages.

A number was printed to four digits, which can hide the difference between the answer and a
slip. So the status printed beside it chooses among the values that would print that way.
"""

import re
from dataclasses import dataclass
from decimal import Decimal
from itertools import chain

from hetnb.course.exercises import Exercise, Given, as_shown
from hetnb.course.feedback import OPENINGS

_STATUS = {opening: status for status, opening in OPENINGS.items()}
_CHECK = re.compile(
    rf"(\d+[a-z]): ({'|'.join(map(re.escape, _STATUS))})(?: You gave (.+?)\.(?: |$))?"
)
_ROW = re.compile(rf"(?m)^ *(\d+[a-z])  (.*)  ({'|'.join(OPENINGS)}) *$")


@dataclass(frozen=True)
class Printed:
    """An answer as a check showed it."""

    text: str
    status: str

    def given(self, exercise: Exercise) -> Given:
        """The value that the student most likely gave."""
        known = chain([exercise.answer], exercise.also, exercise.slips.values())
        alike = (v for v in map(exercise.read, known) if as_shown(v) == self.text)
        literal, *ends = self._readings(exercise)
        for value in chain([literal], alike, ends):
            if exercise.judge(value)[0] == self.status:
                return value
        return literal

    def _readings(self, exercise: Exercise) -> list[Given]:
        """The text at face value, and then the two ends of the range that rounds to it."""
        parts = self.text.split(", ")
        if isinstance(exercise.answer, frozenset):
            if re.fullmatch(r"\d+ values|a whole \w+", self.text):
                return [self.text]
            return [frozenset(parts) - {"none"}]
        if not isinstance(literal := exercise.read(parts), tuple):
            return [self.text]
        halves = [10.0 ** (Decimal(x).adjusted() - 3) / 2 for x in literal]
        ends = [tuple(x + side * h for x, h in zip(literal, halves)) for side in (-1, 1)]
        return [literal, *ends]


def checks(text: str) -> dict[str, Printed | None]:
    """The answers in the output of `lab.check`."""
    found = _CHECK.findall(" ".join(text.split()))
    return {name: Printed(s, _STATUS[opening]) if s else None for name, opening, s in found}


def progress(text: str) -> dict[str, Printed | None]:
    """The answers in the table of `lab.progress`."""
    found = _ROW.findall(text)
    return {
        name: Printed(s.strip(), status) if s.strip() else None for name, s, status in found
    }
