"""One variance for each group. Any distinct value of z, or combination of values, is a group."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from hetnb.base.arguments import Floats, Ints
from hetnb.base.errors import InputError, listing
from hetnb.formula.design import MOST_CELLS, MOST_LEVELS, Design
from hetnb.remedy.weights._forms import Estimate, Parameters, VarianceForm, variance_form
from hetnb.remedy.weights.likelihood import Likelihood, Search, log_linear


def find_groups(z: Design) -> tuple[Ints, Ints, tuple[str, ...]]:
    """Each row's group, the first row of each group, and the groups' names, in sorted order."""
    parts: list[tuple[Any, Any]] = []
    for term in z.terms:
        if term.factor:
            parts.append(z.codes(term))
            continue
        for j in term.columns:
            values, codes = np.unique(z.matrix[:, j], return_inverse=True)
            parts.append((codes, values))
    joint = np.zeros(len(z.matrix), int)
    for codes, levels in parts:
        _, first, joint = np.unique(joint * len(levels) + codes, True, True)
    if len(first) > min(MOST_LEVELS, len(joint) / 2, MOST_CELLS / len(joint)):
        raise InputError(
            f"{listing(term.label for term in z.terms)} splits {len(joint):,} rows into "
            f"{len(first):,} groups, too many for a variance each. Name a categorical column as "
            "z, or use form='exp' or form='kernel'."
        )
    cells = [[levels[codes[i]] for codes, levels in parts] for i in first]
    names = [":".join(v if isinstance(v, str) else f"{v:.15g}" for v in cell) for cell in cells]
    return joint, first, tuple(names)


@variance_form
@dataclass(frozen=True, eq=False)
class Groups(VarianceForm):
    """A variance for each group, as a ratio to that of the first."""

    name, formula = "groups", "sigma² times the group's ratio to the first group"
    methods = ("reml", "ml", "one_step", "iterated")
    _keys: Any = None  # each group's row of Z
    _levels: tuple[str, ...] = ()

    def parameters(self, names: tuple[str, ...], Z: Floats) -> Parameters:
        return dict.fromkeys(self._levels, (1, 0.05, 20))

    def variance(self, coef: Floats, Z: Floats) -> Floats:
        return np.append(coef, np.nan)[self._codes(Z)]

    def gradient(self, coef: Floats, Z: Floats) -> Floats:
        return np.column_stack([np.zeros(len(Z)), self._dummies(Z) / coef[1:]])

    def _codes(self, Z: Floats) -> Ints:
        """Each row's group; -1 for one that the fit never saw."""
        return np.asarray(self._keys.get_indexer(pd.MultiIndex.from_arrays(list(Z.T))))

    def _dummies(self, Z: Floats) -> Floats:
        return np.asarray(self._codes(Z)[:, None] == np.arange(1, len(self._levels)), float)

    def _learn(self, z: Design, rows: Any) -> Self:
        codes, first, levels = find_groups(z)
        if (lone := np.bincount(codes) < 2).any():
            raise InputError(
                f"A variance needs at least two observations, but there is only one in "
                f"{listing(np.array(levels)[lone])}. Merge small groups with others."
            )
        keys = pd.MultiIndex.from_arrays(list(z.matrix[first].T))
        return replace(self, _keys=keys, _levels=levels)

    def _from_residuals(self, e: Floats, Z: Floats, rows: Any) -> Estimate:
        codes = self._codes(Z)
        means = np.bincount(codes, e**2) / np.bincount(codes)
        if (exact := means < 1e-20 * means.max()).any():
            raise InputError(
                f"The model fits {listing(np.array(self._levels)[exact])} exactly, which leaves a "
                "variance of 0. Merge small groups with others, or use method='reml'."
            )
        return Estimate(self, means / means[0], shift=np.log(means[0]))

    def _search(self, Z: Floats, likelihood: Likelihood, bound: float) -> Search:
        search, J = log_linear(self._dummies(Z)), len(self._levels)
        starts, sd = list(search.starts), 1 / search.coef(np.ones(J - 1))
        if J <= 12 and len(Z) <= 100 * J:  # small groups can give several maxima
            starts += [-4 * (quiet[1:] - quiet[0]) * sd for quiet in np.eye(J)]
        return replace(search, starts=starts, coef=lambda theta: np.exp(np.r_[0, theta / sd]))
