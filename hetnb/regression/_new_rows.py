"""A model's columns, offset and weights at rows that it was not fitted to."""

from dataclasses import dataclass
from importlib import import_module
from typing import Any

import numpy as np
import pandas as pd

from hetnb.base.arguments import Floats, Mask
from hetnb.base.errors import InputError, name_rows, warn
from hetnb.formula.design import Recipe, complete_rows
from hetnb.formula.evaluate import Evaluator
from hetnb.formula.syntax import name_node
from hetnb.formula.terms import Terms
from hetnb.io.frames import as_frame
from hetnb.regression._from_formula import read_weights, total_offset
from hetnb.regression._model import LinearModel
from hetnb.regression.least_squares import least_squares


@dataclass(frozen=True, eq=False)
class NewRows:
    """A table of new rows, which of them are complete, and the design and offset of those."""

    table: pd.DataFrame
    known: Mask
    X: Floats
    offset: Floats | None

    def spread_out(self, values: Floats) -> Floats:
        """Values for the complete rows, with NaN put in for the others."""
        full = np.full(len(self.known), np.nan)
        full[self.known] = values
        return full


def as_rows(new: Any) -> pd.DataFrame:
    """A table of new rows. A dictionary of single values is one row."""
    if isinstance(new, dict) and all(np.ndim(value) == 0 for value in new.values()):
        new = {name: [value] for name, value in new.items()}
    return as_frame(new, "new")


def _coded_by(peer: Any, table: pd.DataFrame) -> pd.DataFrame:
    """The table, beside the columns that a statsmodels model's own formula makes of it."""
    spec = getattr(peer.data, "model_spec", None) or peer.data.design_info
    plain = table.reset_index(drop=True)
    try:
        if hasattr(spec, "get_model_matrix"):
            made = spec.get_model_matrix(plain)
        else:
            build = import_module("patsy").build_design_matrices
            made = build([spec], plain, return_type="dataframe")[0]
    except Exception as error:  # each formula library has its own
        raise InputError(f"statsmodels could not apply its formula to new: {error}") from error
    made = pd.DataFrame(made).reindex(plain.index)
    return table.assign(
        **{str(name): made[name].to_numpy() for name in made if name not in table}
    )


def new_rows(model: LinearModel, new: Any = None) -> NewRows:
    """The model's columns at new rows, or at its own if `new` is None."""
    if new is None:
        return NewRows(model.data, np.ones(model.n, bool), model.design.matrix, model.offset)
    table = as_rows(new) if model.peer is None else _coded_by(model.peer, as_rows(new))
    plain = tuple((name_node(name),) for name in model.design.predictors().names)
    recipe = model.recipe or Recipe(Terms(plain, model.design.intercept))
    nodes = [*recipe.variables, *recipe.terms.offsets]
    values, known = complete_rows(
        Evaluator(table, recipe.memory), nodes, fate="No prediction in"
    )
    X = recipe.build(values, int(known.sum())).matrix
    _check_estimable(model, X, table.index[known])
    return NewRows(table, known, X, total_offset(recipe, values))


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
    """The weight of each row to be predicted."""
    if weights is None and model.weights is not None and rows.X is not model.design.matrix:
        raise InputError(
            "A prediction interval after a weighted fit needs the new rows' weights, on the "
            "scale of the fitted ones: pass weights=..., or interval='confidence'."
        )
    if weights is None:
        return np.ones(len(rows.table)) if model.weights is None else model.weights
    one = isinstance(weights, int | float | np.number)
    w = read_weights(np.full(len(rows.table), weights) if one else weights, rows.table)
    if (bad := rows.known & ~(w > 0)).any():
        raise InputError(
            f"weights must be above 0, but is not in {name_rows(rows.table.index[bad])}."
        )
    return np.where(rows.known, w, np.nan)
