"""Where residuals came from, when we made them from another library's model."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from hetnb.base.arguments import Floats, Ints, Mask


@dataclass(frozen=True, kw_only=True, eq=False)
class Origin:
    """What to call the model and its residuals, and what a reader of a test should know.

    `instead` is the way out for a method that needs a linear model. `barred` are columns that
    hold part of the error, and so cannot be variance covariates.
    """

    title: str
    kind: str
    label: str
    note: str
    instead: str
    barred: tuple[str, ...] = ()

    def take(self, keep: Ints | Mask) -> Self:
        """The same, for some of the rows."""
        return self


@dataclass(frozen=True, eq=False)
class OwnResiduals:
    """Residuals fit to test, with fitted values, for the `kept` rows of a foreign fit."""

    kept: Ints
    resid: Floats
    fitted: Floats
    origin: Origin


def row_hashes(columns: Floats, labels: pd.DataFrame | None = None) -> Ints:
    """A number for each row that depends on what it holds, but not on its place or last digits."""
    with np.errstate(over="ignore"):
        table = pd.DataFrame(columns.astype(np.float32))
    if labels is not None:
        table = pd.concat([table, labels.reset_index(drop=True)], axis=1)
    return pd.util.hash_pandas_object(table, index=False).to_numpy()
