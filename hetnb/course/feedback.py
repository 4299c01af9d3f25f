"""What a student sees of one answer, and of the whole lab. Each carries its record."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from hetnb.base.display import Block, Result, Table

OPENINGS = {
    "right": "✓ Right.",
    "follows": "→ Right method.",
    "slip": "✗ A common slip.",
    "wrong": "✗ Not yet.",
    "blank": "○ To do.",
    "recorded": "● Recorded.",
}

# JupyterLab saves no widget's state, and reopens with "model not found" in a box that has this
# class and no child. The style puts an instruction in its place.
_LOST = ".jp-OutputArea-output.jupyter-widgets:not(:has(*))"
ASLEEP = f"""<style>
{_LOST} {{font-size: 0}}
{_LOST}::before {{content: "To bring these controls back, choose Run > Run All Cells.";
  display: block; font-size: 14px; padding: 6px 10px; border-left: 4px solid #E69F00}}
</style>"""


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Feedback(Result):
    """The mark for one answer. It is true if the answer is right.

    Attributes
    ----------
    exercise : str
    status : "right", "follows", "slip", "wrong", "blank" or "recorded"
        "follows" is the right method on a wrong earlier answer. With the feedback off, any
        answer of the right kind is "recorded".
    message : str
        The slip that was recognised, or a hint.
    """

    exercise: str
    status: str
    message: str
    _given: str
    _record: dict[str, Any]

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

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        return dict(self._record)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Standing(Table):
    """Every answer so far, and every choice at a clicker question."""

    _record: dict[str, Any]

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        return dict(self._record)
