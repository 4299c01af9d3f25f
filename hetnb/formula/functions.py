"""The short list of R's functions that a formula may call."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from hetnb.base.arguments import Floats
from hetnb.base.errors import InputError, listing
from hetnb.formula.values import (
    Factor,
    Value,
    as_factor,
    as_numbers,
    is_missing,
    logical,
    text_factor,
)

Remember: TypeAlias = Callable[[Callable[[], Any]], Any]
MOST_DEGREE = 20

_PLAIN = ["exp", "expm1", "log2", "log10", "log1p", "sqrt", "abs", "sign", "floor", "trunc"]
ELEMENTWISE: dict[str, Callable[[Floats], Floats]] = {
    **{
        name: getattr(np, name)
        for name in [*_PLAIN, "sin", "cos", "tan", "sinh", "cosh", "tanh"]
    },
    **{f"a{name}": getattr(np, f"arc{name}") for name in ["sin", "cos", "tan", "sinh", "tanh"]},
    "ceiling": np.ceil,
}
SUMMARIES: dict[str, Callable[[Floats], Any]] = {
    **{name: getattr(np, name) for name in ["mean", "median", "min", "max", "sum"]},
    "sd": lambda x: np.std(x, ddof=1),
    "var": lambda x: np.var(x, ddof=1),
}


def _one(value: Any, name: str) -> float:
    """An argument that must be a single number, or TRUE or FALSE."""
    numbers = as_numbers(value, name) if isinstance(value, Factor) else np.asarray(value, float)
    if numbers.ndim or not np.isfinite(numbers):
        raise InputError(f"{name} must be a single number.")
    return float(numbers)


def _known(x: Value, name: str = "x") -> Floats:
    """The finite numbers of a column."""
    numbers = np.ravel(as_numbers(x, name))
    if not np.isfinite(numbers).any():
        raise InputError(f"{name} has no finite value.")
    return np.asarray(numbers[np.isfinite(numbers)])


def _log(x: Value, base: Any = math.e) -> Value:
    return np.asarray(np.log(as_numbers(x, "x")) / np.log(_one(base, "base")))


def _round(x: Value, digits: Any = 0) -> Value:
    """To the nearer of the two neighbours as they are stored, and to the even one in a tie."""
    value, unit = as_numbers(x, "x"), 10.0 ** int(np.clip(_one(digits, "digits"), -99, 99))
    down, up = np.floor(value * unit), np.ceil(value * unit)
    lean = (value - down / unit) - (up / unit - value)
    lower = (lean < 0) | (lean == 0) & (down % 2 == 0)
    return np.asarray(np.where(lower, down, up) / unit)


def _as_numeric(x: Value) -> Value:
    if not isinstance(x, Factor) or x.kind == "logical":
        return as_numbers(x, "x")
    spelt = pd.to_numeric(pd.Series(x.levels, dtype=object), errors="coerce").to_numpy(float)
    values = spelt if x.kind == "text" else np.arange(1.0, len(x.levels) + 1)
    return np.asarray(np.append(values, np.nan)[x.codes])


def _ifelse(test: Value, yes: Value, no: Value) -> Value:
    truth = as_numbers(test, "test")
    if isinstance(yes, Factor) and isinstance(no, Factor) and yes.kind == no.kind == "logical":
        chosen = np.where(truth != 0, yes.codes, no.codes)
        return logical(chosen > 0, np.isnan(truth) | (chosen < 0))
    if any(isinstance(v, Factor) and v.kind != "logical" for v in (yes, no)):
        a, b = (np.array([*f.levels, None], object)[f.codes] for f in map(as_factor, (yes, no)))
        words = np.where(truth != 0, a, b).ravel()
        words[np.broadcast_to(np.isnan(truth), words.shape)] = None
        return text_factor(words)
    picked = np.where(truth != 0, as_numbers(yes, "yes"), as_numbers(no, "no"))
    return np.where(np.isnan(truth), np.nan, picked)


def _scale(x: Value, center: Any = 1, scale: Any = 1, *, remember: Remember) -> Value:
    def learn() -> tuple[float, float]:
        known = _known(x)
        middle = _setting(center, "center", known.mean(), 0)
        spread = np.sqrt(np.sum((known - middle) ** 2) / max(len(known) - 1, 1))
        return middle, _setting(scale, "scale", spread, 1)

    middle, spread = remember(learn)
    return np.asarray((as_numbers(x, "x") - middle) / spread)


def _setting(given: Any, name: str, if_true: float, if_false: float) -> float:
    """R's habit: TRUE learns the value, FALSE leaves it out, a number is used as it is."""
    if isinstance(given, np.ndarray):
        return _one(given, name)
    return if_true if _one(given, name) else if_false


def _recurrence(x: Floats, degree: int) -> list[tuple[float, float, float]]:
    """(a, b, length) for each step, starting from the constant 1 / sqrt(n)."""
    if len(np.unique(x)) <= degree:
        raise InputError(f"degree {degree} needs more than {degree} distinct values.")
    before, now, b = np.zeros_like(x), np.full_like(x, len(x) ** -0.5), 0.0
    steps = [(0.0, 0.0, len(x) ** 0.5)]
    for _ in range(degree):
        a = float(x @ now**2)
        following = (x - a) * now - b * before
        steps.append((a, b, float(np.linalg.norm(following))))
        before, now, b = now, following / steps[-1][2], steps[-1][2]
    return steps


def _poly(x: Value, degree: Any = 1, raw: Any = 0, *, remember: Remember) -> Value:
    top, numbers = _one(degree, "degree"), np.ravel(as_numbers(x, "x"))
    if top not in range(1, MOST_DEGREE + 1):
        raise InputError(f"degree must be a whole number from 1 to {MOST_DEGREE}.")
    if _one(raw, "raw"):
        return np.asarray(numbers[:, None] ** np.arange(1, top + 1))
    middle, steps = remember(
        lambda: (m := _known(x).mean(), _recurrence(_known(x) - m, int(top)))
    )
    columns = [np.zeros_like(numbers), np.full_like(numbers, 1 / steps[0][2])]
    for a, b, length in steps[1:]:
        columns.append(((numbers - middle - a) * columns[-1] - b * columns[-2]) / length)
    return np.column_stack(columns[2:])


def _words(value: Value) -> tuple[str, ...]:
    factor = as_factor(value)
    return tuple(factor.levels[code] for code in np.ravel(factor.codes) if code >= 0)


def _factor(
    x: Value, levels: Any = None, labels: Any = None, ordered: Any = None, *, remember: Remember
) -> Value:
    factor = as_factor(x)
    if levels is not None or labels is not None:
        order = remember(lambda: factor.used().levels if levels is None else _words(levels))
        names = order if labels is None else _words(labels)
        if not len(set(order)) == len(order) == len(names) == len(set(names)):
            raise InputError("levels and labels must each be distinct, and equal in number.")
        factor = replace(factor.recoded(order), levels=names)
    if ordered is None:
        return factor
    return replace(factor, kind="ordered" if _one(ordered, "ordered") else "factor")


def _relevel(x: Value, ref: Value, *, remember: Remember) -> Value:
    factor = replace(as_factor(x), kind="factor")

    def learn() -> str:
        first = "".join(_words(ref)[:1])
        if not isinstance(ref, Factor):
            first = dict(enumerate(factor.levels, 1)).get(int(_one(ref, "ref")), "")
        if first not in factor.levels:
            raise InputError(
                f"ref must be one of the levels {listing(factor.levels)}, in quotes."
            )
        return first

    first = remember(learn)
    return factor.recoded((first, *(level for level in factor.levels if level != first)))


def _breaks(x: Value, breaks: Value) -> Floats:
    """The given break points, or that many equal intervals over a slightly widened range."""
    given = np.ravel(as_numbers(breaks, "breaks"))
    if len(given) == 1 and given[0] in range(2, 1001):
        low, high = _known(x).min(), _known(x).max()
        given = np.linspace(low, high, int(given[0]) + 1)
        given[[0, -1]] += np.array([-1, 1]) * (high - low) / 1000
    if not 2 <= len(np.unique(given)) == len(given) <= 1001 or np.isnan(given).any():
        raise InputError(
            "breaks must be a count from 2 to 1000, or distinct numbers in c(...)."
        )
    return np.sort(given)


def _cut(
    x: Value,
    breaks: Value,
    labels: Any = None,
    include_lowest: Any = 0,
    right: Any = 1,
    *,
    remember: Remember,
) -> Value:
    edges, numbers = remember(lambda: _breaks(x, breaks)), as_numbers(x, "x")
    endless = {np.inf: " Inf", -np.inf: "-Inf"}
    spellings = ([endless.get(e, f"{e:.{digits}g}") for e in edges] for digits in range(3, 18))
    ends = next(words for words in spellings if len(set(words)) == len(words))
    upper = bool(_one(right, "right"))
    names = [f"({a},{b}]" if upper else f"[{a},{b})" for a, b in zip(ends, ends[1:])]
    codes = np.searchsorted(edges, numbers, side="left" if upper else "right") - 1
    if _one(include_lowest, "include.lowest"):
        end = 0 if upper else len(names) - 1
        names[end] = f"[{names[end][1:-1]}]"
        codes = np.where(numbers == edges[0 if upper else -1], end, codes)
    chosen = tuple(names) if labels is None else _words(labels)
    if not len(set(chosen)) == len(chosen) == len(names):
        raise InputError(f"labels must be {len(names)} distinct words in c(...).")
    return Factor(np.where(codes < len(names), codes, -1), chosen)


def _quantile(x: Value, probs: Any = (0, 0.25, 0.5, 0.75, 1), *, remember: Remember) -> Value:
    shares = np.asarray(as_numbers(probs, "probs"))
    if not ((shares >= 0) & (shares <= 1)).all():
        raise InputError("probs must lie between 0 and 1.")
    ordered = remember(lambda: np.sort(_known(x)))
    part, place = np.modf(shares * (len(ordered) - 1))
    low, high = ordered[place.astype(int)], ordered[(place + (part > 0)).astype(int)]
    return np.asarray(np.where(low == high, low, (1 - part) * low + part * high))


FUNCTIONS: dict[str, Callable[..., Value]] = {
    "I": lambda x: x,
    "offset": lambda object: as_numbers(object, "the offset"),
    "log": _log,
    "round": _round,
    "pmin": lambda x, y: np.minimum(as_numbers(x, "x"), as_numbers(y, "y")),
    "pmax": lambda x, y: np.maximum(as_numbers(x, "x"), as_numbers(y, "y")),
    "ifelse": _ifelse,
    "is.na": lambda x: logical(is_missing(x)),
    "as.numeric": _as_numeric,
    "as.integer": lambda x: np.trunc(as_numbers(_as_numeric(x), "x")),
    "scale": _scale,
    "poly": _poly,
    "factor": _factor,
    "as.factor": lambda x: as_factor(x),
    "ordered": lambda x, levels=None, *, remember: _factor(
        x, levels, None, 1, remember=remember
    ),
    "relevel": _relevel,
    "cut": _cut,
    "quantile": _quantile,
}
