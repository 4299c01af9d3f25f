"""Tables separated by commas, semicolons, tabs, bars or spaces."""

import os
import re
from collections import Counter
from contextlib import ExitStack
from itertools import accumulate, islice
from typing import IO

import numpy as np
import pandas as pd

from hetnb.base.errors import InputError, warn
from hetnb.io.bulk import OPEN_QUOTE, Body, lines_of, parse_body
from hetnb.io.cells import DECIMAL_COMMA, agreed, clean, convert, undress, vote
from hetnb.io.encodings import as_utf8
from hetnb.io.layout import Layout, Row, find_end, find_layout
from hetnb.io.naming import ROW_NAMES, label
from hetnb.io.separators import SPACES, find_separator, records
from hetnb.io.sources import Choices, check_limit, spool
from hetnb.io.text_columns import looks_numeric


def _head(stream: IO[bytes], count: int) -> list[bytes]:
    """The next `count` lines, or fewer if they are very long."""
    lines, size = [], 0
    for line in islice(lines_of(stream), count):
        lines.append(line)
        size += len(line)
        if size > 500 * count and len(lines) >= 10:
            break
    return lines


def _rows(lines: list[bytes], sep: str, offset: int) -> tuple[list[Row], list[int], list[int]]:
    """The rows in some lines, each one's line number, and the bytes where each starts or ends."""
    found = list(records((line.decode() for line in lines), sep))
    check_limit("columns", max((len(row) for _, row in found), default=0))
    offsets = list(accumulate(map(len, lines), initial=offset))
    rows = [[clean(cell) for cell in row] for _, row in found]
    return rows, [i + 1 for i, _ in found], [offsets[i] for i, _ in found] + offsets[-1:]


def _end_of_data(
    stream: IO[bytes], start: int, sep: str, layout: Layout, choices: Choices
) -> int:
    """The byte at which the data end."""
    size, reach = stream.seek(0, os.SEEK_END), 1 << 14
    while True:
        offset = stream.seek(max(start, size - reach))
        lines = list(lines_of(stream))
        if offset > start:
            offset += len(lines.pop(0))
            odd = np.cumsum([line.count(b'"') for line in reversed(lines)])[::-1] % 2
            skip = int(np.argmin(odd)) if lines else 0
            offset, lines = offset + sum(map(len, lines[:skip])), lines[skip:]
        enough = sum(bool(line.strip(b",;\t \r\n")) for line in lines) > 50 + (
            choices.footer or 0
        )
        if enough or size - reach <= start or reach > 1 << 23:
            rows, _, offsets = _rows([*lines, b"end"], sep, offset)
            if rows.pop() != ["end"]:
                raise InputError(OPEN_QUOTE)
            return offsets[find_end(rows, layout.profile, choices)]
        reach *= 4


def _names(layout: Layout, rows: list[Row], sep: str) -> tuple[Row | None, int]:
    """The header, lined up with the rows of data, and the number of columns."""
    body = [row for row in rows[layout.start :] if any(row)] or [[""]]
    width = Counter(map(len, body)).most_common(1)[0][0]
    if (names := layout.names) is None:
        return None, width
    if names[0] == "#" and sep == SPACES and len(names) > width:
        names = names[1:]
    elif not re.match("# of ", names[0]):
        names = [names[0].removeprefix("# "), *names[1:]]
    while len(names) > width and not names[-1]:
        names = names[:-1]
    if len(names) == width - 1:
        full = [row for row in body if len(row) == width]
        if not any(row[-1] for row in full):
            return names, width
        labels = {row[0] for row in full}
        if len(labels) == len(body) and not any(re.fullmatch(r"-?\d*\.\d+", s) for s in labels):
            warn(ROW_NAMES)
            return ["", *names], width
    return names, len(names)


def _foresee(
    rows: list[Row], names: Row | None, width: int, layout: Layout, choices: Choices
) -> tuple[set[int], str | None]:
    """The columns to take as text, and the decimal mark, as far as the first rows show."""
    sample = [[row[j] for row in rows if j < len(row)] for j in range(width)]
    text = {j for j in range(width) if not any(map(looks_numeric, sample[j]))}
    called = [" ".join(name.split()) for name in names or []]
    if set(choices.text) - set(called):  # a name such as V2, which is given later
        text = set(range(width))
    text |= {j for j, name in enumerate(called) if name in choices.text}
    numeric = [sample[j] for j in layout.profile.numeric if j < width and j not in text]
    votes = (vote(undress(cell)[0] for cell in cells) for cells in numeric)
    return text, choices.decimal or agreed(votes)


def read_text(stream: IO[bytes], choices: Choices, name: str, stack: ExitStack) -> pd.DataFrame:
    """Read a table from delimited text."""
    stream = as_utf8(stream, choices.encoding, stack)
    origin, count = stream.tell(), 300 + max(choices.header or 0, choices.start or 0)
    lines = _head(stream, count)
    if len(lines) < count and not b"".join(lines).strip(b",; \t\r\n"):
        raise InputError("The file is empty.")
    if any(re.search(rb'\\"[^,;\t\r\n"]', line) and b',""' not in line for line in lines):
        stream.seek(origin)
        stream = spool((line.replace(b'\\"', b'""') for line in lines_of(stream)), stack)
        origin, lines = 0, _head(stream, count)
    sep = find_separator(lines, choices, name)
    rows, numbers, offsets = _rows(lines, sep, origin)
    layout = find_layout(rows, numbers, choices, sep in (SPACES, " "))
    start = offsets[layout.start]
    end = _end_of_data(stream, start, sep, layout, choices)
    rows = [row for row, offset in zip(rows, offsets) if offset < end]
    names, width = _names(layout, rows, sep)
    text, decimal = _foresee(rows[layout.start :], names, width, layout, choices)
    body = Body(stream, (start, end), numbers[layout.start], sep)
    table = parse_body(body, width, text, decimal)
    if decimal == "," and not choices.decimal:
        warn(DECIMAL_COMMA)
    return convert(label(table, names, choices), choices, decimal, sep)
