"""Size and power of the variance tests on dependent data, declared and not, at level 0.05."""

import sys
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.signal import lfilter

import hetnb as hn
from hetnb.base.errors import collecting
from hetnb.drivers.identify._identify import global_pvalue

SEED = 1608
TABLE = Path(__file__).resolve().parents[2] / "nbs" / "tables" / "dependent_tests.csv"
Draw = tuple[np.ndarray, np.ndarray, np.ndarray, dict[str, Any]]  # x1, x2, errors, declaration


def ar1(rng: Generator, phi: float, *shape: int) -> np.ndarray:
    """Stationary series of variance 1, one after another."""
    shocks = rng.normal(size=shape)
    shocks[..., 1:] *= np.sqrt(1 - phi**2)
    return np.asarray(lfilter([1], [1, -phi], shocks).ravel())


def clusters(rng: Generator, G: int, icc: float, of_cluster: int, skewed: bool = False) -> Draw:
    g = np.repeat(np.arange(G), rng.integers(3, 31, G))
    x = [rng.normal(size=G)[g] if j < of_cluster else rng.normal(size=len(g)) for j in range(2)]
    if skewed:
        x = [np.exp(x[0]), 1.0 * (g % 4 == 0)]
    errors = np.sqrt(icc) * rng.normal(size=G)[g] + np.sqrt(1 - icc) * rng.normal(size=len(g))
    return x[0], x[1], errors, {"cluster": g}


def series(rng: Generator, phi: float, trend: bool = False) -> Draw:
    x1 = np.linspace(-1.7, 1.7, 200) if trend else ar1(rng, phi, 200)
    return x1, ar1(rng, phi, 200), ar1(rng, phi, 200), {"time": np.arange(200)}


def panel(rng: Generator) -> Draw:
    unit, time = np.divmod(np.arange(300), 10)
    x1, x2, errors = (ar1(rng, 0.8, 30, 10) for _ in range(3))
    return x1, x2, errors, {"cluster": unit, "time": time}


def two_way(rng: Generator) -> Draw:
    a, b = np.divmod(np.arange(400), 20)
    x1, x2, errors = (
        (rng.normal(size=20)[a] + rng.normal(size=20)[b] + rng.normal(size=400)) / np.sqrt(3)
        for _ in range(3)
    )
    return x1, x2, errors, {"cluster": pd.DataFrame({"a": a, "b": b})}


DESIGNS: dict[str, Callable[[Generator], Draw]] = {
    "20 clusters, ICC 0.5, x of the cluster": partial(clusters, G=20, icc=0.5, of_cluster=2),
    "20 clusters, ICC 0.5, skewed x and a dummy": partial(
        clusters, G=20, icc=0.5, of_cluster=2, skewed=True
    ),
    "20 clusters, ICC 0.5, x of the observation": partial(
        clusters, G=20, icc=0.5, of_cluster=0
    ),
    "50 clusters, ICC 0.5, x at both levels": partial(clusters, G=50, icc=0.5, of_cluster=1),
    "50 clusters, ICC 0, x at both levels": partial(clusters, G=50, icc=0, of_cluster=1),
    "AR(1) 0.8, n = 200": partial(series, phi=0.8),
    "AR(1) 0.8, n = 200, x1 a trend": partial(series, phi=0.8, trend=True),
    "AR(1) 0, n = 200": partial(series, phi=0),
    "panel 30 by 10, AR(1) 0.8": panel,
    "two-way clusters, 20 by 20": two_way,
}


def rejections(draw: Draw, slope: float) -> dict[str, bool]:
    x1, x2, errors, declared = draw
    y = x1 + x2 + np.exp(slope * x1) * errors
    model = hn.ols("y ~ x1 + x2", pd.DataFrame({"y": y, "x1": x1, "x2": x2}), **declared)._model
    Z = model.design.predictors()
    pvalues = {
        "identify": global_pvalue(model, Z),
        "Breusch-Pagan": hn.breusch_pagan(model).pvalue,
        "White": hn.white(model).pvalue,
        "identify, undeclared": global_pvalue(replace(model, dependence=None), Z),
    }
    return {name: p <= 0.05 for name, p in pvalues.items()}


def main(samples: int = 300) -> None:
    rows = []
    for name, rng in zip(DESIGNS, np.random.default_rng(SEED).spawn(len(DESIGNS))):
        for measure, slope, count in (("size", 0, samples), ("power", 0.4, samples // 5)):
            with collecting(quiet=True):
                found = pd.DataFrame(
                    rejections(DESIGNS[name](rng), slope) for _ in range(count)
                )
            rates = found.mean().round(4).to_dict()
            rows.append({"design": name, "measure": measure, **rates, "samples": count})
            print(*rows[-1].values(), flush=True)
    pd.DataFrame(rows).assign(seed=SEED).to_csv(TABLE, index=False)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
