"""The subset scan beside the paper's comparators. Writes nbs/tables/scan_power.csv.

Run as `python tools/simulations/scan_power.py`.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import hetnb as hn

SEED, N, REPS, LEVEL, N_BOOT = 0, 1000, 60, 0.1, 249
TABLE = Path(__file__).resolve().parents[2] / "nbs" / "tables" / "scan_power.csv"


def outcomes(scenario: str, rng: np.random.Generator) -> Iterator[tuple[str, bool, float]]:
    """For one sample: each method, whether it found anything, and its recall."""
    sample = hn.simulate(scenario, n=N, rng=rng)
    fit = hn.ols(sample.formula, sample.data)
    scan = hn.subset_scan(fit, n_boot=N_BOOT, level=LEVEL, rng=rng, n_jobs=1, progress=False)
    selections = {
        "scan, Holm": scan,
        "scan, max-T": scan.at(adjust="max-t"),
        "modified Breusch-Pagan": hn.modified_breusch_pagan(fit, level=LEVEL),
        "modified Goldfeld-Quandt": hn.modified_goldfeld_quandt(fit, level=LEVEL),
    }
    for method, found in selections.items():
        yield method, bool(found.selected), np.isin(sample.drivers, found.selected).mean()
    yield "scan, mean score", scan.pvalue <= LEVEL, np.nan
    for method in ("cvt", "alrt"):
        yield f"Li-Yao, {method}", hn.li_yao(fit, method=method).pvalue <= LEVEL, np.nan


def main() -> None:
    rows = []
    for i, scenario in enumerate(("fan", "circle", "mixed")):
        rng = np.random.default_rng([SEED, i])
        rows += [(scenario, *row) for _ in range(REPS) for row in outcomes(scenario, rng)]
    each = pd.DataFrame(rows, columns=["scenario", "method", "power", "recall"])
    table = each.groupby(["scenario", "method"], sort=False).mean().reset_index()
    table = table.assign(n=N, reps=REPS, level=LEVEL, n_boot=N_BOOT, seed=SEED).round(3)
    table.to_csv(TABLE, index=False)
    print(table.to_string(index=False))


if __name__ == "__main__":
    main()
