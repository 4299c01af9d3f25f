"""A class list: a column of IDs, or the export of a gradebook from Canvas or Moodle."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from hetnb.base.errors import InputError, collecting, listing, unknown
from hetnb.course.draws import standard
from hetnb.io.read import read

CANVAS = ("Student", "ID", "SIS User ID", "SIS Login ID", "Section")
_ID_NAMES = ("login", "user ?name", "net ?id", r"\bid\b|_id|student ?id", "number", "student")
_HEADING = re.compile("|".join([*_ID_NAMES, "name", "mail"]), re.I)
_NOT_STUDENTS = ("Points Possible", "Student, Test")


@dataclass(frozen=True)
class Roster:
    """Under each ID in standard form, the columns by which a gradebook knows the student."""

    students: dict[str, dict[str, str]]
    notes: tuple[str, ...] = ()

    @property
    def ids(self) -> list[str]:
        return list(self.students)

    def by_id(self, student: str) -> str:
        """The student with this ID, or nobody. A spreadsheet may have dropped leading zeros."""
        if student in self.students or not student:
            return student
        return _only([s for s in self.students if s.lstrip("0") == student.lstrip("0")])

    def by_file(self, file: str) -> str:
        """The one student whose ID or name is in a file's name, or nobody."""
        words = set(_words(file))

        def named(student: str, row: dict[str, str]) -> bool:
            canvas = row["ID"] and re.match(rf"[^_]+_(late_)?{re.escape(row['ID'])}_", base)
            own, name = _words(student), _words(row["Student"])
            by_id = (
                own and words.issuperset(own) and not (student.isdigit() and len(student) < 3)
            )
            return bool(canvas or by_id or (len(name) > 1 and words.issuperset(name)))

        base = file.rpartition("/")[2].lower()
        return _only([s for s, row in self.students.items() if named(s, row)])


def _only(found: list[str]) -> str:
    return found[0] if len(found) == 1 else ""


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", standard(text))


def identity(student: str, name: str = "") -> dict[str, str]:
    """Canvas's columns for a bare ID. Its own "ID" stays empty: a number there is somebody else."""
    return dict(zip(CANVAS, (name or student, "", student, student, "")))


def _as_text(path: Path, options: dict[str, Any]) -> tuple[pd.DataFrame, list[str]]:
    with collecting(quiet=True):
        columns = list(read(path, **options).columns)
    with collecting(quiet=True) as notes:
        table = read(path, **{**options, "text": columns})
    table = table if isinstance(table.index, pd.RangeIndex) else table.reset_index()
    cells = table.astype(object).fillna("")
    return cells.map(lambda v: re.sub(r"\A(\d+)\.0\Z", r"\1", str(v).strip())), notes


def _starts_with_a_student(table: pd.DataFrame, handed_in: Collection[str]) -> bool:
    """A list of IDs often has no heading, and text alone does not show that."""
    names = [str(name) for name in table.columns]
    if any(standard(name) in handed_in for name in names):
        return True
    with_digits = [
        name for name in names if re.search(r"\d", name) and not re.match(r"V\d+$", name)
    ]
    return bool(with_digits) and not any(map(_HEADING.search, set(names) - set(with_digits)))


def _ids(column: "pd.Series[str]", handed_in: Collection[str]) -> "pd.Series[str]":
    """A column's IDs: of an e-mail address the first part, if that is what students typed."""
    short = column.str.replace(r"@.*", "", regex=True)
    return max(column, short, key=lambda ids: _matches(ids, handed_in))


def _matches(ids: "pd.Series[str]", handed_in: Collection[str]) -> int:
    return len({standard(s).lstrip("0") for s in ids if s} & {s.lstrip("0") for s in handed_in})


def _id_column(table: pd.DataFrame, handed_in: Collection[str]) -> str:
    """The column that holds most of the IDs handed in; then, the one that is named like IDs."""

    def rank(name: str) -> tuple[int, list[bool]]:
        like = [bool(re.search(words, name, re.I)) for words in _ID_NAMES]
        return _matches(_ids(table[name], handed_in), handed_in), like

    best = max(table.columns, key=rank)
    if len(table.columns) > 1 and not rank(best)[0] and not any(rank(best)[1]):
        raise InputError(
            f"Which column of the roster holds the IDs? Give --id-column one of "
            f"{listing(table.columns, 12)}."
        )
    return best


def _identity(row: "pd.Series[str]", student: str) -> dict[str, str]:
    def cells(pattern: str) -> list[str]:
        return [cell for name, cell in row.items() if re.fullmatch(pattern, str(name), re.I)]

    parts = cells("(first|given).?name") + cells("(last|family|sur).?name")
    name = " ".join(parts or cells("(full.?|student.?)?name|student")[:1]).strip()
    known = identity(student, name)
    if "SIS Login ID" in row:
        known |= {column: row[column] for column in CANVAS if column in row}
    return known | dict(zip(["Email address"], cells("e-?mail( address)?")))


def read_roster(
    path: Path, handed_in: Collection[str] = (), column: str | None = None, **options: Any
) -> Roster:
    """Read a roster. The options are `hn.read`'s, and the IDs handed in guide its guesses."""
    table, notes = _as_text(path, options)
    if "header" not in options and not column and _starts_with_a_student(table, handed_in):
        table, notes = _as_text(path, {**options, "header": "none"})
    spelling = {name.casefold(): name for name in CANVAS}
    if "sis login id" in table.columns.str.casefold():
        table.columns = [spelling.get(name.casefold(), name) for name in table.columns]
    if "Student" in table:
        table = table[~table["Student"].isin(_NOT_STUDENTS)]
    if column is not None and column not in table:
        raise unknown(column, "a column of the roster", table.columns)
    column = column or _id_column(table, handed_in)
    students: dict[str, dict[str, str]] = {}
    for (_, row), spelt in zip(table.iterrows(), _ids(table[column], handed_in)):
        if (student := standard(spelt)) in students:
            notes.append(f"The roster has {spelt} more than once.")
        elif student:
            students[student] = _identity(row, spelt)
        elif row.iloc[0]:
            notes.append(f"The roster has no {column} for {row.iloc[0]}, who was left out.")
    if not students:
        raise InputError(f"The roster has no IDs in its column {column!r}.")
    first = f"The roster has {len(students)} students, with their IDs in column {column!r}."
    return Roster(students, (first, *notes))
