"""One check for each kind of argument, so that every method refuses in the same words.

In R, `level = 0.95` is a coverage. Here a level is a significance level, so such a value is
taken for a slip. Arrays are copied, so that nothing done to them reaches the caller's data.
"""

from collections.abc import Collection
from numbers import Integral, Real
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from hetnb.base.errors import InputError, unknown

Floats: TypeAlias = NDArray[np.floating[Any]]
Ints: TypeAlias = NDArray[np.integer[Any]]
Mask: TypeAlias = NDArray[np.bool_]


def check_share(value: object, name: str) -> float:
    """A number strictly between 0 and 1."""
    if not isinstance(value, Real) or not 0 < float(value) < 1:
        raise InputError(f"{name} must be a number between 0 and 1, not {value!r}.")
    return float(value)


def check_level(level: object) -> float:
    """A significance level: above 0 and at most 0.5."""
    value = check_share(level, "level")
    if value > 0.5:
        raise InputError(
            f"level is a significance level, so {value:g} is too large. "
            f"For {100 * value:g}% confidence use level={1 - value:.10g}."
        )
    return value


def check_choice(value: object, name: str, choices: Collection[str]) -> str:
    """One of a few words."""
    if not isinstance(value, str) or value not in choices:
        raise unknown(value, f"a choice for {name}", choices)
    return value


def check_count(value: object, name: str, least: int = 1) -> int:
    """A whole number, no smaller than `least`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def check_rng(rng: Any) -> np.random.Generator:
    """A generator, from anything that `numpy.random.default_rng` takes."""
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise InputError(
            f"rng must be None, a whole number from 0 or a NumPy Generator, not {rng!r}."
        ) from None


def check_vector(values: Any, name: str, n: int | None = None) -> Floats:
    """A fresh one-dimensional array of numbers, with NaN for a missing one."""
    try:
        if np.iscomplexobj(values):
            raise TypeError
        if hasattr(values, "iloc"):
            values = values.to_numpy(dtype=float, na_value=np.nan)
        vector = np.array(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must hold real numbers only.") from None
    if vector.ndim == 2 and vector.shape[1] == 1:
        vector = vector[:, 0]
    if vector.ndim != 1 or (n is not None and len(vector) != n):
        need = "one number a row" if n is None else f"one number for each of the {n} rows"
        raise InputError(f"{name} must have {need}, but has shape {vector.shape}.")
    return vector
