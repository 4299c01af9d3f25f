"""Empty and repeated headers, row names, and headers repeated inside a table."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from hetnb.base.errors import InputError, listing, unknown, warn
from hetnb.io.cells import clean
from hetnb.io.layout import Row
from hetnb.io.sources import Choices
from hetnb.io.text_columns import looks_numeric


def unique_names(names: Sequence[str]) -> list[str]:
    """The names, with the empty and the repeated ones replaced."""
    taken, result, changes = set(names), dict[str, None](), []
    for position, name in enumerate(names, 1):
        new, count = name or f"V{position}", 0
        while new in result or (new != name and new in taken):
            count += 1
            new = f"{name or f'V{position}'}.{count}"
        result[new] = None
        if new != name:
            changes.append(new)
    if changes and any(names):
        warn(f"Some column names were empty or repeated. Those are now {listing(changes)}.")
    return list(result)


EMPTY_ROWS = "Skipped {:,} empty row{} inside the table."
ROW_NAMES = "The first column has no name, so it was taken for the row names."


def with_row_names(table: pd.DataFrame, labels: pd.Series) -> pd.DataFrame:
    """The table indexed by these labels, unless they only count the rows."""
    if labels.dtype == object and all(
        re.fullmatch("0|[1-9][0-9]{0,17}", str(v)) for v in labels
    ):
        labels = labels.astype("int64")
    counts = labels.dtype.kind in "iu" and labels.iloc[0] in (0, 1)
    if not (counts and (np.diff(labels.to_numpy()) == 1).all()):
        table.index = pd.Index(labels.tolist())
    return table


def _could_be_row_names(labels: pd.Series) -> bool:
    if labels.hasnans or not labels.is_unique or labels.dtype.kind == "f":
        return False
    sample = [str(label).strip() for label in labels.iloc[:100]]
    return all(sample) and not all(looks_numeric(s) and not s.isdigit() for s in sample)


def _is_blank(column: pd.Series) -> bool:
    return not any(str(value).strip() for value in column.dropna())


def _without_repeats(table: pd.DataFrame, names: Row) -> pd.DataFrame:
    """The table without copies of its header, which files joined end to end have."""
    named = [j for j, name in enumerate(names) if name]
    if len(named) < 2 or any(table[j].dtype.kind != "O" for j in named):
        return table
    repeats = table
    for j in named:
        repeats = repeats[repeats[j].isin([names[j]])]
    if len(repeats):
        warn(f"Skipped {len(repeats):,} row{'s' * (len(repeats) > 1)} that copied the header.")
    return table.drop(repeats.index).reset_index(drop=True)


def label(table: pd.DataFrame, header: Row | None, choices: Choices) -> pd.DataFrame:
    """Name the columns of raw cells, which come numbered from 0, and take out row names."""
    names = [" ".join(clean(name).split()) for name in header or []]
    names += [""] * (table.shape[1] - len(names))
    table = _without_repeats(table, names)
    for j in range(len(names)):
        if not names[j] and _is_blank(table[j]):
            del table[j]
    if table.empty:
        raise InputError("The file has no rows of data.")
    first = table.columns[0]
    if header and not names[int(first)] and _could_be_row_names(table[first]):
        labels = table.pop(first)
        table = with_row_names(
            table, labels.map(lambda v: clean(v) if isinstance(v, str) else v)
        )
        if not isinstance(table.index, pd.RangeIndex):
            warn(ROW_NAMES)
    table.columns = pd.Index(unique_names([names[int(j)] for j in table.columns]))
    for name in set(choices.text) - set(table.columns):
        raise unknown(name, "a column of the file", table.columns)
    return table
