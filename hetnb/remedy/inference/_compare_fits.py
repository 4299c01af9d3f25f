"""The Wald test of two nested fits. Nesting is judged by their columns' span, not by names."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from hetnb.base.arguments import Floats
from hetnb.base.errors import InputError, keeps_warnings, listing, name_rows
from hetnb.regression._model import LinearModel, as_model
from hetnb.remedy.inference._wald import WaldTest, covariance_for_tests, f_test, r_vcov


def _same_rows(small: LinearModel, large: LinearModel) -> LinearModel:
    """The small model in the large one's row order, if they describe the same observations."""
    if not small.rows.equals(large.rows):
        odd = small.rows.symmetric_difference(large.rows, sort=False)
        if len(odd) or not (small.rows.is_unique and large.rows.is_unique):
            where = f": {name_rows(odd)} in one only" if len(odd) else ""
            raise InputError(
                f"The fits are not on the same rows ({small.n:,} and {large.n:,}{where}). Drop "
                "the rows with missing values first, and fit both models to what is left."
            )
        small = small.take(small.rows.get_indexer(large.rows))
    if np.abs(small.y - large.y).max() > 1e-10 * np.ptp(large.y):
        raise InputError(
            f"The responses differ ({small.response} and {large.response}), so neither fit is "
            "nested in the other. hn.box_cox compares transformations."
        )
    ratio = _root_weights(small) / _root_weights(large)
    if np.ptp(ratio) > 1e-8 * ratio.max():
        raise InputError(
            "The fits have different weights, so neither is nested in the other. Use "
            "hn.wald_test on the larger, or refit the smaller with weights=larger.weights."
        )
    return small


def _declared(small: LinearModel, large: LinearModel) -> LinearModel:
    """The large model, with the dependence that either fit declares."""
    one, two = small.dependence, large.dependence
    if one and two and one.arguments != two.arguments:
        raise InputError(
            f"One fit declares {one.arguments} and the other {two.arguments}. Make them agree."
        )
    return replace(large, dependence=one) if one and not two else large


def _root_weights(model: LinearModel) -> Floats:
    return np.ones(model.n) if model.weights is None else np.sqrt(model.weights)


def _beyond(small: LinearModel, large: LinearModel) -> tuple[Floats, Floats]:
    """The directions that the large model adds, and the small model's residuals along them."""
    Q, inner = large.solution.q(), small.solution.q()
    shared = Q.T @ inner
    outside = np.linalg.norm(inner - Q @ shared, axis=0) > 1e-6
    if outside.any():
        first = small.design.names[small.solution.kept[outside.argmax()]]
        raise InputError(
            f"The fits are not nested: {large.formula} cannot reproduce {listing([first])}. "
            "Compare each with a model that has the terms of both."
        )
    e = small.solution.resid * _root_weights(large)
    if np.linalg.norm(e - Q @ (Q.T @ e) - large.e) > 1e-6 * np.linalg.norm(e):
        raise InputError("The fits are not nested: their offsets differ.")
    if inner.shape[1] == Q.shape[1]:
        raise InputError("The two fits are the same model, so there is nothing to test.")
    A = np.linalg.qr(shared, mode="complete")[0][:, inner.shape[1] :].T
    return A, A @ (Q.T @ e)


@keeps_warnings
def compare_fits(
    smaller: Any, larger: Any, *, vcov: Any = None, lags: int | None = None
) -> WaldTest:
    """Test whether a larger model adds anything to one that is nested in it.

    Parameters
    ----------
    smaller, larger
        Two fits, in either order, with the same response, rows and weights.
    vcov, lags
        "classical" gives the F test of R's `anova`. A sandwich, taken from the larger fit, does
        not assume constant variance. The default is HC3, or what suits a declared `cluster` or
        `time`; the choices are those of `Fit.vcov`.

    Examples
    --------
    >>> import hetnb as hn
    >>> gala = hn.datasets.load("gala")
    >>> small = hn.ols("Species ~ 1", gala)
    >>> large = hn.ols("Species ~ Elevation + Adjacent", gala)
    >>> round(hn.compare_fits(small, large).statistic, 3)
    8.879
    """
    both = [as_model(fit).linear("Comparing fits") for fit in (smaller, larger)]
    small, large = sorted(both, key=lambda model: model.solution.rank)
    small = _same_rows(small, large)
    A, d = _beyond(small, large)
    chosen = covariance_for_tests(_declared(small, large), vcov, lags)
    kind = chosen.kind
    rss = large.solution.rss
    columns = {"df_resid": [small.df_resid, large.df_resid], "rss": [rss + d @ d, rss]}
    robust = f"lmtest::waldtest(small, large{r_vcov(kind, 'vcov', 'large')})"
    return f_test(
        chosen,
        A,
        d,
        name="Nested F",
        null="the smaller model is enough",
        table=pd.DataFrame(columns, index=[small.formula, large.formula]),
        r_call="anova(small, large)" if kind == "classical" else robust,
    )
