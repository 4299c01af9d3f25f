"""Which adapter reads which library's results. None of those libraries is imported."""

from collections.abc import Callable
from typing import Any

from hetnb.adapters.linearmodels_fits import read_linearmodels
from hetnb.adapters.pyfixest_fits import read_pyfixest
from hetnb.adapters.record import ForeignFit
from hetnb.adapters.statsmodels_glm import read_any_statsmodels

READERS: dict[str, Callable[[Any], ForeignFit]] = {
    "statsmodels": read_any_statsmodels,
    "pyfixest": read_pyfixest,
    "linearmodels": read_linearmodels,
}


def read_foreign(result: Any) -> ForeignFit | None:
    """The record of another library's result; None if no adapter knows that library."""
    reader = READERS.get(type(result).__module__.partition(".")[0])
    return reader(result) if reader else None
