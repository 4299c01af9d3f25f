"""Level and power of K="auto", records and pairs. Writes nbs/tables/scan_extensions.csv.

Run as `python tools/simulations/scan_extensions.py`.
"""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import hetnb as hn

SEED, N, P, LEVEL = 0, 300, 5, 0.1
OPTIONS = {"n_splits": 20, "n_boot": 99, "level": LEVEL, "n_jobs": 1, "progress": False}
TABLE = Path(__file__).resolve().parents[2] / "nbs" / "tables" / "scan_extensions.csv"
Outcome = tuple[str, str, bool]  # feature, measure, whether it happened
Rng = np.random.Generator

SPREADS: dict[str, Callable[[np.ndarray], Any]] = {  # the SD, from uniform covariates
    "constant": lambda X: 1,
    "constant, t(3)": lambda X: 1,
    "trend in x1": lambda X: np.exp(0.8 * X[:, 0]),
    "three waves in x1": lambda X: np.exp(0.6 * np.sin(6 * np.pi * X[:, 0])),
    "middle third of x1": lambda X: 1 + (np.abs(X[:, 0] - 0.5) < 1 / 6),
    "sign of x1 x2": lambda X: 1 + ((X[:, 0] - 0.5) * (X[:, 1] - 0.5) > 0),
}


def draw(case: str, rng: Rng) -> Any:
    X = rng.uniform(size=(N, P))
    errors = rng.standard_t(3, size=N) if "t(3)" in case else rng.normal(size=N)
    data = pd.DataFrame(X, columns=[f"x{j + 1}" for j in range(P)])
    return hn.ols("y ~ .", data.assign(y=X.sum(axis=1) + SPREADS[case](X) * errors))


def constant(fit: Any, rng: Rng) -> Iterator[Outcome]:
    auto = hn.subset_scan(fit, K="auto", pairs=True, rng=rng, **OPTIONS)
    usual = hn.subset_scan(fit, rng=rng, **OPTIONS)
    yield "K", "auto selects anything", bool(auto.selected)
    yield "K", "auto's global test rejects", auto.pvalue <= LEVEL
    for name, scan in {"K=3": usual, "auto": auto}.items():
        lowest = scan._evidence.intervals["adjusted"].min()
        yield "records", f"any interval, {name}", lowest <= LEVEL
    yield "pairs", "any pair", auto.pairs["selected"].any()


def shapes(fit: Any, rng: Rng) -> Iterator[Outcome]:
    auto = hn.subset_scan(fit, K="auto", rng=rng, **OPTIONS)
    yield "K", "K=3 selects x1", "x1" in hn.subset_scan(fit, rng=rng, **OPTIONS).selected
    yield "K", "auto selects x1", "x1" in auto.selected
    yield "K", "auto selects an innocent", bool(set(auto.selected) - {"x1"})


def middle(fit: Any, rng: Rng) -> Iterator[Outcome]:
    scan = hn.subset_scan(fit, pairs=True, rng=rng, **OPTIONS)
    found = scan.intervals.query("covariate == 'x1'")["excess"].tolist()
    yield "records", "x1 is selected", bool(found)
    yield "records", "its middle interval alone", found == [False, True, False]
    yield "records", "any other interval", scan.intervals["excess"].sum() > sum(found[1:2])
    yield "records", "Breusch-Pagan rejects", hn.breusch_pagan(fit).pvalue <= LEVEL
    yield "pairs", "any pair", scan.pairs["selected"].any()


def joint(fit: Any, rng: Rng) -> Iterator[Outcome]:
    scan = hn.subset_scan(fit, pairs=True, rng=rng, **OPTIONS)
    found = scan.pairs.query("selected")[["first", "second"]].to_numpy().tolist()
    yield "pairs", "x1 or x2 selected alone", bool({"x1", "x2"} & set(scan.selected))
    yield "pairs", "the pair (x1, x2)", ["x1", "x2"] in found
    yield "pairs", "any other pair", any(pair != ["x1", "x2"] for pair in found)


def main() -> None:
    studies = [(constant, 100)] * 2 + [(shapes, 50)] * 2 + [(middle, 100), (joint, 100)]
    rows = []
    for i, (case, (study, reps)) in enumerate(zip(SPREADS, studies)):
        rng = np.random.default_rng([SEED, i])
        rows += [(case, *seen) for _ in range(reps) for seen in study(draw(case, rng), rng)]
    outcomes = pd.DataFrame(rows, columns=["case", "feature", "measure", "happened"])
    groups = outcomes.groupby(["feature", "case", "measure"], sort=False)["happened"]
    table = groups.agg(rate="mean", reps="size").reset_index()
    table["se"] = np.sqrt(table["rate"] * (1 - table["rate"]) / table["reps"])
    settings = {key: OPTIONS[key] for key in ("level", "n_splits", "n_boot")}
    table = table.assign(n=N, p=P, **settings, seed=SEED).round(3)
    table.to_csv(TABLE, index=False)
    print(table.to_string(index=False))


if __name__ == "__main__":
    main()
