"""The marks as one CSV file that both Canvas and Moodle import.

Canvas wants its own five columns first. Moodle stops at a row that names none of its users, so
there is no row of possible points, and files that match no student go to a file of their own.
"""

import csv
import io
from collections.abc import Sequence

from hetnb.base.display import as_cell, printable
from hetnb.course.marking import Marks, Script
from hetnb.course.roster import CANVAS


def as_text(cell: str) -> str:
    """A cell that no spreadsheet takes for a formula."""
    return as_cell(printable(cell))


def _row(marks: Marks, script: Script) -> dict[str, str]:
    points = marks.points(script)
    total = {f"Lab {marks.number}": sum(points.values())} if points else {}
    slips = [
        f"{name}: {mark.slip or 'The right method, on a wrong earlier answer.'}"
        for name, mark in script.marks.items()
        if mark.status in ("slip", "follows")
    ]
    return {
        **script.identity,
        **{name: f"{value:g}" for name, value in (total | points).items()},
        "File": script.hand_in.file,
        "Slips": " ".join(slips),
        "Problems": " ".join(script.hand_in.problems),
    }


def gradebook(marks: Marks, scripts: Sequence[Script]) -> str:
    """A row for each script. Where nothing could be marked, the marks are empty and not 0."""
    known_by = dict.fromkeys([*CANVAS, *(name for s in scripts for name in s.identity)])
    columns = [*known_by, f"Lab {marks.number}", *marks.exercises, "File", "Slips", "Problems"]
    writer = csv.DictWriter(text := io.StringIO(), columns, lineterminator="\n")
    writer.writeheader()
    for script in scripts:
        writer.writerow({name: as_text(cell) for name, cell in _row(marks, script).items()})
    return text.getvalue()
