"""A student's written answers: whatever stands between a prompt and the lab's next cell.

Students write in the place provided, or in new cells beside it. A cell is known by its id, or,
since some editors renumber them, by its words.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from hetnb.course.handout import BLANK
from hetnb.course.saved import SavedCell


def _plain(text: str) -> list[str]:
    return re.findall(r"[a-z0-9]+", text.lower())


@dataclass(frozen=True)
class Prompt:
    """The cell that asks, the place to write, and the cell after that."""

    asks: SavedCell
    place: SavedCell
    after: SavedCell

    @property
    def question(self) -> str:
        return self.asks.source.split("\n\n")[-1].replace("\n", " ")

    def answer(self, cells: Sequence[SavedCell]) -> str:
        """What the student wrote. Comments in a code cell count, since some write there."""
        start, ending = self._start(cells), _plain(self.after.source)[:3]
        parts = []
        for cell in [] if start is None else cells[start:]:
            if cell.id != self.place.id and (
                cell.id == self.after.id or _plain(cell.source)[:3] == ending
            ):
                break
            if not cell.is_code:
                parts.append(cell.source.replace(BLANK, "").replace(BLANK.strip("*"), ""))
            elif not re.search(r"(?m)^\s*[^#\s]", cell.source):
                parts.append(re.sub(r"(?m)^\s*# ?", "", cell.source))
            elif "lab." in cell.source:
                break
        return "\n\n".join(part.strip() for part in parts if part.strip())

    def _start(self, cells: Sequence[SavedCell]) -> int | None:
        last_words = _plain(self.asks.source)[-6:]
        for i, cell in enumerate(cells):
            if cell.id == self.place.id:
                return i
            if cell.id == self.asks.id or _plain(cell.source)[-6:] == last_words:
                return i + 1
        return None


def prompts(lab: Sequence[SavedCell]) -> list[Prompt]:
    """The written questions of a lab as it is handed out."""
    return [Prompt(*lab[i - 1 : i + 2]) for i, cell in enumerate(lab) if cell.source == BLANK]
