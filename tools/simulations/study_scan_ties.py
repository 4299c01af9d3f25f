"""Three readings of the scan's bootstrap p-value. Writes nbs/tables/study_scan_ties.csv.

Each is followed by Holm's adjustment, and all see the same scans. For the false alarms, resamples
take turns as the observed sample. `--reps` and `--jobs` are as in study_scan.py.
"""

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from study_options import read_options, save
from study_scan import LEVEL, SEED, SHAPES, resamples

import hetnb as hn
from hetnb.base.arguments import Floats, Mask
from hetnb.regression.multiple_testing import holm

TURNS = 40


def selections(rates: Floats, null: Floats) -> dict[str, Mask]:
    """Whom each reading selects. `null` has a resample in each row."""
    pvalues = {
        "ties count against": (1 + (null >= rates).sum(axis=0)) / (1 + len(null)),
        "ties ignored": (1 + (null > rates).sum(axis=0)) / (1 + len(null)),
        "covariates pooled": (1 + (null.reshape(-1, 1) >= rates).sum(axis=0)) / (1 + null.size),
    }
    return {reading: holm(p) <= LEVEL + 1e-12 for reading, p in pvalues.items()}


def one_sample(n: int, shape: str, rep: int) -> list[dict[str, object]]:
    rng = np.random.default_rng([SEED, n, SHAPES.index(shape), rep])
    sample = hn.simulate(shape, n, rng=rng)
    fit = hn.ols(sample.formula, sample.data)
    scan = hn.subset_scan(
        fit,
        n_boot=resamples(n) + 1,
        level=LEVEL,
        rule="paper",
        rng=rng,
        n_jobs=1,
        progress=False,
    )
    null, drivers = scan.null_rates.to_numpy(), scan.null_rates.columns.isin(sample.drivers)
    rates = scan.table["inclusion_rate"][scan.null_rates.columns].to_numpy()
    turns = [selections(null[b], np.delete(null, b, axis=0)) for b in range(TURNS)]
    return [
        {
            "n": n,
            "reading": reading,
            "scenario": shape,
            "names_any": chosen.any(),
            "recall": chosen[drivers].mean(),
            "false_alarms": np.mean([turn[reading].any() for turn in turns]),
            "drivers_at_one": np.mean(rates[drivers] == 1),
            "null_at_one": np.mean(null == 1),
        }
        for reading, chosen in selections(rates, null[1:]).items()
    ]


def main() -> None:
    options = read_options(__doc__)
    reps = options.get("reps", 128)
    runs = Parallel(options.get("n_jobs", -1))(
        delayed(one_sample)(n, shape, rep)
        for n in (1000, 1500, 3000)
        for shape in SHAPES
        for rep in range(reps)
    )
    cells = pd.DataFrame(sum(runs, [])).groupby(["n", "reading", "scenario"], sort=False)
    table = cells.mean().assign(recall_se=cells["recall"].sem(), reps=reps, seed=SEED)
    save(table.reset_index(), "scan_ties")


if __name__ == "__main__":
    main()
