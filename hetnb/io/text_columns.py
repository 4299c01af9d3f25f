"""Numbers with a stray word among them, and levels that only look different.

One "n.d." among 200 incomes turns a slope into 199 group effects, and raises no error. Levels
that look alike are reported and never merged: in genetics Aa and AA are different groups.
"""

import re
import unicodedata
from collections.abc import Sequence

import pandas as pd

MISSING = frozenset(
    ["", "NA", "N/A", "n/a", "<NA>", "NaN", "nan", "NaT", "NULL", "null", "\\N", "."]
    + ["#N/A", "#NA", "#NV", "#NULL!", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!"]
)
# These may be honest answers elsewhere: "None" is a dose, "-" a test's result, "Na" sodium.
MISSING_AMONG_NUMBERS = frozenset(map(str.casefold, MISSING)) | frozenset(
    ["-nan", "none", "nil", "missing", "(null)", "(blank)", "n.a.", "n.a", "k.a."]
    + ["?", "*", "..", "...", "…", "-", "--", "---", "–", "—", "−", ":"]
)

_NUMBER = re.compile(
    r"[-+−(]?[$€£¥₹]?\s?[-+−]?"
    r"(?:[0-9]+(?:[.,'’][0-9]+|\s[0-9]{3})*\.?|[.,][0-9]+|inf|infinity)"
    r"(?:e[-+−]?[0-9]+)?\s?[%$€£¥₹]?[-−)]?",
    re.IGNORECASE,
)


def looks_numeric(text: str) -> bool:
    """Whether a person would call this text a number, in any country's spelling."""
    return _NUMBER.fullmatch(text.strip()) is not None


def _census(column: pd.Series) -> tuple[int, int, list[str]]:
    """Count the numbers and the filled cells, and list the values that are not numbers."""
    numbers, filled, words = 0, 0, []
    counts = column.value_counts(sort=False)
    for text, count in zip(map(str, counts.index.tolist()), counts.tolist()):
        if looks_numeric(text):
            numbers, filled = numbers + count, filled + count
        elif count:
            words.append(text)
            filled += count * (text.strip().casefold() not in MISSING_AMONG_NUMBERS)
    return numbers, filled, words


def stray_words(column: pd.Series) -> list[str] | None:
    """The distinct values that are not numbers, or None if the column is not mostly numbers."""
    if len(column) > 2000:
        numbers, filled, _ = _census(column.iloc[:: len(column) // 1000])
        if 4 * numbers < filled:
            return None
    numbers, filled, words = _census(column)
    return words if 2 * numbers > filled else None


_INVISIBLE = dict.fromkeys(map(ord, "\u00ad\u200b\u200c\u200d\u200e\u200f\u2060\ufeff"))


def lookalike_levels(levels: Sequence[str]) -> list[list[str]]:
    """Groups of levels that differ only by case, padding, Unicode form or a final point."""
    groups: dict[str, list[str]] = {}
    for level in dict.fromkeys(levels):
        text = str(level)
        if not text.isascii():
            text = unicodedata.normalize("NFKC", text.translate(_INVISIBLE))
        groups.setdefault(" ".join(text.casefold().split()).removesuffix("."), []).append(level)
    return [group for group in groups.values() if len(group) > 1]
