"""How cost grows with rows and with the levels of a factor. All times are CPU times.

Peak memory is that of a fresh process, after `ols` and then after `identify` on its fit.
"""

import json
import sys
import time
import warnings
from functools import partial

import numpy as np
import pandas as pd
from harness import cpu_seconds, in_own_process, peak_mib, record

import hetnb as hn

FORMULA = "y ~ x + g"


def table(n: int, levels: int) -> pd.DataFrame:
    """The mean bends and the spread grows, so that every step of `identify` runs."""
    rng = np.random.default_rng(0)
    x, g = rng.normal(size=n), rng.integers(levels, size=n)
    y = x + 0.1 * x**2 + g % 5 + np.exp(0.3 * x + 0.2 * (g % 2)) * rng.normal(size=n)
    return pd.DataFrame({"y": y, "x": x, "g": pd.Categorical(g)})


def many_levels() -> dict[str, float]:
    data, start = table(1_000_000, 300), time.process_time()
    fit = hn.ols(FORMULA, data)
    ols = {"ols_mib": peak_mib(), "ols_s": time.process_time() - start}
    return ols | {"s": cpu_seconds(partial(hn.identify, fit)), "mib": peak_mib()}


def wild(n: int) -> float:
    fit = hn.ols("y ~ x", table(n, 2))
    return cpu_seconds(partial(hn.wild_bootstrap, fit, n_boot=999, rng=0, progress=False))


def main() -> None:
    warnings.simplefilter("ignore", hn.HetnbWarning)  # some of 500 levels are small
    large, fit = in_own_process(__file__, "many_levels"), hn.ols(FORMULA, table(5000, 500))
    satterthwaite, found = (
        cpu_seconds(partial(hn.bell_mccaffrey, fit)),
        cpu_seconds(partial(hn.identify, fit)),
    )
    rows = [
        (
            "1e6 rows, 300 levels: identify's peak memory over ols's",
            large["mib"] / large["ols_mib"],
            "about 1",
        ),
        ("the same: identify's peak memory, GiB", large["mib"] / 1024, "under 6"),
        ("the same: identify's time over ols's", large["s"] / large["ols_s"], ""),
        ("wild_bootstrap, 1e5 over 1e4 rows", wild(100_000) / wild(10_000), "about 10"),
        (
            "5,000 rows, 500 levels: bell_mccaffrey's time over identify's",
            satterthwaite / found,
            "",
        ),
        ("the same: bell_mccaffrey, s", satterthwaite, ""),
    ]
    record("large_jobs", rows)


if __name__ == "__main__":
    print(json.dumps(many_levels())) if sys.argv[1:] else main()
