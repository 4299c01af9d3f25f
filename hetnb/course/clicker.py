"""Commit to an answer, and then read why it is right or tempting.

An exported page cannot run the buttons. It shows the question as text, with the reply to a
letter given in the call.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from string import ascii_uppercase
from typing import Any

import ipywidgets as widgets

from hetnb.base.arguments import check_choice
from hetnb.base.display import Block, Heading, to_html, to_text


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

    def __init__(self, name: str, question: Question, choice: str | None = None) -> None:
        if choice is not None:
            letter = choice.strip().upper() if isinstance(choice, str) else choice
            choice = check_choice(letter, f"question {name}", question.letters)
        self._question = question
        self._asked = [Heading(f"Question {name}"), *question.asked()]
        self._buttons = widgets.ToggleButtons(options=question.letters, value=choice)
        self._buttons.style.button_width = "4em"
        self._reply = widgets.HTML()
        self._buttons.observe(self._explain, "value")
        self._explain()
        self.widget = widgets.VBox(
            [widgets.HTML(to_html(self._asked)), self._buttons, self._reply]
        )

    @property
    def choice(self) -> str | None:
        letter: str | None = self._buttons.value
        return letter

    @property
    def reply(self) -> str:
        return self._question.reply(self.choice) if self.choice else ""

    def _explain(self, change: object = None) -> None:
        self._reply.value = f'<div role="status">{to_html([self.reply])}</div>'

    def __repr__(self) -> str:
        return to_text([*self._asked, self.reply])

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        still = {"text/plain": repr(self), "text/html": to_html([*self._asked, self.reply])}
        return {**self.widget._repr_mimebundle_(**options), **still}
