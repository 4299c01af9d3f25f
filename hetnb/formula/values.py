"""How a column of the data enters a model: as numbers or as a factor, by its type.

The costly accident is a numeric column that one stray "?" has turned into text.
"""

import re
import unicodedata
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from pandas.api import types

from hetnb.base.arguments import Floats, Ints
from hetnb.base.errors import InputError, listing, warn
from hetnb.formula.syntax import backquote, r_number, r_string
from hetnb.io.text_columns import lookalike_levels, stray_words


@dataclass(frozen=True, eq=False)
class Factor:
    """Each row's level, as a position in `levels`; -1 is missing.

    `kind` is 'text', 'logical', 'factor' or 'ordered'. `contrasts` is the coding that came with
    an R file: the columns' "names", and the "rows" of values by level.
    """

    codes: Ints
    levels: tuple[str, ...]
    kind: str = "factor"
    contrasts: dict[str, Any] | None = None

    def recoded(self, levels: tuple[str, ...]) -> "Factor":
        """The same labels against other levels. A label not among them becomes missing."""
        place = {level: i for i, level in enumerate(levels)}
        moves = np.array([*(place.get(level, -1) for level in self.levels), -1])
        return replace(self, codes=moves[self.codes], levels=levels)

    def coding(self, value: "Value", text: str) -> "Factor":
        """Another value in these levels. `text` is how the formula wrote it."""
        factor = as_factor(value).used()
        if unseen := sorted(set(factor.levels) - set(self.levels)):
            raise InputError(
                f"{text} has levels that the fit never saw: {listing(unseen)}. "
                f"It knows {listing(self.levels)}."
            )
        codes = factor.recoded(self.levels).codes
        return replace(self, codes=np.reshape(codes, shape_of(value)))

    def used(self) -> "Factor":
        """Without the levels that no row has."""
        counts = np.bincount(np.ravel(self.codes) + 1, minlength=len(self.levels) + 1)[1:]
        return self.recoded(tuple(level for level, count in zip(self.levels, counts) if count))


Value: TypeAlias = Floats | Factor


def logical(truth: Any, missing: Any = False) -> Factor:
    """TRUE and FALSE: a factor as a predictor, and 1 and 0 in arithmetic."""
    return Factor(
        np.where(missing, -1, np.asarray(truth, dtype=int)), ("FALSE", "TRUE"), "logical"
    )


def shape_of(value: Value) -> tuple[int, ...]:
    """() for a constant, (n,) for a column, (n, k) for a polynomial."""
    return tuple(np.shape(value.codes if isinstance(value, Factor) else value))


def is_missing(value: Value) -> Any:
    """Which rows have no value."""
    if isinstance(value, Factor):
        return value.codes < 0
    return np.isnan(value).any(axis=1) if value.ndim == 2 else np.isnan(value)


def _dictionary_order(label: str) -> tuple[list[tuple[bool, str]], str, str]:
    spelt = unicodedata.normalize("NFD", label)
    letters = [c for c in spelt.casefold() if not unicodedata.combining(c)]
    return [(c.isalnum(), c) for c in letters], spelt.casefold(), label.swapcase()


def _label(level: Any) -> str:
    if isinstance(level, bool | np.bool_):
        return "TRUE" if level else "FALSE"
    return r_number(float(level)) if isinstance(level, float | np.floating) else str(level)


def _labelled(codes: Any, levels: Any, kind: str) -> Factor:
    labels = tuple(_label(level) for level in levels)
    return Factor(np.asarray(codes, dtype=int), labels, kind).recoded(
        tuple(dict.fromkeys(labels))
    )


def text_factor(values: Any) -> Factor:
    """Text, with its levels in dictionary order."""
    codes, levels = pd.factorize(values)
    return in_dictionary_order(_labelled(codes, levels, "text"))


def in_dictionary_order(factor: Factor) -> Factor:
    """With its levels sorted as in an English-language R session: apple before Banana."""
    if len(factor.levels) > 100_000:  # an identifier: never coded, so not worth sorting
        return factor
    return factor.recoded(tuple(sorted(factor.levels, key=_dictionary_order)))


def as_factor(value: Value) -> Factor:
    """Any value as a factor, with numbers in numerical order."""
    if isinstance(value, Factor):
        return value if value.kind == "ordered" else replace(value, kind="factor")
    codes, levels = pd.factorize(np.ravel(value), sort=True)
    whole = [int(x) if x.is_integer() and abs(x) < 1e15 else x for x in levels.tolist()]
    return _labelled(codes, whole, "factor")


def _days(column: "pd.Series[Any]") -> Floats:
    if not types.is_timedelta64_dtype(column):
        column = pd.to_datetime(column, utc=True).dt.tz_localize(None) - pd.Timestamp(
            0, unit="s"
        )
    return np.asarray(column.to_numpy() / np.timedelta64(1, "D"), dtype=float)


def column_value(column: "pd.Series[Any]") -> Value:
    """A column of any pandas type as numbers or a factor."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        kind = "ordered" if column.cat.ordered else "factor"
        return _labelled(column.cat.codes, column.cat.categories, kind)
    holds = types.infer_dtype(column, skipna=True)
    try:
        if holds == "boolean":
            truth = column.astype("boolean")
            return logical(truth.to_numpy(dtype=bool, na_value=False), truth.isna().to_numpy())
        if holds in ("integer", "floating", "mixed-integer-float", "decimal", "empty"):
            return column.to_numpy(dtype=float, na_value=np.nan)
        if holds == "period":
            return _days(column.dt.to_timestamp())
        if holds in ("datetime64", "datetime", "date"):
            return _days(column)
        if holds in ("timedelta64", "timedelta"):
            return _days(pd.to_timedelta(column))
        if holds != "complex":
            return text_factor(column)
    except (TypeError, ValueError, OverflowError, AttributeError):
        pass
    raise InputError(
        f"Column {column.name!r} holds {holds} values that a regression cannot use. "
        "Give it one number, date or label a row."
    )


def written_dates(factor: Factor) -> Floats | None:
    """Days since 1970, if every label is a date written year first, as in 2020-01-05."""
    if factor.kind != "text" or not re.fullmatch(
        r"\d{4}-\d\d-\d\d.*", "".join(factor.levels[:1])
    ):
        return None
    dates = pd.to_datetime(
        pd.Series(factor.levels), format="ISO8601", utc=True, errors="coerce"
    )
    return None if dates.hasnans else np.append(_days(dates), np.nan)[factor.codes]


def as_numbers(value: Value, text: str) -> Floats:
    """A value for arithmetic. `text` is how the formula wrote it."""
    if not isinstance(value, Factor):
        return value
    if value.kind == "logical":
        return np.where(value.codes < 0, np.nan, value.codes.astype(float))
    strays = stray_words(pd.Series(value.levels, dtype=object))
    words, mend = strays or value.levels, "Correct those entries or mark them as missing"
    if not strays:
        yes_or_no = f"I({text} == {r_string(''.join(value.levels[:1]))})"
        mend = f"For 1 or 0 write {yes_or_no}" if strays is None else f"Use as.numeric({text})"
    raise InputError(
        f"{text} must be numbers here, but holds text such as {listing(words, 3)}. {mend}."
    )


def one_column(value: Value, text: str) -> Floats:
    """One number a row."""
    numbers = as_numbers(value, text)
    if numbers.ndim == 2 and numbers.shape[1] > 1:
        raise InputError(f"{text} must be a single column.")
    return np.ravel(numbers)


def check_text(factor: Factor, name: str) -> None:
    """Refuse or warn where a text column is probably numbers."""
    present = factor.codes[factor.codes >= 0]
    entries = np.array(factor.levels, dtype=object)[present[:: 1 + len(present) // 5000]]
    strays = stray_words(pd.Series(entries, dtype=object))
    if strays is None:
        return
    cause = f"apart from {listing(strays)}" if strays else "stored as text"
    found, code = f"Column {name!r} holds numbers, {cause}", backquote(name)
    mend = (
        "Correct those entries or mark them as missing" if strays else f"Use as.numeric({code})"
    )
    if len(factor.levels) > min(12, len(present) / 3):
        raise InputError(
            f"{found}. {mend}; or write factor({code}) if these really are groups."
        )
    warn(f"{found}, and was taken as {len(factor.levels)} groups. {mend} for a slope.")


def check_levels(factor: Factor, text: str) -> None:
    """Warn of levels that differ only in case or spacing."""
    for group in lookalike_levels(factor.levels)[:5]:
        warn(
            f"{text} has the separate levels {listing(group)}. If they are one group, mend them."
        )
