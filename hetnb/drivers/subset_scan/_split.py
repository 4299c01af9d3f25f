"""`scan_split`: the best threshold and subset for a split that you choose."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hetnb.base.arguments import Ints, Mask, check_count, check_vector
from hetnb.base.display import Block, Heading, Result, in_words
from hetnb.base.errors import InputError, keeps_warnings, listing, name_rows, warn
from hetnb.drivers.subset_scan._covariates import ScanCovariates, from_table
from hetnb.drivers.subset_scan._splitter import Alpha, Splitter, check_alpha, largest_first


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SplitScan(Result):
    """The most anomalous subset of covariates in one split.

    Attributes
    ----------
    score : float
        The highest scan statistic of any subset at any threshold.
    alpha : float
        The threshold that gave it; NaN if every scan statistic is 0.
    subset : list of int
        Column positions, from 0; empty if every scan statistic is 0.
    """

    score: float
    alpha: float
    subset: list[int]
    _names: list[str]

    def to_frame(self) -> pd.DataFrame:
        """One row: score, alpha and subset."""
        return pd.DataFrame([{"score": self.score, "alpha": self.alpha, "subset": self.subset}])

    def _blocks(self) -> Sequence[Block]:
        names = in_words(self._names[j] for j in self.subset)
        found = (
            f"The most anomalous columns: {names}."
            if names
            else "No subset has a scan statistic above 0."
        )
        caution = "One split is not a test, as noise gives a subset too. "
        caution += "hn.subset_scan calibrates it."
        table = self.to_frame().set_axis([""])
        return [Heading("Subset scan of one split"), table, f"{found} {caution}"]


def _check_reference(reference: ArrayLike, n: int, K: int) -> Mask:
    marks = check_vector(reference, "reference", n)
    if not np.isin(marks, (0, 1)).all():
        raise InputError(
            "reference must be True or False for each row, not a list of positions."
        )
    m = int(marks.sum())
    if min(m, n - m) < K:
        raise InputError(
            f"Too few rows for K={K}: the reference set has {m} and the evaluation set {n - m}, "
            f"and each needs at least {K}. Lower K, or put more rows in the smaller set."
        )
    return np.asarray(marks == 1)


def _drop_constants(covariates: ScanCovariates) -> tuple[ScanCovariates, Ints]:
    """The covariates that vary, and their positions."""
    names, values, levels = np.array(covariates.names), covariates.values, covariates.levels
    varies = values.min(axis=1) < values.max(axis=1)
    kept = np.flatnonzero(varies)
    if varies.all():
        return covariates, kept
    if not varies.any():
        raise InputError("Every column of X is constant, so there is nothing to scan.")
    warn(f"Left out of the scan for being constant: column {listing(names[~varies])} of X.")
    factors = {i: levels[j] for i, j in enumerate(kept.tolist()) if j in levels}
    return ScanCovariates(names[kept].tolist(), values[kept], factors), kept


@keeps_warnings
def scan_split(
    resid: ArrayLike,
    X: Any,
    reference: ArrayLike,
    *,
    K: int = 3,
    alpha: Alpha = None,
    null: str = "hypergeometric",
) -> SplitScan:
    """Find the most anomalous subset of covariates for one split of the rows.

    This is one step of `subset_scan` (Doss and McFowland, 2022), and not a test by itself.

    Parameters
    ----------
    resid : array_like, shape (n,)
        Residuals of any model. Only their absolute values are used.
    X : array_like or DataFrame, shape (n, p)
        The covariates, matched to `resid` by position. Text and categories are factors.
    reference : array_like of bool, shape (n,)
        True for the rows of the reference set; the others are evaluated against them.
    K : int
        The number of intervals that each covariate is cut into.
    alpha : float or (float, float), optional
        The threshold for the rows' p-values. None tries all, a number fixes it, and a pair
        bounds it, ends included.
    null : {"hypergeometric", "wallenius"}
        The null distribution of an interval's count.

    Returns
    -------
    SplitScan
        With `.score`, `.alpha` and `.subset` (column positions).

    Examples
    --------
    >>> import hetnb as hn
    >>> import numpy as np
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(300, 4))
    >>> resid = np.exp(X[:, 2]) * rng.normal(size=300)
    >>> hn.scan_split(resid, X, np.arange(300) < 150).subset
    [2]
    """
    e, K = check_vector(resid, "resid"), check_count(K, "K", least=2)
    if len(holes := np.flatnonzero(~np.isfinite(e))):
        raise InputError(
            f"resid is missing or infinite in {name_rows(holes)}. Leave out such rows."
        )
    chosen = _check_reference(reference, len(e), K)
    covariates = from_table(X, len(e))
    varying, kept = _drop_constants(covariates)
    splitter = Splitter(varying, int(chosen.sum()), K, check_alpha(alpha), null)
    scores, alphas, subsets, _ = splitter.scan(chosen, largest_first(e))
    subset = kept[subsets[0]].tolist()
    return SplitScan(
        score=float(scores[0]), alpha=float(alphas[0]), subset=subset, _names=covariates.names
    )
