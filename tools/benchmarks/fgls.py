"""hn.fgls beside hn.ols on a million rows, and the kernel form's memory as the rows grow."""

import tracemalloc
import warnings

import numpy as np
import pandas as pd
from harness import record, seconds

import hetnb as hn

NAMES = [f"x{j}" for j in range(1, 11)]
FORMULA = "y ~ " + " + ".join(NAMES)


def table(n: int) -> pd.DataFrame:
    """Ten normal predictors, with SD exp(0.3 x1 + 0.2 x2)."""
    rng = np.random.default_rng(0)
    X = rng.standard_normal((n, 10))
    y = X.sum(axis=1) + np.exp(0.3 * X[:, 0] + 0.2 * X[:, 1]) * rng.standard_normal(n)
    return pd.DataFrame({"y": y, **dict(zip(NAMES, X.T.copy()))})


def kernel_mib(n: int) -> float:
    """The most memory that the kernel form allocates."""
    fit = hn.ols(FORMULA, table(n))
    tracemalloc.start()
    hn.fgls(fit, "x1", form="kernel")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 2**20


def main() -> None:
    warnings.simplefilter("ignore", hn.HetnbWarning)
    data = table(1_000_000)
    fit, small = hn.ols(FORMULA, data), hn.ols(FORMULA, table(100_000))
    ols = seconds(lambda: hn.ols(FORMULA, data).se, 5)
    ml = seconds(lambda: hn.fgls(fit, NAMES, method="ml").se)
    reml = seconds(lambda: hn.fgls(fit, NAMES).se, 2)
    slopes = hn.fgls(fit, NAMES, method="ml").variance.coef
    assert np.allclose(slopes, [0.6, 0.4] + [0] * 8, atol=0.01)
    kernel = seconds(lambda: hn.fgls(small, "x1", form="kernel").se)
    memory = [kernel_mib(n) for n in (100_000, 400_000)]
    rows = [
        ("hn.ols with standard errors, 1,000,000 x 10: seconds", ols, ""),
        ("exp form on all ten by ML / hn.ols", ml / ols, "at most 10"),
        ("exp form on all ten by REML / hn.ols", reml / ols, ""),
        ("kernel form, 100,000 rows: seconds", kernel, ""),
        ("kernel form, 100,000 rows: peak MiB", memory[0], ""),
        ("kernel form, peak at 400,000 rows / at 100,000", memory[1] / memory[0], "about 4"),
    ]
    record("fgls", rows)


if __name__ == "__main__":
    main()
