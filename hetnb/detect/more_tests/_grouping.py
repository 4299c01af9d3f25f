"""The groups that a test compares: a factor's levels, or a numeric column cut into parts."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from hetnb.base.arguments import Floats, Ints, check_count
from hetnb.base.display import in_words
from hetnb.base.errors import InputError, listing, warn
from hetnb.detect._conditions import refuse_estimated, rounding
from hetnb.formula.design import Design, Term
from hetnb.regression._model import as_model
from hetnb.regression._variance_columns import variance_columns


def cut(x: Floats, groups: int) -> tuple[Ints, list[str]]:
    """Each row's group when x is cut at its quantiles, and the groups' names."""
    ordered = np.sort(x)
    below_top = ordered[np.searchsorted(ordered, ordered[-1]) - 1]
    cuts = np.unique(
        np.minimum(ordered[(len(x) - 1) * np.arange(1, groups) // groups], below_top)
    )
    if len(cuts) + 1 < groups:
        warn(
            f"Tied values stay together, which leaves {len(cuts) + 1} groups and not {groups}."
        )
    ends = [f"{value:.6g}" for value in cuts]
    between = [f"{low} to {high}" for low, high in pairwise(ends)]
    return np.searchsorted(cuts, x), [f"up to {ends[0]}", *between, f"above {ends[-1]}"]


FEW_VALUES = 10


def levels_of(Z: Design, term: Term, groups: int | None) -> tuple[Ints, list[str], str]:
    """One term's codes, the names of its groups, and the term in words."""
    if term.factor:
        codes, levels = Z.codes(term)
        return codes, list(levels), term.label
    if len(term.columns) > 1:
        raise InputError(
            f"{term.label} is several columns, so it does not make groups. Name a factor or one "
            "numeric column in group=, or list several to cross them: group=['a', 'b']."
        )
    x = Z.matrix[:, term.columns[0]]
    name = "the fitted values" if term.label == "fitted" else term.label
    if groups is None and len(np.unique(x[:100])) <= FEW_VALUES:
        values, codes, counts = np.unique(x, return_inverse=True, return_counts=True)
        if len(values) <= FEW_VALUES and counts.min() >= 3:
            return codes, [f"{value:.6g}" for value in values], name
    codes, names = cut(x, groups or 2)
    return codes, names, f"{name} cut in {len(names)}"


def crossed(Z: Design, groups: int | None) -> tuple[Ints, list[str], str]:
    """As `levels_of`, for every combination of the terms of Z that occurs."""
    alone = {term.variables[0] for term in Z.terms if len(term.variables) == 1}
    terms = [t for t in Z.terms if len(t.variables) < 2 or not alone.issuperset(t.variables)]
    if groups is not None and all(term.factor for term in terms):
        raise InputError(
            f"groups= cuts a numeric column, but {listing(term.label for term in terms)} has "
            "levels of its own. Leave groups= out."
        )
    parts = [levels_of(Z, term, groups) for term in terms]
    codes, names, _ = parts[0]
    for more, labels, _ in parts[1:]:
        cells, codes = np.unique(
            codes.astype(np.int64) * len(labels) + more, return_inverse=True
        )
        names = [
            f"{names[cell // len(labels)]}, {labels[cell % len(labels)]}" for cell in cells
        ]
    return codes, names, in_words(words for _, _, words in parts)


@dataclass(frozen=True, eq=False)
class GroupedResiduals:
    """Residuals `e` with their groups' `codes`. `reach` is the size of rounding error in e."""

    e: Floats
    codes: Ints
    names: list[str]
    words: str
    reach: float

    @property
    def sizes(self) -> Ints:
        """The rows in each group."""
        return np.bincount(self.codes)

    def means(self, values: Floats) -> Floats:
        """The mean of some values in each group."""
        return np.asarray(np.bincount(self.codes, values) / self.sizes)

    def distances(self, center: str) -> Floats:
        """How far each residual lies from its group's "mean" or "median"."""
        middle = pd.Series(self.e).groupby(self.codes).agg(center).to_numpy()
        return np.asarray(np.abs(self.e - middle[self.codes]))

    def table(self, columns: dict[str, Floats]) -> pd.DataFrame:
        """A row for each group."""
        return pd.DataFrame({"rows": self.sizes, **columns}, index=self.names)


def grouped(model: Any, group: Any, groups: int | None, name: str) -> GroupedResiduals:
    """The residuals of a model, in the groups that a test's arguments ask for."""
    seen = as_model(model)
    refuse_estimated(seen, name)
    if groups is not None and check_count(groups, "groups", least=2) > seen.n // 2:
        raise InputError(f"groups={groups} is too many: {seen.n} rows do not give two to each.")
    factors = {t.variables[0] for t in seen.design.terms if t.factor and t.variables}
    cells = all(
        t.factor or t.variables and factors >= set(t.variables) for t in seen.design.terms
    )
    seen, Z = variance_columns(seen, group, "own" if factors and cells else "fitted")
    codes, names, words = crossed(Z, groups)
    enough = np.bincount(codes) > 1
    if enough.sum() < 2:
        raise InputError(f"Grouping by {words} does not give two groups of at least two rows.")
    if not enough.all():
        lone = [name for name, kept in zip(names, enough) if not kept]
        warn(f"Left out {listing(lone)} of {words}: a group of one row has no spread.")
    keep, names = enough[codes], [name for name, kept in zip(names, enough) if kept]
    return GroupedResiduals(
        seen.e[keep], (np.cumsum(enough) - 1)[codes[keep]], names, words, rounding(seen)
    )
