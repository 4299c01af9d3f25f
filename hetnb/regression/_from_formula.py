"""Put the pieces together, and say what was dropped on the way."""

from typing import Any

import numpy as np
import pandas as pd

from hetnb.base.arguments import Floats, check_vector
from hetnb.base.errors import InputError, listing, name_rows, warn
from hetnb.formula.design import Recipe, check_size, complete_rows
from hetnb.formula.evaluate import Evaluator
from hetnb.formula.syntax import Node, name_node, parse, parse_formula
from hetnb.formula.terms import expand
from hetnb.formula.values import Value, as_numbers
from hetnb.io.frames import as_frame, matching_rows
from hetnb.regression._model import LinearModel


def column_node(text: str, data: pd.DataFrame) -> Node:
    """A column by its plain name, or else an expression in R's language."""
    return name_node(text) if text in data.columns else parse(text.strip().removeprefix("~"))


def one_column(value: Value, text: str) -> Floats:
    """One number a row."""
    numbers = as_numbers(value, text)
    if numbers.ndim == 2 and numbers.shape[1] > 1:
        raise InputError(f"{text} must be a single column.")
    return np.ravel(numbers)


def read_weights(weights: Any, data: pd.DataFrame) -> Floats:
    """A weight for each row of the data, NaN where it is missing."""
    name = f"weights={weights!r}" if isinstance(weights, str) else "weights"
    if isinstance(weights, str):
        node, evaluator = column_node(weights, data), Evaluator(data)
        value = evaluator.variable(node)
        evaluator.check(node, value, ~evaluator.holes(node, value))
        w = one_column(value, node.text).copy()
    elif (found := matching_rows(weights, data.index)) is not None:
        w = check_vector(weights, name)[found]
    else:
        w = check_vector(weights, name, len(data))
    if (bad := (w < 0) | np.isinf(w)).any():
        raise InputError(
            f"{name} is negative or infinite in {name_rows(data.index[bad])}. Weights are inverse "
            "variances; hn.fgls estimates ones that are sure to be positive."
        )
    if not (w > 0).any():
        raise InputError(f"{name} has no value above 0.")
    check_size(w[w > 0], name)
    return w


def linear_model(formula: str, data: Any, weights: Any = None) -> LinearModel:
    """The regression that a formula describes."""
    response, right = parse_formula(formula)
    table = as_frame(data)
    recipe = Recipe(expand(right, list(table.columns), response))
    w = None if weights is None else read_weights(weights, table)
    if w is not None and (lost := ~(w > 0)).any():
        rows = name_rows(table.index[lost])
        warn(
            f"Dropped {lost.sum():,} of {len(w):,} rows for a weight that is 0 or missing ({rows})."
        )
    nodes = [response, *recipe.variables, *recipe.terms.offsets]
    values, keep = complete_rows(
        Evaluator(table, recipe.memory), nodes, None if w is None else w > 0
    )
    y = np.array(one_column(values[response.text], response.text))
    recipe.learn(values)
    model = LinearModel(
        source=table,
        positions=np.flatnonzero(keep),
        design=recipe.build(values, len(y)),
        y=y,
        response=response.text,
        formula=f"{response.text} ~ {right.text}",
        weights=None if w is None else w[keep],
        offset=total_offset(recipe, values),
        recipe=recipe,
    )
    check_model(model)
    return model


def total_offset(recipe: Recipe, values: dict[str, Value]) -> Floats | None:
    """The sum of the offset(...) terms: a part of the mean that has no coefficient."""
    parts = [one_column(values[node.text], node.text) for node in recipe.terms.offsets]
    for node, part in zip(recipe.terms.offsets, parts):
        check_size(part, node.text)
    return np.sum(parts, axis=0) if parts else None


def check_model(model: LinearModel) -> None:
    """Refuse a regression that cannot be fitted, and warn of aliased columns or an exact fit."""
    check_size(model.y, model.response)
    if model.n > 1 and model.y.min() == model.y.max():
        raise InputError(
            f"The response {model.response} is {model.y[0]:g} in every row, so there is no "
            "variation to explain."
        )
    if not model.design.names or model.solution.rank == 0:
        raise InputError(
            "The model has no coefficient to estimate. Add a term or an intercept."
        )
    if model.df_resid < 1:
        raise InputError(
            f"{len(model.design.names)} coefficients cannot be estimated from {model.n} rows with "
            "anything left over for the variance. Use more rows or fewer terms."
        )
    if aliased := [n for n, b in zip(model.design.names, model.solution.coef) if np.isnan(b)]:
        warn(
            f"No coefficient for {listing(aliased)}: aliased, that is, constant or a combination "
            "of earlier columns."
        )
    if model.solution.exact:
        warn(f"The model fits {model.response} exactly, so its standard errors mean nothing.")
