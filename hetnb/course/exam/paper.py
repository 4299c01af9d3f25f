"""hn.exam: a paper, its worked solutions, and its table of answers."""

import base64
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from html import escape
from string import ascii_lowercase

import pandas as pd

from hetnb.base.arguments import check_choice, check_count
from hetnb.base.display import Block, Heading, number, to_html, to_text
from hetnb.base.errors import InputError
from hetnb.base.look import Picture
from hetnb.course.draws import Draws, standard
from hetnb.course.exam import detect, drivers, outliers, remedy
from hetnb.course.exam.problem import Dice, Problem

TOPICS = {
    "detect": detect.CHAPTERS,
    "drivers": drivers.CHAPTERS,
    "remedy": remedy.CHAPTERS,
    "outliers": outliers.CHAPTERS,
}
BANK = {make.__name__: (topic, make) for topic, makers in TOPICS.items() for make in makers}
STYLE = """
body { font: 11pt/1.4 Georgia, serif; max-width: 46em; margin: 2em auto; padding: 0 1em }
section { break-inside: avoid; margin-bottom: 2em }
h4 { font-size: 1.1em; margin: 0 }
table { border-collapse: collapse }
td, th { border: 1px solid #999; padding: 0.15em 0.7em }
"""


def marks_of(problem: Problem) -> int:
    return sum(part.marks for part in problem.parts)


def chapter_of(name: str) -> str:
    topic, make = BANK[name]
    return TOPICS[topic][make]


def picture_html(picture: Picture) -> str:
    png = base64.b64encode(picture._repr_png_()).decode()
    alt = "The plots that the question asks about."
    return f'<img src="data:image/png;base64,{png}" alt="{alt}" style="max-width:100%">'


@dataclass(frozen=True, eq=False, repr=False)
class Exam:
    """An examination paper. It shows as its questions, and never names its seed.

    Attributes
    ----------
    version : int
    marks : int
        The total.
    solutions : Exam
        The same paper, with each answer and its working.
    """

    version: int
    _problems: Mapping[str, Problem]
    _solved: bool = False

    @property
    def marks(self) -> int:
        return sum(map(marks_of, self._problems.values()))

    @property
    def solutions(self) -> "Exam":
        return replace(self, _solved=True)

    def to_frame(self) -> pd.DataFrame:
        """A row for each part, such as 2b: its question's name, its marks and its short answer."""
        rows = {
            f"{place}{letter}": (name, part.marks, part.answer)
            for place, (name, problem) in enumerate(self._problems.items(), 1)
            for letter, part in zip(ascii_lowercase, problem.parts)
        }
        frame = pd.DataFrame(rows.values(), list(rows), ["question", "marks", "answer"])
        return frame.rename_axis("part")

    def to_html(self) -> str:
        """A whole page, which opens offline and prints."""
        head = (
            f'<meta charset="utf-8"><title>{escape(self._title)}</title><style>{STYLE}</style>'
        )
        return f'<!DOCTYPE html>\n<html lang="en">{head}{self._repr_html_()}</html>\n'

    @property
    def _title(self) -> str:
        kind = "Solutions" if self._solved else "Examination"
        return f"{kind}: heteroscedasticity, version {self.version}"

    @property
    def _rules(self) -> str:
        if self._solved:
            return f"{self.marks} marks. Give credit for a right method with an earlier slip."
        return (
            f"{self.marks} marks. You need a calculator. Show your working, and give reasons."
        )

    def _opening(self, place: int, problem: Problem) -> list[Block]:
        return [Heading(f"Question {place} ({marks_of(problem)} marks)"), *problem.setting]

    def _asked(self, name: str) -> Iterator[Block]:
        for letter, part in zip(ascii_lowercase, self._problems[name].parts):
            yield f"({letter}) {part.asks} [{part.marks}]"
            if self._solved:
                yield f"▸ Answer: {number(part.answer)}. Why: {part.working}"
        if self._solved:
            yield f"Its name in the bank: {name}. Chapter: {chapter_of(name)}."

    def __repr__(self) -> str:
        blocks: list[Block] = [Heading(self._title), self._rules]
        for place, (name, problem) in enumerate(self._problems.items(), 1):
            plots = ["(The plots are in the HTML version.)"] * bool(problem.picture)
            blocks += [*self._opening(place, problem), *plots, *self._asked(name)]
        return to_text(blocks)

    def _repr_html_(self) -> str:
        sections = [
            to_html(self._opening(place, problem))
            + (picture_html(problem.picture()) if problem.picture else "")
            + to_html(self._asked(name))
            for place, (name, problem) in enumerate(self._problems.items(), 1)
        ]
        body = "".join(f"<section>{section}</section>\n" for section in sections)
        return f"<h2>{escape(self._title)}</h2>{to_html([self._rules])}{body}"


def chosen(questions: Iterable[str] | str | None) -> list[str]:
    """The bank's names, in the order asked, with a topic standing for all of its own."""
    if questions is None:
        return list(BANK)
    one = isinstance(questions, str) or not isinstance(questions, Iterable)
    names = []
    for asked in [questions] if one else questions:
        word = check_choice(asked, "questions", [*TOPICS, *BANK])
        names += [name for name, (topic, _) in BANK.items() if word in (name, topic)]
    if not names:
        raise InputError("questions is empty. Name some, or leave it out for the whole bank.")
    return list(dict.fromkeys(names))


def exam(
    seed: str | int, questions: Iterable[str] | str | None = None, *, version: int = 1
) -> Exam:
    """Set an examination from the bank, with worked solutions.

    Parameters
    ----------
    seed : str or int
        It fixes the numbers, on any machine. Whoever knows it can print the solutions, so choose
        a phrase that students will not guess.
    questions : list of str, optional
        Names from the bank, or the topics "detect", "drivers", "remedy" and "outliers". By
        default, the whole bank. A question's numbers do not depend on which others are chosen.
    version : int
        Each version has the same questions, with other numbers.

    Returns
    -------
    Exam
        With `.solutions`, `.marks`, `.to_frame()` for the answers, and `.to_html()` to print.

    Examples
    --------
    >>> import hetnb as hn
    >>> paper = hn.exam("blue kettle", ["white", "sandwich"])
    >>> paper.marks, list(paper.to_frame().index)
    (14, ['1a', '1b', '1c', '1d', '2a', '2b', '2c'])
    """
    if not (phrase := standard(seed)):
        raise InputError(f"seed must be text or a whole number, not {seed!r}.")
    version = check_count(version, "version")
    problems = {
        name: BANK[name][1](Dice(Draws(0, f"{name} {version}", phrase)))
        for name in chosen(questions)
    }
    return Exam(version, problems)


def catalogue() -> pd.DataFrame:
    """Each question's topic, marks and subject."""
    rows = {
        name: (BANK[name][0], marks_of(problem), BANK[name][1].__doc__)
        for name, problem in exam(0)._problems.items()
    }
    return pd.DataFrame(rows.values(), list(rows), ["topic", "marks", "subject"])
