"""What an adapter reads from another library's result. It holds no statistics of ours."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import pandas as pd

from hetnb.base.arguments import Floats, Ints

Coder: TypeAlias = Callable[[pd.DataFrame], Floats]


@dataclass(frozen=True, kw_only=True, eq=False)
class ForeignDependence:
    """A fit's clusters and times, in the rows that were used, and its covariance in our words.

    `factor` multiplies that covariance. `differs` says what could not be carried over.
    """

    kind: str
    clusters: "tuple[pd.Series[Any], ...]" = ()
    time: "pd.Series[Any] | None" = None
    lags: int | None = None
    factor: float = 1.0
    differs: str = ""


@dataclass(frozen=True, kw_only=True, eq=False)
class ForeignFit:
    """A fit as its own library holds it: private copies, in that library's order.

    Attributes
    ----------
    library : str
        Its name, for messages.
    response, y, names, X, weights
        What was fitted, in the rows that were used. Names may repeat.
    coef, resid
        The library's own answers, which ours must reproduce. The residuals are not weighted.
    labels : Index or None
        The labels of the rows used; None if the user gave none.
    positions, size
        Where those rows lay in the user's data, and how many rows that had.
    formula, coder
        The formula, and the library's way from a table to the columns of X, NaN in a row with
        a hole. Empty and None for a fit to arrays.
    table
        The user's own table, if the result refers to one. It may have changed since the fit.
    dependence
        How the fit declared its observations dependent, if it did.
    """

    library: str
    response: str
    y: Floats
    names: tuple[str, ...]
    X: Floats
    weights: Floats | None = None
    coef: Floats
    resid: Floats
    labels: "pd.Index[Any] | None"
    positions: Ints
    size: int
    formula: str = ""
    coder: Coder | None = None
    table: Any = None
    dependence: ForeignDependence | None = None
