"""Tables in text files.

Titles and notes live at the two ends of a file, so only those are studied. The middle goes to
`pandas.read_csv`, after a check of its shape: pandas pads a short row without a word.
"""

import codecs
import io
import re
import warnings
from collections import Counter
from functools import cache
from itertools import accumulate, islice
from typing import IO, Any

import numpy as np
import pandas as pd
from charset_normalizer import from_bytes

from hetnb.base.errors import InputError, listing, warn
from hetnb.io.cells import DECIMAL_COMMA, agreed, clean, convert, undress, vote
from hetnb.io.layout import Layout, Row, find_end, find_layout
from hetnb.io.naming import EMPTY_ROWS, ROW_NAMES, label
from hetnb.io.separators import SEPARATORS, SPACES, find_separator, records
from hetnb.io.sources import LIMITS, Choices, check_limit, check_shape, option, pieces
from hetnb.io.text_columns import looks_numeric

# Each regional encoding that was tried here made some small cp1252 files come out wrong.
_ENCODINGS = ["utf_8", "utf_16", "utf_32", "cp1252"]
# A table is not prose, so the library is to go by what decodes, and not by how it reads.
_NOT_PROSE: dict[str, Any] = {
    "steps": 1,
    "chunk_size": 1,
    "threshold": 99,
    "language_threshold": 2,
    "preemptive_behaviour": False,
}
_OPEN_QUOTE = 'A cell opens with a quote (") that is never closed. Close it or remove it.'


def _as_utf8(content: bytes, encoding: str | None) -> bytes:
    advice = f"name the file's encoding, as in {option('encoding', 'cp1250')}."
    if encoding:
        try:
            return content.decode(encoding).encode()
        except UnicodeDecodeError as error:
            line = content.count(b"\n", 0, error.start) + 1
            raise InputError(f"Line {line:,} is not {encoding} text: {advice}") from None
    best = from_bytes(content, cp_isolation=_ENCODINGS, **_NOT_PROSE).best()
    if best is None:
        raise InputError(
            f"The file is not text in UTF-8, UTF-16 or cp1252. Save it as CSV, or {advice}"
        )
    if best.encoding == "cp1252" and (word := re.search(r"\w{0,20}[^\0-\x7f]\w*", str(best))):
        warn(f"Read the file as cp1252, which gives {word[0]!r}. If that is wrong, {advice}")
    return content if best.encoding == "utf_8" else str(best).encode()


def _content(stream: IO[bytes], encoding: str | None) -> bytes:
    """The text in UTF-8, with one kind of line end."""
    if stream.seek(0, io.SEEK_END) > 2 * LIMITS["cells"]:  # refuse it without holding it
        stream.seek(0)
        ends = [(p.count(b"\n"), max(map(p.count, b",;\t|"))) for p in pieces(stream)]
        check_limit("cells", sum(map(sum, ends)))
    stream.seek(0)
    content = _as_utf8(stream.read(), encoding).removeprefix(codecs.BOM_UTF8)
    if len(re.findall(rb"[\x01-\x08\x0e-\x19]", content[:4096])) > min(len(content), 4096) / 50:
        raise InputError("The file is not text, nor any format that hetnb reads.")
    if b"\0" in content:
        advice = option("encoding", "utf-16-le")
        warn(f"Removed NUL characters. For UTF-16 with no byte-order mark, give {advice}.")
        content = content.replace(b"\0", b"")
    if b"\r" in content:
        content = content.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    top = content[:100_000].split(b"\n")
    if any(re.search(rb'\\"[^,;\t"]', line) and b',""' not in line for line in top):
        content = content.replace(b'\\"', b'""')  # as R's write.table escapes a quote
    return content.rstrip(b"\x1a")


def _head(content: bytes, count: int) -> list[bytes]:
    """The first `count` lines, or fewer if they are very long."""
    lines, size = [], 0
    for line in islice(io.BytesIO(content), count):
        check_limit("bytes in a line", len(line))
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


def _end_of_data(content: bytes, start: int, sep: str, layout: Layout, choices: Choices) -> int:
    """The byte at which the data end."""
    for reach in (1 << power for power in range(14, 25, 2)):
        offset = max(start, content.rfind(b"\n", 0, max(0, len(content) - reach)) + 1)
        lines = content[offset:].splitlines(keepends=True)
        filled = sum(bool(line.strip(b",;\t \n")) for line in lines)
        if offset == start or filled > 50 + (choices.footer or 0):
            break
    if offset > start:  # a cell may span lines, so begin where an even number of quotes follow
        skip = int(np.argmin(np.cumsum([line.count(b'"') for line in lines[::-1]])[::-1] % 2))
        offset, lines = offset + sum(map(len, lines[:skip])), lines[skip:]
    rows, _, offsets = _rows([*lines, b"end"], sep, offset)
    if rows.pop() != ["end"]:
        raise InputError(_OPEN_QUOTE)
    return offsets[find_end(rows, layout.profile, choices)]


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


def _is_even(body: bytes, sep: str, width: int) -> bool:
    """Whether every row surely has `width` cells, and none is empty. This is the quick test."""
    if sep == SPACES:
        lines = io.BytesIO(re.sub(rb'"[^"]*"', b"q", body))
        return {len(line.split()) for line in lines} <= {0, width}
    mark = sep.encode()
    bones = body.translate(None, bytes(set(range(256)) - set(mark + b'"\n')))
    bones = re.sub(rb'"[^"]*"', b"", bones.replace(b'""', b"")) + b"\n" * (body[-1:] != b"\n")
    empty = re.search(rb'\n[%b \t"\xc2\xa0]+\n' % re.escape(mark), body)
    return not empty and bones == (mark * (width - 1) + b"\n") * (len(bones) // width)


def _audit(body: bytes, sep: str, width: int, line: int) -> dict[str, Any]:
    """Refuse a long row and report a short one. Return what pandas must leave out."""
    short, comments, empty, padded = [], {}, [], False
    for position, (before, row) in enumerate(records(map(bytes.decode, io.BytesIO(body)), sep)):
        if not any(map(str.strip, row)):
            empty += [position] * (len(row) > 1 or width == len(row))
        elif len(row) == width:
            continue
        elif row[0].startswith("#"):
            comments[position] = " ".join(row)[:40]
        elif any(map(str.strip, row[width:])) or sep == SPACES:
            raise InputError(
                f"Line {line + before:,} has {len(row)} cells where the table has "
                f"{width} columns: {listing(row, 12)}. Put quotes around a cell that holds "
                "the separator, and write NA for a missing one. If the separator is not "
                f"{SEPARATORS.get(sep, sep)!r}, give it as sep= (--sep)."
            )
        elif len(row) < width:
            short.append(line + before)
        else:
            padded = True
    if short:
        warn(
            f"Too few cells on line{'s' * (len(short) > 1)} {listing(short)}: the table "
            f"has {width} columns. The last ones were read as missing there."
        )
    if comments:
        warn(f"Skipped comments inside the table: {listing(comments.values(), 3)}.")
    if empty:
        warn(EMPTY_ROWS.format(len(empty), "s" * (len(empty) > 1)))
    return {"skiprows": [*comments, *empty], "usecols": range(width) if padded else None}


@cache
def _exact_floats() -> dict[str, Any]:
    """What makes pandas round correctly. Older versions miss the last bit unless asked."""
    hard = ["0.1234567890123456789", "-1.2654214710460525", "0.00036159505490948474"]
    parsed = pd.read_csv(io.StringIO("\n".join(hard)), header=None)[0].tolist()
    return {} if parsed == [float(x) for x in hard] else {"float_precision": "round_trip"}


def _parse(
    body: bytes, sep: str, width: int, line: int, text: set[int], decimal: str | None
) -> pd.DataFrame:
    """The rows that begin on `line`. What is not surely a number comes back as raw text."""
    mark = decimal or ("." if sep == "," else None)
    absent: Any = {j: [""] if j in text else ["", "NA", "NaN", "nan"] for j in range(width)}
    left_out = {} if _is_even(body, sep, width) else _audit(body, sep, width, line)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)
            table: pd.DataFrame = pd.read_csv(
                io.BytesIO(body),
                sep=sep,
                names=range(width),
                index_col=False,
                dtype=dict.fromkeys(text, object),
                decimal=mark if mark and mark != sep else "\x01",  # in doubt, 1.500 stays text
                na_values=absent,
                keep_default_na=False,
                skipinitialspace=sep != " ",
                **_exact_floats(),
                **left_out,
            )
    except pd.errors.ParserError as error:
        if "EOF inside string" in str(error):
            raise InputError(_OPEN_QUOTE) from None
        raise
    worded = {j for j in range(width) if table[j].dtype.kind not in "if"} - text
    if any(pd.api.types.infer_dtype(table[j]) != "string" for j in worded):
        # A word far down a long column: the cells above it have lost their spelling, as 007.
        return _parse(body, sep, width, line, text | worded, decimal)
    return table.astype(dict.fromkeys(worded, object))


def _check_quotes(table: pd.DataFrame, sep: str) -> None:
    """Warn of a cell that seems to have swallowed whole rows."""
    least = max(1, table.shape[1] - 1)
    for name in table.columns[table.dtypes == np.dtype(object)]:
        for cell in map(str, table[name].unique()):
            if "\n" in cell and cell.count(sep) >= least * cell.count("\n"):
                warn(f"A cell spans several lines, perhaps from a stray quote: {cell[:60]!r}.")
                return


def read_text(stream: IO[bytes], choices: Choices, name: str) -> pd.DataFrame:
    """Read a table from delimited or aligned text."""
    content = _content(stream, choices.encoding)
    if not re.search(rb"[^,;\s]", content):
        raise InputError("The file is empty.")
    count = 300 + max(choices.header or 0, choices.start or 0)
    sep, content = find_separator(content, _head(content, count), choices, name)
    rows, numbers, offsets = _rows(_head(content, count), sep, 0)
    layout = find_layout(rows, numbers, choices, sep in (SPACES, " "))
    start = offsets[layout.start]
    end = _end_of_data(content, start, sep, layout, choices)
    rows = [row for row, offset in zip(rows, offsets) if offset < end]
    names, width = _names(layout, rows, sep)
    text, decimal = _foresee(rows[layout.start :], names, width, layout, choices)
    content = content[start:end]
    check_shape(lines := content.count(b"\n"), width)
    table = _parse(content, sep, width, numbers[layout.start], text, decimal)
    if lines > len(table):
        _check_quotes(table, " " if sep == SPACES else sep)
    if decimal == "," and not choices.decimal:
        warn(DECIMAL_COMMA)
    return convert(label(table, names, choices), choices, decimal, sep)
