"""Table 1 of Cook and Weisberg (1983): null percentage points of five statistics."""

from pathlib import Path

import numpy as np

from hetnb.detect.cook_weisberg._study import percentage_points

SEED, RUNS = 1983, 400

# The 0.90, 0.95 and 0.975 points of Score-10, Score-3, Score-1, Fitted and Bickel; a line a design.
PUBLISHED = """
16.48 19.48 22.92   5.01 6.19 7.93   2.54 3.01 3.36   2.66 3.63 4.54   1.43 1.98 2.37
14.52 17.66 19.42   5.04 6.43 8.31   2.59 3.50 4.42   2.20 3.32 4.42   1.42 2.04 2.66
15.20 17.73 20.63   4.90 6.16 7.51   2.45 3.48 4.46   2.31 3.15 3.94   2.27 3.24 3.76
15.11 17.97 20.92   6.13 7.61 9.16   2.38 3.36 4.28   2.23 3.46 4.54   1.90 2.80 3.59
15.83 19.47 22.40   5.85 7.65 9.41   2.63 3.45 4.91   2.55 3.77 4.70   2.41 3.49 4.37
"""


def main() -> None:
    table = percentage_points(RUNS, np.random.default_rng(SEED))
    table.insert(3, "paper", [float(figure) for figure in PUBLISHED.split()])
    path = Path(__file__).resolve().parents[2] / "nbs" / "tables" / "score_table.csv"
    table.assign(runs=RUNS, seed=SEED).round(3).to_csv(path, index=False)
    print(
        f"Largest gap: {((table['paper'] - table['ours']) / table['sd']).abs().max():.1f} SDs"
    )


if __name__ == "__main__":
    main()
