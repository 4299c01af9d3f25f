"""A foreign fit's columns as a design of ours: named once each, the constant first, in terms."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from itertools import count, groupby
from typing import Any

import numpy as np
import pandas as pd

from hetnb.adapters.record import Coder, ForeignFit
from hetnb.base.arguments import Floats
from hetnb.base.errors import InputError, listing, warn
from hetnb.formula.design import Design, Term
from hetnb.formula.syntax import backquote
from hetnb.formula.values import Factor


@dataclass(frozen=True, eq=False)
class ForeignColumns:
    """How another library's columns relate to ours.

    `given` are its names and `names` are ours, both in its order. Column j of our design is its
    column `order[j]`. `constant` is the place of its column of ones, if it has one.
    """

    given: tuple[str, ...]
    names: tuple[str, ...]
    order: tuple[int, ...]
    constant: int | None
    coder: Coder | None

    def named(self, new: Any) -> Any:
        """New rows laid out as the fitted array was, under our names. Others are unchanged."""
        if self.coder is not None:
            return new
        if isinstance(new, pd.DataFrame):
            return self._renamed(new)
        if not isinstance(new, np.ndarray | list | tuple):
            return new
        try:
            array = np.array(new, float)
        except (TypeError, ValueError):
            return new
        slopes = [name for j, name in enumerate(self.names) if j != self.constant]
        if array.ndim == 1:
            array = array[:, None] if len(slopes) == 1 else array[None]
        if array.ndim == 2 and array.shape[1] == len(slopes):
            return pd.DataFrame(array, columns=slopes)
        if array.ndim != 2 or array.shape[1] != len(self.names):
            raise InputError(
                f"An array of new rows needs the fit's columns, {listing(self.given)}, with or "
                f"without the constant. This one has shape {np.shape(new)}."
            )
        if self.constant is not None and (array[:, self.constant] != 1).any():
            raise InputError(
                f"Column {self.constant} of the new rows must be the constant 1: the fit's "
                f"columns are {listing(self.given)}."
            )
        return pd.DataFrame(array, columns=list(self.names))

    def _renamed(self, new: pd.DataFrame) -> pd.DataFrame:
        """A table with the fit's own repeated names, told apart as they were there."""
        for skipped in None, self.constant:
            places = [j for j in range(len(self.names)) if j != skipped]
            if [str(name) for name in new.columns] == [self.given[j] for j in places]:
                return new.set_axis([self.names[j] for j in places], axis=1)
        return new


def _distinct(names: tuple[str, ...], response: str) -> list[str]:
    """Names that repeat, or are the response's, get .1, .2, ... as in R."""
    taken, used, distinct = {response, *names}, {response}, []
    for name in names:
        if name in used:
            fresh = next(f"{name}.{i}" for i in count(1) if f"{name}.{i}" not in taken)
            warn(f"The fit has several columns named {name!r}. A later one is {fresh!r} here.")
            name = fresh
        taken.add(name)
        used.add(name)
        distinct.append(name)
    return distinct


def foreign_columns(fit: ForeignFit) -> ForeignColumns:
    """Name each column of a fit, and find its constant."""
    places = range(len(fit.names))
    constant = next((j for j in places if fit.X[0, j] == 1 and (fit.X[:, j] == 1).all()), None)
    given = tuple("(Intercept)" if j == constant else fit.names[j] for j in places)
    order = tuple(sorted(places, key=lambda j: j != constant))
    names = tuple(_distinct(given, fit.response))
    return ForeignColumns(fit.names, names, order, constant, fit.coder)


def columns_in(text: str, columns: Collection[str]) -> tuple[str, ...]:
    """The table's columns that a piece of another library's formula mentions."""
    found = re.findall(r"""Q\(\s*(['"])(.*?)\1\s*\)|`(.*?)`|([\w.]+)""", text)
    words = [text] if text in columns else ["".join(match[1:]) for match in found]
    words = [word if word in columns else word.partition(".")[0] for word in words]  # x.mean()
    return tuple(dict.fromkeys(word for word in words if word in columns))


def _groups(names: list[str], X: Floats) -> Factor | None:
    """The factor that these columns code, if their names say which level each row has."""
    codes = pd.DataFrame(X).groupby(list(range(len(names)))).ngroup().to_numpy()
    if codes.max() > len(names):
        return None
    rows = X[np.unique(codes, return_index=True)[1]]
    levels = [names[row.argmax()] if row.any() else "(reference)" for row in rows]
    levels = [re.sub(r".*\[(?:T\.)?(.*)\]$", r"\1", level) for level in levels]
    return Factor(codes, tuple(levels)) if len(set(levels)) == len(levels) else None


def foreign_design(fit: ForeignFit, layout: ForeignColumns, columns: Collection[str]) -> Design:
    """The fit's own matrix. Neighbours whose names differ only inside [...] are one term."""
    names, intercept = [layout.names[j] for j in layout.order], layout.constant is not None
    X = fit.X.T[list(layout.order)].T if layout.constant else fit.X
    stems = [name if name in columns else re.sub(r"\[[^:]*\]", "", name) for name in names]
    terms = []
    for stem, run in groupby(range(intercept, len(names)), key=stems.__getitem__):
        places = list(run)
        span = slice(places[0], places[-1] + 1)
        coded = ":" not in stem and stem != names[places[0]]
        groups = _groups(names[span], X[:, span]) if coded else None
        used = columns_in(stem, columns)
        label = used[0] if groups and len(used) == 1 else stem
        terms.append(Term(label, backquote(label), range(span.start, span.stop), used, groups))
    return Design(X, tuple(names), tuple(terms), intercept)
