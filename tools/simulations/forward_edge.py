"""The forward search with observations at the edge of a lognormal covariate."""

from pathlib import Path

import numpy as np
import pandas as pd

import hetnb as hn
from hetnb.base.errors import collecting

SEED, CLEAN_REPS, PLANTED_REPS = 6, 400, 100
SDS = {  # the standard deviation, and the z that is searched with
    "constant": (np.ones_like, "x"),
    "variance 1 + exp(x - 2)": (lambda x: np.sqrt(1 + np.exp(x - 2)), "x"),
    "SD = x, with z = log(x)": (lambda x: x, "~ log(x)"),
    "SD = x, with z = x": (lambda x: x, "x"),
}
SETTINGS = [  # the variance, n, and how many observations have their x mistyped
    *((variance, n, 0) for variance in SDS for n in (60, 200)),
    *(("constant", n, planted) for planted in (1, 5) for n in (60, 200)),
]


def trial(variance: str, n: int, planted: int, rng: np.random.Generator) -> list[float]:
    """What the paper's rule and the default declare, and whether the edge is warned of."""
    sd, z = SDS[variance]
    x = rng.lognormal(0, 0.6, n)
    y = 2 * x + sd(x) * rng.normal(size=n)
    x[:planted] += 10
    with collecting(quiet=True):
        search = hn.forward_search(
            hn.ols("y ~ x", {"x": x, "y": y}), z, rng=rng, progress=False
        )
    warned = any("at the edge" in message for message in search.warnings)
    if planted:
        lists = search.flagged, search.outliers
        return [*(np.isin(range(planted), rows).mean() for rows in lists), warned]
    return [bool(search.flagged), bool(search.outliers), warned]


def main() -> None:
    rows = []
    for i, (variance, n, planted) in enumerate(SETTINGS):
        rng, reps = np.random.default_rng([SEED, i]), PLANTED_REPS if planted else CLEAN_REPS
        shares = np.mean([trial(variance, n, planted, rng) for _ in range(reps)], axis=0)
        rows.append((variance, n, planted, *shares, reps, SEED))
        print(*rows[-1], flush=True)
    names = ["truth", "n", "planted", "paper", "default", "warned", "reps", "seed"]
    path = Path(__file__).parents[2] / "nbs" / "tables" / "forward_edge.csv"
    pd.DataFrame(rows, columns=names).round(3).to_csv(path, index=False)


if __name__ == "__main__":
    main()
