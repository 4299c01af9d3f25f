"""The functions of a formula that make factors."""

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from hetnb.base.arguments import Floats
from hetnb.base.errors import InputError, listing
from hetnb.formula.arguments import Remember, finite, one_number, words_of
from hetnb.formula.values import (
    Factor,
    Value,
    as_factor,
    as_numbers,
    in_dictionary_order,
    shape_of,
)

MOST_COMBINATIONS = 100_000


def _factor(
    x: Value, levels: Any = None, labels: Any = None, ordered: Any = None, *, remember: Remember
) -> Value:
    factor = as_factor(x)
    if levels is not None or labels is not None:
        order = remember(lambda: factor.used().levels if levels is None else words_of(levels))
        names = order if labels is None else words_of(labels)
        if not len(set(order)) == len(order) == len(names) == len(set(names)):
            raise InputError("levels and labels must each be distinct, and equal in number.")
        factor = replace(factor.recoded(order), levels=names)
    else:
        factor = factor.used()
    if ordered is None:
        return factor
    return replace(factor, kind="ordered" if one_number(ordered, "ordered") else "factor")


def _relevel(x: Value, ref: Value, *, remember: Remember) -> Value:
    factor = replace(as_factor(x), kind="factor")

    def learn() -> str:
        first = "".join(words_of(ref)[:1])
        if not isinstance(ref, Factor):
            first = dict(enumerate(factor.levels, 1)).get(int(one_number(ref, "ref")), "")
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
        low, high = finite(x).min(), finite(x).max()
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
    dig_lab: Any = 3,
    ordered_result: Any = 0,
    *,
    remember: Remember,
) -> Value:
    edges, numbers = remember(lambda: _breaks(x, breaks)), as_numbers(x, "x")
    endless = {np.inf: " Inf", -np.inf: "-Inf"}
    least = int(np.clip(one_number(dig_lab, "dig.lab"), 1, 17))
    spellings = (
        [endless.get(e, f"{e:.{digits}g}") for e in edges] for digits in range(least, 18)
    )
    ends = next(words for words in spellings if len(set(words)) == len(words))
    upper = bool(one_number(right, "right"))
    names = [f"({a},{b}]" if upper else f"[{a},{b})" for a, b in zip(ends, ends[1:])]
    codes = np.searchsorted(edges, numbers, side="left" if upper else "right") - 1
    if one_number(include_lowest, "include.lowest"):
        end = 0 if upper else len(names) - 1
        names[end] = f"[{names[end][1:-1]}]"
        codes = np.where(numbers == edges[0 if upper else -1], end, codes)
    codes = np.where(codes < len(names), codes, -1)
    if isinstance(labels, Factor) and not shape_of(labels) and words_of(labels) == ("FALSE",):
        return np.where(codes < 0, np.nan, codes + 1.0)
    chosen = tuple(names) if labels is None else words_of(labels)
    if not len(set(chosen)) == len(chosen) == len(names):
        raise InputError(f"labels must be {len(names)} distinct words in c(...).")
    return Factor(
        codes, chosen, "ordered" if one_number(ordered_result, "ordered_result") else "factor"
    )


def _as_character(x: Value) -> Value:
    return in_dictionary_order(replace(as_factor(x).used(), kind="text"))


def _interaction(*parts: Value, sep: Any = None, drop: Any = 0) -> Value:
    """A level for each combination, the first factor changing fastest."""
    factors = [as_factor(part) for part in parts]
    if math.prod(len(factor.levels) for factor in factors) > MOST_COMBINATIONS:
        raise InputError(f"there are over {MOST_COMBINATIONS:,} combinations. Name factors.")
    mark = "." if sep is None else "".join(words_of(sep))
    names = [mark.join(cell[::-1]) for cell in product(*(f.levels for f in factors[::-1]))]
    if len(set(names)) < len(names):
        raise InputError("two combinations would share a label. Choose another sep.")
    codes, missing = np.array(0), np.array(False)
    for factor in factors[::-1]:
        codes, missing = codes * len(factor.levels) + factor.codes, missing | (factor.codes < 0)
    crossed = Factor(np.where(missing, -1, codes), tuple(names))
    return crossed.used() if one_number(drop, "drop") else crossed


def _categorical(
    x: Value, contrast: Any = None, levels: Any = None, *, remember: Remember
) -> Value:
    """patsy's C(): dummies, even for ordered levels. `contrast` is what Treatment() gives."""
    factor = replace(as_factor(x), kind="factor")
    if levels is not None:
        factor = as_factor(_factor(factor, levels, remember=lambda learn: learn()))
    if contrast is None or not words_of(contrast):
        return factor
    by_place = not isinstance(contrast, Factor) and words_of(contrast)[0] not in factor.levels
    return _relevel(
        factor, contrast + 1 if by_place else as_factor(contrast), remember=remember
    )


FACTORS: dict[str, Callable[..., Value]] = {
    "factor": _factor,
    "as.factor": lambda x: as_factor(x),
    "ordered": lambda x, levels=None, labels=None, *, remember: _factor(
        x, levels, labels, 1, remember=remember
    ),
    "relevel": _relevel,
    "cut": _cut,
    "as.character": _as_character,
    "interaction": _interaction,
    "C": _categorical,
    "Treatment": lambda reference=None: np.array(np.nan) if reference is None else reference,
}
