"""Work out a variable such as log(price/citations), and tell missing from impossible.

Each operator and function is looked up in a fixed table, so a formula cannot run code.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from hetnb.base.arguments import Mask
from hetnb.base.errors import InputError, name_rows, unknown, warn
from hetnb.formula.arguments import bind
from hetnb.formula.functions import ELEMENTWISE, FUNCTIONS, MOST_LISTED, SUMMARIES
from hetnb.formula.syntax import Node, column_meant, name_node, parse
from hetnb.formula.values import (
    Factor,
    Value,
    as_factor,
    as_numbers,
    column_value,
    is_missing,
    logical,
    shape_of,
    written_dates,
)

_ARITHMETIC: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "%%": np.mod,
    "%/%": np.floor_divide,
}
_COMPARISONS: dict[str, Callable[..., Any]] = {
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "==": np.equal,
    "!=": np.not_equal,
}


_ORDERINGS = ("<", "<=", ">", ">=")


def _is_text(value: Value) -> bool:
    return isinstance(value, Factor) and value.kind != "logical"


def _match(a: Value, op: str, b: Value) -> Factor:
    """==, != or %in%, by label."""
    left, right = as_factor(a), as_factor(b)
    theirs = right.recoded(left.levels).codes
    if op == "%in%":
        return logical(np.isin(left.codes, theirs[theirs >= 0]))
    return logical(_COMPARISONS[op](left.codes, theirs), (left.codes < 0) | (right.codes < 0))


def _places(a: Value, b: Value, texts: tuple[str, str]) -> list[Value]:
    """Both sides as places among the levels of an ordered factor, if either is one."""
    scales = {v.levels for v in (a, b) if isinstance(v, Factor) and v.kind == "ordered"}
    if not scales:
        return [a, b]
    if len(scales) > 1:
        raise InputError(
            f"{texts[0]} and {texts[1]} have different levels, so no common order."
        )
    scale = Factor(np.zeros(0, int), scales.pop())
    codes = [scale.coding(value, text).codes for value, text in zip((a, b), texts)]
    return [np.where(code < 0, np.nan, code) for code in codes]


def _operate(a: Value, op: str, b: Value, texts: tuple[str, str]) -> Value:
    if op == "%in%" or op in ("==", "!=") and (_is_text(a) or _is_text(b)):
        return _match(a, op, b)
    if op in _ORDERINGS:
        a, b = _places(a, b, texts)
    x, y = as_numbers(a, texts[0]), as_numbers(b, texts[1])
    if op in _ARITHMETIC:
        return np.asarray(_ARITHMETIC[op](x, y))
    unsure = np.isnan(x) | np.isnan(y)
    if op in _COMPARISONS:
        return logical(_COMPARISONS[op](x, y), unsure)
    if op == "&":
        return logical((x != 0) & (y != 0), unsure & (x != 0) & (y != 0))
    if op == "|":
        truth = (np.abs(x) > 0) | (np.abs(y) > 0)
        return logical(truth, unsure & ~truth)
    if op == ":" and x.ndim == y.ndim == 0 and abs(y - x) <= 10_000:
        return np.asarray(x + np.sign(y - x) * np.arange(int(abs(y - x)) + 1))
    raise InputError(f"{op!r} cannot stand between {texts[0]} and {texts[1]}.")


def _is_list(node: Node) -> bool:
    """Whether this is a list of constants, c(1, 2) or 1:4, rather than a value a row."""
    if node.kind == "call" and node.value in ("c", "seq", "quantile"):
        return node.value != "quantile" or len(node.parts) == 1 or _is_list(node.parts[-1])
    if node.kind == "chain" and node.tags[0] in (":", "%in%"):
        return node.tags[0] == ":" or _is_list(node.parts[0])
    takes_lists = node.kind == "call" and node.value in (
        *SUMMARIES,
        "factor",
        "ordered",
        "cut",
        "ns",
        "C",
    )
    return not takes_lists and any(_is_list(part) for part in node.parts)


CONSTANTS = "(constants)"  # where the memory notes which of pi, T and F are not columns
_READS_CODES = ("as.numeric", "as.integer", "ifelse", "rank")


def column_node(text: str, data: pd.DataFrame) -> Node:
    """A column by its plain name, or else an expression in R's language."""
    if (name := column_meant(text, data.columns)) in data.columns:
        return name_node(name)
    return parse(text.strip().removeprefix("~"), data.columns)


class Evaluator:
    """Works out variables on one table. `memory` holds what functions learnt from the first."""

    def __init__(self, data: pd.DataFrame, memory: dict[str, Any] | None = None) -> None:
        self.data = data
        self.memory = {} if memory is None else memory
        self.constants = self.memory.setdefault(CONSTANTS, {"pi", "T", "F"} - set(data.columns))
        self._columns: dict[str, Value] = {}

    def variable(self, node: Node) -> Value:
        """The value of a node in every row."""
        if _is_list(node):
            raise InputError(f"{node.text} must give one value a row, not a list of constants.")
        with np.errstate(all="ignore"):
            value = self._walk(node)
        if shape_of(value)[:1] != (len(self.data),):
            raise InputError(
                f"{node.text} must give one value a row, from columns of the data."
            )
        return value

    def used(self, node: Node) -> list[str]:
        """The columns in a node: its names, less constants such as pi."""
        return [name for name in dict.fromkeys(node.columns()) if name not in self.constants]

    def holes(self, node: Node, value: Value) -> Mask:
        """Rows that have no value because the data have none."""
        gaps = np.asarray(is_missing(value))
        if node.kind == "name" or not gaps.any():
            return gaps
        inputs = [is_missing(self._walk_name(name)) for name in self.used(node)]
        return np.asarray(gaps & np.any(inputs, axis=0))

    def check(self, node: Node, value: Value, wanted: Mask) -> None:
        """Refuse if one of the wanted rows has no finite value."""
        fine = value.codes >= 0 if isinstance(value, Factor) else np.isfinite(value)
        bad = wanted & ~(fine.all(axis=1) if fine.ndim == 2 else fine)
        if not bad.any():
            return
        rows = name_rows(self.data.index[bad])
        if node.kind == "name":
            raise InputError(
                f"Column {node.value!r} is infinite in {rows}. Correct or drop those."
            )
        names = self.used(node)[:3]
        first = ", ".join(
            f"{name} is {self.data[name].iloc[int(bad.argmax())]}" for name in names
        )
        rule = " A log needs values above 0." if "log" in node.text else ""
        raise InputError(
            f"{node.text} has no finite value in {rows} (in the first, {first}).{rule} "
            "Change the formula, or drop those rows yourself."
        )

    def _walk(self, node: Node) -> Value:
        if node.kind == "name":
            return self._walk_name(str(node.value))
        if node.kind == "constant":
            if isinstance(node.value, str):
                return Factor(np.array(0), (node.value,), "text")
            return logical(node.value) if isinstance(node.value, bool) else np.array(node.value)
        if node.kind == "call":
            return self._call(node)
        value = self._walk(node.parts[0])
        if node.kind == "prefix":
            _check_shapes([value], node)
            return _prefixed(str(node.value), value, node.parts[0].text)
        for op, left, right in zip(node.tags, node.parts, node.parts[1:]):
            other = self._walk(right)
            if op in _ORDERINGS and len(node.tags) == 1:
                value, other = self._steady(left, value), self._steady(right, other)
            _check_shapes([value] if op == "%in%" else [value, other], node)
            value = _operate(value, op, other, (left.text, right.text))
        return value

    def _walk_name(self, name: str) -> Value:
        if name not in self._columns:
            if name in self.constants:
                return np.array(np.pi) if name == "pi" else logical(name == "T")
            if name not in self.data.columns:
                raise unknown(name, "a column of the data", self.data.columns)
            if self.data[name].ndim > 1:
                raise InputError(f"The data have several columns named {name!r}. Rename them.")
            self._columns[name] = self._column(name)
        return self._columns[name]

    def _column(self, name: str) -> Value:
        """A column's value. Text that holds many different dates is taken as dates."""
        value, key = column_value(self.data[name]), f"(dates in {name})"
        if isinstance(value, Factor) and value.kind != "text":
            value = replace(value, contrasts=self.data.attrs.get("contrasts", {}).get(name))
        many = isinstance(value, Factor) and len(value.levels) > 10
        days = written_dates(value) if isinstance(value, Factor) else None
        if key not in self.memory and many and days is not None:
            warn(f"Column {name!r} was taken as dates, in days. For groups, use factor(...).")
        return days if self.memory.setdefault(key, many) and days is not None else value

    def _remember(self, node: Node, learn: Callable[[], Any]) -> Any:
        if node.text not in self.memory:
            self.memory[node.text] = learn()
        return self.memory[node.text]

    def _summarise(self, name: str, node: Node) -> Any:
        value = self.variable(node)
        wanted = ~self.holes(node, value)
        self.check(node, value, wanted)
        numbers = as_numbers(value, node.text)[wanted]
        return SUMMARIES[name](numbers) if len(numbers) > 1 else np.nan

    def _steady(self, node: Node, value: Value) -> Value:
        """A value whose codes matter, with the levels that it had in the first table."""
        now = replace(value, codes=np.zeros(0, int)) if isinstance(value, Factor) else None
        first: Factor | None = self.memory.setdefault(f"(levels of {node.text})", now)
        if first is not None and first.kind in ("factor", "ordered"):
            return first.coding(value, node.text)
        return (
            replace(value, kind="text")
            if isinstance(value, Factor) and _is_text(value)
            else value
        )

    def _call(self, node: Node) -> Value:
        name = str(node.value)
        if name == "c":
            return _list([self._walk(part) for part in node.parts], node)
        if name in FUNCTIONS:
            return self._apply(name, node)
        if name not in ELEMENTWISE and name not in SUMMARIES:
            raise unknown(
                name, "a function of formulas", [*FUNCTIONS, *ELEMENTWISE, *SUMMARIES]
            )
        given = [part for tag, part in zip(node.tags, node.parts) if tag != "na.rm"]
        if len(given) != 1:
            raise InputError(f"In {node.text}: {name} takes one argument.")
        (part,) = given
        if name in SUMMARIES:
            return np.asarray(self._remember(node, lambda: self._summarise(name, part)))
        return np.asarray(ELEMENTWISE[name](as_numbers(self._walk(part), part.text)))

    def _apply(self, name: str, node: Node) -> Value:
        if name == "C" and any(
            tag != "levels" and part.value != "Treatment"
            for tag, part in zip(node.tags[1:], node.parts[1:])
        ):
            raise InputError(
                f"In {node.text}: the only contrast is Treatment('level'). Others give the same "
                "fitted values and residuals."
            )
        values = [self._walk(part) for part in node.parts]
        if name in _READS_CODES:
            values = [self._steady(part, value) for part, value in zip(node.parts, values)]
        if name in ("ifelse", "pmin", "pmax", "power", "interaction"):
            _check_shapes(values, node)
        if name != "I" and any(len(shape_of(value)) > 1 for value in values):
            raise InputError(f"In {node.text}: poly(...) and ns(...) must stand alone.")
        given = list(zip(node.tags, values))
        try:
            return bind(FUNCTIONS[name], name, given, partial(self._remember, node))()
        except InputError as error:
            raise InputError(f"In {node.text}: {error}") from None


def _prefixed(op: str, value: Value, text: str) -> Value:
    if op == "~":
        raise InputError("A formula has only one ~.")
    x = as_numbers(value, text)
    return logical(x == 0, np.isnan(x)) if op == "!" else np.asarray(-x if op == "-" else x)


def _check_shapes(values: list[Value], node: Node) -> None:
    shapes = {shape_of(value) for value in values} - {()}
    if len(shapes) > 1 or any(len(shape) > 1 for shape in shapes):
        raise InputError(f"In {node.text}: each part must be one value, or one value a row.")


def _list(values: list[Value], node: Node) -> Value:
    """c(...): numbers, or words in the order written."""
    if not 0 < sum(math.prod(shape_of(value)) for value in values) <= MOST_LISTED:
        raise InputError(f"{node.text} must list constants, at most {MOST_LISTED:,} of them.")
    if not any(_is_text(value) for value in values):
        return np.concatenate([np.ravel(as_numbers(value, node.text)) for value in values])
    words = [
        f.levels[code]
        for f in map(as_factor, values)
        for code in np.ravel(f.codes)
        if code >= 0
    ]
    return Factor(np.arange(len(words)), tuple(words), "text").recoded(
        tuple(dict.fromkeys(words))
    )
