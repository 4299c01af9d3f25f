"""hn.lab for the student, and hn.answer_key for the instructor.

Both come from the lab's key, so they cannot drift apart. A key is a module with `data` (a
student's table), `exercises` (its answers and slips) and `QUESTIONS` (for the clicker).
"""

from collections.abc import Iterable
from functools import cached_property
from importlib import import_module
from types import ModuleType
from typing import Any

import pandas as pd

from hetnb.base.arguments import check_choice, check_count
from hetnb.base.display import Block, Heading, Table, to_html, to_text
from hetnb.base.errors import InputError, collecting, listing
from hetnb.course.clicker import Clicker, Clicks
from hetnb.course.draws import Draws, student_id, term_name
from hetnb.course.exercises import Exercise, Given, Sheet, as_shown, shown
from hetnb.course.feedback import ASLEEP, Feedback, Standing
from hetnb.course.record import Copy

KEYS = (
    "key_harm",
    "key_tests",
    "key_remedies",
    "key_drivers",
    "key_outliers",
    "key_look_alikes",
)


def check_lab(number: object) -> int:
    """The number of one of the labs."""
    if (lab := check_count(number, "The lab's number")) > len(KEYS):
        raise InputError(f"There is no lab {lab}. They run from 1 to {len(KEYS)}.")
    return lab


def key_of(number: int) -> ModuleType:
    """A lab's key."""
    return import_module(f"hetnb.course.{KEYS[number - 1]}")


class Lab:
    """One student's copy of a lab.

    Attributes
    ----------
    number : int
    student : str
        The ID, in lower case.
    term : str
        The term's seed, in lower case; empty for none.
    data : DataFrame
        The student's own table. Changing it does not change the answers.
    """

    def __init__(
        self,
        number: int,
        student: str | int,
        *,
        term: str | int | None = None,
        feedback: bool = True,
    ) -> None:
        if not isinstance(feedback, bool):
            raise InputError(f"feedback must be True or False, not {feedback!r}.")
        self.number, self.student = check_lab(number), student_id(student)
        self.term = term_name(term)
        self._copy = Copy(self.number, self.student, self.term, feedback)
        self._key = key_of(self.number)
        self._data: pd.DataFrame = self._key.data(Draws(self.number, self.student, self.term))
        self.data = self._data.copy()
        self._answers: dict[str, Given] = {}

    @cached_property
    def _exercises(self) -> dict[str, Exercise]:
        with collecting(quiet=True):
            return dict(self._key.exercises(self._data))

    @cached_property
    def _clicks(self) -> Clicks:
        return Clicks(self._copy)

    def check(self, exercise: str, value: Any) -> Feedback:
        """Mark an answer. Give numbers unrounded, or to at least three significant digits."""
        name = check_choice(exercise, f"an exercise of lab {self.number}", self._exercises)
        self._answers[name] = self._exercises[name].read(value)
        return self._feedback(name)

    def _feedback(self, name: str) -> Feedback:
        given = self._answers.get(name)
        if self._copy.feedback or not isinstance(given, tuple | frozenset):
            status, message = Sheet(self._exercises, self._answers).judge(name)
        else:
            status, message = "recorded", ""
        return Feedback(
            exercise=name,
            status=status,
            message=message,
            _given=as_shown(given),
            _record=self._copy.record("check", {name: given}),
        )

    def clicker(self, question: str, choice: str | None = None) -> Clicker:
        """Ask a question such as "2.1". Click a letter, or give it as `choice`."""
        name = check_choice(question, f"a question of lab {self.number}", self._key.QUESTIONS)
        return Clicker(name, self._key.QUESTIONS[name], choice, self._clicks)

    def progress(self) -> Table:
        """The latest answer to each exercise with its status, and the choice at each question."""
        marks = [self._feedback(name) for name in self._exercises]
        goal = "right" if self._copy.feedback else "recorded"
        letters = {name: self._clicks.letters.get(name, "") for name in self._key.QUESTIONS}
        chosen = "; ".join(f"{name} {s[-1:] or 'not answered'}" for name, s in letters.items())
        return Standing(
            title=self._title(),
            table=pd.concat([mark.to_frame() for mark in marks]),
            _reading=[
                f"{sum(mark.status == goal for mark in marks)} of {len(marks)} are {goal}.",
                f"Questions: {chosen}.",
                *self._reminder(),
            ],
            _record=self._copy.record("progress", self._answers, letters),
        )

    def _title(self) -> str:
        term = f", term {self.term}" * bool(self.term)
        return f"Lab {self.number}: {self._key.TITLE} (ID {self.student}{term})"

    def _reminder(self) -> list[str]:
        return ["These are the demonstration data: put in your own ID."] * (
            self.student == "demo"
        )

    def _blocks(self) -> list[Block]:
        graded = [
            "The checks record your answers, and do not say whether they are right. Give numbers "
            "unrounded, or to at least three significant digits."
        ]
        words = [*self._reminder(), f".data has {len(self._data)} rows."]
        return [Heading(self._title()), " ".join(words + graded * (not self._copy.feedback))]

    def __repr__(self) -> str:
        return to_text(self._blocks())

    def _repr_html_(self) -> str:
        return ASLEEP + to_html(self._blocks())

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        return self._copy.record("lab")


def lab(
    number: int,
    student: str | int = "demo",
    *,
    term: str | int | None = None,
    feedback: bool = True,
) -> Lab:
    """Open one of the course's labs, with data of your own.

    Parameters
    ----------
    number : int
        The lab, from 1.
    student : str or int
        Your ID. It gives the same data on any machine. Capitals and outer spaces do not matter.
    term : str or int, optional
        A seed that the instructor chooses, such as "spring 27". It gives every ID new data.
    feedback : bool
        If False, checks and questions record an answer without saying whether it is right.

    Returns
    -------
    Lab
        With `.data`, `.check(exercise, value)`, `.clicker(question)` and `.progress()`.

    Examples
    --------
    >>> import hetnb as hn
    >>> lab = hn.lab(2, student="abc12")
    >>> lab.data.shape
    (70, 4)
    >>> lab.check("2d", 3)
    2d: ✗ A common slip. You gave 3. Those are Breusch-Pagan's df. White adds squares and products.
    """
    return Lab(number, student, term=term, feedback=feedback)


def student_ids(students: Iterable[str | int] | str | int) -> "pd.Index[str]":
    """One ID or many, in standard form and each once."""
    if isinstance(students, pd.DataFrame):
        raise InputError("students is a whole table. Give its column of IDs, as roster['id'].")
    many = isinstance(students, Iterable) and not isinstance(students, str | bytes)
    given: Any = students if many else [students]
    ids = pd.Index([student_id(s) for s in given], name="student")
    if ids.empty:
        raise InputError("students is empty. Give a list of IDs.")
    if ids.has_duplicates:
        twice = listing(ids[ids.duplicated()].unique())
        raise InputError(f"students has {twice} more than once. Capitals do not count.")
    return ids


def answer_key(
    number: int,
    students: Iterable[str | int] | str | int,
    *,
    slips: bool = False,
    term: str | int | None = None,
) -> pd.DataFrame:
    """Work out a lab's answers for each student.

    Parameters
    ----------
    number : int
        The lab, from 1.
    students : list of IDs, or one ID
        Read a roster as text: 00123 and 123 are different IDs.
    slips : bool
        Also give what each usual slip leads to.
    term : str or int, optional
        The term's seed, as it was given to `hn.lab`.

    Returns
    -------
    DataFrame
        A row for each student and a column for each exercise. Intervals and lists are text. With
        `slips`, a row for each student, exercise and slip, with the columns `value` and `meaning`.

    Examples
    --------
    >>> import hetnb as hn
    >>> key = hn.answer_key(2, ["abc12", "xyz89"])
    >>> bool(hn.lab(2, student="xyz89").check("2b", key.loc["xyz89", "2b"]))
    True
    """
    number, ids = check_lab(number), student_ids(students)
    rows = [
        (
            student,
            name,
            shown(value) if isinstance(value, tuple | frozenset) else value,
            meaning,
        )
        for student in ids
        for name, exercise in Lab(number, student, term=term)._exercises.items()
        for meaning, value in [
            ("Right.", exercise.answer),
            *(exercise.slips.items() if slips else ()),
        ]
        if meaning == "Right." or value != exercise.answer
    ]
    table = pd.DataFrame(
        rows, columns=["student", "exercise", "value", "meaning"], dtype=object
    )
    if slips:
        return table.set_index(["student", "exercise"])
    return (
        table.pivot(index="student", columns="exercise", values="value")
        .loc[ids]
        .infer_objects()
    )
