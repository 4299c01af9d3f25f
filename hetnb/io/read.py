"""One reader for text, Excel, R, Stata, SPSS and Parquet files, as people save them.

A misread file does more harm than an unread one, because the regression still runs. So every
guess is reported, and where one could be badly wrong the reader names the option that settles it.
"""

import numbers
import os
from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import replace
from typing import IO

import numpy as np
import pandas as pd

from hetnb.base.errors import InputError, collecting, unknown, warn
from hetnb.io.cells import check_levels, check_stored_text, convert
from hetnb.io.delimited import read_text
from hetnb.io.r_files import read_r
from hetnb.io.sources import (
    OPTIONS,
    PACKED,
    Choices,
    Source,
    format_of,
    open_source,
    option,
    unpack,
)
from hetnb.io.typed_files import read_parquet, read_spss, read_stata
from hetnb.io.workbooks import read_workbook

_SEPARATOR_WORDS = {
    "tab": "\t",
    "\\t": "\t",
    "space": " ",
    "\\s+": " ",
    "comma": ",",
    "semicolon": ";",
}


def _whole(name: str, value: object, least: int) -> int | None:
    if value is None:
        return None
    if not (str(value).isdecimal() and least <= int(str(value)) <= 100_000):
        raise InputError(
            f"{name} must be a whole number from {least} to 100,000, not {value!r}."
        )
    return int(str(value))


def _header(header: object) -> int | None:
    if isinstance(header, bool) or str(header) == "none":
        return int(header is True)
    if str(header) == "0":
        raise InputError(
            f"Lines count from 1. Give {option('header', 1)} for names on the first line, or "
            f"{option('header', 'none')} for no names."
        )
    return _whole("header", header, 1)


def _character(name: str, value: object) -> str | None:
    if value is None:
        return None
    mark = _SEPARATOR_WORDS.get(str(value), str(value))
    if len(mark) != 1 or mark.isalnum() or mark in '"\r\n\0' or not mark.isascii():
        raise InputError(
            f"{name} must be one punctuation mark, 'tab' or 'space', not {value!r}."
        )
    return mark


def _marks(decimal: object, thousands: object) -> tuple[str | None, str | None]:
    """The decimal and thousands marks. A point or comma for thousands implies the other."""
    point, mark = _character("decimal", decimal), _character("thousands", thousands)
    if point not in (None, ".", ","):
        raise InputError(f"decimal must be '.' or ',', not {decimal!r}.")
    if point and point == mark:
        raise InputError(f"decimal and thousands cannot both be {point!r}.")
    return point or {",": ".", ".": ","}.get(mark or ""), mark


def _encoding(encoding: str | None) -> str | None:
    try:
        "a".encode("utf-8" if encoding is None else encoding)
    except (LookupError, TypeError, ValueError):
        raise unknown(
            encoding, "an encoding", ["utf-8", "utf-16", "cp1252", "latin-1"]
        ) from None
    return encoding


def _several(values: object) -> tuple[str, ...]:
    if isinstance(values, str) or not isinstance(values, Iterable):
        values = [] if values is None else [values]
    return tuple(str(value).strip() for value in values)


_WORKBOOKS = ("xlsx", "xls", "ods")
_TYPED = {"Stata": read_stata, "SPSS": read_spss, "Parquet": read_parquet}
_FOR_PAGES = ("header", "start", "footer")


def _report_unused(kind: str, choices: Choices) -> None:
    used = {
        "text": ("sep", "encoding", *_FOR_PAGES),
        **dict.fromkeys(_WORKBOOKS, ("sheet", *_FOR_PAGES)),
        **dict.fromkeys(("rds", "RData"), ("table", "encoding")),
        "SPSS": ("encoding",),
    }.get(kind, ())
    for name in [entry.name for entry in OPTIONS]:
        always = name in ("missing", "text", "decimal", "thousands")
        if not always and name not in used and getattr(choices, name) is not None:
            warn(f"The option {name!r} does not apply to {kind} files, and was ignored.")


def _read_typed(stream: IO[bytes], kind: str, choices: Choices) -> pd.DataFrame:
    """Read a file that declares its types. Its text is converted only on request."""
    table = _TYPED[kind](stream, choices) if kind in _TYPED else read_r(stream, kind, choices)
    if table.empty:
        raise InputError("The file has no rows of data.")
    for name in choices.text:
        if name not in table:
            raise unknown(name, "a column of the file", table.columns)
        table[name] = table[name].astype(str).mask(table[name].isna())
    for name in table.columns.difference([*choices.text], sort=False):
        column = table[name]
        if pd.api.types.infer_dtype(column) != "string":
            continue
        if choices.decimal or column.isin(choices.missing).any():
            table[name] = convert(column.astype(object).to_frame(), choices)[name]
        else:
            check_stored_text(name, column)
    return table


def _read_stream(stream: IO[bytes], choices: Choices, name: str) -> pd.DataFrame:
    kind = "zip"
    try:
        for _ in range(2):  # a compressed R file may sit in a zip archive
            if (kind := format_of(stream)) in PACKED:
                stream = unpack(stream, kind, choices.table)
                choices = replace(choices, table=None) if kind == "zip" else choices
        kind = format_of(stream)
        kind = "text" if choices.sep and kind in ("JSON", "HTML or XML") else kind
        if kind not in ("text", "rds", "RData", *_WORKBOOKS, *_TYPED):
            raise InputError(f"hetnb does not read {kind} files. Save the table as CSV.")
        _report_unused(kind, choices)
        if kind == "text":
            return read_text(stream, choices, name)
        if kind in _WORKBOOKS:
            return read_workbook(stream, kind, choices)
        return _read_typed(stream, kind, choices)
    except (InputError, Warning):
        raise
    except MemoryError:
        raise InputError("There is not enough memory to read the file.") from None
    except BaseException as error:
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise  # an interrupt, and not the failure of a library written in Rust
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise InputError(
            f"Cannot read this {kind} file: it may be damaged, cut short or locked with a "
            f"password ({cause})."
        ) from error


def _without_codes(column: pd.Series, missing: tuple[str, ...]) -> pd.Series:
    if isinstance(column.dtype, pd.CategoricalDtype):
        return column.cat.set_categories([c for c in column.cat.categories if c not in missing])
    if column.dtype.kind not in "iuf":
        return column
    codes = pd.to_numeric(pd.Series(missing).str.replace(",", "."), errors="coerce")
    return column.mask(column.isin(codes.dropna()))


def _check_total(table: pd.DataFrame) -> None:
    totals = 0
    for name in table.columns:
        if table[name].dtype.kind in "iuf":
            values = table[name].to_numpy(dtype=float, na_value=np.nan)
            with np.errstate(all="ignore"):
                above = values[:-1][np.isfinite(values[:-1])]
                adds_up = abs(above.sum() - values[-1]) < 1e-9 * abs(values[-1])
            if not adds_up and values[-1] == values[-1]:
                return
            totals += bool(adds_up and np.count_nonzero(above) > 4)
    if totals:
        warn(
            "The last row is the sum of the others, and was kept. If it is a total, give "
            f"{option('footer', 1)}."
        )


def read(
    source: Source,
    *,
    name: str | None = None,
    sheet: str | int | None = None,
    table: str | None = None,
    sep: str | None = None,
    decimal: str | None = None,
    thousands: str | None = None,
    encoding: str | None = None,
    header: int | str | None = None,
    start: int | None = None,
    footer: int | None = None,
    missing: str | float | Iterable[str | float] | None = None,
    text: str | Iterable[str] | None = None,
) -> pd.DataFrame:
    """Read a table from a file, as people and programs save it.

    The format is found from the content: delimited text, Excel, OpenDocument, Stata, SPSS,
    R's .rds and .RData, or Parquet, also when compressed. What was guessed or skipped gives a
    `HetnbWarning` and is kept in the result's ``attrs["notes"]``. An option left at None is
    guessed; where a file is ambiguous, an `InputError` names the option to give.

    Parameters
    ----------
    source : path, "-", bytes or open file
        A local file, standard input, or a file's content. Never a URL.
    name : str, optional
        The file's name, for messages about an upload.
    sheet : str or int, optional
        A workbook's sheet, by name or by position from 1.
    table : str, optional
        The data frame in an .RData file, or the file in a zip archive.
    sep : str, optional
        The separator: one character, "tab" or "space".
    decimal, thousands : str, optional
        The decimal mark ("." or ",") and the mark between thousands.
    encoding : str, optional
        The encoding of the text, such as "cp1252".
    header : int or "none", optional
        The line that holds the column names, counted from 1.
    start : int, optional
        The line where the data start, counted from 1.
    footer : int, optional
        How many filled lines at the end are not data.
    missing : str, number or a list of them, optional
        Values that mean missing, besides the usual spellings.
    text : str or list of str, optional
        Columns to keep as text, with their leading zeros and any "NA".

    Returns
    -------
    pandas.DataFrame
        Row names are the index. Factors and labelled values are categorical, with their
        levels in the file's order.

    Examples
    --------
    >>> import hetnb as hn
    >>> data = hn.read(b"dose;response\\n0,5;12\\n1,5;-99\\n", missing=-99)
    >>> data
       dose  response
    0   0.5      12.0
    1   1.5       NaN
    >>> data.attrs["notes"]
    ["Took ';' for the separator.", 'Read the comma in numbers as the decimal mark.']
    """
    choices = Choices(
        int(sheet) if isinstance(sheet, numbers.Integral) else sheet,
        table,
        _character("sep", sep),
        *_marks(decimal, thousands),
        _encoding(encoding),
        _header(header),
        _whole("start", start, 1),
        _whole("footer", footer, 0),
        _several(missing),
        _several(text),
    )
    if choices.start and choices.start <= (choices.header or 0):
        raise InputError(
            f"The data cannot start on line {start}, with the names on line {header}."
        )
    if name is None:
        own = source if isinstance(source, str | os.PathLike) else getattr(source, "name", "")
        name = (
            os.path.basename(own) if isinstance(own, str | os.PathLike) and own != "-" else ""
        )
    with ExitStack() as stack, collecting() as notes:
        try:
            stream = open_source(source, stack)
        except UnicodeDecodeError:
            raise InputError(
                "The open file cannot be decoded. Open it with mode 'rb'."
            ) from None
        try:
            frame = _read_stream(stream, choices, name)
        except InputError as error:
            raise InputError(f"{name}: {error}" if name else str(error)) from error.__cause__
        for column in frame.columns.difference([*choices.text], sort=False):
            if choices.missing:
                frame[column] = _without_codes(frame[column], choices.missing)
            if pd.api.types.infer_dtype(frame[column]) in ("string", "categorical"):
                check_levels(column, frame[column])
        if footer is None:
            _check_total(frame)
    frame.attrs = {"notes": notes} | {k: v for k, v in frame.attrs.items() if k == "contrasts"}
    return frame
