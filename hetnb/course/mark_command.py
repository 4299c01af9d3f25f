"""`hetnb mark`, from the folder of hand-ins to the files that it writes."""

from pathlib import Path
from typing import Any

from hetnb.base.errors import InputError
from hetnb.base.files import write_whole
from hetnb.course.class_page import class_page, summary
from hetnb.course.draws import term_name
from hetnb.course.gradebook import gradebook
from hetnb.course.handins import read_hand_ins
from hetnb.course.handout import template
from hetnb.course.marking import mark_class
from hetnb.course.roster import read_roster
from hetnb.course.saved import read_cells
from hetnb.course.written import prompts


def _targets(out: Path, roster: Path | None) -> tuple[Path, Path, Path]:
    """The marks, the page, and the marks of files that match no student."""
    if out.suffix.lower() != ".csv":
        raise InputError(f"--out must name a .csv file, not {str(out)!r}.")
    if not out.parent.is_dir():
        raise InputError(f"There is no folder {str(out.parent)!r} to write the marks in.")
    targets = out, out.with_suffix(".html"), out.with_stem(f"{out.stem}_unmatched")
    if roster and roster.exists() and any(t.exists() and t.samefile(roster) for t in targets):
        raise InputError("The marks would be written over the roster. Give --out another name.")
    return targets


def _write(path: Path, text: str) -> None:
    try:  # Excel reads UTF-8 only after a byte-order mark
        write_whole(path, f"\ufeff{text}")
    except OSError as error:
        raise InputError(
            f"Cannot write {str(path)!r}: {error.strerror}. Is it open in a spreadsheet?"
        ) from None


def mark_folder(
    number: int,
    folder: Path,
    out: Path,
    notebooks: Path,
    *,
    roster: Path | None,
    roster_options: dict[str, Any],
    term: str | None,
    carried: float,
) -> list[str]:
    """Mark a class and write the results. Returns what to tell the instructor."""
    if not 0 <= carried <= 1:
        raise InputError(f"--carried must be from 0 to 1, not {carried:g}.")
    if roster is None and roster_options:
        raise InputError("The options for reading a table are for a roster. Give --roster.")
    asked = prompts(read_cells(template(number, notebooks).read_bytes()))
    table, page, rest = targets = _targets(out, roster)
    own = {path.resolve() for path in (*targets, roster) if path}
    hand_ins = read_hand_ins(folder, number, asked, own)
    ids = {hand_in.student for hand_in in hand_ins} - {""}
    marks = mark_class(
        number,
        hand_ins,
        read_roster(roster, ids, **roster_options) if roster else None,
        term=None if term is None else term_name(term),
        carried=carried,
    )
    files = {table: gradebook(marks, marks.scripts), page: class_page(marks, asked)}
    if marks.unmatched or rest.exists():  # never leave the rows of an earlier run
        files[rest] = gradebook(marks, marks.unmatched)
    for path, text in files.items():
        _write(path, text)
    problems = [
        f"  {', '.join(filter(None, who))}: {words}" for *who, words in marks.problems()
    ]
    return [*summary(marks), *problems, f"Wrote {', '.join(map(str, files))}."]
