"""Refuse another library's fit unless our least squares reproduces its answers."""

import numpy as np

from hetnb.adapters.record import ForeignFit
from hetnb.base.errors import InputError
from hetnb.regression.least_squares import LeastSquares

_EPS = np.finfo(float).eps


def verify(fit: ForeignFit, solution: LeastSquares) -> None:
    """Compare our residuals with the library's, and with those that its coefficients give.

    Residual vectors that lie g residual SDs apart mean that no coefficient differs by more than g
    standard errors. g may be 1e-6, or up to 0.1 where the design's condition number explains it.
    """
    used = slice(None) if fit.weights is None else fit.weights > 0
    root = np.ones(len(solution.y)) if solution.weights is None else np.sqrt(solution.weights)
    theirs = (fit.resid, fit.y - fit.X @ fit.coef)
    gap = np.max([np.linalg.norm(root * (e[used] - solution.resid)) for e in theirs])
    sd = np.sqrt(solution.rss / max(len(root) - solution.rank, 1))
    if gap <= 1e-6 * sd:
        return
    X = root[:, None] * fit.X[used]
    size = np.linalg.norm(np.abs(X) @ np.abs(fit.coef) + np.abs(root * solution.y))
    condition = np.linalg.cond(root[:, None] * solution.X[:][:, solution.kept])
    explained = 10 * _EPS * condition * size
    if gap <= min(explained, max(0.1 * sd, 1e-9 * size * solution.exact)) + 100 * _EPS * size:
        return
    cause = (
        f"Its columns are so ill-conditioned ({condition:.0e}) that it lost accuracy. Centre and "
        "rescale them, or fit with hn.ols."
        if gap <= explained
        else "Were its arrays changed in place after the fit, or was it penalised or "
        "constrained? Fit it again, or use hn.from_residuals."
    )
    raise InputError(
        f"The {fit.library} result is not the least-squares fit of the data that it holds. {cause}"
    )
