"""Commit to an answer, and then read why it is right or tempting.

A notebook saves no widget's state, so the question is an output of its own, which each click
rewrites. Running the cell again would wipe that, so the clicks are also kept in a small file.
"""

import hashlib
import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from string import ascii_uppercase
from typing import Any

from hetnb.base.arguments import check_choice
from hetnb.base.display import Block, Heading, to_html, to_text
from hetnb.course.feedback import ASLEEP
from hetnb.course.record import Copy


@dataclass(frozen=True)
class Question:
    """A question, each choice with its explanation, and the letter of the right one."""

    text: str
    choices: Mapping[str, str]
    right: str

    @property
    def letters(self) -> list[str]:
        return list(ascii_uppercase[: len(self.choices)])

    def asked(self) -> list[Block]:
        """The question and its lettered choices."""
        return [self.text, *map("{}. {}".format, self.letters, self.choices)]

    def reply(self, letter: str) -> str:
        """What to tell someone who chose this letter."""
        why = dict(zip(self.letters, self.choices.values()))[letter]
        return f"{letter}: {'✓ Right.' if letter == self.right else '✗ No.'} {why}"


class Clicks:
    """A student's choices at each question, in order. They outlive the kernel, but not for demo."""

    def __init__(self, copy: Copy) -> None:
        self.copy = copy
        self.letters: dict[str, str] = {}
        whose = hashlib.sha256(f"{copy.student}\n{copy.term}".encode()).hexdigest()[:12]
        self._path = Path(f".hetnb-lab{copy.lab}-{whose}.json")
        with suppress(OSError, ValueError, AttributeError):  # no file yet, or a damaged one
            self._path = self._path.absolute()
            kept = json.loads(self._path.read_bytes())
            self.letters = {name: s for name, s in kept.items() if isinstance(s, str)}

    def add(self, question: str, letter: str) -> None:
        if not (before := self.letters.get(question, "")).endswith(letter):
            self.letters[question] = before + letter

    def keep(self) -> bool:
        """Write the file. False if that cannot be done."""
        try:
            if self.copy.student != "demo":
                self._path.write_text(json.dumps(self.letters), encoding="utf-8")
        except OSError:
            return False
        return True


class Clicker:
    """A question with buttons. Leave it as a cell's last line to show it.

    Attributes
    ----------
    widget : ipywidgets.Widget
    choice : str or None
        The letter that is chosen.
    reply : str
        Its explanation; empty until there is a choice.
    """

    def __init__(
        self,
        name: str,
        question: Question,
        choice: str | None = None,
        clicks: Clicks | None = None,
    ) -> None:
        import ipywidgets as widgets

        self._name, self._question = name, question
        self._clicks = clicks or Clicks(Copy(0, "demo"))
        if choice is not None:
            letter = choice.strip().upper() if isinstance(choice, str) else choice
            self._clicks.add(name, check_choice(letter, f"question {name}", question.letters))
        last = self._clicks.letters.get(name, "")[-1:]
        self._asked = [Heading(f"Question {name}"), *question.asked()]
        self._buttons = widgets.ToggleButtons(
            options=question.letters, value=last if last in question.letters else None
        )
        self._buttons.style.button_width = "4em"
        self._reply, self._output, self._kept = widgets.HTML(), None, True
        self._buttons.observe(self._clicked, "value")
        self._explain()
        self._controls = widgets.VBox([self._buttons, self._reply])
        self.widget = widgets.VBox(
            [widgets.HTML(to_html(self._asked)), self._buttons, self._reply]
        )

    @property
    def choice(self) -> str | None:
        letter: str | None = self._buttons.value
        return letter

    @property
    def reply(self) -> str:
        if not self.choice:
            return ""
        if not self._clicks.copy.feedback:
            return f"{self.choice}: recorded."
        return self._question.reply(self.choice)

    def _explain(self) -> None:
        self._reply.value = f'<div role="status">{to_html([self.reply])}</div>'

    def _clicked(self, change: object) -> None:
        self._explain()
        if self.choice:
            self._clicks.add(self._name, self.choice)
        if self._output is not None:
            self._kept = self._clicks.keep()
            self._output.update(self._saved(), raw=True)

    def _saved(self) -> dict[str, Any]:
        """The output that a notebook keeps: the question, the choice, and their record."""
        answer = f"Your answer: {self.choice or 'none yet'}."
        if not self._kept:
            call = f'lab.clicker("{self._name}", "{self.choice}")'
            answer += f" This folder is read-only, so to keep it after a restart, write {call}."
        chosen = {self._name: self._clicks.letters.get(self._name, "")}
        return {
            "text/plain": to_text([*self._asked, answer]),
            "text/html": ASLEEP + to_html([*self._asked, answer]),
            **self._clicks.copy.record("clicker", clicks=chosen),
        }

    def __repr__(self) -> str:
        return to_text([*self._asked, self.reply])

    def _ipython_display_(self) -> None:
        from IPython.display import display

        show: Any = display
        self._output = show(self._saved(), raw=True, display_id=True)
        view = {"version_major": 2, "version_minor": 0, "model_id": self._controls.model_id}
        still = {"text/plain": self.reply, "text/html": to_html([self.reply])}
        show({"application/vnd.jupyter.widget-view+json": view, **still}, raw=True)

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        still = {"text/plain": repr(self), "text/html": to_html([*self._asked, self.reply])}
        return {**self.widget._repr_mimebundle_(**options), **still}
