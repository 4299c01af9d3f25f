"""From any library's table, a dictionary or an array to one private DataFrame.

A fit keeps every column, since a later test may ask for one that the model did not use. So a
column of a kind that no regression can use is held, unread, and refused only if it is used.
"""

import re
from collections.abc import Mapping
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
import pandas as pd

from hetnb.base.arguments import Ints
from hetnb.base.errors import InputError

_COPY_ON_WRITE = int(pd.__version__.split(".")[0]) >= 3


def _from_arrow(column: Any) -> Any:
    """A pyarrow column in pandas' own types, with a dictionary's levels in their order."""
    if "dictionary" in str(column.type) and "string_view" in str(column.type):
        import pyarrow as pa

        parts = [
            pa.DictionaryArray.from_arrays(
                c.indices, c.dictionary.cast("large_string"), ordered=c.type.ordered
            )
            for c in column.chunks
        ]
        column = pa.chunked_array(parts)
    return column.to_pandas(date_as_object=False).array


def _values(column: "nw.Series[Any]") -> Any:
    kind = column.dtype
    if kind.is_nested():  # any cell that is no number or label will do
        return np.broadcast_to(np.array({}), len(column))
    if column.implementation.is_pyarrow():
        return _from_arrow(column.to_native())
    if isinstance(kind, nw.Enum):
        return pd.Categorical(column.to_numpy(), list(kind.categories))
    if kind in (nw.Int128, nw.UInt128, nw.Decimal):
        column = column.cast(nw.Float64)
    return column.to_numpy()


def _from_library(table: Any) -> pd.DataFrame:
    table = table.collect() if isinstance(table, nw.LazyFrame) else table
    columns = [table] if isinstance(table, nw.Series) else table.iter_columns()
    return pd.DataFrame({column.name or "x1": _values(column) for column in columns})


def _from_pandas(data: pd.DataFrame) -> pd.DataFrame:
    frame = data.copy(deep=not _COPY_ON_WRITE)
    for j, kind in enumerate(frame.dtypes):
        if isinstance(kind, pd.ArrowDtype) and re.match("dict|duration|string_view", str(kind)):
            import pyarrow as pa

            column = pa.array(frame.iloc[:, j].array)
            frame.isetitem(
                j, _from_arrow(pa.chunked_array(getattr(column, "chunks", [column])))
            )
    return frame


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
            frame = _from_pandas(data)
        elif (table := nw.from_native(data, pass_through=True, allow_series=True)) is not data:
            frame = _from_library(table)
        elif isinstance(data, nw.DataFrame | nw.LazyFrame | nw.Series):
            return as_frame(data.to_native(), name)
        elif hasattr(data, "__arrow_c_stream__") and hasattr(data, "schema"):
            frame = _from_library(nw.from_arrow(data, backend="pyarrow"))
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
