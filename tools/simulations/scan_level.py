"""How often the subset scan raises a false alarm. Writes nbs/tables/scan_level.csv.

Run as `python tools/simulations/scan_level.py`. Every sample has constant variance, and the scan
gets least-squares residuals.
"""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import hetnb as hn

SEED, LEVEL = 0, 0.1
TABLE = Path(__file__).resolve().parents[2] / "nbs" / "tables" / "scan_level.csv"
SMALL = {"n": 200, "p": 5, "n_splits": 20, "n_boot": 99, "reps": 400}
CASES: dict[str, dict[str, int]] = {
    "normal": SMALL,
    "t(3) errors": SMALL,
    "lognormal errors": SMALL,
    "binary covariates": SMALL,
    "ties and a factor, sorted by y": SMALL,
    "sorted by y": SMALL,
    "Wallenius null": SMALL | {"n": 100},
    "49 rows": SMALL | {"n": 49, "p": 3},
    "the paper's design": {"n": 1000, "p": 25, "n_splits": 50, "n_boot": 249, "reps": 100},
}


def draw(case: str, n: int, p: int, rng: np.random.Generator) -> pd.DataFrame:
    X, errors = rng.normal(size=(n, p)), rng.normal(size=n)
    if "t(3)" in case:
        errors = rng.standard_t(3, size=n)
    if "lognormal" in case:
        errors = rng.lognormal(size=n)
    if "binary" in case:
        X = 1.0 * (rng.uniform(size=(n, p)) < np.linspace(0.1, 0.5, p))
    if "ties" in case:
        X = X.round()
    data = pd.DataFrame(X).add_prefix("x").assign(y=0.3 * X.sum(axis=1) + errors)
    if "factor" in case:
        data["x0"] = data["x0"].clip(-1, 2).astype("category")
    return data.sort_values("y") if "sorted" in case else data


def false_alarms(
    case: str, n: int, p: int, n_splits: int, n_boot: int, reps: int
) -> dict[str, Any]:
    rng, alarms = np.random.default_rng([SEED, list(CASES).index(case)]), []
    null = "wallenius" if "Wallenius" in case else "hypergeometric"
    options = {"n_splits": n_splits, "n_boot": n_boot, "level": LEVEL, "null": null}
    for _ in range(reps):
        fit = hn.ols("y ~ .", draw(case, n, p, rng))
        scan = hn.subset_scan(fit, **options, rng=rng, n_jobs=1, progress=False)
        stepped = scan.at(adjust="max-t")
        alarms.append([bool(scan.selected), bool(stepped.selected), scan.pvalue <= LEVEL])
    rates = dict(zip(["holm", "max_t", "global"], np.mean(alarms, axis=0)))
    return {**rates, "level": LEVEL, "se": np.sqrt(LEVEL * (1 - LEVEL) / reps)}


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "The residuals are strongly skewed", hn.HetnbWarning)
    rows = [
        {"case": case, **false_alarms(case, **size), **size} for case, size in CASES.items()
    ]
    table = pd.DataFrame(rows).assign(seed=SEED).round(3)
    table.to_csv(TABLE, index=False)
    print(table.to_string(index=False))
