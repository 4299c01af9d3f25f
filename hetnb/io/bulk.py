"""Parse the body of a text file at full speed, and check that nothing was lost."""

import io
import warnings
from collections.abc import Iterable, Iterator
from functools import cache
from typing import IO, Any, cast

import numpy as np
import pandas as pd

from hetnb.base.errors import InputError, listing, warn
from hetnb.io.separators import SEPARATORS, SPACES, records
from hetnb.io.sources import LIMITS, check_limit, check_shape, pieces

OPEN_QUOTE = 'A cell opens with a quote (") that is never closed. Close it or remove it.'


def lines_of(stream: IO[bytes]) -> Iterator[bytes]:
    while line := stream.readline(LIMITS["bytes in a line"] + 1):
        check_limit("bytes in a line", len(line))
        yield line


class _Window(io.RawIOBase):
    """The bytes of a stream from `start` to `end`."""

    def __init__(self, stream: IO[bytes], start: int, end: int) -> None:
        self.stream, self.left = stream, end - stream.seek(start)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        piece = self.stream.read(min(len(buffer), self.left))
        buffer[: len(piece)] = piece
        self.left -= len(piece)
        return len(piece)


@cache
def exact_floats() -> dict[str, Any]:
    """What makes pandas round correctly. Older versions miss the last bit unless asked."""
    hard = ["0.1234567890123456789", "-1.2654214710460525", "0.00036159505490948474"]
    parsed = pd.read_csv(io.StringIO("\n".join(hard)), header=None)[0].tolist()
    return {} if parsed == [float(x) for x in hard] else {"float_precision": "round_trip"}


class Body:
    """The rows of data in a text file, which begin on line `line`."""

    def __init__(self, stream: IO[bytes], span: tuple[int, int], line: int, sep: str) -> None:
        self.stream, self.span, self.line, self.sep = stream, span, line, sep

    def open(self) -> IO[bytes]:
        return io.BufferedReader(_Window(self.stream, *self.span))

    def count(self) -> tuple[int, int]:
        """The number of lines, and of separators outside quotes."""
        lines, separators, quoted, run = 0, 0, False, 0
        for piece in pieces(self.open()):
            codes = np.frombuffer(piece, np.uint8)
            lines += int(np.count_nonzero(codes == ord("\n")))
            run = len(piece) - piece.rfind(b"\n") + (0 if b"\n" in piece else run)
            check_limit("bytes in a line", run)
            found = codes == ord(self.sep[0])
            if quoted or b'"' in piece:
                inside = np.logical_xor.accumulate(codes == ord('"')) ^ quoted
                found, quoted = found & ~inside, bool(inside[-1])
            separators += int(np.count_nonzero(found))
        return lines, separators

    def audit(self, width: int) -> list[int]:
        """Refuse a row with too many cells, report those with too few, and find comments."""
        short, comments = [], {}
        texts = (line.decode() for line in lines_of(self.open()))
        for position, (before, row) in enumerate(records(texts, self.sep)):
            if len(row) == width or not any(map(str.strip, row)):
                continue
            if row[0].startswith("#"):
                comments[position] = " ".join(row)[:40]
            elif any(map(str.strip, row[width:])) or self.sep == SPACES:
                raise InputError(
                    f"Line {self.line + before:,} has {len(row)} cells where the table has "
                    f"{width} columns: {listing(row, 12)}. Put quotes around a cell that holds "
                    "the separator, and write NA for a missing one. If the separator is not "
                    f"{SEPARATORS.get(self.sep, self.sep)!r}, give it as sep= (--sep)."
                )
            elif len(row) < width:
                short.append(self.line + before)
        if short:
            warn(
                f"Too few cells on line{'s' * (len(short) > 1)} {listing(short)}: the table "
                f"has {width} columns. The last ones were read as missing there."
            )
        if comments:
            warn(f"Skipped comments inside the table: {listing(comments.values(), 3)}.")
        return list(comments)

    def parse(self, width: int, text: Iterable[int], decimal: str, **more: Any) -> pd.DataFrame:
        """The table, with the columns in `text` left as they are written."""
        raw: Any = dict.fromkeys(text, object)
        absent: Any = {j: [""] if j in raw else ["", "NA", "NaN", "nan"] for j in range(width)}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)
            warnings.simplefilter("error", pd.errors.ParserWarning)
            table: Any = pd.read_csv(
                self.open(),
                sep=self.sep,
                header=None,
                names=range(width),
                index_col=False,
                dtype=raw,
                decimal=decimal,
                na_values=absent,
                keep_default_na=False,
                skipinitialspace=self.sep != " ",
                **exact_floats(),
                **more,
            )
        return cast(pd.DataFrame, table)


def _check_quotes(table: pd.DataFrame, sep: str) -> None:
    """Warn of a cell that seems to have swallowed whole rows."""
    for name in table.columns[[dtype.kind == "O" for dtype in table.dtypes]]:
        for cell in map(str, table[name].tolist()):
            if "\n" in cell and cell.count(sep) >= max(1, table.shape[1] - 1) * cell.count(
                "\n"
            ):
                warn(f"A cell spans several lines, perhaps from a stray quote: {cell[:60]!r}.")
                return


def parse_body(body: Body, width: int, text: set[int], decimal: str | None) -> pd.DataFrame:
    """Parse and check the body. What is not surely a number comes back as raw text."""
    lines, separators = body.count()
    check_shape(lines, width)
    mark = decimal if decimal and decimal != body.sep else "."
    more: dict[str, Any] = {}
    try:
        table = body.parse(width, text, mark)
        uneven = separators != len(table) * (width - 1)
        uneven = table[width - 1].hasnans if body.sep == SPACES else uneven
        if uneven and (comments := body.audit(width)):
            more = {"skiprows": comments}
    except (pd.errors.ParserError, pd.errors.ParserWarning) as error:
        if "EOF inside string" in str(error):
            raise InputError(OPEN_QUOTE) from None
        more = {"skiprows": body.audit(width), "usecols": range(width)}  # the rest are empty
    if more:
        table = body.parse(width, text, mark, **more)
    if lines > len(table):
        _check_quotes(table, " " if body.sep == SPACES else body.sep)
    sure = "if" if decimal == mark or (body.sep == "," and not decimal) else "i"
    again = [j for j in range(width) if j not in text and table[j].dtype.kind not in sure]
    # Is a row with no value empty, or does it say NA? Only its text can tell.
    if all(table[j].hasnans for j in range(width)) and table.isna().all(axis=1).any():
        again = list(range(width))
    if again:
        raw = body.parse(width, again, mark, **({"usecols": again} | more))
        for j in again:
            table[j] = raw[j]
    return table
