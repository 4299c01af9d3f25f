"""Diagnose a statsmodels result, or the residuals of any model at all."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any, Self

import numpy as np
import pandas as pd

from hetnb.base.arguments import Floats, Ints, Mask, check_vector
from hetnb.base.display import Block, Heading, Result, in_words
from hetnb.base.errors import InputError, keeps_warnings, warn
from hetnb.formula.design import Design, Recipe, Term, check_size, complete_rows
from hetnb.formula.evaluate import Evaluator
from hetnb.formula.syntax import backquote, name_node
from hetnb.formula.terms import Terms
from hetnb.formula.values import Factor
from hetnb.io.frames import as_frame, matching_rows
from hetnb.regression._from_formula import check_model, linear_model
from hetnb.regression._model import LinearModel, Model


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ResidualModel(Model):
    """Residuals that some other model made, and that we cannot remake."""

    resid: Floats
    predictions: Floats | None

    @property
    def e(self) -> Floats:
        return self.resid

    @property
    def fitted(self) -> Floats | None:
        return self.predictions

    def take(self, keep: Ints | Mask) -> Self:
        predictions = None if self.predictions is None else self.predictions[keep]
        return replace(super().take(keep), resid=self.resid[keep], predictions=predictions)

    def check_residuals(self) -> None:
        if self.n < 3 or self.resid.min() == self.resid.max():
            raise InputError(
                "There must be at least 3 residuals, and they must not all be equal."
            )


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Residuals(Result):
    """Another model's residuals, ready for hetnb's tests."""

    _model: ResidualModel

    @property
    def nobs(self) -> int:
        """The number of rows used."""
        return self._model.n

    def to_frame(self) -> pd.DataFrame:
        """The residuals, and the fitted values if they were given."""
        columns = {"resid": self._model.e, "fitted": self._model.fitted}
        known = {name: values for name, values in columns.items() if values is not None}
        return pd.DataFrame(known, index=self._model.rows, copy=True)

    def _blocks(self) -> Sequence[Block]:
        covariates = in_words(term.label for term in self._model.design.terms)
        return [
            Heading("Residuals of another model"),
            f"{self.nobs:,} rows, beside {covariates}.",
        ]


def _beside(values: Any, name: str, table: pd.DataFrame, labelled: bool) -> Floats:
    found = matching_rows(values, table.index) if labelled else None
    if found is None or len(values) != len(table):
        return check_vector(values, name, len(table))
    return check_vector(values, name)[found]


@keeps_warnings
def from_residuals(resid: Any, X: Any, fitted: Any = None) -> Residuals:
    """Wrap any model's residuals, so that hetnb's tests and selections take them.

    Parameters
    ----------
    resid : array
        Observed less predicted; out of fold, for a flexible model.
    X : table or array
        The covariates that might drive the variance. An array's columns are x1, x2, ...
    fitted : array, optional
        The predictions, for methods that test against them.

    Examples
    --------
    >>> import hetnb as hn
    >>> radar = hn.simulate("radar", rng=0)
    >>> model = hn.from_residuals(radar.data["y"] - radar.mean, radar.data[["x"]])
    >>> hn.breusch_pagan(model).pvalue < 0.001
    True
    """
    table, labelled = as_frame(X, "X"), isinstance(X, pd.DataFrame | pd.Series)
    if not labelled and isinstance(resid, pd.Series) and len(resid) == len(table):
        table.index = resid.index
    given = {"resid": resid} if fitted is None else {"resid": resid, "fitted": fitted}
    own = {
        f"({name})": _beside(values, name, table, labelled) for name, values in given.items()
    }
    recipe = Recipe(Terms(tuple((name_node(name),) for name in table.columns)))
    nodes = [*map(name_node, own), *recipe.variables]
    values, keep = complete_rows(Evaluator(table.assign(**own)), nodes)
    e, *predictions = (vector[keep] for vector in own.values())
    for name, vector in zip(given, [e, *predictions]):
        check_size(vector, name)
    recipe.learn(values)
    model = ResidualModel(
        source=table,
        positions=np.flatnonzero(keep),
        design=recipe.build(values, len(e)),
        resid=e,
        predictions=predictions[0] if predictions else None,
    )
    model.check_residuals()
    if abs(e.mean()) > e.std() * (0.5 + 3 / np.sqrt(len(e))):
        warn(
            "The residuals are far from 0 on average. resid should be observed less predicted."
        )
    return Residuals(_model=model)


def _source(model: Any, names: list[str], X: Floats) -> tuple[pd.DataFrame, Ints]:
    """The user's table and the rows of it that were fitted, or else the matrix itself."""
    frame = getattr(model.data, "frame", None)
    if isinstance(frame, pd.DataFrame):
        dropped = getattr(model.data, "missing_row_idx", [])
        positions = np.setdiff1d(np.arange(len(frame)), dropped)
        if len(positions) != len(X):
            positions = matching_rows(frame, model.data.row_labels)  # type: ignore[assignment]
        if positions is not None and len(positions) == len(X):
            return as_frame(frame), positions
    columns = {model.endog_names: model.endog, **dict(zip(names, X.T))}
    return as_frame(pd.DataFrame(columns, index=model.data.row_labels)), np.arange(len(X))


def _terms(names: list[str], X: Floats, start: int, columns: set[str]) -> tuple[Term, ...]:
    """Neighbouring columns whose names differ only inside [...] are one term."""
    terms = []
    stems = [name if name in columns else re.sub(r"\[[^:]*\]", "", name) for name in names]
    for stem, run in groupby(range(start, len(names)), key=stems.__getitem__):
        places, groups = list(run), None
        if ":" not in stem and stem != names[places[0]]:
            rows, codes = np.unique(X[:, places], axis=0, return_inverse=True)
            levels = [names[places[row.argmax()]] if row.any() else "baseline" for row in rows]
            levels = [re.sub(r".*\[(?:T\.)?(.*)\]$", r"\1", level) for level in levels]
            if len(set(levels)) == len(levels) <= len(places) + 1:
                groups = Factor(codes.ravel(), tuple(levels))
        words = [stem] if stem in columns else re.findall(r"[\w.]+", stem)
        used = tuple(dict.fromkeys(word for word in words if word in columns))
        label = used[0] if groups and len(used) == 1 else stem
        terms.append(
            Term(label, backquote(label), range(places[0], places[-1] + 1), used, groups)
        )
    return tuple(terms)


def from_statsmodels(result: Any) -> LinearModel:
    """A statsmodels OLS or WLS result as a model of ours."""
    model = getattr(result, "model", result)
    kind = type(model).__name__
    if kind not in ("OLS", "WLS") or "Regularized" in type(result).__name__:
        name = kind if kind not in ("OLS", "WLS") else f"regularized {kind}"
        raise InputError(
            f"A statsmodels {name} is not supported, only OLS and WLS. For residuals that should "
            "have constant variance, such as a GLM's resid_pearson, use hn.from_residuals."
        )
    names, X = [str(name) for name in model.exog_names], np.array(model.exog, float)
    ones = np.flatnonzero((X == 1).all(axis=0))[:1].tolist()
    order = ones + [j for j in range(len(names)) if j not in ones]
    names, X = ["(Intercept)" if j in ones else names[j] for j in order], X.T[order].T
    source, positions = _source(model, names, X)
    weights = None if kind == "OLS" else np.array(np.broadcast_to(model.weights, len(X)), float)
    response, slopes = str(model.endog_names), names[len(ones) :]
    if not (np.isfinite(X).all() and np.isfinite(model.endog).all()):
        raise InputError(
            "The statsmodels fit has missing or infinite values. Use missing='drop'."
        )
    if {response, *slopes} <= set(source.columns):
        right = " + ".join(["0"] * (not ones) + [backquote(name) for name in slopes]) or "1"
        return linear_model(f"{backquote(response)} ~ {right}", source.take(positions), weights)
    ours = LinearModel(
        source=source,
        positions=positions,
        design=Design(
            X, tuple(names), _terms(names, X, len(ones), set(source.columns)), bool(ones)
        ),
        y=np.array(model.endog, float),
        response=response,
        formula=str(getattr(model, "formula", "")),
        weights=weights,
        peer=model if getattr(model, "formula", None) else None,
    )
    if weights is not None and not (weights > 0).all():
        warn(f"Dropped {np.sum(~(weights > 0)):,} rows for a weight that is not above 0.")
        ours = ours.take(weights > 0)
    check_model(ours)
    return ours
