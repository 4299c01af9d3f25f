"""One way from the argument z to columns, shared by every method.

Where z has holes, those rows leave the fit too, or residuals and z would be different samples.
"""

from typing import Any, TypeVar

import numpy as np
import pandas as pd

from hetnb.base.arguments import Floats
from hetnb.base.errors import InputError, listing, warn
from hetnb.formula.design import Design, Recipe, complete_rows
from hetnb.formula.evaluate import Evaluator, column_node
from hetnb.formula.syntax import Node, name_node, parse
from hetnb.formula.terms import Terms, expand
from hetnb.formula.values import Factor
from hetnb.io.frames import as_frame, matching_rows
from hetnb.regression._model import LinearModel, Model

_M = TypeVar("_M", bound=Model)


def is_names(z: Any) -> bool:
    """Whether z is a formula or names, rather than values."""
    listed = isinstance(z, list | tuple | pd.Index)
    return isinstance(z, str) or listed and all(isinstance(name, str) for name in z)


def _lined_up(z: Any, model: Model) -> pd.DataFrame:
    """A table given as z, in the model's rows."""
    table = as_frame(z, "z")
    if not isinstance(z, dict) and not hasattr(z, "columns") and not getattr(z, "name", None):
        table.columns = pd.Index([f"z{j + 1}" for j in range(table.shape[1])])
    found = matching_rows(z, model.rows)
    if found is not None and not model.labelled:  # our numbers align only what we numbered
        ours = z.index.isin(model.source.index).all()
        found = found if ours and len(table) not in (model.n, len(model.source)) else None
    if found is None and len(table) not in (model.n, len(model.source)):
        raise InputError(f"z has {len(table):,} rows, but the data have {len(model.source):,}.")
    if found is None:
        found = model.positions if len(table) == len(model.source) else np.arange(model.n)
    return table.take(found).set_axis(model.rows)


def _response(model: Model) -> Node | None:
    known = isinstance(model, LinearModel) and model.recipe is not None
    return parse(model.response) if known and isinstance(model, LinearModel) else None


def split_at_bar(z: Any, data: pd.DataFrame) -> tuple[Node, str] | None:
    """The covariate and the groups of nlme's '~ x | g'; None if z has no such bar."""
    if not isinstance(z, str) or "|" not in z:
        return None
    node = column_node(z.replace("fitted(.)", "fitted"), data)
    if node.kind != "chain" or node.tags != ("|",):
        return None
    covariate, right = node.parts
    crossed = right.kind == "chain" and {*right.tags} <= {"*", "/", ":", "+"}
    if crossed:
        return (
            covariate,
            f"interaction({', '.join(part.text for part in right.parts)}, sep = ':')",
        )
    numbers = not isinstance(Evaluator(data).variable(right), Factor)
    return covariate, f"factor({right.text})" if numbers else right.text


def named_terms(z: Any, model: Model) -> Terms:
    """The terms of a formula, a name or a list of names."""
    data = model.source
    own = [name for name in data.columns if name != "fitted"]
    if bar := split_at_bar(z, data):  # the groups, or a slope within each of them
        z = bar[1] if bar[0].text == "1" else f"({bar[0].text}):{bar[1]}"
    nodes = []
    for text in [z] if isinstance(z, str) else z:
        node = column_node(text, data)
        if node.kind == "chain" and "~" in node.tags:
            raise InputError(f"z is one-sided, like '~ x1 + x2', but {text!r} has a response.")
        nodes.append(node)
    right = Node("chain", "", parts=(parse("1"), *nodes), tags=("+",) * len(nodes))
    columns = [*own, "fitted"] if "fitted" in right.columns() else own
    found = expand(right, columns, _response(model) if "." in right.columns() else None)
    if found.offsets:
        raise InputError("z cannot hold an offset(...).")
    return Terms(found.terms)


def _with_fitted(model: Model, recipe: Recipe) -> pd.DataFrame:
    """The data, with a column of fitted values if the recipe asks for one."""
    data = model.data
    if not any("fitted" in node.columns() for node in recipe.variables):
        return data
    if model.fitted is None:
        if "fitted" in data.columns:
            return data
        raise InputError(
            "This needs fitted values. Use hn.from_residuals(resid, X, fitted=...)."
        )
    if "fitted" in data.columns:
        warn("'fitted' means the model's fitted values, not the data's column of that name.")
    return data.assign(fitted=model.fitted)


def _varying(design: Design) -> Design:
    low, high = design.matrix.min(axis=0), design.matrix.max(axis=0)
    varies = high - low > 1e-14 * np.maximum(np.abs(low), np.abs(high))
    terms = [term for term in design.terms if varies[term.columns].any()]
    constant = listing(term.label for term in design.terms if term not in terms)
    if not terms:
        cause = f"{constant} never varies" if constant else "there is no covariate"
        raise InputError(
            f"There is nothing for the variance to depend on: {cause}. Name columns with z=."
        )
    if constant:
        warn(f"Left out {constant}, which never varies and so cannot drive the variance.")
    return design.only(terms)


def variance_recipe(
    model: _M, z: Any, default: str = "own"
) -> tuple[_M, Design, Recipe | None]:
    """As `variance_columns`, with the recipe for new rows: None for the model's own columns."""
    model.check_residuals()
    if z is None and default == "own":
        return model, _varying(model.design), None
    z = "fitted" if z is None else z
    table = None if is_names(z) else _lined_up(z, model)
    if table is None:
        recipe = Recipe(named_terms(z, model))
    else:
        recipe = Recipe(Terms(tuple((name_node(name),) for name in table.columns)))
    used = {name for node in recipe.variables for name in node.columns()}
    if model.origin and (barred := used.intersection(model.origin.barred)):
        raise InputError(
            f"z cannot use {listing(sorted(barred))}: an endogenous predictor holds part of the "
            "error, so it goes with large residuals even under constant variance. Use the "
            "instruments."
        )
    while True:  # a second pass, after a refit, renews the fitted values
        data = _with_fitted(model, recipe) if table is None else table
        recipe.memory.clear()
        fate = "Refitted without" if isinstance(model, LinearModel) else "Dropped"
        values, keep = complete_rows(
            Evaluator(data, recipe.memory), recipe.variables, fate=fate
        )
        if keep.all():
            recipe.learn(values)
            return model, _varying(recipe.build(values, model.n)), recipe
        model, table = model.take(keep), None if table is None else table[keep]
        model.check_residuals()


def variance_columns(model: _M, z: Any, default: str = "own") -> tuple[_M, Design]:
    """The model, refitted if z has holes, and the columns of z without an intercept.

    `default` is what z=None means: the model's "own" columns, or its "fitted" values.
    """
    return variance_recipe(model, z, default)[:2]


def ordering(model: _M, order_by: Any) -> tuple[_M, Floats, str]:
    """The model, one number a row to sort by, and its name. None is the row order."""
    if order_by is None:
        model.check_residuals()
        warn(
            "The rows are taken in their given order. Name order_by= unless that order is meant."
        )
        return model, np.arange(model.n, dtype=float), "row order"
    if isinstance(order_by, str):
        node = column_node(order_by, model.source)
        order_by = f"I({node.text})" if node.kind in ("chain", "prefix") else order_by
    model, design = variance_columns(model, order_by)
    if design.matrix.shape[1] > 1:
        raise InputError(f"order_by must be one numeric column, not {listing(design.names)}.")
    return model, design.matrix[:, 0], design.terms[0].label
