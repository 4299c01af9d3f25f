"""Make z again: for new rows, for some of the old ones, and whenever the fitted values move.

Likelihood's default z is the fitted values: one parameter, which has little room to run away.
"""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from hetnb.base.arguments import Floats, Ints, Mask
from hetnb.base.errors import InputError, listing, warn
from hetnb.detect.auxiliary import SideBySide
from hetnb.formula.design import Design, Recipe, complete_rows
from hetnb.formula.evaluate import Evaluator
from hetnb.regression._model import LinearModel
from hetnb.regression._new_rows import NewRows, as_rows, new_rows
from hetnb.regression._variance_columns import variance_recipe
from hetnb.regression.least_squares import least_squares
from hetnb.regression.prediction import mean_at
from hetnb.remedy.weights._forms import VarianceForm


@dataclass(frozen=True, eq=False)
class VarianceCovariates:
    """The columns of z in the model's rows, and how to make them in others.

    `recipe` is None for the model's own columns. `moves` says that z uses the fitted values.
    """

    design: Design
    recipe: Recipe | None
    moves: bool

    def _pick(self, matrix: Floats, names: tuple[str, ...]) -> Floats:
        return matrix[:, [names.index(name) for name in self.design.names]]

    def _build(self, table: pd.DataFrame) -> NewRows:
        assert self.recipe is not None
        values, known = complete_rows(
            Evaluator(table, self.recipe.memory), self.recipe.variables, fate="No variance in"
        )
        built = self.recipe.build(values, int(known.sum()))
        return NewRows(table, known, self._pick(built.matrix, built.names), None)

    def with_fitted(self, model: LinearModel, fitted: Floats) -> Self:
        """The columns in the model's rows, for these fitted values."""
        if not self.moves:
            return self
        if self.design.names == ("fitted",):
            matrix = fitted[:, None]
        else:
            matrix = self._build(model.data.assign(fitted=fitted)).X
        return replace(self, design=replace(self.design, matrix=matrix))

    def at(self, new: Any, guide: LinearModel) -> NewRows:
        """The columns at new rows. `guide` is the fit that supplies fitted values."""
        if self.recipe is None:
            rows = new_rows(guide, new)
            return replace(rows, X=self._pick(rows.X, guide.design.names))
        if not self.moves:
            return self._build(as_rows(new, guide))
        rows = new_rows(guide, new)
        built = self._build(rows.table.assign(fitted=mean_at(guide, rows)[0])[rows.known])
        known = rows.known.copy()
        known[rows.known] = built.known
        return NewRows(rows.table, known, built.X, None)

    def take(self, keep: Ints | Mask) -> Self:
        """The columns in some of the rows."""
        return replace(self, design=self.design.take(keep))


def _is_own(z: Any, model: LinearModel) -> bool:
    """Whether z just lists the model's numeric predictors, which then need no second copy."""
    parts = z.strip().removeprefix("~").split("+") if isinstance(z, str) else z
    names = tuple(part.strip() for part in parts)
    plain = all(name in model.source.columns and name != "fitted" for name in names)
    own = model.design.names[model.design.intercept :]
    return plain and model.recipe is not None and names == own


def covariates(
    model: LinearModel, z: Any, form: VarianceForm, method: str
) -> tuple[LinearModel, VarianceCovariates]:
    """The model, refitted if z has holes, and the columns that z stands for."""
    if z is None and form.name == "groups":
        factors = [term for term in model.design.terms if term.factor]
        if len(factors) != 1:
            raise InputError(
                f"The model has {len(factors) or 'no'} categorical predictors, so say which "
                "column holds the groups: hn.fgls(model, 'name', form='groups')."
            )
        model.check_residuals()
        return model, VarianceCovariates(model.design.only(factors), None, False)
    listed = isinstance(z, list | tuple | pd.Index) and all(isinstance(name, str) for name in z)
    named = z is None or isinstance(z, str) or listed
    on_fitted = method in ("ml", "reml") or form.name == "kernel"
    if z is not None and named and _is_own(z, model):
        z, on_fitted = None, False
    model, design, recipe = variance_recipe(model, z, "fitted" if on_fitted else "own")
    moves = named and recipe is not None and any("fitted" in t.variables for t in design.terms)
    return model, VarianceCovariates(design, recipe, moves)


def without_aliases(z: VarianceCovariates, form: VarianceForm) -> VarianceCovariates:
    """Leave out, with a warning, each column whose slope the others make redundant."""
    design, n = z.design, len(z.design.matrix)
    for rows in slice(0, n, 1 + n // 5000), slice(0, n):  # a sample usually settles it
        if (columns := form._linear_in(design.matrix[rows])) is None:
            return z
        solution = least_squares(SideBySide(columns), columns[:, 0], intercept=True)
        if len(kept := solution.kept[1:] - 1) == len(design.names):
            return z
    names = tuple(design.names[j] for j in kept)
    lost = listing(name for name in design.names if name not in names)
    if not names:
        raise InputError(
            f"There is nothing for the variance to depend on: {lost} never varies."
        )
    warn(f"Left {lost} out of the variance, since it adds nothing to the other columns of z.")
    places = [np.searchsorted(kept, [t.columns.start, t.columns.stop]) for t in design.terms]
    terms = [
        replace(t, columns=range(a, b)) for t, (a, b) in zip(design.terms, places) if a < b
    ]
    return replace(z, design=Design(design.matrix[:, kept], names, tuple(terms), False))
