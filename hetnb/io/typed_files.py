"""Formats that record each column's type, and what becomes of their labels."""

import io
import re
import warnings
from collections.abc import Mapping
from typing import IO, Any

import numpy as np
import pandas as pd

from hetnb.base.errors import listing, warn
from hetnb.io.naming import unique_names, with_row_names
from hetnb.io.sources import Choices, check_limit, check_shape, choose, library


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


def read_stata(stream: IO[bytes], choices: Choices) -> pd.DataFrame:
    """Read a Stata .dta file."""
    reader: Any
    with pd.read_stata(stream, iterator=True, convert_categoricals=False) as reader:
        names = list(reader.variable_labels())
        # pandas offers neither the number of rows nor each column's set of labels in public.
        check_shape(reader._nobs, len(names))
        sets = dict(zip(names, reader._lbllist))
        table, labels = reader.read(), reader.value_labels()
    return _with_labels(table, {n: labels[s] for n, s in sets.items() if s in labels}, choices)


def read_spss(stream: IO[bytes], choices: Choices) -> pd.DataFrame:
    """Read an SPSS .sav or .zsav file."""
    read_sav = library("pyreadstat", "an SPSS file").read_sav
    _, about = read_sav(stream, metadataonly=True, encoding=choices.encoding)
    check_shape(about.number_rows or 0, about.number_columns)
    stream.seek(0)
    table, about = read_sav(stream, encoding=choices.encoding, dates_as_pandas_datetime=True)
    return _with_labels(table, about.variable_value_labels, choices)


def _text_size(parquet: Any, stream: IO[bytes], schema: Any) -> int:
    """The bytes of text in a Parquet file, which stores a repeated value only once."""
    compute = library("pyarrow.compute", "a Parquet file")
    names = [f.name for f in schema if re.fullmatch("(large_)?(string|binary)", str(f.type))]
    size = 0
    for batch in parquet.ParquetFile(stream, read_dictionary=names).iter_batches(columns=names):
        for column in batch.columns:
            lengths = compute.binary_length(column.dictionary).take(column.indices)
            size += lengths.sum().as_py() or 0
    return size


def read_parquet(stream: IO[bytes], choices: Choices) -> pd.DataFrame:
    """Read a Parquet file."""
    parquet = library("pyarrow.parquet", "a Parquet file")
    file = parquet.ParquetFile(stream)
    about = file.metadata
    check_shape(about.num_rows, about.num_columns)
    groups = map(about.row_group, range(about.num_row_groups))
    check_limit("bytes in an unpacked file", sum(group.total_byte_size for group in groups))
    check_limit("bytes in an unpacked file", _text_size(parquet, stream, file.schema_arrow))
    table: pd.DataFrame = file.read(use_pandas_metadata=True).to_pandas(date_as_object=False)
    for field in file.schema_arrow:
        if str(field.type).startswith("decimal") and field.name in table:
            table[field.name] = table[field.name].astype(float)
    table.columns = pd.Index(unique_names([str(name) for name in table.columns]))
    return table


def _resolved(node: Any) -> Any:
    return node.referenced_object or node


def _string(node: Any, encoding: str | None) -> str | None:
    """The text of one R string, which may carry a flag for Latin-1 or UTF-8."""
    if node.value is None:
        return None
    stated = "cp1252" if node.info.gp & 4 else "utf-8" if node.info.gp & 8 else encoding
    try:
        return str(node.value.decode(stated or "utf-8"))
    except (UnicodeDecodeError, LookupError):
        warn(
            "Read text that is not UTF-8 as Latin-1. For another, give encoding= (--encoding)."
        )
        return str(node.value.decode("latin-1"))


def _pairs(node: Any, encoding: str | None) -> dict[str, Any]:
    """The items of one of R's linked lists, by name."""
    items = {}
    while node is not None and node.info.type.name == "LIST":
        items[str(_string(_resolved(node.tag).value, encoding))] = _resolved(node.value[0])
        node = node.value[1]
    return items


class _RObject:
    """A node of the tree, with its attributes at hand."""

    def __init__(self, node: Any, encoding: str | None) -> None:
        self.node, self.encoding, self.type = node, encoding, node.info.type.name
        self.attributes = _pairs(node.attributes, encoding)
        self.classes: list[str] = self.get("class")
        self.is_vector = self.type in ("LGL", "INT", "REAL", "STR")

    def child(self, node: Any) -> "_RObject":
        return _RObject(_resolved(node), self.encoding)

    def values(self) -> Any:
        if self.type == "STR":
            return np.array([_string(item, self.encoding) for item in self.node.value], object)
        if self.type == "VEC":
            return [self.child(item) for item in self.node.value]
        if not self.is_vector:
            return []
        values, absent = np.ma.getdata(self.node.value), np.ma.getmaskarray(self.node.value)
        if "integer64" in self.classes:
            values = values.astype("f8").view("i8")
            absent = values == np.iinfo("i8").min
        if self.type == "LGL":
            return pd.arrays.BooleanArray(values, absent) if absent.any() else values
        if values.dtype.kind == "f":  # R's NA is a special NaN that makes NumPy complain
            return np.where(np.isnan(values), np.nan, values)
        return np.where(absent, np.nan, values) if absent.any() else values.astype("int64")

    def get(self, attribute: str) -> list[Any]:
        node = self.attributes.get(attribute)
        return [] if node is None else list(self.child(node).values())

    def is_table(self) -> bool:
        return "data.frame" in self.classes or (self.is_vector and len(self.get("dim")) == 2)


def _r_column(name: str, vector: _RObject, choices: Choices) -> pd.Series:
    column = pd.Series(vector.values()).infer_objects()
    if "factor" in vector.classes:
        levels = vector.get("levels")
        kind = pd.CategoricalDtype(
            [v for v in levels if v is not None], "ordered" in vector.classes
        )
        return column.map(dict(enumerate(levels, 1))).astype(kind)
    if "Date" in vector.classes:
        return pd.to_datetime(column, unit="D")
    if "POSIXct" in vector.classes:
        times = pd.to_datetime(column, unit="s", utc=True)
        return times.dt.tz_convert(next(iter(vector.get("tzone")), None) or "UTC")
    if "labels" in vector.attributes:  # a column that haven brought from Stata or SPSS
        codes = vector.child(vector.attributes["labels"])
        return labelled(name, column, dict(zip(codes.values(), codes.get("names"))), choices)
    return column


def _r_columns(name: str, item: _RObject, choices: Choices) -> list[tuple[str, pd.Series]]:
    """The named columns in a vector, a matrix or a data frame. The last two may be nested."""
    if not item.is_table():
        if item.is_vector and len(item.get("dim")) < 2:
            return [(name, _r_column(name, item, choices))]
        warn(f"Left out column {name!r}, which is not a plain vector.")
        return []
    if item.is_vector:
        rows, width = item.get("dim")
        check_shape(rows, width)
        names = list(item.get("dimnames")[1].values()) if item.get("dimnames") else []
        names = names or [str(j + 1) if name else f"V{j + 1}" for j in range(width)]
        values = item.values()
        parts = [(names[j], pd.Series(values[j * rows : (j + 1) * rows])) for j in range(width)]
    else:
        members = zip(item.get("names"), item.values())
        parts = [part for n, member in members for part in _r_columns(n or "", member, choices)]
    if name and len(parts) == 1:  # what scale() returns
        return [(name, parts[0][1])]
    return [(f"{name}.{inner}" if name else inner, column) for inner, column in parts]


def _parse_r(stream: IO[bytes], kind: str) -> Any:
    parser = library("rdata.parser", "an R file")
    size = stream.seek(0, io.SEEK_END)
    check_limit("bytes in an unpacked file", size)
    stream.seek(0)
    expanded = 0

    def checked(expand: Any) -> Any:  # R stores 1:n in three numbers, whatever n is
        def expanding(state: Any) -> Any:
            nonlocal expanded
            expanded += int(state.value[0])
            check_limit("cells", expanded)
            return expand(state)

        return expanding

    known = parser.DEFAULT_ALTREP_MAP
    compact = {k: checked(f) if k.startswith(b"compact") else f for k, f in known.items()}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return parser.parse_data(
            stream.read(), altrep_constructor_dict=compact, extension="." + kind.lower()
        )


def read_r(stream: IO[bytes], kind: str, choices: Choices) -> pd.DataFrame:
    """Read a data frame or a matrix from an .rds or .RData file."""
    parsed = _parse_r(stream, kind)
    root = _RObject(parsed.object, choices.encoding or parsed.extra.encoding)
    objects = {"": root}
    if kind == "RData":
        objects = {n: root.child(node) for n, node in _pairs(root.node, root.encoding).items()}
    elif root.type == "VEC" and not root.is_table():
        objects = dict(zip(root.get("names"), root.values()))
    tables = [name for name, item in objects.items() if item.is_table()]
    frames = [name for name in tables if not objects[name].is_vector]
    name = choose(
        tables if choices.table else frames or tables, choices.table, "data frame", "table"
    )
    if not choices.table and len(objects) > 1:
        warn(f"Read {name!r}, and not {listing(n for n in objects if n != name)}.")
    item = objects[name]
    if not item.is_vector:
        check_shape(
            max((len(c.node.value) for c in item.values() if c.is_vector), default=0),
            len(item.node.value),
        )
    columns = _r_columns("", item, choices)
    table = pd.DataFrame(
        dict(zip(unique_names([n for n, _ in columns]), (c for _, c in columns)))
    )
    rows = (
        list(item.get("dimnames")[0].values())
        if item.get("dimnames")
        else item.get("row.names")
    )
    if len(rows) == len(table) > 0 and not pd.isna(rows[0]):
        return with_row_names(table, pd.Series(rows, dtype=object))
    return table
