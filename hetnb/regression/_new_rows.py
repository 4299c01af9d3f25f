"""A model's columns, offset and weights at rows that it was not fitted to."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from hetnb.base.arguments import Floats, Mask
from hetnb.base.errors import InputError, name_rows, warn
from hetnb.formula.design import Recipe, complete_rows
from hetnb.formula.evaluate import Evaluator
from hetnb.formula.syntax import column_meant, name_node
from hetnb.formula.terms import Terms
from hetnb.io.frames import as_frame
from hetnb.regression._from_formula import total_offset
from hetnb.regression._model import LinearModel
from hetnb.regression._weights import has_labels, read_weights
from hetnb.regression.least_squares import least_squares


@dataclass(frozen=True, eq=False)
class NewRows:
    """A table of new rows, which of them are complete, and the design and offset of those."""

    table: pd.DataFrame
    known: Mask
    X: Floats
    offset: Floats | None
    labelled: bool = True

    def spread_out(self, values: Floats) -> Floats:
        """Values for the complete rows, with NaN put in for the others."""
        full = np.full(len(self.known), np.nan)
        full[self.known] = values
        return full


def _is_one_row(new: Any, model: LinearModel | None) -> bool:
    """Whether this is a single value for each of some columns, as data.mean() is."""
    if isinstance(new, pd.Series) and model is not None:
        return new.name not in model.source and any(name in model.source for name in new.index)
    return isinstance(new, Mapping) and all(np.ndim(value) == 0 for value in new.values())


def as_rows(new: Any, model: LinearModel | None = None) -> pd.DataFrame:
    """A table of new rows, from a table, a list of dictionaries, or a single row."""
    if model is not None and model.foreign is not None:
        new = model.foreign.named(new)
    if _is_one_row(new, model):
        label = getattr(new, "name", None)
        row = {name: [value] for name, value in new.items()}
        new = pd.DataFrame(row, None if label is None else [label])
    elif isinstance(new, list | tuple) and all(isinstance(r, Mapping | pd.Series) for r in new):
        new = pd.DataFrame([dict(row) for row in new])
    return as_frame(new, "new")


def _respelt(table: pd.DataFrame, needed: Iterable[str], model: LinearModel) -> pd.DataFrame:
    """The table, with the fit's names for needed columns that differ only in capitals."""
    strangers = [name for name in table.columns if name not in model.source]
    names = {column_meant(name, strangers): name for name in needed if name not in table}
    return table.rename(columns=names) if names else table


def new_rows(model: LinearModel, new: Any = None) -> NewRows:
    """The model's columns at new rows, or at its own if `new` is None.

    They go through the fit's recipe, so scale(x) keeps its mean and a factor its baseline.
    """
    if new is None:
        every = np.ones(model.n, bool)
        return NewRows(model.data, every, model.design.matrix, model.offset, model.labelled)
    needed = [name for term in model.design.terms for name in term.variables]
    table = columns = _respelt(as_rows(new, model), needed, model)
    plain = tuple((name_node(name),) for name in model.design.predictors().names)
    recipe = model.recipe or Recipe(Terms(plain, model.design.intercept))
    if model.recipe is None and model.foreign is not None and model.foreign.coder is not None:
        columns = pd.DataFrame(
            model.foreign.coder(table), table.index, list(model.foreign.names)
        )
    nodes = [*recipe.variables, *recipe.terms.offsets]
    values, known = complete_rows(
        Evaluator(columns, recipe.memory), nodes, fate="No prediction in"
    )
    X = recipe.build(values, int(known.sum())).matrix
    _check_estimable(model, X, table.index[known])
    return NewRows(table, known, X, total_offset(recipe, values), has_labels(new))


def _check_estimable(model: LinearModel, X: Floats, rows: "pd.Index[Any]") -> None:
    """Warn where an aliased column breaks the relation that it had with the others."""
    old, kept = model.design.matrix, model.solution.kept
    for j in np.setdiff1d(np.arange(old.shape[1]), kept):
        relation = least_squares(old[:, kept], old[:, j], intercept=model.design.intercept)
        scale = np.abs(X[:, kept]) @ np.abs(relation.coef) + np.abs(old[:, j]).max()
        if (odd := np.abs(X[:, j] - X[:, kept] @ relation.coef) > 1e-6 * scale).any():
            warn(
                f"{model.design.names[j]} was aliased in the fit but is not in "
                f"{name_rows(rows[odd])}, so the data do not determine those predictions."
            )


def new_weights(model: LinearModel, rows: NewRows, weights: Any) -> Floats:
    """The weight of each row to be predicted: as given, or by the fit's own expression.

    Taking them as 1 would make an interval depend on the arbitrary scale of the fitted ones.
    """
    if weights is None and (model.weights is None or rows.X is model.design.matrix):
        return np.ones(len(rows.table)) if model.weights is None else model.weights
    rule = model.weighting
    if rule and not np.array_equal(rule.values[model.positions], model.weights):  # type: ignore[arg-type]
        rule = None  # the model has been reweighted since
    if weights is None and not (rule and rule.columns <= set(rows.table.columns)):
        way = f"give new the columns of {rule.text}, " if rule else ""
        raise InputError(
            "A prediction interval after a weighted fit needs the new rows' weights, on the "
            f"scale of the fitted ones: {way}pass weights=..., or interval='confidence'."
        )
    if rule and weights is None:
        weights = rule.text
    elif isinstance(weights, int | float | np.number):
        weights = np.full(len(rows.table), weights)
    w = read_weights(weights, rows.table, rows.labelled, dict(rule.memory) if rule else None)
    if (bad := rows.known & ~(w > 0)).any():
        raise InputError(
            f"weights must be above 0, but is not in {name_rows(rows.table.index[bad])}."
        )
    return np.where(rows.known, w, np.nan)
