"""What separates the columns of a text file: a character, or their alignment.

The right separator cuts the lines into equal numbers of cells that look whole, under a line of
names. Equal numbers alone would not do: a;1,5 splits as evenly at the comma. A tab, semicolon or
bar is rarely there by chance and gets a bonus; a space often is, and gets a penalty.
"""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from statistics import fmean, median
from typing import Any

import numpy as np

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
    if best == "\t" and _tabs_are_spaces(filled):
        return SPACES
    return best if scores[best] > 0 else None


def _tabs_are_spaces(lines: list[str]) -> bool:
    """Whether spaces part the cells as well as tabs, as when a table is aligned by eye."""

    def crowded(cell: str) -> bool:
        return not looks_numeric(cell) and sum(map(looks_numeric, cell.split())) > 1

    if len({len(row) for _, row in records(lines, SPACES)}) > 1:
        return False
    uneven = len({line.count("\t") for line in lines}) > 1
    return uneven or all(any(map(crowded, line.split("\t"))) for line in lines[1:] or lines)


def _column_starts(lines: list[str]) -> list[int]:
    """Where each column of aligned lines begins: after a gutter that is blank in all of them."""
    ink: Any = np.array(lines).view("u4").reshape(len(lines), -1) > ord(" ")
    edges = np.flatnonzero(np.diff(ink.any(axis=0), prepend=False, append=False)).tolist()
    spans = list(zip(edges[::2], edges[1::2]))
    starts = [0]
    for (a, b), (c, d) in zip(spans, spans[1:]):
        # One space inside a name or a label is no gutter, though it may line up by chance.
        left = ink[:, a:b].any(axis=1)
        named = ink[0, c:d].any() and (left[0] or left[1:].all())
        wide = c - b > 1 or (ink[0, c] and not ink[0, c - 2] and not ink[1:, c:d].any())
        if wide or (named and left[1:].any() and ink[1:, c:d].any()):
            starts.append(c)
    return starts


def _fixed_width(content: bytes, head: list[str]) -> bytes | None:
    """The text with tabs between its aligned columns, if cutting at every space would fail."""
    head = [line.strip() for line in head if line.strip()]
    padded = [line for line in head if "  " in line]
    if 2 * len(padded) <= len(head) or re.search(rb'[\t"]', content):
        return None
    lines = content.decode().split("\n")
    inside = [i for i, line in enumerate(lines) if "  " in line.strip()]
    block = slice(inside[0], inside[-1] + 1)
    table = [line.rstrip() for line in lines[block] if line.strip()]
    if len({len(line.split()) for line in table}) == 1:
        return None
    if max(map(len, table)) * len(table) > 10 * len(content):  # too ragged to be aligned
        return None
    starts = _column_starts(table)
    spans = list(zip(starts, [*starts[1:], None]))
    for i, line in enumerate(lines):
        within = block.start <= i < block.stop
        fits = all(line[a - 1 : a] in " " for a in starts[1:]) and line[starts[-1] :].strip()
        if line.strip() and (within or fits):
            cells = [line[a:b].strip() for a, b in spans]
            if within and any(re.search(r"  |^[-\d.,]+ [-\d.,]+$", cell) for cell in cells):
                return None
            lines[i] = "\t".join(cells)
    return "\n".join(lines).encode() if len(starts) > 1 else None


def find_separator(
    content: bytes, head: list[bytes], choices: Choices, name: str
) -> tuple[str, bytes]:
    """The separator, as given, declared on the first line or guessed, and the text to cut."""
    if declared := re.fullmatch(rb'"?sep=(.)"?[,;\t]*\s*', head[0], re.IGNORECASE):
        content, head = b"\n" + content[len(head[0]) :], [b"\n", *head[1:]]
    texts = [line.decode() for line in head[max(0, (choices.header or 0) - 1) :]]
    if choices.sep == " ":
        return guess_separator(texts, [SPACES, " "]) or SPACES, content
    if sep := choices.sep or (declared and declared[1].decode()):
        return sep, content
    sep = guess_separator(texts)
    if sep in (SPACES, " ", None) and (cut := _fixed_width(content, texts)):
        warn("Took the columns to be of fixed width, since they line up.")
        return "\t", cut
    if sep is None:  # one column: its commas must not cut it
        return "\x1f" if any("," in re.sub('"[^"]*"', "", t) for t in texts) else ",", content
    if sep != "," and not (sep == "\t" and re.search(r"(?i)\.(tsv|tab)\b", name)):
        warn(f"Took {SEPARATORS[sep]!r} for the separator.")
    return sep, content
