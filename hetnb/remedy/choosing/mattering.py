import numpy as np
from scipy.special import ndtr

from hetnb.base.arguments import Floats, Ints, Mask


def errors_matter(ratio: Floats) -> Mask:
    """Whether each robust standard error is a quarter above the classical one, or a fifth below."""
    return np.asarray((ratio >= 1.25) | (ratio <= 0.8))


def large_move(b: Floats, weighted: Floats, se: Floats) -> Mask:
    """Whether weights move each coefficient by much, both for its size and for its SE."""
    move, size = np.abs(weighted - b), np.maximum(np.abs(b), np.abs(weighted))
    clear = size >= 2 * se  # a coefficient that could well be 0 may move freely
    return clear & (((move >= se) & (move >= size / 4)) | ((move >= 2 * se) & (move >= size / 10)))


def move_pvalue(d: Floats, y: Floats, errors: Floats, g: Ints | None = None) -> float:
    """Test that two estimates, which differ by d'y, aim at the same value. g codes clusters."""
    terms = d * errors if g is None else np.bincount(g, d * errors)
    return float(2 * ndtr(-abs(d @ y) / np.linalg.norm(terms)))


def ends(spread: Floats) -> tuple[Mask, Mask]:
    """The observations of least and of most spread: a fifth of them each, or a third of few."""
    share = 1 / 5 if len(spread) >= 100 else 1 / 3
    low, high = np.quantile(spread, [share, 1 - share])
    if low < high:
        return spread <= low, spread >= high
    return (spread <= low, spread > low) if high < spread.max() else (spread < low, spread >= low)


def likelihood_gains(X: Floats, Y: Floats, w: Floats) -> Floats:
    """For each column of Y, how far weights w raise the restricted log-likelihood."""
    n, k = X.shape
    heights = []
    for root in np.sqrt(w)[:, None], np.ones((n, 1)):
        Q, R = np.linalg.qr(X * root)
        rss = np.sum((Y * root - Q @ (Q.T @ (Y * root))) ** 2, axis=0)
        log_det = np.log(np.abs(np.diag(R))).sum()
        heights.append(np.log(root).sum() - log_det - (n - k) / 2 * np.log(rss))
    return np.asarray(heights[0] - heights[1])
