"""Numba kernels that keep their machine code on disk, where there is a place to keep it."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(**options: Any) -> Callable[[Function], Function]:
    """`njit` that releases Python's lock and divides by zero as NumPy does."""
    options = {"nogil": True, "error_model": "numpy", **options}

    def decorate(function: Function) -> Function:
        try:
            return cast(Function, njit(cache=True, **options)(function))
        except RuntimeError:  # no folder can be written, so each process compiles afresh
            return cast(Function, njit(**options)(function))

    return decorate


def notice(what: str, kernel: Any) -> str:
    """What to tell someone who is waiting for this kernel to compile."""
    if kernel.stats.cache_path:
        return f"Compiling {what}: up to a minute, the first time only."
    return (
        f"Compiling {what}: a few seconds, each time Python starts. To keep the result, set "
        "NUMBA_CACHE_DIR to a folder that you can write."
    )
