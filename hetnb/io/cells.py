"""Decimal commas, thousands marks, units and missing values.

One cell cannot say whether 1,234 is about one or about a thousand, but 0,5 beside it can. So the
cells vote, then the columns, and when none can the reader asks. A thousands mark needs exactly
three digits after it, which also keeps a date such as 1.2.2024 from passing for a number.
"""

import datetime
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from hetnb.base.errors import InputError, listing, name_rows, warn
from hetnb.io.sources import Choices, option
from hetnb.io.text_columns import (
    MISSING,
    MISSING_AMONG_NUMBERS,
    lookalike_levels,
    looks_numeric,
    stray_words,
)


def _thousands_marks(decimal: str) -> str:
    return " '’" + ("," if decimal == "." else ".")


@cache
def _grammar(decimal: str, marks: str) -> re.Pattern[str]:
    point, mark = re.escape(decimal), f"[{re.escape(marks)}]"
    whole = rf"\d+|[1-9]\d{{0,2}}(?:{mark}\d\d\d)+|[1-9]\d?(?:{mark}\d\d)+{mark}\d\d\d"
    number = rf"[-+]?(?:(?:(?:{whole})(?:{point}\d*)?|{point}\d+)(?:e[-+]?\d+)?|inf|infinity)"
    return re.compile(number, re.IGNORECASE | re.ASCII)


def vote(cells: Iterable[str]) -> str | None:
    """The decimal mark that most cells need, or None if no cell needs either."""
    point, comma = (_grammar(mark, _thousands_marks(mark)).fullmatch for mark in ".,")
    lead = sum(bool(point(c)) - bool(comma(c)) for c in cells if "." in c or "," in c)
    return None if lead == 0 else ".,"[lead < 0]


def agreed(votes: Iterable[str | None]) -> str | None:
    """The decimal mark of a file: the one that all its voting columns share."""
    marks = set(votes) - {None}
    return marks.pop() if len(marks) == 1 else None


def _last_resort(name: str, cells: Sequence[str], sep: str | None) -> str:
    """The decimal mark of a column when nothing in the file shows it."""
    marked = [cell for cell in cells if re.fullmatch(r"[-+]?[1-9]\d{0,2}[.,]\d\d\d", cell)]
    if not marked or sep == ",":
        return "."
    # A program that writes 1.230 would also write 5.000, unless the point parts thousands.
    uneven = any(c.endswith("0") for c in marked) and any(c.isdigit() for c in cells)
    if "." in marked[0] and sep not in (";", None) and not uneven:
        warn(
            "Read the point in numbers such as 1.234 as the decimal mark. If it parts "
            f"thousands, give {option('decimal', ',')}."
        )
        return "."
    value = marked[0]
    mark, other = (",", ".") if "," in value else (".", ",")
    raise InputError(
        f"{value!r} in column {name!r} is ambiguous. If {mark!r} is the decimal mark, "
        f"give {option('decimal', mark)}; if it means {value.replace(mark, '')}, give "
        f"{option('decimal', other)}."
    )


_PLAIN_FORMS = {0xFF01 + i: 0x21 + i for i in range(94)} | {0x2212: "-", 0x2013: "-"}
_DRESSED = re.compile(
    r"(\(?)([-+]?)((?:[A-Z]{0,2}\$|[€£¥₹]|USD |EUR |GBP |CHF )?) *(\(?)"
    r"([-+]?[.,]?\d(?:[\d.,'’ ]*\d)?)(-?)"
    r"( *[%$€£¥₹]| *°[CF]?| ?(?:[kmµ]?g|[kcm]?m|m[lLs]|lbs?|min)| [^\W\d][\w/²³]{0,11}|)(\)?)(-?)"
)


def undress(cell: str) -> tuple[str, str]:
    """Split a cell into its number and its currency or unit. Other text is left as it is."""
    if not cell.isascii():
        cell = " ".join(cell.translate(_PLAIN_FORMS).split())
    match = _DRESSED.fullmatch(cell)
    if not match:
        return cell, ""
    outer, sign, currency, inner, number, minus, unit, close, last = match.groups()
    if len(outer + inner) != len(close) or len(sign + close + minus + last) > 1:
        return cell, ""
    return ("-" if close or minus or last else sign) + number, (currency + unit).strip()


def _bare(cells: list[str], rows: int) -> tuple[list[str], str]:
    """The cells without the one unit that they share, and that unit."""
    bands = 2 * len(cells) <= rows and all(re.fullmatch(r"\d+-|", c) for c in cells)  # ages 20-
    if bands or not re.search(r"[^-+\d.,eE\n]|\d-(?!\d)", "\n".join(cells), re.ASCII):
        return cells, ""
    parts = [undress(cell) for cell in cells]
    units = Counter(unit for _, unit in parts if unit)
    unit = units.most_common(1)[0][0] if units else ""
    if unit.isalpha() and (units[unit] <= min(10, rows / 2) or 2 * units[unit] < len(cells)):
        unit = ""
    return [bare if own in ("", unit) else c for c, (bare, own) in zip(cells, parts)], unit


DECIMAL_COMMA = "Read the comma in numbers as the decimal mark."


def clean(text: str) -> str:
    """Text without padding, with plain spaces and line ends, and in one Unicode form."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", re.sub("[\xa0\u2007\u2009\u202f]", " ", text))
        text = text.strip().strip("\ufeff\u200b")
    return text.strip().replace("\r\n", "\n")


class TextColumn:
    """A column of raw cells, held as its distinct values and each row's place among them."""

    def __init__(self, name: str, cells: pd.Series, choices: Choices) -> None:
        self.name, self.index, self.choices = name, cells.index, choices
        self.codes, distinct = pd.factorize(cells.to_numpy(dtype=object))
        self.values: list[Any] = [
            clean(v) if isinstance(v, str) else v for v in distinct.tolist()
        ]
        self.words = [v if isinstance(v, str) else "" for v in self.values]
        self.bare: list[str] = []
        self.unit = ""
        if name not in choices.text and self._could_be_numbers():
            self.bare, self.unit = _bare(self.words, len(cells))
        self.vote = vote(self.bare[:5000]) or vote(self.bare[5000:])

    def _is_missing(self, word: str) -> bool:
        return word.casefold() in MISSING_AMONG_NUMBERS or word in self.choices.missing

    def _could_be_numbers(self) -> bool:
        codes = self.codes[self.codes >= 0]
        sample = [str(self.values[i]) for i in codes[:: len(codes) // 300 + 1]]
        filled = [cell for cell in sample if not self._is_missing(cell)]
        if not filled:
            filled = [cell for cell in map(str, self.values) if not self._is_missing(cell)]
        if not filled:
            return MISSING.issuperset(self.words)
        return 2 * sum(looks_numeric(undress(c.lstrip("<>≤≥ "))[0]) for c in filled) >= len(
            filled
        )

    def _spread(self, values: Any, dtype: Any = object) -> pd.Series:
        """Each row's value. The code of an empty cell, -1, picks the NaN at the end."""
        return pd.Series(np.array([*values, np.nan], dtype=dtype)[self.codes], self.index)

    def _report_missing(self, spellings: Iterable[str]) -> None:
        if unusual := sorted(set(spellings) - {"", "NA", "NaN", "nan", *self.choices.missing}):
            warn(f"Read {listing(unusual)} as missing in column {self.name!r}.")

    def numbers(self, decimal: str | None, sep: str | None) -> pd.Series | None:
        """The column as numbers, or None if some cell is not one. `decimal` is the file's."""
        mark = self.choices.decimal or self.vote or decimal
        mark = mark or _last_resort(self.name, self.bare, sep)
        marks = self.choices.thousands or _thousands_marks(mark)
        fits, plain = _grammar(mark, marks).fullmatch, str.maketrans(mark, ".", marks)
        values = [float(c.translate(plain)) if fits(c) else np.nan for c in self.bare]
        others = np.flatnonzero(np.isnan(values)).tolist()
        strays = []
        for i in others:
            if isinstance(self.values[i], int | float):
                values[i] = self.values[i]
            elif not (isinstance(self.values[i], str) and self._is_missing(self.words[i])):
                strays.append(i)
        if strays:
            self._report_strays(strays)
            return None
        self._report_missing(self.words[i] for i in others)
        self._report_marks(mark, marks, values)
        if any(len(cell) > 16 and cell.isdigit() and cell[-1] != "0" for cell in self.bare):
            warn(
                f"Column {self.name!r} has more digits than a number can hold. If it is an "
                f"identifier, give {option('text', self.name)}."
            )
        column = self._spread(values, float)
        whole = bool(((column.abs() < 2**53) & (column == column.round())).all())
        pointed = any(mark in cell for cell in self.bare)
        return column.astype("int64") if whole and not pointed else column

    def _report_strays(self, strays: list[int]) -> None:
        rows = self.index[np.isin(self.codes, strays)]
        filled = [i for i, v in enumerate(self.values) if not self._is_missing(str(v))]
        if 2 * len(rows) <= np.isin(self.codes, filled).sum():
            report_strays(self.name, [str(self.values[i]) for i in strays], rows)
        elif any(map(looks_numeric, self.bare)):
            word = self.words[strays[0]]
            warn(f"Column {self.name!r} stays text: cannot read {word!r} as a number.")

    def _report_marks(self, mark: str, marks: str, values: list[float]) -> None:
        read = [cell for cell in zip(self.words, self.bare, values) if cell[2] == cell[2]]
        if not self.choices.decimal and mark == "," and any("," in b for _, b, _ in read):
            warn(DECIMAL_COMMA)
        grouped = re.compile(f"[{re.escape(marks)}]").search
        told = self.choices.decimal or self.choices.thousands
        for word, bare, value in read:
            if word != bare or (grouped(bare) and not told):
                said = f"Read {word!r} as {value:.15g} in column {self.name!r}, and so on."
                unsure = not told and not self.vote and re.search("[.,]", bare)
                way = option("decimal", "," if mark == "." else ".")
                warn(
                    said + (f" If that mark is the decimal mark, give {way}." if unsure else "")
                )
                return

    def other(self) -> pd.Series:
        """The column as truth values, dates or text."""
        literal = self.name in self.choices.text
        absent = {"", *self.choices.missing, *(() if literal else MISSING)}
        self._report_missing(absent.intersection(self.words))
        values = [np.nan if isinstance(v, str) and v in absent else v for v in self.values]
        present = [v for v in values if v is not np.nan]
        if (
            not literal
            and present
            and all(str(v).upper() in ("TRUE", "FALSE") for v in present)
        ):
            truth = self._spread(v if v is np.nan else str(v).upper() == "TRUE" for v in values)
            return truth.astype("boolean" if truth.hasnans else "bool")
        if not literal and present and all(isinstance(v, datetime.date) for v in present):
            return pd.to_datetime(self._spread(values))
        if not literal and _are_times(present):
            warn(f"Read column {self.name!r} as lengths of time, which a model counts in days.")
            return pd.to_timedelta(self._spread(map(_duration, values)))
        words = [v for v in present if isinstance(v, str)]
        if not literal and words and any(isinstance(v, _TIMES) for v in present):
            warn(f"Column {self.name!r} has dates or times, and stays text: {listing(words)}.")
        if "NA" in absent and "NA" in self.words and _are_codes(present):
            warn(
                f"Read 'NA' as missing in column {self.name!r}. If it is a code like the rest, "
                f"give {option('text', self.name)}."
            )
        texts = pd.Series([v if v is np.nan else str(v) for v in values] + [np.nan])
        return pd.Series(texts.array.take(self.codes), self.index)


_TIMES = (datetime.date, datetime.time, datetime.timedelta)
_CLOCK = re.compile(r"(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?")


def _duration(value: Any) -> Any:
    """A cell as a length of time, or None. A time of day counts from midnight."""
    if isinstance(value, datetime.timedelta):
        return value
    if isinstance(value, datetime.datetime):  # a sheet's 25:00 shown as h:mm is 1 January 1900
        span = value - datetime.datetime(1899, 12, 31)
        return span if span.days < 60 else None
    if clock := _CLOCK.fullmatch(str(value)):
        hours, minutes, seconds = map(float, clock.groups("0"))
        return datetime.timedelta(hours=hours, minutes=minutes, seconds=seconds)
    return None


def _are_times(values: list[Any]) -> bool:
    """Whether these are a sheet's durations or times of day, some perhaps typed as text."""
    stored = any(isinstance(value, datetime.time | datetime.timedelta) for value in values)
    return stored and all(_duration(value) is not None for value in values)


def _are_codes(values: list[Any]) -> bool:
    """Whether these are two-letter codes, among which NA may be Namibia or North America."""
    return bool(values) and all(re.fullmatch("[A-Z]{2}", str(value)) for value in values)


def report_strays(name: str, words: list[str], rows: Iterable[object]) -> None:
    """Warn that a column of numbers is text because of these words."""
    warn(
        f"Column {name!r} is mostly numbers, but stays text because of {listing(words)} "
        f"({name_rows(rows)}). Correct the file, or give {option('missing', words[0])} if that "
        f"means missing, or {option('text', name)} if the column is meant as text."
    )


def check_stored_text(name: str, column: pd.Series) -> None:
    """Warn if a column that its file declares to be text is mostly numbers."""
    words = stray_words(column)
    if words:
        report_strays(name, words, column.index[column.isin(words)])
    elif words is not None:
        warn(f"Column {name!r} holds numbers stored as text, so a model takes it for a factor.")


def check_levels(name: str, column: pd.Series) -> None:
    """Warn of levels that look alike. A column of over 10,000 values is no factor."""
    if column.iloc[:20_000].nunique() > 10_000:
        return
    if groups := lookalike_levels([v for v in column.unique().tolist() if isinstance(v, str)]):
        more = f" (and {len(groups) - 1} more such sets)" if len(groups) > 1 else ""
        warn(
            f"Column {name!r} has {listing(groups[0])}{more}, which look alike but count as "
            "different groups. If they are one, spell them the same."
        )


def convert(
    table: pd.DataFrame, choices: Choices, decimal: str | None = None, sep: str | None = None
) -> pd.DataFrame:
    """Give each column of raw cells its type. `decimal` is the mark seen so far, if any."""
    raw = [TextColumn(str(n), table[n], choices) for n in table if table[n].dtype == object]
    decimal = decimal or agreed(column.vote for column in raw)
    for column in raw:
        numeric = column.bare or not (column.values or column.name in choices.text)
        numbers = column.numbers(decimal, sep) if numeric else None
        table[column.name] = column.other() if numbers is None else numbers
    return table
