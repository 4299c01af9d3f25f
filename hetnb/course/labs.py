"""hn.lab for the student, and hn.answer_key for the instructor.

Both come from the lab's key, so they cannot drift apart. A key is a module with `data` (a
student's table), `exercises` (its answers and slips) and `QUESTIONS` (for the clicker).
"""

from collections.abc import Iterable
from functools import cached_property
from importlib import import_module
from typing import TYPE_CHECKING, Any

import pandas as pd

from hetnb.base.arguments import check_choice, check_count
from hetnb.base.display import Block, Heading, Table, to_html, to_text
from hetnb.base.errors import InputError, collecting, listing
from hetnb.course.draws import Draws, student_id
from hetnb.course.exercises import Exercise, Feedback, feedback, shown

if TYPE_CHECKING:
    from hetnb.course.clicker import Clicker


KEYS = ("key_harm", "key_tests", "key_remedies", "key_drivers", "key_outliers")


def check_lab(number: object) -> int:
    """The number of one of the labs."""
    if (lab := check_count(number, "The lab's number")) > len(KEYS):
        raise InputError(f"There is no lab {lab}. They run from 1 to {len(KEYS)}.")
    return lab


class Lab:
    """One student's copy of a lab.

    Attributes
    ----------
    number : int
    student : str
        The ID, in lower case.
    data : DataFrame
        The student's own table. Changing it does not change the answers.
    """

    def __init__(self, number: int, student: str | int) -> None:
        self.number, self.student = check_lab(number), student_id(student)
        self._key = import_module(f"hetnb.course.{KEYS[self.number - 1]}")
        self._data: pd.DataFrame = self._key.data(Draws(self.number, self.student))
        self.data = self._data.copy()
        self._marks: dict[str, Feedback] = {}

    @cached_property
    def _exercises(self) -> dict[str, Exercise]:
        with collecting(quiet=True):
            return dict(self._key.exercises(self._data))

    def check(self, exercise: str, value: Any) -> Feedback:
        """Mark an answer. Give numbers unrounded, or to at least three significant digits."""
        name = check_choice(exercise, f"an exercise of lab {self.number}", self._exercises)
        self._marks[name] = feedback(name, self._exercises[name], value)
        return self._marks[name]

    def clicker(self, question: str, choice: str | None = None) -> "Clicker":
        """Ask a question such as "2.1". A `choice` given here also shows in an exported page."""
        from hetnb.course.clicker import Clicker

        name = check_choice(question, f"a question of lab {self.number}", self._key.QUESTIONS)
        return Clicker(name, self._key.QUESTIONS[name], choice)

    def progress(self) -> Table:
        """The latest answer to each exercise, and its status."""
        marks = [self._marks.get(n, feedback(n, e, None)) for n, e in self._exercises.items()]
        return Table(
            title=self._title(),
            table=pd.concat([mark.to_frame() for mark in marks]),
            _reading=[f"{sum(map(bool, marks))} of {len(marks)} are right."],
        )

    def _title(self) -> str:
        return f"Lab {self.number}: {self._key.TITLE} (ID {self.student})"

    def _blocks(self) -> list[Block]:
        whose = "These are the demonstration data: put in your own ID. " * (
            self.student == "demo"
        )
        return [Heading(self._title()), f"{whose}.data has {len(self._data)} rows."]

    def __repr__(self) -> str:
        return to_text(self._blocks())

    def _repr_html_(self) -> str:
        return to_html(self._blocks())


def lab(number: int, student: str | int = "demo") -> Lab:
    """Open one of the course's five labs, with data of your own.

    Parameters
    ----------
    number : int
        From 1 to 5.
    student : str or int
        Your ID. It gives the same data on any machine. Capitals and outer spaces do not matter.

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
    return Lab(number, student)


def answer_key(
    number: int, students: Iterable[str | int] | str | int, *, slips: bool = False
) -> pd.DataFrame:
    """Work out a lab's answers for each student.

    Parameters
    ----------
    number : int
        The lab, from 1 to 5.
    students : list of IDs, or one ID
        Read a roster as text: 00123 and 123 are different IDs.
    slips : bool
        Also give what each usual slip leads to.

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
    if isinstance(students, pd.DataFrame):
        raise InputError("students is a whole table. Give its column of IDs, as roster['id'].")
    many = isinstance(students, Iterable) and not isinstance(students, str | bytes)
    given: Any = students if many else [students]
    number, ids = check_lab(number), pd.Index([student_id(s) for s in given], name="student")
    if ids.empty:
        raise InputError("students is empty. Give a list of IDs.")
    if ids.has_duplicates:
        twice = listing(ids[ids.duplicated()].unique())
        raise InputError(f"students has {twice} more than once. Capitals do not count.")
    rows = [
        (
            student,
            name,
            shown(value) if isinstance(value, tuple | frozenset) else value,
            meaning,
        )
        for student in ids
        for name, exercise in Lab(number, student)._exercises.items()
        for meaning, value in {"Right.": exercise.answer, **exercise.slips}.items()
        if meaning == "Right." or (slips and value != exercise.answer)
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
