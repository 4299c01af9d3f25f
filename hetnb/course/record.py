"""What a lab leaves in its outputs, so that a saved notebook can be marked without running it.

This is a stored format: a later hetnb must read every VERSION. A record holds what the student
gave and never a mark, which is worked out afresh.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from hetnb.course.exercises import Given

MIME = "application/vnd.hetnb.lab+json"
VERSION = 1


@dataclass(frozen=True)
class Copy:
    """Whose copy of which lab this is, and how it was set."""

    lab: int
    student: str
    term: str = ""
    feedback: bool = True

    def record(
        self,
        kind: str,
        answers: Mapping[str, Given] | None = None,
        clicks: Mapping[str, Sequence[str]] | None = None,
    ) -> dict[str, Any]:
        """The part of a MIME bundle for one output: a "lab", "check", "clicker" or "progress"."""
        plain = {name: _plain(given) for name, given in (answers or {}).items()}
        letters = {name: "".join(chosen) for name, chosen in (clicks or {}).items()}
        whose = {"version": VERSION, "kind": kind, **vars(self)}
        return {MIME: {**whose, "answers": plain, "clicks": letters}}


def _plain(given: Given) -> list[Any] | str | None:
    if isinstance(given, frozenset):
        return sorted(given)
    return list(given) if isinstance(given, tuple) else given
