"""The size and power of the subset scan's two rules. Writes nbs/tables/scan_defaults.csv.

Run as `python tools/simulations/scan_defaults.py`; the boosted case needs scikit-learn. Power is
at the defaults. Size is at level 0.1, with 20 splits and 99 resamples, or as many as Holm needs.
"""

import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.signal import lfilter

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
    ("lognormal", 200, 5, 1000, 50),
    ("lognormal, boosted model", 400, 5, 100, 30),
    ("coin flip", 200, 5, 600, 50),
    ("coin flip, residuals only", 200, 5, 200, 50),
    ("normal, one-row dummy", 200, 5, 1000, 50),
    ("chi-square(1)", 200, 5, 200, 50),
    ("rounded to whole SDs, ties and a factor", 200, 5, 200, 50),
    ("40% zeros", 200, 5, 400, 50),
    ("t(3), sorted by y", 200, 5, 200, 100),
    ("normal", 49, 3, 300, 100),
    ("lognormal", 1000, 25, 400, 20),
    ("lognormal", 100, 10, 600, 0),
    ("declared: 40 clusters of 8", 320, 3, 200, 0),
    ("declared: 40 clusters of 2 to 14", 320, 3, 200, 0),
    ("declared: 16 clusters of 20", 320, 3, 200, 0),
    ("declared: a series, autocorrelated", 300, 3, 400, 0),
    ("declared: a series, in calm and wild spells", 300, 3, 400, 0),
]
LARGE = [("normal", 1500, 25, 1000, 0), ("normal", 3000, 25, 1000, 0)]
POWERS = [
    ("SD rises fourfold", 800, 1, 100, 0),
    ("SD rises fourfold", 800, 3, 100, 10),
    ("SD rises fourfold", 800, 50, 30, 0),
    ("SD doubles, beside a sixfold driver", 800, 3, 60, 0),
    ("SD doubles, lognormal errors", 800, 3, 30, 0),
]
CASES = [*SIZES, *POWERS, *LARGE]  # a case's place here seeds it


def clustered(case: str, n: int, p: int, rng: Rng) -> Any:
    """Clusters have their own level, scale and covariate means, all unrelated."""
    G = int(case.split()[1])
    extra = rng.permutation(np.linspace(-6, 6, G).round().astype(int)) * ("to" in case)
    g = np.repeat(np.arange(G), n // G + extra)
    X = pd.DataFrame(rng.normal(size=(G, p))[g] + rng.normal(size=(n, p)) * (np.arange(p) > 0))
    y = rng.normal(size=G)[g] + rng.lognormal(0, 0.3, G)[g] * rng.normal(size=n)
    terms = " + ".join(f"x{j}" for j in range(p))
    return hn.ols(f"y ~ {terms}", X.add_prefix("x").assign(y=y, g=g), cluster="g")


def series(case: str, n: int, p: int, rng: Rng) -> Any:
    """The covariates are AR(1) at 0.8, and so is the error or the log of its scale."""
    *X, slow = 0.6 * lfilter([1], [1, -0.8], rng.normal(size=(p + 1, n + 50)))[:, 50:]
    y = np.exp(0.5 * slow) * rng.normal(size=n) if "spells" in case else slow
    data = pd.DataFrame(np.transpose(X)).add_prefix("x")
    return hn.ols(f"y ~ {' + '.join(data)}", data.assign(y=y, t=np.arange(n)), time="t")


def homoscedastic(case: str, n: int, p: int, rng: Rng) -> Any:
    if "declared" in case:
        return (clustered if "clusters" in case else series)(case, n, p, rng)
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
    n_boot = 99 if rule == "own" else max(99, 10 * p - 1)
    options = {"n_splits": 20, "n_boot": n_boot, "level": LEVEL, "n_jobs": 1, "progress": False}
    scan = hn.subset_scan(homoscedastic(case, n, p, rng), rule=rule, rng=rng, **options)
    yield "selects anything", bool(scan.selected)
    yield "global test rejects", scan.pvalue <= LEVEL


def power(case: str, n: int, p: int, rule: str, rng: Rng) -> Iterator[tuple[str, bool]]:
    X = pd.DataFrame(rng.uniform(size=(n, p))).add_prefix("x")
    if "lognormal" in case:
        y = (1 + X["x0"]) * (rng.lognormal(size=n) - np.exp(0.5))
    elif "beside" in case:
        y = 2 ** X["x0"] * 6 ** X["x1"] * rng.normal(size=n)
    else:
        y = (1 + 3 * X["x0"]) * rng.normal(size=n)
    fit = hn.ols("y ~ .", X.assign(y=y))
    scan = hn.subset_scan(fit, rule=rule, rng=rng, n_jobs=1, progress=False)
    yield "selects the driver", "x0" in scan.selected


def measure(i: int, rule: str) -> pd.DataFrame:
    """The table's rows for case number i."""
    case, n, p, *counts = CASES[i]
    study, rows = power if CASES[i] in POWERS else size, []
    for rep in range(counts[rule == "paper"]):
        rows += study(case, n, p, rule, np.random.default_rng([SEED, i, rep]))
    seen = pd.DataFrame(rows, columns=["measure", "seen"]).astype({"seen": float})
    table = seen.groupby("measure", sort=False)["seen"].agg(rate="mean", se="sem", reps="size")
    table = table.round(3).reset_index().assign(case=case, n=n, p=p, rule=rule, seed=SEED)
    return table[["case", "n", "p", "rule", "measure", "rate", "se", "reps", "seed"]]


def main() -> None:
    warnings.simplefilter("ignore", hn.HetnbWarning)
    cases = range(len(CASES))
    table = pd.concat(measure(i, rule) for i in cases for rule in ("own", "paper"))
    table.to_csv(TABLE, index=False)
    print(table.to_string(index=False))


if __name__ == "__main__":
    main()
