"""How the paper's rule on the 49 states varies with the seed. Writes nbs/tables/scan_education.csv.

Run as `python tools/simulations/scan_education.py`.
"""

from pathlib import Path

import pandas as pd

import hetnb as hn

SEEDS, N_BOOT, LEVEL = 100, 499, 0.1
TABLE = Path(__file__).resolve().parents[2] / "nbs" / "tables" / "scan_education.csv"


def main() -> None:
    fit = hn.ols("spending ~ income + under18 + urban", hn.datasets.load("education49"))
    options = {
        "n_boot": N_BOOT,
        "level": LEVEL,
        "rule": "paper",
        "n_jobs": 1,
        "progress": False,
    }
    rows = []
    for n_splits in (10, 30, 100, 300):
        scans = [hn.subset_scan(fit, n_splits=n_splits, rng=s, **options) for s in range(SEEDS)]
        income = pd.DataFrame([scan.table.loc["income"] for scan in scans])
        row = {
            "n_splits": n_splits,
            "income_alone": sum(scan.selected == ["income"] for scan in scans) / SEEDS,
            "nothing": sum(not scan.selected for scan in scans) / SEEDS,
        }
        for column in ("inclusion_rate", "adjusted"):
            ends = income[column].quantile([0.05, 0.5, 0.95])
            row |= {f"{column}_{end}": x for end, x in zip(("low", "median", "high"), ends)}
        rows.append(row)
    table = pd.DataFrame(rows).assign(seeds=SEEDS, n_boot=N_BOOT, level=LEVEL).round(3)
    table.to_csv(TABLE, index=False)
    print(table.to_string(index=False))


if __name__ == "__main__":
    main()
