"""A lab for a class that works in R: its R Markdown, and each student's table and key.

The R Markdown and lab.R ship in nbs/course/r/. R has no key of its own: it looks up the values
that the Python key accepts, so the two cannot differ.
"""

import posixpath
import re
from collections.abc import Iterator, Sequence
from importlib.resources import files
from pathlib import Path
from urllib.parse import quote

import numpy as np
import pandas as pd

from hetnb.base.errors import InputError
from hetnb.course.exercises import Sheet
from hetnb.course.labs import Lab, check_lab, key_of
from hetnb.data.catalogue import datasets

# Feedback that speaks of Python, and what R's students read in its place.
IN_R = {
    "fit.coef is": "coef(fit) is",
    " Python counts from 0.": "",
    "fit.resid[...].std()": "sd(resid(fit)[...])",
    "np.std divides by n. R's sd and pandas' .std() divide": "You divided by n. sd() divides",
    "The result of hn.qq_plot has .statistic and .pvalue": "qq has $statistic and $p.value",
    "take .r2": "take the summary's $r.squared",
    "Use stats.chi2.sf": "Use lower.tail = FALSE",
    "z, and studentize": "varformula, and studentize",
    "X.T @ np.diag(e**2) @ X. Multiply with @": "t(X) %*% diag(e^2) %*% X. Multiply with %*%",
    "Start from better.variance.coef.": "varPower's power is already that of the sd.",
}


def in_r(message: str) -> str:
    for python, r in IN_R.items():
        message = message.replace(python, r)
    return message


def as_csv(table: pd.DataFrame, index: bool = False) -> str:
    return table.to_csv(index=index, lineterminator="\n")


def file_name(student: str) -> str:
    """An ID as part of a file's name, on any system. R's URLencode gives the same."""
    return quote(student, safe="")


def key_rows(lab: Lab, feedback: bool) -> Iterator[dict[str, object]]:
    """For each exercise: how many numbers it wants and its hint, then each value that is known."""
    sheet = Sheet(lab._exercises, {})
    for name, exercise in lab._exercises.items():
        margin = 1e-9 if isinstance(exercise.answer, int) else exercise.margin or None
        about = {"margin": margin, "message": in_r(exercise.hint)} if feedback else {}
        yield {
            "exercise": name,
            "status": "wrong",
            "first": np.array(exercise.answer).size,
            **about,
        }
        known = [("right", "", value) for value in dict.fromkeys(sheet._accepted(name))]
        known += [("slip", in_r(why), value) for why, value in exercise.slips.items()]
        for status, message, value in known if feedback else []:
            numbers = dict(zip(["first", "second"], np.array(value).flat))
            yield {"exercise": name, "status": status, "message": message, **numbers}


def replies(number: int, feedback: bool) -> pd.DataFrame:
    rows = [
        (name, letter, re.sub("[✓✗] ", "", question.reply(letter)) if feedback else "Recorded.")
        for name, question in key_of(number).QUESTIONS.items()
        for letter in question.letters
    ]
    return pd.DataFrame(rows, columns=["question", "letter", "reply"])


def relinked(text: str, folder: str, book: str | None) -> str:
    """Text from a folder of the book, with links to its site, or else with the pages' names."""

    def link(found: re.Match[str]) -> str:
        words, page = found[1], posixpath.normpath(f"{folder}/{found[2]}")
        return f"[{words}]({book.rstrip('/')}/{page}.html)" if book else f"{words} (`{page}`)"

    return re.sub(r"\[([^][]+)\]\(([^)]+)\.ipynb\)", link, text)


def r_files(
    number: int,
    students: Sequence[str],
    notebooks: Path,
    *,
    term: str | None = None,
    feedback: bool = True,
    book: str | None = None,
) -> dict[str, str]:
    """The text of each file that the class needs, under its path."""
    folder = notebooks / "course" / "r"
    if not (source := next(folder.glob(f"lab{check_lab(number)}_*.Rmd"), None)):
        raise InputError(f"Lab {number} has no R version. Labs 1 to 3 have.")
    text = relinked(source.read_text(encoding="utf-8"), "course/r", book)
    made = {
        source.name: text,
        "lab.R": (folder / "lab.R").read_text(encoding="utf-8"),
        "data/NOTICE.md": (files("hetnb.data") / "files/NOTICE.md").read_text(encoding="utf-8"),
        f"data/questions{number}.csv": as_csv(replies(number, feedback)),
    }
    for name in re.findall(r'read_data\("(\w+)"\)', text):
        made[f"data/{name}.csv"] = as_csv(datasets.load(name))
    columns = ["exercise", "status", "first", "second", "margin", "message"]
    for lab in (Lab(number, student, term=term) for student in {"demo", *students}):
        name = f"lab{number}-{file_name(lab.student)}.csv"
        made[f"data/{name}"] = as_csv(lab.data)
        made[f"data/key-{name}"] = as_csv(
            pd.DataFrame(key_rows(lab, feedback), columns=columns)
        )
    return made
