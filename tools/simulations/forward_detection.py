"""How many masked outliers the forward search finds, beside one fit to all the rows."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import hetnb as hn
from hetnb.base.errors import collecting

SEED = 2
SETTINGS = [  # n, share planted, shift, samples
    (100, 0.05, 6, 100),
    (200, 0.05, 6, 100),
    (200, 0.10, 6, 100),
    (200, 0.30, 6, 100),
    (200, 0.10, 4, 100),
    (1000, 0.10, 6, 30),
]


def trial(n: int, planted: int, shift: int, rng: np.random.Generator) -> list[float]:
    """Shares found by default, by the paper and by one fit; and the good rows flagged."""
    sample = hn.simulate("trade", n, rng=rng, planted=planted, shift=shift)
    with collecting(quiet=True):
        fit = hn.ols(sample.formula, sample.data)
        search = hn.forward_search(fit, "~ log(quantity)", rng=rng)
    flagged = search.to_frame().outlier.to_numpy()
    single = hn.wls(sample.formula, sample.data, search.at(n).weight).studentized_resid
    cut = np.abs(single.to_numpy()) > stats.t.isf(0.005 / n, n - 3)
    paper = np.isin(range(planted), search.flagged).mean()
    return [flagged[:planted].mean(), paper, cut[:planted].mean(), flagged[planted:].sum()]


def main() -> None:
    rows = []
    for i, (n, share, shift, reps) in enumerate(SETTINGS):
        rng = np.random.default_rng([SEED, i])
        trials = np.array([trial(n, round(share * n), shift, rng) for _ in range(reps)])
        found, paper, single, wrong = trials.mean(axis=0)
        error = trials[:, 0].std() / np.sqrt(reps)
        rows.append((n, share, shift, found, error, paper, single, wrong, reps, SEED))
        print(*rows[-1], flush=True)
    names = ["n", "planted", "shift", "found", "se", "found_by_paper", "found_by_one_fit"]
    path = Path(__file__).parents[2] / "nbs" / "tables" / "forward_detection.csv"
    pd.DataFrame(rows, columns=[*names, "good_rows_flagged", "reps", "seed"]).round(4).to_csv(
        path, index=False
    )


if __name__ == "__main__":
    main()
