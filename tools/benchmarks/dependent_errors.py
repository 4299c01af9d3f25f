"""Clustered errors beside pyfixest. All times are CPU times."""

import time
import tracemalloc
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
import pyfixest
from harness import record

import hetnb as hn

FORMULA = "y ~ x1 + x2 + x3 + x4 + x5"


def cpu(task: Callable[[], object], repeats: int = 2) -> float:
    times = []
    for _ in range(repeats):
        start = time.process_time()
        task()
        times.append(time.process_time() - start)
    return min(times)


def table(n: int, clusters: int) -> pd.DataFrame:
    rng = np.random.default_rng(0)
    d = pd.DataFrame(rng.normal(size=(n, 6)), columns=["y", "x1", "x2", "x3", "x4", "x5"])
    g = rng.integers(clusters, size=n)
    return d.assign(g=g, y=d["y"] + rng.normal(size=clusters)[g])


def ours(d: pd.DataFrame, kind: str | None = None) -> pd.Series:
    return hn.ols(FORMULA, d, cluster="g").summary(kind).table["se"]


def theirs(d: pd.DataFrame) -> pd.Series:
    return pyfixest.feols(FORMULA, d, vcov={"CRV1": "g"}).se()


def peak(d: pd.DataFrame) -> int:
    tracemalloc.start()
    ours(d)
    most = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return most


def main() -> None:
    small, large = table(100_000, 1000), table(1_000_000, 10_000)
    np.testing.assert_allclose(ours(small), theirs(small))
    peer = cpu(partial(theirs, large))
    rows = [
        ("pyfixest over our CR1, 1e6 rows", peer / cpu(partial(ours, large)), "at least 2"),
        ("pyfixest's CR1 over our CR2", peer / cpu(partial(ours, large, "CR2"), 1), ""),
        ("CR1's memory, 1e6 over 1e5 rows", peak(large) / peak(small), "about 10"),
    ]
    record("dependent_errors", rows)


if __name__ == "__main__":
    main()
