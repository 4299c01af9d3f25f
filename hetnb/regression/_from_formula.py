"""From a formula and a table to a linear model.

Every row or coefficient lost on the way gets a warning: if the rows with holes are the noisy
ones, dropping them hides the heteroscedasticity.
"""

from typing import Any

import numpy as np

from hetnb.base.arguments import Floats
from hetnb.base.errors import name_rows, warn
from hetnb.formula.design import Recipe, check_size, complete_rows
from hetnb.formula.evaluate import Evaluator
from hetnb.formula.evaluate import column_node as column_node
from hetnb.formula.syntax import parse_formula
from hetnb.formula.terms import expand
from hetnb.formula.values import Value
from hetnb.formula.values import one_column as one_column
from hetnb.io.frames import as_frame
from hetnb.regression._dependence import read_dependence
from hetnb.regression._model import LinearModel, check_model
from hetnb.regression._weights import Weighting, has_labels, read_weights


def linear_model(
    formula: str, data: Any, weights: Any = None, cluster: Any = None, time: Any = None
) -> LinearModel:
    """The regression that a formula describes."""
    parse_formula(formula)  # a formula and a table in the wrong order are the formula's fault
    table, labelled = as_frame(data), has_labels(data)
    response, right = parse_formula(formula, table.columns)
    recipe = Recipe(expand(right, list(table.columns), response))
    memory: dict[str, Any] = {}
    w = None if weights is None else read_weights(weights, table, labelled, memory)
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
        labelled=labelled,
        dependence=read_dependence(cluster, time, table, np.flatnonzero(keep), labelled),
        weighting=None if w is None else Weighting.of(weights, table, response, memory, w),
    )
    check_model(model)
    return model


def total_offset(recipe: Recipe, values: dict[str, Value]) -> Floats | None:
    """The sum of the offset(...) terms: a part of the mean that has no coefficient."""
    parts = [one_column(values[node.text], node.text) for node in recipe.terms.offsets]
    for node, part in zip(recipe.terms.offsets, parts):
        check_size(part, node.text)
    return np.sum(parts, axis=0) if parts else None
