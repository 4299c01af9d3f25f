"""Recognise the residuals of counts and of yes-or-no responses, which mislead every test."""

import numpy as np

from hetnb.base.arguments import Floats


def _small_counts(y: Floats) -> bool:
    """Whether these are whole numbers, a fifth or more of them equal."""
    whole = np.isfinite(y).all() and np.abs(y - y.round()).max() < 1e-5 and np.ptp(y) > 0.5
    return bool(whole and np.unique(y.round(), return_counts=True)[1].max() >= len(y) / 5)


def _misses(X: Floats, v: Floats) -> Floats:
    return np.asarray(v - X @ np.linalg.lstsq(X, v)[0])


def _on_a_stripe(e: Floats, X: Floats) -> bool:
    """Whether the lowest residuals lie on one curve, as those of the zeros do.

    With a log or logit link, log|e| of a zero is exactly linear in X. With another it is nearly
    so, and in a yes-or-no response every negative residual is a zero.
    """
    rows, least = np.flatnonzero(e < 0), X.shape[1] + 8
    bar = 0.25 if len(rows) > 2 * least and _misses(X, e).var() > 0.5 * e.var() else 0
    rounded = (e / np.abs(e).max()).astype(np.float32)
    while len(np.unique(rounded[rows])) >= least:
        size = np.log(-e[rows])
        miss = _misses(X[rows], size)
        if miss.std() <= max(bar, 1e-5) * size.std():
            return True
        rows, bar = rows[miss > np.quantile(miss, 0.25)], 0
    return False


def looks_discrete(e: Floats, fitted: Floats | None, X: Floats) -> bool:
    """Whether these look like the response, Pearson or deviance residuals of small counts."""
    if len(e) < 20:
        return False
    some = slice(0, len(e), 1 + len(e) // 1000)
    e, X = e[some], X[some]
    if len(np.unique(e.round(10))) <= min(len(e) / 5, 30):
        return True
    if fitted is not None:
        mu = fitted[some]
        with np.errstate(invalid="ignore"):
            if any(_small_counts(mu + e * np.sqrt(V)) for V in (1, mu, mu * (1 - mu))):
                return True
    scale = X.std(axis=0)
    X = (X - X.mean(axis=0) * (scale > 0)) / np.where(scale > 0, scale, 1)
    return X.shape[1] <= 50 and _on_a_stripe(e, X)
