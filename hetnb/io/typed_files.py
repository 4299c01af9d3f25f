"""Stata, SPSS and Parquet files, which record each column's type.

Value labels keep the order of their codes, because the first level is the model's baseline.
"""

import re
from collections.abc import Mapping
from typing import IO, Any

import numpy as np
import pandas as pd

from hetnb.base.errors import listing, warn
from hetnb.io.naming import unique_names
from hetnb.io.sources import Choices, check_limit, check_shape, library


def labelled(
    name: str, column: pd.Series, labels: Mapping[Any, str], choices: Choices
) -> pd.Series:
    """The column as a factor with levels in the order of their codes, if all have labels."""
    absent = pd.to_numeric(pd.Series(choices.missing, dtype=object), errors="coerce").dropna()
    labels = {code: labels[code] for code in sorted(labels) if code == code}
    column = column.mask(column.isin([*absent, *choices.missing, ""]))
    present = set(column.dropna().unique().tolist())
    used = {code: text for code, text in labels.items() if code in present}
    if used and len(used) == len(present):
        if len(set(used.values())) < len(used):
            warn(f"Codes that share a label in column {name!r} were read as one level.")
        return column.map(used).astype(pd.CategoricalDtype(list(dict.fromkeys(used.values()))))
    if used:
        pairs = [f"{str(code).removesuffix('.0')} = {text}" for code, text in used.items()]
        warn(
            f"Only some values of column {name!r} have labels, so it keeps its codes: "
            f"{listing(pairs)}. If one means missing, give it as missing= (--missing)."
        )
    return column


def _with_labels(
    table: pd.DataFrame, labels: Mapping[str, Any], choices: Choices
) -> pd.DataFrame:
    for name in table.columns:
        kind = table[name].dtype.kind
        if kind in "if":  # the square of a one-byte 100 would overflow
            table[name] = table[name].astype(np.dtype(f"{kind}8"))
        if kind == "O" or (kind in "if" and name in labels):
            table[name] = labelled(name, table[name], labels.get(name, {}), choices)
    return table


def read_stata(stream: Any, choices: Choices) -> pd.DataFrame:
    """Read a Stata .dta file."""
    from pyreadstat import read_dta

    reader: Any
    _, about = read_dta(stream, metadataonly=True)
    check_shape(about.number_rows or 0, about.number_columns or 0)
    stream.seek(0)
    with pd.read_stata(stream, iterator=True, convert_categoricals=False) as reader:
        table, labels, sets = reader.read(), reader.value_labels(), about.variable_to_label
    return _with_labels(table, {n: labels[s] for n, s in sets.items() if s in labels}, choices)


def read_spss(stream: Any, choices: Choices) -> pd.DataFrame:
    """Read an SPSS .sav or .zsav file."""
    from pyreadstat import read_sav

    _, about = read_sav(stream, metadataonly=True, encoding=choices.encoding)
    check_shape(about.number_rows or 0, about.number_columns or 0)
    stream.seek(0)
    table, about = read_sav(stream, encoding=choices.encoding, dates_as_pandas_datetime=True)
    return _with_labels(table, about.variable_value_labels, choices)


def _check_text_size(file: Any) -> None:
    """Count a Parquet file's text in small batches: it stores a repeated value only once."""
    names = [f.name for f in file.schema_arrow if re.search("string|binary", str(f.type))]
    size = 0
    for batch in file.iter_batches(512, columns=names) if names else []:
        size += sum(getattr(column, "indices", column).nbytes for column in batch.columns)
        check_limit("bytes in an unpacked file", size)


def read_parquet(stream: IO[bytes], choices: Choices) -> pd.DataFrame:
    """Read a Parquet file."""
    parquet = library("pyarrow.parquet", "a Parquet file")
    file = parquet.ParquetFile(stream)
    about = file.metadata
    check_shape(about.num_rows, about.num_columns)
    groups = map(about.row_group, range(about.num_row_groups))
    check_limit("bytes in an unpacked file", sum(group.total_byte_size for group in groups))
    _check_text_size(file)
    table: pd.DataFrame = file.read(use_pandas_metadata=True).to_pandas(date_as_object=False)
    for field in file.schema_arrow:
        if str(field.type).startswith("decimal") and field.name in table:
            table[field.name] = table[field.name].astype(float)
    table.columns = pd.Index(unique_names([str(name) for name in table.columns]))
    return table
