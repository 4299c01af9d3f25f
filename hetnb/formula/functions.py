"""The short list of R's functions that a formula may call."""

import math
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from hetnb.base.arguments import Floats
from hetnb.base.errors import InputError, warn
from hetnb.formula.arguments import Remember, finite, one_number, words_of
from hetnb.formula.factors import FACTORS
from hetnb.formula.polynomials import poly
from hetnb.formula.splines import ns
from hetnb.formula.values import (
    Factor,
    Value,
    as_factor,
    as_numbers,
    is_missing,
    logical,
    text_factor,
)

MOST_LISTED = 20_000

_PLAIN = ["exp", "expm1", "log2", "log10", "log1p", "sqrt", "abs", "sign", "floor", "trunc"]
ELEMENTWISE: dict[str, Callable[[Floats], Floats]] = {
    **{
        name: getattr(np, name)
        for name in [*_PLAIN, "sin", "cos", "tan", "sinh", "cosh", "tanh"]
    },
    **{f"a{name}": getattr(np, f"arc{name}") for name in ["sin", "cos", "tan", "sinh", "tanh"]},
    "ceiling": np.ceil,
    "square": np.square,
    "cbrt": np.cbrt,
}
SUMMARIES: dict[str, Callable[[Floats], Any]] = {
    **{name: getattr(np, name) for name in ["mean", "median", "min", "max", "sum"]},
    "sd": lambda x: np.std(x, ddof=1),
    "var": lambda x: np.var(x, ddof=1),
}


def _log(x: Value, base: Any = math.e) -> Value:
    return np.asarray(np.log(as_numbers(x, "x")) / np.log(one_number(base, "base")))


def _round(x: Value, digits: Any = 0) -> Value:
    """To the nearer of the two neighbours as they are stored, and to the even one in a tie."""
    value, unit = (
        as_numbers(x, "x"),
        10.0 ** int(np.clip(one_number(digits, "digits"), -99, 99)),
    )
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


def _has_codes(x: Value) -> bool:
    return isinstance(x, Factor) and x.kind in ("factor", "ordered")


def _ifelse(test: Value, yes: Value, no: Value) -> Value:
    truth = as_numbers(test, "test")
    if _has_codes(yes) or _has_codes(no):
        mend = "Write as.numeric(...) or as.character(...) to say which you mean."
        if all(isinstance(v, Factor) and v.kind != "logical" for v in (yes, no)):
            warn(f"ifelse took a factor's labels, where R takes its codes 1, 2, ... {mend}")
        else:
            warn(
                f"ifelse took a factor's codes 1, 2, ..., as R does, and not its labels. {mend}"
            )
            yes, no = _as_numeric(yes), _as_numeric(no)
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
        known = finite(x)
        middle = _setting(center, "center", known.mean(), 0)
        spread = np.sqrt(np.sum((known - middle) ** 2) / max(len(known) - 1, 1))
        return middle, _setting(scale, "scale", spread, 1)

    middle, spread = remember(learn)
    return np.asarray((as_numbers(x, "x") - middle) / spread)


def _setting(given: Any, name: str, if_true: float, if_false: float) -> float:
    """R's habit: TRUE learns the value, FALSE leaves it out, a number is used as it is."""
    if isinstance(given, np.ndarray):
        return one_number(given, name)
    return if_true if one_number(given, name) else if_false


def _quantile(x: Value, probs: Any = (0, 0.25, 0.5, 0.75, 1), *, remember: Remember) -> Value:
    shares = np.asarray(as_numbers(probs, "probs"))
    if not ((shares >= 0) & (shares <= 1)).all():
        raise InputError("probs must lie between 0 and 1.")
    ordered = remember(lambda: np.sort(finite(x)))
    part, place = np.modf(shares * (len(ordered) - 1))
    low, high = ordered[place.astype(int)], ordered[(place + (part > 0)).astype(int)]
    return np.asarray(np.where(low == high, low, (1 - part) * low + part * high))


def _extreme(skipping: np.ufunc, strict: np.ufunc) -> Callable[..., Value]:
    def extreme(*parts: Value, na_rm: Any = 0) -> Value:
        pick = skipping if one_number(na_rm, "na.rm") else strict
        return np.asarray(reduce(pick, (as_numbers(part, "x") for part in parts)))

    return extreme


def _rank(x: Value, ties_method: Any = None, *, remember: Remember) -> Value:
    """Each value's rank among the fitted ones. A new value falls between its neighbours'."""
    ties = "average" if ties_method is None else "".join(words_of(ties_method))
    if ties not in ("average", "min", "max"):
        raise InputError("ties.method must be 'average', 'min' or 'max'.")
    numbers = as_numbers(_as_numeric(x) if _has_codes(x) else x, "x")
    known = remember(lambda: np.sort(numbers[~np.isnan(numbers)], axis=None))
    low, high = np.searchsorted(known, numbers) + 1.0, np.searchsorted(known, numbers, "right")
    ranks = {"average": (low + high) / 2, "min": low, "max": high}[ties]
    return np.where(np.isnan(numbers), np.nan, ranks)


def _seq(from_: Any = None, to: Any = None, by: Any = None, length_out: Any = None) -> Value:
    """Evenly spaced numbers, from any three of the arguments, or from the two ends."""
    given = {"from": from_, "to": to, "by": by, "length.out": length_out}
    start, stop, step, count = (v if v is None else one_number(v, k) for k, v in given.items())
    if count is None:
        start, stop = (1, start) if stop is None else (1 if start is None else start, stop)
        if stop is None or step == 0:
            raise InputError("give from and to, with a by that is not 0 or a length.out.")
        step = math.copysign(1, stop - start) if step is None else step
        count = np.floor((stop - start) / step + 1e-10) + 1
    elif None not in (start, stop, step):
        raise InputError("give only three of from, to, by and length.out.")
    if not 1 <= count <= MOST_LISTED:
        raise InputError(
            f"it must list from 1 to {MOST_LISTED:,} numbers. Has by the right sign?"
        )
    steps = np.arange(math.ceil(count)) * (1.0 if step is None else step)
    if start is None:
        return 1 + steps if stop is None else stop - steps[::-1]
    if stop is None:
        return start + steps
    if step is None:
        return np.linspace(start, stop, len(steps))
    return np.asarray(np.clip(start + steps, min(start, stop), max(start, stop)))


FUNCTIONS: dict[str, Callable[..., Value]] = {
    "I": lambda x: x,
    "offset": lambda object: as_numbers(object, "the offset"),
    "log": _log,
    "round": _round,
    "power": lambda x, y: np.asarray(as_numbers(x, "x") ** as_numbers(y, "y")),
    "pmin": _extreme(np.fmin, np.minimum),
    "pmax": _extreme(np.fmax, np.maximum),
    "ifelse": _ifelse,
    "is.na": lambda x: logical(is_missing(x)),
    "as.numeric": _as_numeric,
    "as.integer": lambda x: np.trunc(as_numbers(_as_numeric(x), "x")),
    "scale": _scale,
    "rank": _rank,
    "poly": poly,
    "ns": ns,
    "quantile": _quantile,
    "seq": _seq,
    **FACTORS,
}
