"""Find the table on a page of text or a sheet, among titles, units, totals and notes.

The rules start from the block of numbers, as the eye does. In a table of nothing but words, the
first full row is the header.
"""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median_high

import numpy as np

from hetnb.base.errors import InputError, listing, warn
from hetnb.io.cells import undress
from hetnb.io.sources import Choices, option
from hetnb.io.text_columns import MISSING_AMONG_NUMBERS, looks_numeric

Row = list[str]


def _kind(cell: str) -> str:
    """One letter: ' ' blank, '-' missing, '9' a number, 'a' a word."""
    if cell.casefold() in MISSING_AMONG_NUMBERS:
        return "-" if cell else " "
    return "9" if looks_numeric(cell) or looks_numeric(undress(cell)[0]) else "a"


def _filled(row: Row) -> int:
    return len(row) - row.count("")


class Profile:
    """The numeric columns of some rows, and the number of cells that a typical row fills."""

    def __init__(self, rows: Sequence[Row]) -> None:
        kinds = ["".join(map(_kind, row)) for row in rows if any(row)]
        counted = [k for k in kinds if "9" in k]
        body = counted if len(counted) >= min(3, len(kinds) / 5) else kinds
        seen = Counter(cell for k in body for cell in enumerate(k))
        columns = range(max(map(len, body)))
        self.fields = median_high(map(len, body))
        self.typical = median_high(len(k) - k.count(" ") for k in body)
        numeric = [j for j in range(self.fields) if seen[j, "9"] > seen[j, "a"]]
        dense = [j for j in numeric if 3 * (seen[j, "9"] + seen[j, "-"]) > len(body)]
        self.numeric = dense or numeric  # not a stray sum at the side
        self.first = next(j for j in columns if any(seen[j, kind] for kind in "9a-"))

    def kinds(self, row: Row) -> str:
        """The kinds of the row's cells in the numeric columns."""
        return "".join(_kind(row[j]) if j < len(row) else " " for j in self.numeric)

    def is_data(self, row: Row) -> bool:
        """Whether the row is a full one, with numbers and no words in the numeric columns."""
        kinds = self.kinds(row)
        return "9" in kinds and "a" not in kinds and _filled(row) >= self.typical

    def is_header(self, row: Row) -> bool:
        """Whether the row names every column, but perhaps for a first one of row names."""
        if any(row[self.fields :]):
            return False
        if len(row) == self.fields - 1 or row[self.first : self.first + 1] == [""]:
            row = ["names", *row] if len(row) < self.fields else [*row]
            row[self.first] = "names"
        return _filled(row) >= self.typical and set(self.kinds(row)) <= {"a"}


_REMARK = re.compile(r"#(?!$)|```|//|/\*|\*|%\s")


def _are_labels(row: Row, below: Row, profile: Profile) -> bool:
    """Whether a row of numbers is years or rising whole numbers, unlike the row below."""

    def rising(cells: Row) -> bool:
        numbers = [cells[j] for j in profile.numeric if j < len(cells) and cells[j]]
        if not all(re.fullmatch("[0-9]{1,9}", number) for number in numbers):
            return False
        years = all(1800 <= int(number) <= 2100 for number in numbers)
        steps = np.diff([int(number) for number in numbers])
        named = len(numbers) < len(cells)
        return years or bool(len(steps) and (steps > 0 if named else steps == 1).all())

    return rising(row) and not rising(below)


def _best_of(full: list[int], rows: Sequence[Row], profile: Profile, spaced: bool) -> int:
    """The header among rows that could each be one. In `spaced` text a title also has cells."""
    if not profile.numeric:
        return full[0]
    gaps = [i for i in range(full[-1]) if not any(rows[i])]
    full = [i for i in full if not gaps or i > gaps[-1]]
    names = [i for i in full if not _is_units(rows[i])] or full
    if spaced:
        plain = [i for i in names if all(re.fullmatch(r"[^\W\d].*(?<!\.)", c) for c in rows[i])]
        return (plain or names[:1])[-1]
    groups = len(names) > 1 and len(set(rows[names[0]])) < len(set(rows[names[1]]))
    return names[groups and names[0] + 1 == names[1]] if groups else full[0]


def _guess_header(
    rows: Sequence[Row], profile: Profile, spaced: bool
) -> tuple[int | None, int]:
    """The position of the header, if there is one, and of the row after it."""
    filled = [i for i, row in enumerate(rows) if any(row)]
    data = [profile.is_data(rows[i]) for i in filled] + [True]
    stop = next((k for k in range(len(filled)) if data[k] and data[k + 1]), len(filled))
    stop = data.index(True) if stop == len(filled) and any(data[:-1]) else stop
    top = filled[:stop]
    plain = [i for i in top if not _REMARK.match(next(filter(None, rows[i])))]
    full = [i for i in plain if profile.is_header(rows[i])]
    full = full or [i for i in top if profile.is_header(rows[i])][-1:]
    if full:
        best = _best_of(full, rows, profile, spaced)
        return best, best + 1
    worded = [i for i in plain if "a" in profile.kinds(rows[i]) or not profile.numeric]
    wide = [i for i in worded if 2 * _filled(rows[i]) > profile.typical]
    wide = wide or [i for i in worded if any(rows[i][profile.first + 1 :])][-1:]
    if wide:
        best = max(wide, key=lambda i: _filled(rows[i]) - profile.kinds(rows[i]).count("9") / 2)
        return best, best + 1
    numbered = [
        i
        for i in filled
        if 2 * _filled(rows[i]) > profile.typical and i in plain + filled[stop:]
    ]
    first, second = (numbered + filled[-1:] * 2)[:2]
    if "9" not in profile.kinds(rows[first]) or _are_labels(rows[first], rows[second], profile):
        return first, first + 1
    return None, first


_UNIT = re.compile(
    r"[(\[<{].*[)\]>}]|[-=:+ ]*|[%$€£]|°[CF]?|[kcmµ]?[gmslL][2²3³]?|years?|units?"
)


def _is_units(row: Row) -> bool:
    return all(_UNIT.fullmatch(cell) for cell in row)


def _is_subheader(row: Row, profile: Profile) -> bool:
    kinds = profile.kinds(row)
    words = [row[j] for j, kind in zip(profile.numeric, kinds) if kind == "a"]
    if "9" in kinds or not words:
        return all(re.fullmatch("[-=:+ ]*", cell) for cell in row)
    if any(re.match(r"[<>≤≥] ?\d", word) for word in words):
        return False
    alone = _filled(row) == len(kinds) - kinds.count(" ")
    prose = 2 * sum(" " in word for word in words) > len(words)
    return _is_units(words) or (len(words) > 1 and (alone or (prose and len(set(words)) > 1)))


@dataclass(frozen=True)
class Layout:
    """The column names (None without a header), and the position of the first row of data."""

    names: Row | None
    start: int
    profile: Profile


def _quote(rows: Sequence[Row]) -> str:
    """The beginnings of the first few rows that are not blank."""
    texts = [" ".join(filter(None, row)) for row in rows if any(row)]
    return listing([text if len(text) <= 40 else text[:39] + "…" for text in texts], 3)


def _position(name: str, line: int, lines: Sequence[int]) -> int:
    if line > lines[-1]:
        raise InputError(
            f"{option(name, line)} is past line {lines[-1]}, the last one searched."
        )
    return next(i for i, number in enumerate(lines) if number >= line)


def _header(
    rows: Sequence[Row], lines: Sequence[int], profile: Profile, spaced: bool
) -> tuple[Row | None, int]:
    """Guess the names and where they end, and report anything but a plain first line."""
    at, start = _guess_header(rows, profile, spaced)
    if above := _quote(rows[: start if at is None else at]):
        warn(
            f"Skipped {above} above the table, which starts on line "
            f"{lines[start if at is None else at]}. If the names are on another line, give it, "
            f"as in {option('header', 1)}."
        )
    if at is None:
        warn(
            f"Line {lines[start]} looks like data, so the columns are named V1, V2 and so on. "
            f"If it holds the names, give {option('header', lines[start])}."
        )
        return None, start
    if (
        profile.numeric
        and "a" not in profile.kinds(rows[at])
        and "9" in profile.kinds(rows[at])
    ):
        warn(
            f"Took the numbers on line {lines[at]} for column names. If they are data, give "
            f"{option('header', 'none')}."
        )
    upper = rows[at - 1] if at and _filled(rows[at - 1]) > 1 else []
    if len(upper) == len(rows[at]):
        return [name or over for name, over in zip(rows[at], upper)], start
    return rows[at], start


def find_layout(
    rows: Sequence[Row], lines: Sequence[int], choices: Choices, spaced: bool = False
) -> Layout:
    """Find the names and the start of the data in the first rows, which begin on `lines`."""
    if not any(map(any, rows)):
        raise InputError("The file is empty.")
    start = _position("header", choices.header, lines) + 1 if choices.header else 0
    profile = Profile(rows[start:] if any(map(any, rows[start:])) else rows)
    names = rows[start - 1] if start else None
    if choices.header is None:
        names, start = _header(rows, lines, profile, spaced)
    if names is not None and not any(names):
        raise InputError(f"Line {choices.header} is empty, so it cannot be the header.")
    if choices.start:
        return Layout(names, _position("start", choices.start, lines), profile)
    first = start
    while start < len(rows) and (
        not any(rows[start])
        or (names and start < first + 3 and _is_subheader(rows[start], profile))
    ):
        start += 1
    if start == len(rows):
        raise InputError(f"The file has no rows of data below {_quote([names or []])}.")
    if skipped := _quote(rows[first:start]):
        warn(
            f"Skipped {skipped} below the names, as units or descriptions. If that is data, "
            f"give {option('start', lines[first])}."
        )
    return Layout(names, start, profile)


_NOTE = re.compile(r"(?i)(notes?|sources?|quelle|fuente|fonte)\s*:|©|```|\(\d+ rows?\b")
_TOTAL = re.compile(
    r"(?i)((grand |overall )?totals?|totale?s?|sum(me|a)?|gesamt|insgesamt|mean|average|median"
    r"|合计|合計)\s*:?"
)
_SUMMARY = re.compile(r"(?i)(n|count|s\.?[de]\.?|st(d|andard)?\.? ?dev\w*\.?|min|max|avg)\s*:?")


def _is_note(row: Row, profile: Profile, apart: bool) -> bool:
    """Whether a row at the end is a remark. It is `apart` if a blank row comes before it."""
    first, kinds = next(filter(None, row)), profile.kinds(row)
    sparse, prose = (
        _filled(row) < profile.typical,
        len(" ".join(row).split()) > _filled(row) + 2,
    )
    prose = prose or ": " in first
    if first == "*" and "a" in kinds and "9" not in kinds:  # a footnote, cut at its spaces
        return True
    if _kind(first) != "a":
        return sparse and bool(re.fullmatch("[-=_* ]{3,}", "".join(row)))
    if _NOTE.match(first) and (profile.numeric or sparse):
        return not profile.is_data(row) or apart
    if "9" in kinds:
        return sparse and (bool(_REMARK.match(first)) or (apart and "a" in kinds))
    if "-" in kinds:
        return False
    if sparse:
        cut = len(row) < profile.fields and bool(kinds)
        return (
            apart
            or cut
            or "a" in kinds
            or bool(_REMARK.match(first))
            or (prose and bool(kinds))
        )
    return "a" in kinds and (apart or prose)


def find_end(rows: Sequence[Row], profile: Profile, choices: Choices) -> int:
    """How many of the table's last rows are data, and not notes, totals or blank."""
    filled = [i for i, row in enumerate(rows) if any(row)]
    if choices.footer is not None:
        if choices.footer >= len(filled):
            raise InputError(f"{option('footer', choices.footer)} leaves too few rows.")
        return filled[-1 - choices.footer] + 1
    labels = Counter(next(filter(None, rows[i])) for i in filled)
    gaps = [i for before, i in zip(filled, filled[1:]) if i > before + 1]
    last_gap = max(gaps, default=len(rows))
    gap = len(rows) if any(map(profile.is_data, rows[last_gap + 1 :])) else last_gap
    while len(filled) > 1:
        row = rows[filled[-1]]
        label = next(filter(None, row))
        apart = filled[-1] >= gap
        misfit = filled[-1] >= last_gap or "a" in profile.kinds(row)
        total = _TOTAL.fullmatch(label) or (misfit and _SUMMARY.fullmatch(label))
        if not (
            (total and labels[label] == 1 and profile.numeric) or _is_note(row, profile, apart)
        ):
            break
        filled.pop()
    end = filled[-1] + 1 if filled else 0
    if 0 < sum(i >= last_gap for i in filled) < min(4, len(filled) / 4) and len(gaps) < 3:
        warn(
            f"Kept {_quote(rows[last_gap:end])}, though a blank row sets it apart. If it is not "
            f"data, give {option('footer', sum(map(any, rows[last_gap:])))}."
        )
    if below := _quote(rows[end:]):
        warn(
            f"Skipped {below} below the table, as notes or totals. If that is data, give "
            f"{option('footer', 0)}."
        )
    return end
