"""The efficiency of ordinary least squares against Harvey's model: claimed and achieved."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import hetnb as hn
from hetnb.outliers.efficiency import ols_efficiency

SEED = 4
REPS = {50: 500, 100: 300, 200: 300, 500: 200, 2000: 200}  # by sample size
DESIGNS = [
    *("constant", "exp(0.1 s)", "exp(0.5 s)", "exp(s)", "1 + s", "(1 + s)^4"),
    *("groups 1:10", "groups 1:10, modelled", "groups 1:50, modelled"),
]


def main() -> None:
    rows = []
    for i, design in enumerate(DESIGNS):
        variance, _, modelled = design.partition(", ")
        z = ["x1", "x2", "x3", *(["group"] if modelled else [])]
        whole = hn.simulate("efficiency", max(REPS), rng=SEED, variance=variance)
        assert whole.mean is not None and whole.sd is not None
        for n, reps in REPS.items():  # each X is the first rows of the largest
            sample = replace(whole, data=whole.data[:n], mean=whole.mean[:n], sd=whole.sd[:n])
            found = ols_efficiency(sample, z, reps, np.random.default_rng([SEED, i, n]))
            rows.append({"design": design, "n": n, **found, "reps": reps, "seed": SEED})
            print(*rows[-1].values(), flush=True)
    path = Path(__file__).parents[2] / "nbs" / "tables" / "forward_efficiency.csv"
    pd.DataFrame(rows).round(4).to_csv(path, index=False)


if __name__ == "__main__":
    main()
