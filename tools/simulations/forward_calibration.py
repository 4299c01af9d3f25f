"""Whether the simulated p-value removes the false alarms of several variance variables."""

from pathlib import Path

import numpy as np
import pandas as pd

import hetnb as hn
from hetnb.base.errors import collecting

SEED, N_SIM = 3, 99
SETTINGS = [(100, 400), (200, 400)]  # n, samples


def trial(n: int, rng: np.random.Generator) -> tuple[bool, bool]:
    """Whether a clean sample raises an alarm, and whether simulation then confirms it."""
    sample = hn.simulate("efficiency", n, rng=rng, variance="1 + exp(s)")
    with collecting(quiet=True):
        search = hn.forward_search(hn.ols(sample.formula, sample.data), rng=rng)
        alarm = bool(search.outliers)
        return alarm, alarm and search.simulate_envelopes(N_SIM, rng=rng).pvalue <= 0.01


def main() -> None:
    rows = []
    for i, (n, reps) in enumerate(SETTINGS):
        rng = np.random.default_rng([SEED, i])
        alarms, confirmed = np.mean([trial(n, rng) for _ in range(reps)], axis=0)
        rows.append((n, 3, alarms, confirmed, N_SIM, reps, SEED))
        print(*rows[-1], flush=True)
    names = ["n", "variance_variables", "alarms", "confirmed", "n_sim", "reps", "seed"]
    path = Path(__file__).parents[2] / "nbs" / "tables" / "forward_calibration.csv"
    pd.DataFrame(rows, columns=names).round(4).to_csv(path, index=False)


if __name__ == "__main__":
    main()
