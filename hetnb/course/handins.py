"""The files that a class handed in, each read for its ID, answers, clicks and sentences."""

import re
import time
import zipfile
import zlib
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from hetnb.base.display import in_words
from hetnb.base.errors import InputError
from hetnb.course import printed
from hetnb.course.draws import standard, student_id, term_name
from hetnb.course.record import VERSION, Copy
from hetnb.course.saved import SavedCell, read_cells
from hetnb.course.written import Prompt

_TITLE = re.compile(r"(?m)^Lab (\d{1,3}): [^()\n]* \(ID (.+?)(?:, term (.+))?\)$")
_OPENED = re.compile(
    r"""(?m)^[^#\n]*\.lab\( *(\d{1,3}) *, *(?:student *= *)?(?:["']([^"'\n]+)["']|(\d+))"""
)
_CALLED = re.compile(
    r"""(?m)^[^#\n]*\.clicker\( *["']([\d.]+)["'] *, *(?:choice *= *)?["'] *(\w) *["']"""
)
_CLICKED = re.compile(r"(?s)\AQuestion ([\d.]+)\n.*Your answer: ([A-Z])\.")
_CHECKED = re.compile(r"""\.check\( *["'](\w+)["']""")
_HIDDEN = re.compile(r"(?i)(^|/)(\.|__MACOSX/|(thumbs\.db|desktop\.ini)$)")


@dataclass
class HandIn:
    """One file. `copy` is None if it cannot be marked, and `problems` then says why."""

    file: str
    saved: float = 0
    copy: Copy | None = None
    typed: str = ""  # the ID in the code, which the outputs may lag behind
    answers: dict[str, Any] = field(default_factory=dict)
    clicks: dict[str, str] = field(default_factory=dict)
    written: list[str] = field(default_factory=list)
    code: dict[str, str] = field(default_factory=dict)
    problems: list[str] = field(default_factory=list)

    @property
    def student(self) -> str:
        """The ID that it claims; empty if there is none but demo."""
        claimed = self.copy.student if self.copy else "", self.typed
        return next((name for name in claimed if name not in ("", "demo")), "")


@dataclass(frozen=True)
class Entry:
    """What one output holds. A printed check does not say whose it is."""

    kind: str
    copy: Copy | None
    answers: dict[str, Any] = field(default_factory=dict)
    clicks: dict[str, str] = field(default_factory=dict)


def _from_record(record: Any) -> Entry:
    try:
        if not (newer := record["version"] > VERSION):
            whose = student_id(record["student"]), term_name(record["term"])
            copy = Copy(int(record["lab"]), *whose, bool(record["feedback"]))
            clicks = {name: "".join(s) for name, s in record["clicks"].items()}
            return Entry(str(record["kind"]), copy, dict(record["answers"]), clicks)
    except (ValueError, LookupError, TypeError, AttributeError, OverflowError):
        newer = False
    if newer:
        raise InputError("A newer hetnb saved this notebook. Upgrade yours to mark it.")
    raise InputError("The notebook is damaged: its record of an answer cannot be read.")


def _from_text(text: str) -> Entry:
    if (title := _TITLE.search(text)) and standard(title[2]):
        graded = "The checks record" in text or "are recorded" in text
        copy = Copy(int(title[1]), standard(title[2]), standard(title[3]), not graded)
        table = printed.progress(text)
        return Entry("progress" if table else "lab", copy, table)
    return Entry("check", None, printed.checks(text), dict(_CLICKED.findall(text)))


def _entries(cells: Sequence[SavedCell]) -> list[Entry]:
    """In the order of running. The table of progress goes first, since it is often left stale."""
    entries = [
        entry
        for cell in sorted(cells, key=lambda cell: cell.count)
        for entry in (*map(_from_record, cell.records), *map(_from_text, cell.texts))
    ]
    return sorted(entries, key=lambda entry: entry.kind != "progress")


def _whose(entries: Sequence[Entry], number: int, code: str) -> tuple[Copy, str]:
    """The copy that was last opened, and the ID that is typed in the code."""
    typed = [Copy(int(n), standard(a or b) or "demo") for n, a, b in _OPENED.findall(code)]
    by_kind = sorted(entries, key=lambda entry: entry.kind == "lab")
    copies = [*typed, *(entry.copy for entry in by_kind if entry.copy)]
    if not copies:
        raise InputError("The notebook is not one of the labs: it never calls hn.lab.")
    if not (ours := [copy for copy in copies if copy.lab == number]):
        raise InputError(f"The notebook is lab {copies[-1].lab}, not lab {number}.")
    return ours[-1], next((copy.student for copy in typed if copy.lab == number), "")


def _gather(hand_in: HandIn, entries: Sequence[Entry], copy: Copy) -> None:
    """Take the latest answer to each exercise, and the fullest history of each question."""
    sources: dict[str, Copy] = {}
    for entry in entries:
        source = entry.copy or copy
        if source.lab != copy.lab:
            continue
        for name, value in entry.answers.items():
            if value is not None:
                hand_in.answers[name], sources[name] = value, source
        for name, letters in entry.clicks.items():
            hand_in.clicks[name] = max(letters, hand_in.clicks.get(name, ""), key=len)
    strays = {
        n: c for n, c in sources.items() if (c.student, c.term) != (copy.student, copy.term)
    }
    if strays:
        others = in_words(sorted({f"{c.student} {c.term}".strip() for c in strays.values()}))
        hand_in.problems.append(
            f"Last checked under another ID ({others}): {in_words(strays)}."
        )


def _read(hand_in: HandIn, content: bytes, number: int, prompts: Sequence[Prompt]) -> None:
    cells = read_cells(content)
    code = [cell for cell in cells if cell.is_code]
    source, entries = "\n".join(cell.source for cell in code), _entries(code)
    hand_in.copy, hand_in.typed = _whose(entries, number, source)
    _gather(hand_in, entries, hand_in.copy)
    for name, letter in _CALLED.findall(source):
        hand_in.clicks[name] = hand_in.clicks.get(name) or letter.upper()
    hand_in.written = [prompt.answer(cells) for prompt in prompts]
    hand_in.code = {n: cell.source for cell in code for n in _CHECKED.findall(cell.source)}
    errors = [cell.error[:40] for cell in code if cell.error]
    if errors and (lacking := [name for name in hand_in.code if name not in hand_in.answers]):
        hand_in.problems.append(
            f"A cell stopped with {errors[0]}, which may be why it lacks {in_words(lacking)}."
        )
    if not any(cell.records or cell.texts or cell.error for cell in code):
        hand_in.problems.append("Blank: it has no outputs. Have it run, saved and sent again.")
    elif not hand_in.answers:
        hand_in.problems.append("Blank: no exercise is answered.")
    if hand_in.copy.student == "demo":
        hand_in.problems.append("It uses the demonstration data, not the student's own.")
    elif hand_in.typed not in ("", hand_in.copy.student):
        ran = hand_in.copy.student
        hand_in.problems.append(f"Its code has the ID {hand_in.typed}, but was run as {ran}.")


def _files(
    folder: Path, skip: Collection[Path]
) -> Iterator[tuple[str, float, Callable[[], bytes]]]:
    """Each file's name, when it was saved, and a way to its bytes."""
    if folder.is_dir():
        for path in sorted(folder.rglob("*")):
            if path.is_file() and path.resolve() not in skip:
                yield path.relative_to(folder).as_posix(), path.stat().st_mtime, path.read_bytes
    elif zipfile.is_zipfile(folder):
        with zipfile.ZipFile(folder) as archive:
            for member in sorted(archive.infolist(), key=lambda member: member.filename):
                if not member.is_dir():
                    saved = time.mktime((*member.date_time, 0, 0, -1))
                    yield member.filename, saved, partial(archive.read, member)
    elif folder.is_file():
        yield folder.name, 0, folder.read_bytes
    else:
        raise InputError(f"There is no folder {str(folder)!r}.")


def read_hand_ins(
    folder: Path, number: int, prompts: Sequence[Prompt], skip: Collection[Path] = ()
) -> list[HandIn]:
    """Every file under a folder, or in a zip archive. One that cannot be read stops nothing."""
    hand_ins = []
    for name, saved, content in _files(folder, skip):
        if not _HIDDEN.search(name):
            hand_ins.append(hand_in := HandIn(name, saved))
            try:
                _read(hand_in, content(), number, prompts)
            except InputError as error:
                hand_in.problems.append(str(error))
            except (OSError, RuntimeError, zipfile.BadZipFile, zlib.error) as error:
                hand_in.problems.append(f"The file cannot be opened ({error}).")
    if not hand_ins:
        raise InputError(f"There are no files in {str(folder)!r}.")
    return hand_ins
