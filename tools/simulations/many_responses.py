"""The parts of hn.identify, and its rivals, for many responses on one design at once.

This is many times quicker than a call for each. `identify_power.py` checks, on every design,
that the public functions agree. Each array has a row for each sample.
"""

from itertools import combinations

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import orth
from scipy.special import chdtrc, fdtrc

from hetnb.detect.white import white_columns
from hetnb.drivers.identify.cauchy_rule import margin, upper_tail
from hetnb.drivers.identify.trend_and_bend import make_basis, positions, skewed_pvalue

Floats = NDArray[np.float64]


def centred(rows: Floats) -> Floats:
    return np.asarray(rows - rows.mean(axis=-1, keepdims=True))


def directions(rows: Floats) -> Floats:
    return np.asarray(centred(rows) / np.linalg.norm(centred(rows), axis=-1, keepdims=True))


def span(columns: Floats) -> Floats:
    return np.asarray(orth(centred(columns.T).T, 1e-9))


def best_of(p: Floats) -> Floats:
    return np.asarray(1 - (1 - p.min(axis=1).clip(max=0.99)) ** p.shape[1])


def bounded_sizes(e: Floats, Q: Floats) -> Floats:
    g = np.sqrt(1 - (Q * Q).sum(axis=1))
    e, s, moving = e.copy(), np.empty((len(e), 1)), np.arange(len(e))
    for _ in range(200):
        scaled = e[moving] / g
        s[moving] = now = np.median(np.abs(scaled), axis=1, keepdims=True) / 0.6745
        change = (g * scaled.clip(-2 * now, 2 * now)) @ Q @ Q.T
        e[moving] -= change
        if not len(moving := moving[(np.abs(change) > 1e-6 * now).any(axis=1)]):
            break
    r = e / (g * s)
    slope = np.mean(12 * r / (6 + r * r) ** 2, axis=1) / np.mean(np.abs(r) < 2, axis=1)
    return np.asarray(r * r / (6 + r * r) - slope[:, None] * r.clip(-2, 2))


class ManySizes:
    """Sizes scaled to length 1, and the tests of them."""

    def __init__(self, a: Floats) -> None:
        self.a, self.n = directions(a), a.shape[1]
        square = self.a * self.a
        self.skewness = self.n**0.5 * (square * self.a).sum(axis=1, keepdims=True)
        self.kurtosis = self.n * (square * square).sum(axis=1) - 3

    def along(self, V: Floats, *, own: bool = False, upper: bool = False) -> Floats:
        """A p-value for each row of V; with `own`, each sample has its own row."""
        V, df = directions(V), self.n - 2
        r = (self.a * V).sum(axis=1, keepdims=True) if own else self.a @ V.T
        cubes = (V * V * V).sum(axis=1, keepdims=own)
        tail = upper_tail if upper else skewed_pvalue
        return tail(r * np.sqrt(df / (1 - r * r)), df, cubes * self.skewness)

    def r2(self, Q: Floats) -> Floats:
        return np.asarray(((self.a @ Q) ** 2).sum(axis=1))

    def box_watson(self, Q: Floats) -> Floats:
        (n, k), r2 = Q.shape, self.r2(Q)
        d = 1 / (1 + self.kurtosis.clip(0) * n * (Q * Q).sum(axis=1).var() / (2 * k))
        return np.asarray(fdtrc(d * k, d * (n - 1 - k), r2 / k / ((1 - r2) / (n - 1 - k))))

    def n_r2(self, Q: Floats) -> Floats:
        return np.asarray(chdtrc(Q.shape[1], self.n * self.r2(Q)))


def mean_part(sizes: ManySizes, fitted: Floats, e: Floats, p: int) -> Floats:
    F = fitted.var(axis=1) / p / (e.var(axis=1) / (sizes.n - 1 - p))
    clipped = fitted.clip(*np.quantile(fitted, [0.1, 0.9], axis=1, keepdims=True))
    return np.where(max(4, p) < F, sizes.along(clipped, own=True)[:, 0], np.nan)


def all_parts(X: Floats, Y: Floats) -> dict[str, Floats]:
    """The seven parts, NaN where one does not apply, and the margin."""
    (n, p), slopes, basis = X.shape, span(X), make_basis(list(X.T))
    Q = np.column_stack([np.full(n, n**-0.5), slopes])
    e = Y - Y @ Q @ Q.T
    sizes, squares = ManySizes(bounded_sizes(e, Q)), ManySizes(e * e)
    trends, bends = np.split(basis.columns.T, [basis.n_trends])
    each = sizes.along(basis.columns.T) / basis.share
    terms = np.column_stack([each[:, basis.term == j].min(axis=1) for j in range(p)])
    pairs = np.array([a * b for a, b in combinations(trends, 2)])
    places = [P[which] for P, which in map(positions, X.T) if len(P) > 2]
    ends = np.maximum([*(P - 0.8 for P in places), *(0.2 - P for P in places)], 0)
    absent = np.full(len(Y), np.nan)
    return {
        "single": best_of(terms),
        "trends": sizes.box_watson(span(trends.T)),
        "mean": mean_part(sizes, Y - e, e, p),
        "bends": sizes.along(bends.sum(axis=0, keepdims=True))[:, 0] if len(bends) else absent,
        "pairs": best_of(sizes.along(pairs)) if p > 1 else absent,
        "breusch_pagan": squares.box_watson(slopes),
        "ends": best_of(squares.along(ends, upper=True)),
        "margin": np.array([margin(row) for row in e]),
    }


def classical(X: Floats, Y: Floats) -> dict[str, Floats]:
    """The p-values of the studentised Breusch-Pagan test, and of White's."""
    Q = span(X)
    squares = ManySizes((centred(Y) - Y @ Q @ Q.T) ** 2)
    return {"breusch_pagan": squares.n_r2(Q), "white": squares.n_r2(span(white_columns(X)))}
