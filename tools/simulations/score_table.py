"""Table 1 of Cook and Weisberg (1983): null percentage points of five statistics."""

from pathlib import Path

import numpy as np
import pandas as pd
from numpy.random import Generator

from hetnb.base.arguments import Floats
from hetnb.data.catalogue import datasets
from hetnb.detect.auxiliary import SideBySide
from hetnb.detect.cook_weisberg.anscombe_bickel import centred_fitted, studentised_deviate
from hetnb.regression.least_squares import least_squares

SEED, RUNS = 1983, 400

# The 0.90, 0.95 and 0.975 points of Score-10, Score-3, Score-1, Fitted and Bickel; a line a design.
PUBLISHED = """
16.48 19.48 22.92   5.01 6.19 7.93   2.54 3.01 3.36   2.66 3.63 4.54   1.43 1.98 2.37
14.52 17.66 19.42   5.04 6.43 8.31   2.59 3.50 4.42   2.20 3.32 4.42   1.42 2.04 2.66
15.20 17.73 20.63   4.90 6.16 7.51   2.45 3.48 4.46   2.31 3.15 3.94   2.27 3.24 3.76
15.11 17.97 20.92   6.13 7.61 9.16   2.38 3.36 4.28   2.23 3.46 4.54   1.90 2.80 3.59
15.83 19.47 22.40   5.85 7.65 9.41   2.63 3.45 4.91   2.55 3.77 4.70   2.41 3.49 4.37
"""


def _axes(X: Floats) -> Floats:
    return least_squares(SideBySide(X), np.zeros(len(X)), intercept=True).q()


def five_statistics(columns: Floats, p: int, Y: Floats) -> dict[str, Floats]:
    """For each row of Y as the response, with the first p of the ten columns as predictors."""
    Q = _axes(columns[:, :p])
    fitted = Y @ Q @ Q.T
    squares = (Y - fitted) ** 2
    U = squares / squares.mean(axis=1, keepdims=True)
    effects = U @ _axes(columns)[:, 1:]
    d, a = (
        fitted - fitted.mean(axis=1, keepdims=True),
        centred_fitted(fitted, np.sum(Q**2, axis=1)),
    )
    return {f"Score-{q}": np.sum(effects[:, :q] ** 2, axis=1) / 2 for q in (10, 3, 1)} | {
        "Fitted": np.sum(d * U, axis=1) ** 2 / (2 * np.sum(d**2, axis=1)),
        "Bickel": studentised_deviate(a, U, len(Q) - p - 1) ** 2,
    }


DESIGNS = {"i": (24, 10), "ii": (24, 10), "iii": (24, 3), "iv": (50, 10), "v": (50, 3)}
SHARES = (0.9, 0.95, 0.975)


def percentage_points(runs: int, rng: Generator) -> pd.DataFrame:
    """The paper's whole experiment, `runs` times over: each cell's mean, and its SD over runs."""
    clouds = datasets.load("cloud_design").drop(columns="Y").to_numpy(float)
    rows: list[tuple[str, str, float, float]] = []
    for design, (n, p) in DESIGNS.items():
        for _ in range(runs):
            columns = clouds if design == "i" else rng.standard_normal((n, 10))
            for name, draws in five_statistics(
                columns, p, rng.standard_normal((999, n))
            ).items():
                points = np.quantile(draws, SHARES, method="weibull")
                rows += [(design, name, share, x) for share, x in zip(SHARES, points)]
    cell = ["design", "statistic", "share"]
    grouped = pd.DataFrame(rows, columns=[*cell, "point"]).groupby(cell, sort=False)
    return grouped.agg(ours=("point", "mean"), sd=("point", "std")).reset_index()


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
