"""hn.identify against a plain, slow implementation that shares no code with it."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import hetnb as hn


def unit(v):
    return (v - v.mean()) / np.linalg.norm(v - v.mean())


def residual(y, X):
    return y - X @ np.linalg.lstsq(X, y, rcond=1e-9)[0]


def score(X, y):
    H = X @ np.linalg.pinv(X)
    r, g = y - H @ y, np.sqrt(1 - np.diag(H))
    for _ in range(200):
        s = np.median(np.abs(r / g)) / 0.6745
        r = r - H @ np.clip(r, -2 * s * g, 2 * s * g)
    u = r / (g * s)
    psi = np.clip(u, -2, 2) / np.mean(np.abs(u) < 2)
    a = u**2 / (6 + u**2) - np.mean(12 * u / (6 + u**2) ** 2) * psi
    return a - a.mean()


def directions(Z):
    """Rows of (term, kind, share, column)."""
    rows = []
    for name, x in Z.items():
        if not pd.api.types.is_numeric_dtype(x):
            rows += [(name, "trend", 1 / x.nunique(), 1.0 * (x == v)) for v in x.unique()]
            continue
        q = (stats.rankdata(x) - 0.5) / len(x)
        trend = unit(stats.norm.ppf(q))
        rows.append((name, "trend", 0.6 if x.nunique() > 2 else 1, trend))
        if x.nunique() > 2:
            rows.append((name, "bend", 0.4, residual(unit((2 * q - 1) ** 2), trend[:, None])))
    if len(rows) > (len(Z) - 1) / 2:
        rows = [(t, k, 1 if s == 0.6 else s, v) for t, k, s, v in rows if k == "trend"]
    return [(term, kind, share, unit(np.asarray(v))) for term, kind, share, v in rows]


def tail(v, a, rss, df):
    z = stats.norm.isf(stats.t.sf(abs(v @ a) / np.sqrt(rss / df), df))
    k = 4 / max((np.sum(v**3) * stats.skew(a)) ** 2, 1e-4)
    return stats.gamma.sf(k + z * np.sqrt(k), k) + stats.gamma.cdf(k - z * np.sqrt(k), k)


def alone(v, a):
    return tail(unit(v), a, a @ a - (unit(v) @ a) ** 2, len(a) - 2)


def sidak(p):
    return 1 - (1 - min(min(p), 0.99)) ** len(p)


def plainly(Z, y, w):
    n, root = len(y), np.sqrt(w)
    X = np.column_stack([np.ones(n), pd.get_dummies(Z, drop_first=True).to_numpy(float)])
    a = score(X * root[:, None], y * root)
    rows = directions(Z)
    B = np.column_stack([v for *_, v in rows])
    rss, df = np.sum(residual(a, B) ** 2), n - 1 - np.linalg.matrix_rank(B, 1e-9)
    adjusted, marginal = dict.fromkeys(Z, 1.0), dict.fromkeys(Z, 1.0)
    for term, _, share, v in rows:
        own = unit(residual(v, B[:, [other != term for other, *_ in rows]]))
        adjusted[term] = min(adjusted[term], tail(own, a, rss, df) / share)
        marginal[term] = min(marginal[term], alone(v, a) / share)

    trends = [(term, v) for term, kind, _, v in rows if kind == "trend"]
    T = np.column_stack([v for _, v in trends])
    k, left = np.linalg.matrix_rank(T, 1e-9), np.sum(residual(a, T) ** 2)
    hat = np.diag(T @ np.linalg.pinv(T, 1e-9))
    d = 1 / (1 + max(stats.kurtosis(a), 0) * n * hat.var() / (2 * k))
    F = (a @ a - left) / k / (left / (n - 1 - k))
    parts = {
        "single": sidak(marginal.values()),
        "trends": stats.f.sf(F, d * k, d * (n - 1 - k)),
    }
    e = residual(y * root, X * root[:, None])
    fitted, slopes = y - e / root, X.shape[1] - 1
    signal = w @ (fitted - np.average(fitted, weights=w)) ** 2 / slopes
    if signal / (e @ e / (n - 1 - slopes)) > max(4, slopes):
        parts["mean"] = alone(np.clip(fitted, *np.quantile(fitted, [0.1, 0.9])), a)
    if bends := [v for _, kind, _, v in rows if kind == "bend"]:
        parts["bends"] = alone(sum(bends), a)
    pairs = [alone(v1 * v2, a) for (t1, v1), (t2, v2) in combinations(trends, 2) if t1 != t2]
    parts["pairs"] = sidak(pairs)
    return pd.Series(parts), pd.Series(adjusted), pd.Series(marginal)


def on_the_squares(Z, y, w):
    n, root = len(y), np.sqrt(w)
    X = np.column_stack([np.ones(n), pd.get_dummies(Z, drop_first=True).to_numpy(float)])
    u, q = residual(y * root, X * root[:, None]) ** 2, X.shape[1] - 1
    left, hat = np.sum(residual(u, X) ** 2), np.diag(X @ np.linalg.pinv(X))
    d = 1 / (1 + max(stats.kurtosis(u), 0) * n * hat.var() / (2 * q))
    F = (n * u.var() - left) / q / (left / (n - 1 - q))
    ends = []
    for x in [sign * Z[name] for name in ("smooth", "skewed", "tied") for sign in (1, -1)]:
        v = np.maximum((stats.rankdata(x) - 0.5) / n - 0.8, 0)
        if v.any():
            student = stats.pearsonr(v, u, alternative="greater").pvalue
            k = 4 / (np.sum(unit(v) ** 3) * stats.skew(u)) ** 2
            ends.append(max(student, stats.gamma.sf(k + stats.norm.isf(student) * k**0.5, k)))
    return {"breusch_pagan": stats.f.sf(F, d * q, d * (n - 1 - q)), "ends": sidak(ends)}


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("slope", [0, 2])
@pytest.mark.parametrize("n", [21, 60, 301])
def test_every_pvalue_matches_the_plain_form(n, slope, weighted):
    rng = np.random.default_rng(n)
    Z = pd.DataFrame(
        {
            "smooth": rng.normal(size=n),
            "skewed": rng.lognormal(size=n),
            "tied": rng.poisson(1.5, size=n),
            "dummy": rng.permutation(np.arange(n) % 4 == 0) * 1,
            "group": rng.permutation(np.resize(list("aabcd"), n)),
        }
    )
    y = slope * Z["skewed"] + np.exp(0.3 * Z["smooth"]) * rng.exponential(size=n)
    w = rng.uniform(0.5, 2, size=n) if weighted else np.ones(n)
    formula, data = "y ~ " + " + ".join(Z), Z.assign(y=y)
    fit = hn.wls(formula, data, weights=w) if weighted else hn.ols(formula, data)
    found = hn.identify(fit, method="standard")
    parts, adjusted, marginal = plainly(Z, y.to_numpy(), w)

    assert list(found.parts.index) == list(parts.index)
    assert_allclose(found.parts, parts, rtol=1e-5, atol=1e-14)
    assert_allclose(found.table["pvalue"], adjusted, rtol=1e-5)
    assert_allclose(found.table["marginal"], marginal, rtol=1e-5)

    broad, more = hn.identify(fit), on_the_squares(Z, y.to_numpy(), w)
    assert_allclose(broad.parts, [*parts, more["breusch_pagan"], more["ends"]], 1e-5, 1e-14)
    assert_allclose(broad.table["pvalue"], adjusted, rtol=1e-5)
