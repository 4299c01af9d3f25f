"""The arguments of a formula's functions.

A function that learns from the data, as scale(x) does, is handed a `remember`: it calls its
argument on the first table, and gives the same answer again at new rows.
"""

import inspect
from collections.abc import Callable, Collection
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from hetnb.base.arguments import Floats
from hetnb.base.errors import InputError
from hetnb.formula.values import Factor, Value, as_factor, as_numbers

Remember: TypeAlias = Callable[[Callable[[], Any]], Any]


def one_number(value: Any, name: str) -> float:
    """An argument that must be a single number, or TRUE or FALSE."""
    numbers = as_numbers(value, name) if isinstance(value, Factor) else np.asarray(value, float)
    if numbers.ndim or not np.isfinite(numbers):
        raise InputError(f"{name} must be a single number.")
    return float(numbers)


def finite(x: Value, name: str = "x") -> Floats:
    """The finite numbers of a column."""
    numbers = np.ravel(as_numbers(x, name))
    if not np.isfinite(numbers).any():
        raise InputError(f"{name} has no finite value.")
    return np.asarray(numbers[np.isfinite(numbers)])


def words_of(value: Value) -> tuple[str, ...]:
    """The labels in a list such as c("a", "b"), in order."""
    factor = as_factor(value)
    return tuple(factor.levels[code] for code in np.ravel(factor.codes) if code >= 0)


def _spelt_out(tag: str, names: Collection[str]) -> str:
    """The parameter that a tag means. As in R, its first letters will do."""
    tag = tag.replace(".", "_")
    begun = [name for name in names if name.startswith(tag)]
    return begun[0] if len(begun) == 1 else tag


def bind(
    function: Callable[..., Value],
    name: str,
    given: list[tuple[str, Value]],
    remember: Remember,
) -> Callable[[], Value]:
    """The call that R would make: named arguments first, then the others in order."""
    every = inspect.signature(function).parameters
    many = [key for key, p in every.items() if p.kind is p.VAR_POSITIONAL]
    parameters = {key: p for key, p in every.items() if key not in ("remember", *many)}
    given = [(tag, value) for tag, value in given if tag != "na.rm" or "na_rm" in parameters]
    loose = [value for tag, value in given if not tag or many and tag in ("x", "y")]
    tagged = [(tag, value) for tag, value in given if tag and not (many and tag in ("x", "y"))]
    named: dict[str, Any] = {_spelt_out(tag, parameters): value for tag, value in tagged}
    if not many:
        named.update(zip([key for key in parameters if key not in named], loose))
    rest = loose if many else []
    needed = {key for key, p in parameters.items() if p.default is p.empty}
    complete = len(named) + len(rest) == len(given) and (rest or not many)
    if not complete or not needed <= named.keys() <= parameters.keys():
        takes = [key.strip("_").replace("_", ".") for key in parameters]
        raise InputError(
            f"the arguments of {name} are {', '.join(['x, ...'] * len(many) + takes)}."
        )
    if "remember" in every:
        named["remember"] = remember
    return partial(function, *rest, **named)
