"""The tests of Zhou, Song and Thompson's study, on eight variances that share their covariates."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.special import chdtrc, fdtrc

from hetnb.base.arguments import Floats
from hetnb.data.paper_scenarios import ZHOU_VARIANCES, zhou_covariates
from hetnb.detect.white import Products
from hetnb.drivers.information_ratio.naming_drivers import two_step
from hetnb.drivers.information_ratio.pvalues import Ratios
from hetnb.drivers.information_ratio.ratios import candidates, ratio_weights


def _residuals(X: Floats, Y: Floats) -> Floats:
    Q = candidates(X).q()
    return np.asarray(Y - Q @ (Q.T @ Y))


def _ess(Z: Floats, U: Floats) -> Floats:
    return np.asarray(np.sum((candidates(Z).q()[:, 1:].T @ U) ** 2, axis=0))


def _ratio_pvalues(X: Floats, U: Floats) -> dict[str, Floats]:
    w = ratio_weights(candidates(X), [[0, 1, 2], [0], [1], [2]])
    ratios = [Ratios.of(w, u) for u in U.T]
    upper, both = (np.array([r.pvalues(s) for r in ratios]).T for s in ("greater", "two-sided"))
    hybrid = np.array([two_step(p, each, 0.05)[0] for p, each in zip(both[0], upper[1:].T)])
    return {
        "pooled": both[0],
        "covariate": 3 * upper[1:].min(axis=0),
        "hybrid": hybrid,
        "ir": np.maximum(3 * upper[1:], hybrid),
        "pooled, upper tail": upper[0],
        "covariate, two-sided": 3 * both[1:].min(axis=0),
        "ir, without step 1": 3 * upper[1:],
    }


def _falling_pvalue(X: Floats, Y: Floats, x: Floats) -> Floats:
    order, k = np.argsort(x, kind="stable"), 2 * len(x) // 5
    low, high = (np.sum(_residuals(X[r], Y[r]) ** 2, axis=0) for r in (order[:k], order[-k:]))
    return np.asarray(fdtrc(k - 4, k - 4, low / high))


def study_pvalues(X: Floats, Y: Floats) -> dict[str, Floats]:
    """Each method's p-value for each column of Y; a row a covariate where it tests each."""
    squares = _residuals(X, Y) ** 2
    U = squares / squares.mean(axis=0)
    spread = U.var(axis=0)
    linear = np.array([_ess(x[:, None], U) for x in X.T])
    curved = np.array([_ess(np.column_stack([x, x**2]), U) for x in X.T])
    full = _ess(Products(X, full=True)[:], U)
    falling = np.array([_falling_pvalue(X, Y, x) for x in X.T])
    return _ratio_pvalues(X, U) | {
        "white": chdtrc(10, full / spread),
        "white each": chdtrc(2, linear / spread),
        "bpg": chdtrc(3, _ess(X, U) / 2),
        "bpg each": chdtrc(1, linear / 2),
        "gq": falling.min(axis=0),
        "gq each": falling,
        "white, 9 df": chdtrc(9, full / spread),
        "white each, with the square": chdtrc(2, curved / spread),
    }


def study_rates(n: int, reps: int, rng: Generator) -> pd.DataFrame:
    """Percent of samples with p <= 0.05. Covariate 0 stands for a global test."""
    counts: dict[str, Floats] = defaultdict(lambda: np.zeros(1))
    names: Sequence[str] = list(ZHOU_VARIANCES)
    for _ in range(reps):
        X = zhou_covariates(n, rng)
        sd = np.sqrt([variance(*X.T) for variance in ZHOU_VARIANCES.values()]).T
        Y = 1 + X.sum(axis=1, keepdims=True) + sd * rng.standard_normal(sd.shape)
        for method, p in study_pvalues(X, Y).items():
            counts[method] = counts[method] + (p <= 0.05)
    rows = [
        (n, variance, method, covariate, 100 * count / reps)
        for method, table in counts.items()
        for covariate, row in enumerate(np.atleast_2d(table), start=table.ndim - 1)
        for variance, count in zip(names, row)
    ]
    return pd.DataFrame(rows, columns=["n", "variance", "method", "covariate", "ours"])
