"""The size and power of the subset scan's two rules. Writes nbs/tables/scan_defaults.csv.

Run as `python tools/simulations/scan_defaults.py`; the boosted case needs scikit-learn. Power is
at the defaults. Size is at level 0.1, with 20 splits, and 99 resamples for the paper's rule.
"""

import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import hetnb as hn

SEED, LEVEL = 0, 0.1
TABLE = Path(__file__).resolve().parents[2] / "nbs" / "tables" / "scan_defaults.csv"
Rng = np.random.Generator

RESPONSES: dict[str, Callable[[np.ndarray, Rng], np.ndarray]] = {  # from the mean
    "normal": lambda mu, rng: mu + rng.normal(size=len(mu)),
    "t(3)": lambda mu, rng: mu + rng.standard_t(3, len(mu)),
    "lognormal": lambda mu, rng: mu + rng.lognormal(size=len(mu)),
    "chi-square(1)": lambda mu, rng: mu + rng.chisquare(1, len(mu)),
    "coin flip": lambda mu, rng: rng.integers(2, size=len(mu)),
    "rounded to whole SDs": lambda mu, rng: np.round(mu + rng.normal(size=len(mu))),
    "40% zeros": lambda mu, rng: rng.exponential(size=len(mu)) * (rng.random(len(mu)) > 0.4),
}
SIZES = [  # case, n, p, and the samples for the default rule and for the paper's
    ("lognormal", 200, 5, 400, 50),
    ("lognormal, boosted model", 400, 5, 100, 30),
    ("coin flip", 200, 5, 200, 50),
    ("coin flip, residuals only", 200, 5, 200, 50),
    ("normal, one-row dummy", 200, 5, 200, 50),
    ("chi-square(1)", 200, 5, 200, 50),
    ("rounded to whole SDs, ties and a factor", 200, 5, 200, 50),
    ("40% zeros", 200, 5, 200, 50),
    ("t(3), sorted by y", 200, 5, 200, 100),
    ("normal", 49, 3, 400, 100),
    ("lognormal", 1000, 25, 100, 20),
]
POWERS = [
    ("SD rises fourfold", 800, 1, 20, 0),
    ("SD rises fourfold", 800, 3, 30, 10),
    ("SD rises fourfold", 800, 50, 20, 0),
    ("SD doubles, lognormal errors", 800, 3, 20, 0),
]


def homoscedastic(case: str, n: int, p: int, rng: Rng) -> Any:
    X = pd.DataFrame(rng.normal(size=(n, p))).add_prefix("x")
    X = X.round() if "ties" in case else X
    y = RESPONSES[case.partition(",")[0]](0.3 * X.sum(axis=1).to_numpy(), rng)
    if "factor" in case:
        X["x0"] = X["x0"].astype("category")
    if "dummy" in case:
        X["x0"] = 1.0 * (np.arange(n) == 0)
    if "boosted" in case:
        from sklearn.ensemble import GradientBoostingRegressor
        from sklearn.model_selection import cross_val_predict

        trees = GradientBoostingRegressor(n_estimators=30, max_depth=2, random_state=0)
        return hn.from_residuals(y - cross_val_predict(trees, X.to_numpy(), y, cv=3), X)
    data = X.assign(y=y)
    fit = hn.ols("y ~ .", data.sort_values("y") if "sorted" in case else data)
    return hn.from_residuals(fit.resid, X) if "residuals only" in case else fit


def size(case: str, n: int, p: int, rule: str, rng: Rng) -> Iterator[tuple[str, bool]]:
    n_boot = None if rule == "own" else max(99, 10 * p - 1)
    options = {"n_splits": 20, "n_boot": n_boot, "level": LEVEL, "n_jobs": 1, "progress": False}
    scan = hn.subset_scan(homoscedastic(case, n, p, rng), rule=rule, rng=rng, **options)
    yield "selects anything", bool(scan.selected)
    yield "global test rejects", scan.pvalue <= LEVEL


def power(case: str, n: int, p: int, rule: str, rng: Rng) -> Iterator[tuple[str, bool]]:
    X = pd.DataFrame(rng.uniform(size=(n, p))).add_prefix("x")
    if "lognormal" in case:
        y = (1 + X["x0"]) * (rng.lognormal(size=n) - np.exp(0.5))
    else:
        y = (1 + 3 * X["x0"]) * rng.normal(size=n)
    fit = hn.ols("y ~ .", X.assign(y=y))
    scan = hn.subset_scan(fit, rule=rule, rng=rng, n_jobs=1, progress=False)
    yield "selects the driver", "x0" in scan.selected


def main() -> None:
    warnings.simplefilter("ignore", hn.HetnbWarning)
    rows = []
    for i, (case, n, p, *counts) in enumerate([*SIZES, *POWERS]):
        study = size if i < len(SIZES) else power
        for rule, reps in zip(["own", "paper"], counts):
            for rep in range(reps):
                rng = np.random.default_rng([SEED, i, rep])
                rows += [(case, n, p, rule, *seen) for seen in study(case, n, p, rule, rng)]
        keys = ["case", "n", "p", "rule", "measure"]
        groups = pd.DataFrame(rows, columns=[*keys, "seen"]).groupby(keys, sort=False)["seen"]
        table = groups.agg(rate="mean", se="sem", reps="size").round(3).reset_index()
        table.assign(seed=SEED).to_csv(TABLE, index=False)
    print(table.to_string(index=False))


if __name__ == "__main__":
    main()
