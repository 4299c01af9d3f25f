"""The groups that a test compares: a factor's levels, or a numeric column cut into parts."""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from hetnb.base.arguments import Floats, Ints, check_count
from hetnb.base.display import in_words
from hetnb.base.errors import InputError, listing, warn
from hetnb.detect._conditions import refuse_estimated, rounding
from hetnb.formula.design import Design, Term
from hetnb.formula.syntax import Node
from hetnb.formula.values import as_factor
from hetnb.regression._model import LinearModel, Model, as_model
from hetnb.regression._variance_columns import is_names, named_terms, variance_columns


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


def _is_coded(model: Model, name: str) -> bool:
    """Whether the model gives each value of this column a level, as factor(month) does."""
    counts = [
        len(t.groups.used().levels)
        for t in model.design.terms
        if t.groups and t.variables == (name,)
    ]
    if isinstance(model, LinearModel) and model.recipe is not None:  # in an interaction too
        nodes, levels = model.recipe.variables, model.recipe.levels
        counts += [
            len(levels[v.text].levels)
            for v in nodes
            if v.text in levels and {*v.columns()} == {name}
        ]
    return bool(counts) and model.data[name].nunique() in counts


def _is_continuous(model: Model, node: Node) -> bool:
    column = model.data.get(str(node.value)) if node.kind == "name" else None
    if not isinstance(column, pd.Series) or column.dtype.kind not in "iuf":
        return False
    return column.nunique() > FEW_VALUES and not _is_coded(model, str(node.value))


def group_columns(model: Model, group: Any, groups: int | None) -> tuple[Model, Design]:
    """The columns that make the groups. a:b means their cells, unless both are continuous."""
    named = named_terms(group, model).terms if is_names(group) else ()
    if any(len(term) > 1 for term in named):
        group = []
        for term in named:
            texts = [node.text for node in term]
            group += [":".join(texts)] if all(_is_continuous(model, v) for v in term) else texts
    factors = {t.variables[0] for t in model.design.terms if t.factor and t.variables}
    cells = all(
        t.factor or t.variables and factors >= set(t.variables) for t in model.design.terms
    )
    seen, Z = variance_columns(model, group, "own" if factors and cells else "fitted")
    terms = [
        replace(t, groups=as_factor(Z.matrix[:, t.columns[0]]))
        if groups is None and not t.factor and _is_coded(model, t.label)
        else t
        for t in Z.terms
    ]
    return seen, replace(Z, terms=tuple(terms))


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
    seen, Z = group_columns(seen, group, groups)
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
