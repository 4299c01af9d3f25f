"""R's .rds and .RData files.

The rdata library parses one into a tree, and runs none of its code. Everything there is a vector
with attributes: a factor is whole numbers with levels, and a date is days with the class Date.
"""

import io
import warnings
from typing import IO, Any

import numpy as np
import pandas as pd

from hetnb.base.errors import listing, warn
from hetnb.io.naming import unique_names, with_row_names
from hetnb.io.sources import Choices, check_limit, check_shape, choose, library
from hetnb.io.typed_files import labelled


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


def _without_declared_missing(name: str, column: pd.Series, vector: _RObject) -> pd.Series:
    """Blank the codes that haven keeps from SPSS as user-defined missing values."""
    absent = column.isin(vector.get("na_values"))
    if limits := vector.get("na_range"):
        absent |= column.between(*limits)
    if not absent.any():
        return column
    codes = [str(code).removesuffix(".0") for code in sorted(column[absent].unique())]
    warn(f"Read {listing(codes)} as missing in column {name!r}, as the file declares.")
    return column.mask(absent)


def _levels(factor: _RObject) -> list[str]:
    """A factor's levels. The one that addNA() makes is a group like any other."""
    levels = factor.get("levels")
    missing = "<NA>" if "NA" in levels else "NA"
    return [missing if level is None else level for level in levels]


def _contrasts(name: str, factor: _RObject) -> dict[str, Any] | None:
    """The coding that contrasts() set: each level's row of values, and the columns' names."""
    coding, levels = factor.child(factor.attributes["contrasts"]), _levels(factor)
    count, identity = len(levels), np.eye(len(levels))
    if coding.is_table() and coding.type != "STR":
        matrix = np.reshape(coding.values(), coding.get("dim"), order="F").astype(float)
        names = list(coding.get("dimnames")[1].values()) if coding.get("dimnames") else []
    else:
        helmert = identity * np.arange(count) - np.triu(np.ones((count, count)), 1)
        known = {
            "contr.treatment": (identity[:, 1:], levels[1:]),
            "contr.SAS": (identity[:, :-1], levels[:-1]),
            "contr.sum": (identity[:, :-1] - identity[:, -1:], []),
            "contr.helmert": (helmert[:, 1:], []),
        }
        function = "".join(coding.values()) if coding.type == "STR" else "a sparse matrix"
        if function not in known:
            if function != "contr.poly" or "ordered" not in factor.classes:
                warn(f"The contrasts of column {name!r} ({function}) were not kept.")
            return None
        matrix, names = known[function]
    warn(f"Column {name!r} has its own contrasts, which a formula will use, as in R.")
    names = names or [str(j + 1) for j in range(matrix.shape[1])]
    return {"names": names, "rows": dict(zip(levels, matrix.tolist()))}


def _r_column(name: str, vector: _RObject, choices: Choices) -> pd.Series:
    column = pd.Series(vector.values()).infer_objects()
    if "factor" in vector.classes:
        levels = _levels(vector)
        kind = pd.CategoricalDtype(levels, "ordered" in vector.classes)
        return column.map(dict(enumerate(levels, 1))).astype(kind)
    column = _without_declared_missing(name, column, vector)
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
    for column, member in zip(item.get("names"), [] if item.is_vector else item.values()):
        if "contrasts" in member.attributes and (coding := _contrasts(column, member)):
            table.attrs.setdefault("contrasts", {})[column] = coding
    rows = (
        list(item.get("dimnames")[0].values())
        if item.get("dimnames")
        else item.get("row.names")
    )
    if len(rows) == len(table) > 0 and not pd.isna(rows[0]):
        return with_row_names(table, pd.Series(rows, dtype=object))
    return table
