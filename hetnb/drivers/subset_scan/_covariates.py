"""Numbers, ties and factors, sorted once and cut into intervals.

The scan uses only a covariate's order, so one sort serves every split and resample. A factor's
dummies are gathered into one covariate; any other column is a covariate of its own.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from hetnb.base.arguments import Floats, Ints, check_vector
from hetnb.base.display import number
from hetnb.base.errors import InputError, name_rows, warn

if TYPE_CHECKING:
    from hetnb.formula.design import Design, Term
    from hetnb.regression._model import Model


@dataclass(frozen=True, eq=False)
class Cut:
    """Every covariate cut into intervals on the whole sample, with none of them empty."""

    cell: Ints  # [row, covariate]
    first: Ints  # covariate j has the cells first[j] to first[j + 1] - 1

    def interval(self, j: int) -> Ints:
        """Each row's interval of covariate j, from 0."""
        return np.asarray(self.cell[:, j] - self.first[j], dtype=np.intp)


class ScanCovariates:
    """Named columns, held as the rows of `values`. A factor has level codes there, and `levels`.

    A `lone` covariate sets apart one observation. A `muted` one gets one interval, and so no gap.
    """

    def __init__(
        self, names: Sequence[str], values: Floats, levels: dict[int, list[str]]
    ) -> None:
        self.names, self.levels = list(names), levels
        self.values = np.ascontiguousarray(values, dtype=float)
        self.p, self.n = self.values.shape
        order = np.argsort(self.values, axis=1)
        rising = np.take_along_axis(self.values, order, axis=1)
        self.order = order.astype(np.uint32)
        self.tied = np.asarray((rising[:, 1:] == rising[:, :-1]).any(axis=1))
        self.tied[list(levels)] = True
        self.lone = (rising[:, 1] == rising[:, -1]) | (rising[:, 0] == rising[:, -2])
        self.muted = np.zeros(self.p, bool)

    def cut(self, K: int) -> Cut:
        """Cut the numbers into at most K intervals by their midranks, and the factors by level.

        A run of c equal values from rank s (from 0) goes to interval K (2s + c) // 2n.
        """
        cell, first = np.empty((self.n, self.p), np.uint32), np.zeros(self.p + 1, np.uint32)
        untied = K * (2 * np.arange(self.n) + 1) // (2 * self.n)
        for j, order in enumerate(self.order):
            interval = untied
            if self.tied[j]:
                rising = self.values[j, order]
                starts = np.flatnonzero(np.append(True, rising[1:] != rising[:-1]))
                counts = np.diff(starts, append=self.n)
                k = starts if j in self.levels else K * (2 * starts + counts) // (2 * self.n)
                interval = np.repeat(np.cumsum(np.diff(k, prepend=k[0]) > 0), counts)
                interval *= not self.muted[j]
            cell[order, j] = first[j] + interval
            first[j + 1] = first[j] + interval[-1] + 1
        return Cut(cell, first)

    def describe(self, j: int, low: float, high: float) -> str:
        """An interval of covariate j, in words."""
        if j in self.levels:
            return self.levels[j][int(low)]
        return number(low) if low == high else f"{number(low)} to {number(high)}"


def covariate_terms(design: "Design") -> Iterator[tuple[str, "Term", list[int]]]:
    """Each covariate's name, its term, and its columns in the design."""
    for term in design.terms:
        if term.factor or len(term.columns) == 1:
            yield term.label, term, list(term.columns)
        else:
            yield from ((design.names[c], term, [c]) for c in term.columns)


def from_design(design: "Design") -> ScanCovariates:
    """The covariates of a design without an intercept."""
    names: list[str] = []
    columns: list[Any] = []
    levels = {}
    for j, (name, term, where) in enumerate(covariate_terms(design)):
        names.append(name)
        if term.factor:
            codes, words = design.codes(term)
            levels[j] = list(words)
        columns.append(codes if term.factor else design.matrix[:, where[0]])
    return ScanCovariates(names, np.array(columns, dtype=float), levels)


def from_table(X: Any, n: int) -> ScanCovariates:
    """The columns of an array or a DataFrame, which must be complete and have n rows."""
    try:
        table = pd.DataFrame(X).infer_objects()
    except (TypeError, ValueError):
        raise InputError("X must be a table: a row a residual, a column a covariate.") from None
    if len(table) != n or not table.shape[1]:
        raise InputError(
            f"X must have a row for each of the {n} residuals and at least one column, "
            f"but has shape {table.shape}."
        )
    values, levels = np.empty(table.shape[::-1]), {}
    for j, (name, column) in enumerate(table.items()):
        if column.dtype.kind == "O":
            codes, words = pd.factorize(column)
            values[j], levels[j] = np.where(codes < 0, np.nan, codes), [str(w) for w in words]
        else:
            values[j] = check_vector(column, f"Column {name!r} of X")
        if (holes := ~np.isfinite(values[j]) | column.isna().to_numpy()).any():
            raise InputError(
                f"Column {name!r} of X is missing or infinite in {name_rows(table.index[holes])}. "
                "Leave out such rows, or that column."
            )
    return ScanCovariates([str(name) for name in table.columns], values, levels)


def warn_if_estimated(model: "Model") -> None:
    """Warn if the model's weights were estimated from its own residuals."""
    if model.estimated is not None:
        warn(
            "These weights were estimated, so the directions already fitted cannot show up "
            "here. Read the result only for other shapes and other covariates."
        )
