"""Which character separates the columns of a text file."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from statistics import fmean, median

from hetnb.base.errors import warn
from hetnb.io.cells import undress
from hetnb.io.sources import Choices
from hetnb.io.text_columns import looks_numeric

SPACES = r"\s+"
SEPARATORS = {"\t": "tab", ";": ";", "|": "|", ",": ",", SPACES: "space", " ": "space"}


def records(lines: Iterable[str], sep: str) -> Iterator[tuple[int, list[str]]]:
    """Each row's cells, after the number of lines that come before it."""
    if sep == SPACES:
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    csv.field_size_limit(max(csv.field_size_limit(), 1 << 24))
    mark = " " if sep == SPACES else sep
    reader, before = csv.reader(lines, delimiter=mark, skipinitialspace=sep != " "), 0
    for row in reader:
        yield before, row
        before = reader.line_num


def _wholeness(cell: str) -> float:
    """1 for a number, 0 if another separator is left in it, -1 if it runs into a quote."""
    if looks_numeric(cell):
        return 1
    if ' "' in cell:
        return -1
    if re.search(r'[\t;|"]|\S,\S|,$', cell):
        return 0
    return 0.4 if re.search(r"\d +\S|\S +-?\d", cell) else 0.8


def _digit_share(row: list[str]) -> float:
    text = "".join(row)[:500]
    return sum(map(str.isdigit, text)) / len(text)


def _has_names(rows: list[list[str]], width: int) -> bool:
    """Whether a row of about this width, with few digits, comes before the rest."""
    top = rows[: next(i for i, row in enumerate(rows) if len(row) == width) + 3]
    usual = median(map(_digit_share, rows))
    return any(
        max(2, width - 1) <= len(r) <= width and _digit_share(r) <= usual / 2 for r in top
    )


def _score(lines: list[str], sep: str) -> float:
    """How well a separator fits. Zero if the lines are better left whole."""
    rows = [row for _, row in records(lines, sep) if any(row)]
    widths = Counter(len(row) for row in rows if len(row) > 1)
    if not widths:
        return 0
    width, count = max(widths.items(), key=lambda item: item[::-1])
    named, spaced = _has_names(rows, width), sep in (SPACES, " ")
    cells = [cell for row in rows if len(row) == width for cell in row[:50]]
    if len(rows[0]) == 1 and not lines[0].startswith('"'):  # perhaps a single column
        numbers = sum(looks_numeric(undress(line.strip())[0]) for line in lines)
        wordy = spaced and not any(map(looks_numeric, cells))
        wordy = wordy or (spaced and not named and not all(map(looks_numeric, cells)))
        if wordy or (not named and 2 * numbers >= len(lines)):
            return 0
    if 2 * widths.total() < len(rows) and not (named and count > 1):
        return 0
    even = (count + (named and len(rows[0]) == width - 1)) / len(rows)
    whole = fmean(map(_wholeness, cells))
    bonus = 0.6 * (sep in "\t;|" and count > widths.total() / 2 and whole > 0.3) - 0.3 * spaced
    return max(0.01, (2 + bonus) * even + named / 2 + whole)


def guess_separator(lines: list[str], candidates: Iterable[str] = SEPARATORS) -> str | None:
    """The separator that fits these lines best, or None for a single column."""
    filled = [line for line in lines if line.strip()]
    filled = ([line for line in filled if not line.startswith("# ")] or filled)[:150]
    scores = {sep: _score(filled, sep) for sep in candidates}
    best = max(scores, key=scores.__getitem__)
    if best == "\t" and len({line.count("\t") for line in filled}) > 1:  # aligned by eye?
        return SPACES if len({len(line.split()) for line in filled}) == 1 else best
    return best if scores[best] > 0 else None


def find_separator(lines: list[bytes], choices: Choices, name: str) -> str:
    """The separator, as given, declared or guessed. A declaration is blanked in `lines`."""
    declared = re.fullmatch(rb'"?sep=(.)"?[,;\t]*\s*', lines[0], re.IGNORECASE)
    if declared:
        lines[0] = b" " * len(lines[0])
    texts = [line.decode() for line in lines[max(0, (choices.header or 0) - 1) :]]
    if choices.sep == " ":
        return guess_separator(texts, [SPACES, " "]) or SPACES
    if sep := choices.sep or (declared and declared[1].decode()):
        return sep
    sep = guess_separator(texts)
    if sep is None:  # one column: its commas must not cut it
        return "\x1f" if any("," in re.sub('"[^"]*"', "", text) for text in texts) else ","
    if sep != "," and not (sep == "\t" and re.search(r"(?i)\.(tsv|tab)\b", name)):
        warn(f"Took {SEPARATORS[sep]!r} for the separator.")
    return sep
