"""The paper's search and FSDA's decision, a line at a time. It shares no code with hetnb."""

import numpy as np
from scipy import stats


def wls(X, y, w):
    return np.linalg.lstsq(np.sqrt(w)[:, None] * X, np.sqrt(w) * y)[0]


def scoring(X, y, Z, floor, delta=1):
    """Equation A.2, with FSDA's start, clip and stop. Returns beta, gamma and the scale."""
    beta = wls(X, y, np.ones(len(y)))
    e2 = (y - X @ beta) ** 2
    gamma = np.linalg.lstsq(Z, e2 / e2.mean() - 1 if floor else np.log(e2))[0]
    limit, rounds = (8, 10_000) if floor else (20, 200)
    for _ in range(rounds):
        old = np.r_[beta, gamma]
        w = 1 / (floor + np.exp(np.clip(Z @ gamma, -limit, limit)))
        beta = wls(X, y, w)
        u = w * (y - X @ beta) ** 2
        scale = u.mean() if floor else 1
        gamma = gamma + delta * np.linalg.lstsq((1 - floor * w)[:, None] * Z, u / scale - 1)[0]
        if np.sum((np.r_[beta, gamma] - old) ** 2) <= 1e-8 * old @ old:
            break
    return beta, gamma, scale


def search(X, y, Z, floor, subset, delta=1):
    """r(m) and the subset, by m. Without Z the variance is constant."""
    (n, k), r, subsets = X.shape, {}, {}
    for m in range(len(subset), n):
        if Z is None:
            w, beta = np.ones(n), wls(X[subset], y[subset], np.ones(m))
            scale = np.sum((y - X @ beta)[subset] ** 2) / (m - k)
        else:
            beta, gamma, scale = scoring(X[subset], y[subset], Z[subset], floor, delta)
            w = 1 / (floor + np.exp(Z @ gamma))
        d = w * (y - X @ beta) ** 2
        h = w * np.sum(X @ np.linalg.inv(X[subset].T * w[subset] @ X[subset]) * X, axis=1)
        r[m], subsets[m] = np.sqrt(np.delete(d / (scale * (1 + h)), subset).min()), subset
        subset = np.argsort(d, kind="stable")[: m + 1]
    return r, subsets


def level(r, m, n, k):
    """Equation 4, in the paper's own terms: an F distribution."""
    a = stats.norm.ppf((1 + m / n) / 2)
    c = 1 - 2 * n / m * a * stats.norm.pdf(a)
    inside = 2 * stats.t.cdf(r * np.sqrt(c), m - k) - 1
    return stats.f.sf((1 / inside - 1) * (m + 1) / (n - m), 2 * (n - m), 2 * (m + 1))


def signal(r, n, k, init):
    L = {m: level(r[m], m, n, k) for m in range(init, n)}
    final = n - int(13 * np.sqrt(n / 200))
    for m in range(init + 2, n):
        if level(r[m], n - 1, n, k) > 0.99 or (m == n - 2 and L[m] > 0.999):
            return m
        if m >= n - 2:
            continue
        low, high = sorted([L[m - 1], L[m + 1]])
        if m >= final:
            if L[m] > 0.99999 or (min(L[m], high) > 0.999 and low > 0.99):
                return m
        elif (L[m] > 0.99999 or min(L[m], low) > 0.9999) and (
            min(L[m], low) > 0.99999
            or sum(value > 0.9999 for value in L.values()) >= 10
            or sum(L[j] < 0.01 for j in range(m + 1, min(m + 32, n))) >= 2
            or level(r[m], m, m + 1, k) >= 0.01
        ):
            return m
    return None


def clean_size(r, n, k, first):
    for size in range(first, n + 1):
        m = np.arange(first - 1, size)
        L = level(np.array([r[j] for j in m]), m, size, k)
        over = m[np.where(m >= size - 3, 0.99, 0.999) < L]
        if len(over):
            dips = m[(m > over[0]) & (L < 0.01)]
            if len(dips) > 1:
                return max(range(first, dips[0]), key=r.get)
            return dips[0] if len(dips) else size - 1
    return n - 1
