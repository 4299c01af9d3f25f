import numpy as np
from scipy.special import fdtrc

from hetnb.base.arguments import Floats, Ints


def press(e: Floats, h: Floats) -> float:
    """The sum of squared leave-one-out errors, from the residuals and the leverages."""
    return float(np.sum((e / (1 - h)) ** 2))


def added_pvalue(V: Floats, e: Floats, h: Floats, df: int, g: Ints | None = None) -> float:
    """Test orthonormal new columns V, given the smaller fit's e, h and df. g codes clusters."""
    q, d = V.shape[1], V.T @ e
    e, h, df = e - V @ d, h + np.sum(V**2, axis=1), df - q  # those of the larger fit
    classical = fdtrc(q, df, d @ d / q / max(e @ e / df, 1e-300))
    S = V * (e / np.maximum(1 - h, 1e-8))[:, None]
    if g is not None:
        S, df = np.column_stack([np.bincount(g, s) for s in S.T]), min(df, g.max() + 1 - q)
    if df < 1:
        return 1.0
    C = S.T @ S + 1e-20 * (d @ d) * np.eye(q)  # the sandwich, kept invertible in an exact fit
    return float(max(classical, fdtrc(q, df, d @ np.linalg.solve(C, d) / q)))


MATERIAL = 0.05


def worthwhile(r2: float) -> float:
    """The share of its error that a change must remove from a fit with this R²."""
    return float(np.clip(0.003 / max(1 - r2, 1e-12), MATERIAL, 0.25))


def improvement(rss: tuple[float, float], loo: tuple[float, float]) -> float:
    """The share of error that a change removes, from RSS and PRESS before and after it."""
    return 1 - max(rss[1] / rss[0], loo[1] / loo[0])
