"""Fit, Breusch-Pagan, full White and HC3 on 1,000,000 rows, beside statsmodels.

Each library runs in a process of its own, on one thread. Imports and making the data are not
timed; peak memory is that of the whole process.
"""

import json
import sys
import time
from collections.abc import Callable

import numpy as np
import pandas as pd
from harness import in_own_process, peak_mib, record

ROWS, PREDICTORS = 1_000_000, 10


def table() -> pd.DataFrame:
    rng = np.random.default_rng(0)
    values = rng.standard_normal((1 + PREDICTORS, ROWS))
    values[0] = values[1:].sum(axis=0) + np.exp(0.1 * values[1]) * values[0]
    names = ["y", *(f"x{j + 1}" for j in range(PREDICTORS))]
    return pd.DataFrame(values.T, columns=names, copy=False)


def with_hetnb() -> Callable[[pd.DataFrame], list[float]]:
    from hetnb import breusch_pagan, ols, white

    def job(data: pd.DataFrame) -> list[float]:
        fit = ols("y ~ .", data)
        return [breusch_pagan(fit).statistic, white(fit).statistic, *np.diag(fit.vcov("HC3"))]

    return job


def with_statsmodels() -> Callable[[pd.DataFrame], list[float]]:
    from statsmodels.regression.linear_model import OLS
    from statsmodels.stats.diagnostic import het_breuschpagan, het_white

    def job(data: pd.DataFrame) -> list[float]:
        X = np.column_stack([np.ones(ROWS), data.iloc[:, 1:]])
        fit = OLS(data["y"].to_numpy(), X).fit()
        tests = [test(fit.resid, X)[0] for test in (het_breuschpagan, het_white)]
        return [*tests, *np.diag(fit.cov_HC3)]

    return job


def measure(library: str) -> None:
    job, data = {"hetnb": with_hetnb, "statsmodels": with_statsmodels}[library](), table()
    start = time.perf_counter()
    values = job(data)
    print(
        json.dumps(
            {"seconds": time.perf_counter() - start, "mib": peak_mib(), "values": values}
        )
    )


def main() -> None:
    ours, theirs = (in_own_process(__file__, library) for library in ("hetnb", "statsmodels"))
    np.testing.assert_allclose(ours["values"], theirs["values"], rtol=1e-7)
    rows = [
        ("times faster than statsmodels", theirs["seconds"] / ours["seconds"], "at least 10"),
        ("share of statsmodels' peak memory", ours["mib"] / theirs["mib"], "at most 0.25"),
        ("hetnb, seconds", ours["seconds"], ""),
        ("statsmodels, seconds", theirs["seconds"], ""),
        ("hetnb, peak MiB", ours["mib"], ""),
        ("statsmodels, peak MiB", theirs["mib"], ""),
    ]
    record("classical", rows)


if __name__ == "__main__":
    measure(sys.argv[1]) if sys.argv[1:] else main()
