"""From a pandas or Polars table, a dictionary or an array to one private DataFrame."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from hetnb.base.arguments import Ints
from hetnb.base.errors import InputError

_COPY_ON_WRITE = int(pd.__version__.split(".")[0]) >= 3


def _from_polars(table: Any) -> pd.DataFrame:
    table = table.collect() if hasattr(table, "collect") else table
    columns = {}
    for column in table.get_columns() if hasattr(table, "get_columns") else [table]:
        values = column.to_numpy()
        if type(column.dtype).__name__ == "Enum":
            values = pd.Categorical(values, column.dtype.categories.to_list())
        columns[column.name or "x1"] = values
    return pd.DataFrame(columns)


def _from_array(data: Any) -> pd.DataFrame:
    array = data.toarray() if hasattr(data, "toarray") else np.asarray(data)
    if array.dtype.names:
        return pd.DataFrame(array)
    if array.ndim not in (1, 2):
        raise TypeError(f"it is a {type(data).__name__} with {array.ndim} dimensions")
    frame = pd.DataFrame(data if np.ma.isMaskedArray(data) else array, copy=True)
    return frame.set_axis([f"x{j + 1}" for j in range(frame.shape[1])], axis=1)


def as_frame(data: Any, name: str = "data") -> pd.DataFrame:
    """A private DataFrame with text for column names. An array's columns are x1, x2, ..."""
    if isinstance(data, str):
        raise InputError(
            f"{name} must be a table, not the text {data!r}. Use hn.read(...) for a file, or "
            "hn.datasets.load(...) for a bundled data set."
        )
    try:
        if isinstance(data, pd.Series):
            data = data.to_frame("x1" if data.name is None else data.name)
        if isinstance(data, pd.DataFrame):
            frame = data.copy(deep=not _COPY_ON_WRITE)
        elif type(data).__module__.startswith("polars"):
            frame = _from_polars(data)
        elif isinstance(data, Mapping):
            frame = pd.DataFrame(dict(data), copy=True)
        else:
            frame = _from_array(data)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be a table such as a DataFrame, but {error}.") from None
    if len(frame) == 0:
        raise InputError(f"{name} has no rows.")
    frame.columns = pd.Index([str(column) for column in frame.columns])
    return frame


def matching_rows(other: Any, rows: "pd.Index[Any]") -> Ints | None:
    """Where each of `rows` lies in a pandas object, or None if its labels cannot tell."""
    if not isinstance(other, pd.Series | pd.DataFrame):
        return None
    if other.index.equals(rows):
        return np.arange(len(rows))
    if not (other.index.is_unique and rows.is_unique) or other.index.nlevels != rows.nlevels:
        return None
    found = other.index.get_indexer(rows)
    return found if (found >= 0).all() else None
