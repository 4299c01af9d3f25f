"""hn.from_estimator: anything with .fit and .predict, seen through its out-of-fold residuals."""

from collections.abc import Callable, Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from hetnb.base.arguments import (
    Floats,
    Ints,
    check_choice,
    check_count,
    check_rng,
    check_vector,
)
from hetnb.base.display import Block, Heading, Result, number
from hetnb.base.errors import InputError, collecting, keeps_warnings, listing, name_rows, warn
from hetnb.formula.design import Design, Recipe, check_size
from hetnb.formula.evaluate import Evaluator
from hetnb.formula.syntax import Node, name_node
from hetnb.formula.terms import Terms
from hetnb.io.frames import as_frame
from hetnb.regression._model import ResidualModel
from hetnb.regression._new_rows import NewRows, as_rows
from hetnb.regression._origin import Origin
from hetnb.regression._other_models import beside, warn_if_discrete
from hetnb.regression._weights import has_labels
from hetnb.regression.prediction import t_interval


@dataclass(frozen=True, kw_only=True, eq=False)
class OutOfFold(Origin):
    """The origin of an estimator's residuals."""


@dataclass(frozen=True, eq=False)
class Features:
    """The columns of X: as the estimator takes them, and with their holes filled for our use.

    `labels` are the user's own column labels, or None for an array. `flat` is a single Series.
    """

    names: tuple[str, ...]
    labels: "pd.Index[Any] | None"
    flat: bool
    fills: dict[str, Any]

    def table(self, new: Any) -> pd.DataFrame:
        """New rows under our names for the columns, their values untouched."""
        if isinstance(new, pd.DataFrame):
            table = new.rename(columns=str)
        elif isinstance(new, np.ndarray) and self.labels is not None:
            table = as_frame(new, "new")
            if table.shape[1] == len(self.names):
                table.columns = pd.Index(self.names)
        else:
            table = as_rows(new)
        if lacking := [name for name in self.names if name not in table.columns]:
            raise InputError(
                f"The new rows lack {listing(lacking)}, which the estimator needs."
            )
        return table

    def native(self, table: pd.DataFrame) -> Any:
        """A table as the estimator was given it."""
        X = table[list(self.names)]
        if self.labels is None:
            return X.to_numpy()[:, 0] if self.flat else X.to_numpy()
        return X.iloc[:, 0] if self.flat else X.set_axis(self.labels, axis=1)

    def filled(self, table: pd.DataFrame) -> pd.DataFrame:
        """With each hole given its column's median, or its commonest label."""
        holed = [name for name in self.fills if table[name].hasnans]
        kinds = {n: object if isinstance(self.fills[n], str) else float for n in holed}
        return table.astype(kinds).fillna({name: self.fills[name] for name in holed})

    def predict(self, estimator: Any, table: pd.DataFrame) -> Floats:
        """A fitted estimator's predictions."""
        made = check_vector(estimator.predict(self.native(table)), "The prediction", len(table))
        if (bad := ~np.isfinite(made)).any():
            raise InputError(
                f"The estimator predicts no number in {name_rows(table.index[bad])}."
            )
        return made


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class EstimatorFit(Result):
    """An estimator with its out-of-fold residuals.

    Attributes
    ----------
    estimator
        A copy, fitted to all the rows.
    """

    estimator: Any
    _model: ResidualModel
    _features: Features
    _table: pd.DataFrame
    _response: str
    _y: Floats
    _folds: tuple[tuple[Ints, Ints], ...]
    _parts: tuple[Any, ...]

    @property
    def nobs(self) -> int:
        """The number of rows used."""
        return len(self._y)

    @property
    def resid(self) -> "pd.Series[float]":
        """Each response less its prediction by the model that did not see it."""
        return pd.Series(self._model.e, self._model.rows, name="resid", copy=True)

    @property
    def fitted(self) -> "pd.Series[float]":
        """The out-of-fold predictions."""
        return pd.Series(self._y - self._model.e, self._model.rows, name="fitted")

    def to_frame(self) -> pd.DataFrame:
        """The out-of-fold residuals and predictions."""
        return pd.concat([self.resid, self.fitted], axis=1)

    def predict(
        self, new: Any, interval: str = "prediction", coverage: float = 0.95
    ) -> pd.DataFrame:
        """fit, lower and upper, if the misses are normal. `hn.conformal` does not assume so."""
        check_choice(interval, "interval", ("prediction",))
        table = self._features.table(new)
        mean = self._features.predict(self.estimator, table)
        rows = NewRows(table, np.ones(len(table), bool), mean[:, None], None)
        return t_interval(rows, mean, self._spread()(table, mean) ** 2, self.nobs - 1, coverage)

    def _spread(self, keep: Ints | None = None) -> Callable[[pd.DataFrame, Floats], Floats]:
        """The SD of a miss, given rows and their predictions; learnt from all the rows or some."""
        e = self._model.e if keep is None else self._model.e[keep]
        return lambda table, mean: np.full(len(table), np.sqrt(np.mean(e**2)))

    def _refit(self, keep: Ints, rng: np.random.Generator) -> "EstimatorFit":
        """The same procedure on some of the rows."""
        model, folds = (
            self._model.take(keep),
            _folds(len(self._folds), None, self._y[keep], rng),
        )
        table, y = self._table.take(keep), self._y[keep]
        whole, parts, mean = _cross_fit(self.estimator, self._features, table, y, folds)
        model = replace(model, resid=y - mean, predictions=mean)
        return replace(
            self, estimator=whole, _model=model, _table=table, _y=y, _folds=folds, _parts=parts
        )

    def _blocks(self) -> Sequence[Block]:
        e, origin = self._model.e, self._model.origin
        return [
            Heading(origin.title if origin else ""),
            f"{self.nobs:,} rows. The out-of-fold residuals have root mean square "
            f"{number(float(np.sqrt(np.mean(e**2))))}. hn.diagnose tests their variance, and "
            "hn.conformal gives intervals that follow it.",
        ]


def _folds(
    cv: Any, X: Any, y: Floats, rng: np.random.Generator
) -> tuple[tuple[Ints, Ints], ...]:
    """The rows to train on, and the rows to predict, for each fold."""
    every = np.arange(len(y))
    if isinstance(cv, Integral | float | str) or cv is None:
        if (count := check_count(cv, "cv", 2)) > len(y):
            raise InputError(f"cv={count} folds need at least as many rows, not {len(y)}.")
        fold = rng.permutation(len(y)) % count
        return tuple((every[fold != k], every[fold == k]) for k in range(count))
    try:
        pairs = cv.split(X, y) if hasattr(cv, "split") else cv
        folds = tuple((every[train], every[test]) for train, test in pairs)
        once = np.array_equal(np.sort(np.concatenate([test for _, test in folds])), every)
    except (TypeError, ValueError, IndexError) as error:
        raise InputError(
            f"cv must be a number of folds, a splitter or (train, test) pairs, but: {error} For "
            "groups, pass list(GroupKFold().split(X, y, groups))."
        ) from None
    if not once or any(np.isin(test, train).any() for train, test in folds):
        raise InputError("cv must hold out every row exactly once, as KFold and GroupKFold do.")
    return folds


def _cross_fit(
    estimator: Any,
    features: Features,
    table: pd.DataFrame,
    y: Floats,
    folds: Sequence[tuple[Ints, Ints]],
) -> tuple[Any, tuple[Any, ...], Floats]:
    """A fit to all the rows, one for each fold, and the out-of-fold predictions."""

    def fitted(rows: Ints) -> Any:
        clone = getattr(estimator, "__sklearn_clone__", None)
        fresh = clone() if clone else deepcopy(estimator)
        fresh.fit(features.native(table.take(rows)), y[rows])
        return fresh

    parts, mean = tuple(fitted(train) for train, _ in folds), np.empty(len(y))
    for part, (_, test) in zip(parts, folds):
        mean[test] = features.predict(part, table.take(test))
    return fitted(np.arange(len(y))), parts, mean


def _check_estimator(estimator: Any) -> None:
    if isinstance(estimator, type):
        raise InputError(f"estimator must be an instance, such as {estimator.__name__}().")
    if not (hasattr(estimator, "fit") and hasattr(estimator, "predict")):
        raise InputError(
            f"estimator must have .fit(X, y) and .predict(X), and a {type(estimator).__name__} "
            "does not. For residuals that you already have, use hn.from_residuals."
        )
    tags = estimator.__sklearn_tags__() if hasattr(estimator, "__sklearn_tags__") else None
    kind = tags.estimator_type if tags else getattr(estimator, "_estimator_type", None)
    if kind not in (None, "regressor"):
        raise InputError(
            f"{type(estimator).__name__} is a {kind}, and hetnb needs a regressor."
        )


def _fill(column: "pd.Series[Any]") -> Any:
    known = column.dropna()
    if known.empty or column.dtype.kind in "mM":
        return None
    return float(known.median()) if column.dtype.kind in "biuf" else str(known.mode().iloc[0])


def _design(table: pd.DataFrame) -> Design:
    """The columns that can be variance covariates. The estimator may take others, such as text."""
    values, nodes, lost = {}, list[Node](), list[Node]()
    for node in map(name_node, table.columns):
        try:
            with collecting(quiet=True):
                evaluator = Evaluator(table[[node.value]])
                values[node.text] = value = evaluator.variable(node)
                evaluator.check(node, value, np.ones(len(table), bool))
                Recipe(Terms(((node,),))).learn(values)
            (lost if table[node.value].hasnans else nodes).append(node)
        except InputError:
            lost.append(node)
    if lost:
        warn(f"The variance is not tested or modelled along {listing(n.value for n in lost)}.")
    recipe = Recipe(Terms(tuple((node,) for node in nodes)))
    recipe.learn(values)
    return recipe.build(values, len(table))


@keeps_warnings
def from_estimator(estimator: Any, X: Any, y: Any, cv: Any = 5, rng: Any = 0) -> EstimatorFit:
    """Cross-validate a regressor or pipeline, so that overfitting cannot hide its errors.

    The result goes to `diagnose` and the tests, to `fgls` for a variance form, to `conformal` for
    intervals that follow the spread, and to `coverage_by_group`.

    Parameters
    ----------
    estimator
        Anything with scikit-learn's `.fit(X, y)` and `.predict(X)`. It is copied, never changed.
    X : table or array
        What the estimator takes. An array's columns are x1, x2, ...
    y : array
        The response. A table of new rows holds it under its Series' name, or as "y".
    cv : int, splitter or list of (train, test) pairs
        The folds. Keep each cluster of dependent observations within one fold.
    rng : int, Generator or None
        Deals the folds. The estimator's own randomness is set by its own seed.

    Examples
    --------
    >>> import hetnb as hn
    >>> from sklearn.neighbors import KNeighborsRegressor
    >>> data = hn.simulate("radar", n=500, rng=0).data
    >>> model = hn.from_estimator(KNeighborsRegressor(25), data[["x"]], data["y"])
    >>> hn.diagnose(model).drivers
    ['x']
    >>> band = hn.conformal(model).predict({"x": [0, 2]})
    >>> narrow, wide = band["upper"] - band["lower"]
    >>> wide > 2 * narrow
    True
    """
    _check_estimator(estimator)
    if hasattr(X, "toarray"):
        raise InputError("X is sparse. Pass X.toarray(), or put the encoder in a pipeline.")
    source, labelled = as_frame(X, "X"), has_labels(X)
    names, labels = tuple(source.columns), getattr(X, "columns", None)
    if len(set(names)) < len(names):
        raise InputError("The columns of X must have different names.")
    table = X.rename(columns=str).copy() if isinstance(X, pd.DataFrame) else source
    named = labels is not None or labelled or isinstance(X, dict)
    fills = {name: fill for name in names if (fill := _fill(source[name])) is not None}
    labels = pd.Index(names if labels is None else list(labels)) if named else None
    features = Features(names, labels, getattr(X, "ndim", 2) == 1, fills)
    response = beside(y, "y", source, labelled)
    if len(used := np.flatnonzero(np.isfinite(response))) < 5:
        raise InputError(f"y has {len(used)} usable values, too few to cross-validate.")
    if len(used) < len(table):
        lost = source.index[~np.isfinite(response)]
        warn(f"Dropped {len(lost):,} rows whose y is missing or infinite ({name_rows(lost)}).")
    if holed := [name for name in fills if source[name].hasnans]:
        warn(f"For the variance only, holes in {listing(holed)} take a typical value.")
    source, table, response = features.filled(source), table.take(used), response[used]
    check_size(response, "y")
    folds = _folds(cv, features.native(table), response, check_rng(rng))
    whole, parts, mean = _cross_fit(estimator, features, table, response, folds)
    origin = OutOfFold(
        title=f"{type(estimator).__name__}, cross-validated in {len(folds)} folds",
        kind="an estimator",
        label="Out-of-fold residual",
        note="These residuals are out of fold, so their spread includes the estimator's own error.",
        instead="Use hn.diagnose, hn.fgls, hn.conformal or hn.coverage_by_group.",
    )
    model = ResidualModel(
        source=source,
        positions=used,
        design=_design(source.take(used)),
        labelled=labelled,
        resid=response - mean,
        predictions=mean,
        origin=origin,
    )
    model.check_residuals()
    warn_if_discrete(model)
    name = getattr(y, "name", None) or next(iter(getattr(y, "columns", [])), "y")
    return EstimatorFit(
        estimator=whole,
        _model=model,
        _features=features,
        _table=table,
        _response=str(name),
        _y=response,
        _folds=folds,
        _parts=parts,
    )
