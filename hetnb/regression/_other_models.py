"""hn.from_residuals: the residuals of any model at all.

They are enough for most tests, though not for a method that needs leverages or must refit.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from hetnb.base.arguments import Floats, check_vector
from hetnb.base.display import Block, Heading, Result, in_words
from hetnb.base.errors import keeps_warnings, warn
from hetnb.formula.design import Recipe, check_size, complete_rows
from hetnb.formula.evaluate import Evaluator
from hetnb.formula.syntax import name_node
from hetnb.formula.terms import Terms
from hetnb.io.frames import as_frame, matching_rows
from hetnb.regression._dependence import cluster_ways, read_dependence
from hetnb.regression._discrete_signs import looks_discrete
from hetnb.regression._model import ResidualModel
from hetnb.regression._weights import has_labels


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


def beside(values: Any, name: str, table: pd.DataFrame, labelled: bool) -> Floats:
    """A number for each row of the table, matched by label where both have labels."""
    found = matching_rows(values, table.index) if labelled else None
    if found is None or len(values) != len(table):
        return check_vector(values, name, len(table))
    return check_vector(values, name)[found]


def warn_if_discrete(model: ResidualModel) -> None:
    """Warn of residuals whose shape changes with the mean even when their model is true."""
    if looks_discrete(model.e, model.fitted, model.design.matrix):
        warn(
            "These look like the residuals of a discrete response, such as a count or a yes or no. "
            "Their shape changes with the mean, so the tests can reject a true model. Pass a "
            "statsmodels GLM itself to hn.diagnose, which uses quantile residuals."
        )


@keeps_warnings
def from_residuals(
    resid: Any, X: Any, fitted: Any = None, *, cluster: Any = None, time: Any = None
) -> Residuals:
    """Wrap any model's residuals, so that hetnb's tests and selections take them.

    Parameters
    ----------
    resid : array
        Observed less predicted, of a continuous response. For a flexible model they must be out
        of fold, which `from_estimator` arranges.
    X : table or array
        The covariates that might drive the variance. An array's columns are x1, x2, ...
    fitted : array, optional
        The predictions, for methods that test against them.
    cluster, time : str or array, optional
        As in `ols`. A column of X that is named here is not taken as a covariate.

    Examples
    --------
    >>> import hetnb as hn
    >>> radar = hn.simulate("radar", rng=0)
    >>> model = hn.from_residuals(radar.data["y"] - radar.mean, radar.data[["x"]])
    >>> hn.breusch_pagan(model).pvalue < 0.001
    True
    """
    table, labelled = as_frame(X, "X"), has_labels(X)
    if not labelled and isinstance(resid, pd.Series) and len(resid) == len(table):
        table.index = resid.index
    given = {"resid": resid} if fitted is None else {"resid": resid, "fitted": fitted}
    own = {f"({name})": beside(values, name, table, labelled) for name, values in given.items()}
    declared = [name for name in (*cluster_ways(cluster), time) if isinstance(name, str)]
    covariates = [name for name in table.columns if name not in declared] or table.columns
    recipe = Recipe(Terms(tuple((name_node(name),) for name in covariates)))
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
        labelled=labelled or has_labels(resid),
        dependence=read_dependence(cluster, time, table, np.flatnonzero(keep), labelled),
        resid=e,
        predictions=predictions[0] if predictions else None,
    )
    model.check_residuals()
    warn_if_discrete(model)
    if abs(e.mean()) > e.std() * (0.5 + 3 / np.sqrt(len(e))):
        warn(
            "The residuals are far from 0 on average. resid should be observed less predicted."
        )
    return Residuals(_model=model)
