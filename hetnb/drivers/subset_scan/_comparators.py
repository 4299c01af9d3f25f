"""Breusch-Pagan and Goldfeld-Quandt, modified to name covariates."""

from typing import Any

import numpy as np
import pandas as pd

from hetnb.base.arguments import check_level
from hetnb.base.errors import InputError, keeps_warnings, listing, warn
from hetnb.base.results import Selection
from hetnb.drivers.subset_scan._covariates import (
    covariate_terms,
    from_design,
    warn_if_estimated,
)
from hetnb.drivers.subset_scan.comparators import partial_f, upper_parts, variance_ratio
from hetnb.regression._model import as_model
from hetnb.regression._variance_columns import variance_columns
from hetnb.regression.least_squares import least_squares
from hetnb.regression.multiple_testing import holm


def _select(
    name: str, found: dict[str, tuple[float, float]], level: float, n: int, obstacle: str
) -> Selection:
    """Holm's selection from each covariate's statistic and p-value, NaN if it has none."""
    table = pd.DataFrame.from_dict(found, orient="index", columns=["statistic", "pvalue"])
    tested = table["pvalue"].notna()
    if not tested.any():
        raise InputError(
            f"No covariate can be tested: {obstacle}. Use fewer terms, or more rows."
        )
    if not tested.all():
        warn(f"Could not test {listing(table.index[~tested])}: {obstacle}.")
    table.loc[tested, "adjusted"] = holm(table["pvalue"][tested])
    return Selection(
        name=name,
        selected=table.index[table["adjusted"] <= level].tolist(),
        pvalue=float(table["adjusted"].min()),
        table=table.rename_axis("covariate"),
        level=level,
        nobs=n,
    )


@keeps_warnings
def modified_breusch_pagan(model: Any, z: Any = None, *, level: float = 0.05) -> Selection:
    """Select the covariates with a significant slope in the regression of e² on all of them.

    A comparator of Doss and McFowland (2022). It is strong where the variance rises or falls
    along a covariate, and blind to a symmetric bulge.

    Parameters
    ----------
    model : fit
        A hetnb or statsmodels fit, or `from_residuals` for any other model.
    z : formula, list of names or table, optional
        The covariates; by default the model's own. A factor counts as one.
    level : float
        The family-wise level of Holm's adjustment.

    Returns
    -------
    Selection
        The statistic is F, the square of t for one coefficient. `.pvalue` is the smallest
        adjusted p-value.

    Examples
    --------
    >>> import hetnb as hn
    >>> sample = hn.simulate("fan", n=3000, rng=0)
    >>> hn.modified_breusch_pagan(hn.ols(sample.formula, sample.data)).selected
    ['x1', 'x2', 'x3', 'x4', 'x5']
    """
    level = check_level(level)
    inner, design = variance_columns(
        as_model(model).independent("hn.modified_breusch_pagan"), z
    )
    warn_if_estimated(inner)
    Z, squares = (
        np.column_stack([np.ones(inner.n), design.matrix]),
        inner.e / abs(inner.e).max(),
    )
    fit = least_squares(Z, squares**2, intercept=True)
    if inner.n <= fit.rank or fit.exact:
        raise InputError(
            f"The {fit.rank - 1} columns of z fit the {inner.n} squared residuals exactly, which "
            "leaves nothing to test them against. Name fewer with z=, or use hn.subset_scan."
        )
    found = {}
    for name, _, columns in covariate_terms(design):
        own = np.isin(fit.kept - 1, columns)
        found[name] = partial_f(fit, own) if own.any() else (np.nan, np.nan)
    obstacle = "the other covariates already determine it"
    return _select("Modified Breusch-Pagan test", found, level, inner.n, obstacle)


@keeps_warnings
def modified_goldfeld_quandt(model: Any, z: Any = None, *, level: float = 0.05) -> Selection:
    """Select the covariates whose lower and upper halves differ in residual variance.

    A comparator of Doss and McFowland (2022): a two-sided Goldfeld-Quandt test for each
    covariate, then Holm's adjustment. It assumes normal errors, and rejects too often when
    the tails are heavy.

    Parameters
    ----------
    model : fit
        A hetnb or statsmodels fit, which is refitted to each half.
    z : formula, list of names or table, optional
        The covariates; by default the model's own. Tied values stay in the same half, and each
        level of a factor is compared with the rest.
    level : float
        The family-wise level of Holm's adjustment.

    Returns
    -------
    Selection
        The statistic is the upper half's variance over the lower half's. `.pvalue` is the
        smallest adjusted p-value.

    Examples
    --------
    >>> import hetnb as hn
    >>> gala = hn.datasets.load("gala")
    >>> fit = hn.ols("Species ~ Elevation + Adjacent", gala)
    >>> "Elevation" in hn.modified_goldfeld_quandt(fit).selected
    True
    """
    level, name = check_level(level), "Modified Goldfeld-Quandt test"
    linear, design = variance_columns(
        as_model(model).independent(f"The {name}").linear(f"The {name}"), z
    )
    warn_if_estimated(linear)
    covariates, found = from_design(design), {}
    for j, x in enumerate(covariates.values):
        tests = [
            variance_ratio(linear, rows) for rows in upper_parts(x, j in covariates.levels)
        ]
        usable = [test for test in tests if not np.isnan(test[1])]
        F, pvalue = min(usable, key=lambda test: test[1], default=(np.nan, np.nan))
        found[covariates.names[j]] = F, float(np.minimum(pvalue * len(usable), 1))
    obstacle = "the model fits one of the two parts exactly"
    return _select(name, found, level, linear.n, obstacle)
