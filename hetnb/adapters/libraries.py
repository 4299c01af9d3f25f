"""Which adapter reads which library's results. None of those libraries is imported."""

from collections.abc import Callable
from typing import Any

from hetnb.adapters.record import ForeignFit
from hetnb.adapters.statsmodels_fits import read_statsmodels

READERS: dict[str, Callable[[Any], ForeignFit]] = {"statsmodels": read_statsmodels}


def read_foreign(result: Any) -> ForeignFit | None:
    """The record of another library's result; None if no adapter knows that library."""
    reader = READERS.get(type(result).__module__.partition(".")[0])
    return reader(result) if reader else None
