"""The reader's options and limits, and the way from any source to a stream of bytes.

A file's name says little (many an .xls is text), so its first bytes decide the format. The
limits keep a laptop from swapping: 100 million cells take 800 MB before any model is fitted.
"""

import bz2
import gzip
import io
import lzma
import os
import re
import shlex
import sys
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import IO, Any, NamedTuple

from hetnb.base.errors import InputError, listing, unknown, warn


class Option(NamedTuple):
    """An option of `read`, for the command line. One that `repeats` takes a list."""

    name: str
    type: Callable[[str], object]
    help: str
    repeats: bool = False


OPTIONS = (
    Option("sheet", str, "the sheet of a workbook: its name, or its position from 1"),
    Option("table", str, "the table of an .RData file, or the file in a zip archive"),
    Option("sep", str, "the separator: one character, 'tab' or 'space'"),
    Option("decimal", str, "the decimal mark: '.' or ','"),
    Option("thousands", str, "the mark between thousands"),
    Option("encoding", str, "the encoding of the text, such as cp1252"),
    Option("header", str, "the line that holds the column names, from 1, or 'none'"),
    Option("start", int, "the line where the data start, from 1"),
    Option("footer", int, "how many filled lines at the end are not data"),
    Option("missing", str, "one more value that means missing, such as -99", repeats=True),
    Option("text", str, "a column to keep as text, such as postal codes", repeats=True),
)


@dataclass(frozen=True)
class Choices:
    """The options of one call, checked. None means guess, and header 0 means no header."""

    sheet: str | int | None = None
    table: str | None = None
    sep: str | None = None
    decimal: str | None = None
    thousands: str | None = None
    encoding: str | None = None
    header: int | None = None
    start: int | None = None
    footer: int | None = None
    missing: tuple[str, ...] = ()
    text: tuple[str, ...] = ()


def option(name: str, value: object) -> str:
    """An option as it is typed in Python, and on the command line."""
    word = shlex.quote(str(value))
    return f"{name}={value!r} (--{name}{'=' if word.startswith('-') else ' '}{word})"


def choose(names: list[str], wanted: str | None, kind: str, keyword: str) -> str:
    """The wanted one of several things in a file, or the only one."""
    if not names:
        raise InputError(f"The file holds no {kind}.")
    if wanted is None and len(names) > 1:
        raise InputError(
            f"The file holds {len(names)} {kind}s: {listing(names, 20)}. "
            f"Choose one, as in {option(keyword, names[0])}."
        )
    if wanted is not None and wanted not in names:
        raise unknown(wanted, f"a {kind} in the file", names)
    return names[0] if wanted is None else wanted


def library(module: str, files: str) -> ModuleType:
    """Import the library for a rarer format, or name the extra that brings it."""
    try:
        return import_module(module)
    except ImportError:
        raise InputError(
            f"Reading {files} needs the 'formats' extra: in the checkout, "
            'pip install ".[formats]". Or save the table as CSV.'
        ) from None


LIMITS = {
    "bytes in a file": 2_000_000_000,
    "bytes in an unpacked file": 1_000_000_000,
    "bytes in an unpacked workbook": 500_000_000,
    "bytes in a line": 4_000_000,
    "cells": 100_000_000,
    "cells in a sheet": 10_000_000,
    "columns": 20_000,
}


def check_limit(what: str, count: int) -> None:
    """Refuse a count that is past its limit."""
    if count > LIMITS[what]:
        raise InputError(
            f"The file is too large: the limit is {LIMITS[what]:,} {what}, and it has at least "
            f"{count:,}. Save only the rows and columns that you need, or load it yourself "
            "and pass the DataFrame."
        )


def check_shape(rows: int, columns: int) -> None:
    """Refuse a table of too many columns or cells."""
    check_limit("columns", columns)
    check_limit("cells", rows * columns)


Source = str | os.PathLike[str] | bytes | bytearray | memoryview | IO[bytes] | IO[str]


def pieces(stream: IO[Any]) -> Iterator[Any]:
    """The rest of a stream, a megabyte at a time."""
    while piece := stream.read(1 << 20):
        yield piece


def _held(stream: IO[Any]) -> IO[bytes]:
    """A stream that cannot be rewound, held in memory."""
    copy = io.BytesIO()
    for part in pieces(stream):
        copy.write(part.encode("utf-8", "surrogateescape") if isinstance(part, str) else part)
        check_limit("bytes in a file", copy.tell())
    copy.seek(0)
    return copy


def _open_path(name: str, stack: ExitStack) -> IO[bytes]:
    if re.match(r"[A-Za-z][\w+.-]+://", name):
        raise InputError(
            f"{name!r} is an address. Only local files are read: download it first."
        )
    if "\n" in name:
        raise InputError("This is text, not a file's name. To read it, pass io.StringIO(text).")
    path = Path(os.path.expanduser(name))
    try:
        stream = stack.enter_context(path.open("rb"))
    except (OSError, ValueError) as error:
        cause = "it is a folder" if os.path.isdir(path) else getattr(error, "strerror", error)
        raise InputError(f"Cannot open {name!r}: {str(cause).lower()}.") from None
    return stream if path.is_file() else _held(stream)


def open_source(source: Source, stack: ExitStack) -> IO[bytes]:
    """A stream of the source's bytes that can be rewound. `stack` closes what we open."""
    stream: IO[bytes]
    if isinstance(source, str) and source == "-":
        stream = _held(getattr(sys.stdin, "buffer", sys.stdin))
    elif isinstance(source, str | os.PathLike):
        stream = _open_path(os.fspath(source), stack)
    elif isinstance(source, bytes | bytearray | memoryview):
        check_limit("bytes in a file", memoryview(source).nbytes)
        stream = io.BytesIO(source)
    elif hasattr(source, "read"):
        stream = _held(source)
    else:
        raise InputError(
            f"Cannot read a {type(source).__name__}. Give a path, '-', bytes or an open file."
        )
    check_limit("bytes in a file", stream.seek(0, os.SEEK_END))
    stream.seek(0)
    return stream


_SIGNATURES = {
    "gzip": rb"\x1f\x8b",
    "bzip2": rb"BZh[1-9](1AY&SY|\x17rE8P)",
    "xz": rb"\xfd7zXZ\x00",
    "zip": rb"PK(\x03\x04|\x05\x06)",
    "xls": rb"\xd0\xcf\x11\xe0",
    "Parquet": rb"PAR1[\x00-\x1f]",
    "RData": rb"RD[XAB][23]\r?\n",
    "rds": rb"X\n\x00\x00\x00[\x02\x03]|B\n[\x02\x03]\x00|A\r?\n[23]\r?\n\d{6}\r?\n\d{6}\r?\n",
    "SPSS": rb"\$FL[23]@",
    "Stata": rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01",
    "PDF": rb"%PDF-",
    "Feather": rb"ARROW1\x00",
    "pickle": rb"\x80[\x02-\x05]",
    "SQLite": rb"SQLite format 3\x00",
    "Zstandard": rb"\x28\xb5\x2f\xfd",
    "SAS": rb"\x00{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}",
    "tar": rb"(?s:.{257})ustar[\x00 ]",
    "HTML or XML": rb"(?i:(\xef\xbb\xbf)?\s*<(!doctype|html|table|\?xml)\b)",
    "JSON": rb'(\xef\xbb\xbf)?\s*(\[\s*[\[{]|\{\s*")',
}
_ZIPPED_BOOKS = {"xl/workbook.xml": "xlsx", "xl/workbook.bin": "xlsb", "content.xml": "ods"}


def format_of(stream: IO[bytes]) -> str:
    """The name of the stream's format, from its first bytes."""
    stream.seek(0)
    head = stream.read(512)
    kind = next((k for k, start in _SIGNATURES.items() if re.match(start, head)), "text")
    if kind == "zip":
        with zipfile.ZipFile(stream) as archive:
            members = archive.infolist()
        kind = next(
            (_ZIPPED_BOOKS[m.filename] for m in members if m.filename in _ZIPPED_BOOKS), kind
        )
        if kind != "zip":
            check_limit("bytes in an unpacked workbook", sum(m.file_size for m in members))
    stream.seek(0)
    return kind


_UNPACKERS: dict[str, Callable[[IO[bytes]], Any]] = {
    "gzip": gzip.open,
    "bzip2": bz2.open,
    "xz": lzma.open,
}
PACKED = (*_UNPACKERS, "zip")


def _unzip(stream: IO[bytes], table: str | None) -> IO[bytes]:
    archive = zipfile.ZipFile(stream)
    files = [n for n in archive.namelist() if not re.search(r"/$|(^|/)(\.|__MACOSX)", n)]
    data = [n for n in files if not re.search(r"(?i)readme|licen[cs]e|\.(pdf|md|docx?)$", n)]
    name = choose(files if table or not data else data, table, "file", "table")
    if table is None and len(files) > 1:
        warn(
            f"Read {name!r} from the archive, and not {listing(n for n in files if n != name)}."
        )
    check_limit("bytes in an unpacked file", archive.getinfo(name).file_size)
    return io.BytesIO(archive.read(name))


def unpack(stream: IO[bytes], kind: str, table: str | None) -> IO[bytes]:
    """The content of a compressed stream."""
    if kind == "zip":
        return _unzip(stream, table)
    with _UNPACKERS[kind](stream) as content:  # it does not state its size, so count first
        check_limit(
            "bytes in an unpacked file", content.seek(LIMITS["bytes in an unpacked file"] + 1)
        )
        content.seek(0)
        return io.BytesIO(content.read())
