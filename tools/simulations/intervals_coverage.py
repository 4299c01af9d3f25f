"""Coverage of 95% prediction intervals in each fifth of x, at n = 500.

Writes nbs/tables/intervals_coverage.csv. The chance of covering a new row is computed from the
true normal distribution, so the only Monte Carlo error is that of the samples.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import ndtr

import hetnb as hn

N, REPS, SEED = 500, 300, 0
TABLE = Path(__file__).parents[2] / "nbs" / "tables" / "intervals_coverage.csv"
SPREADS = {"fan": lambda x: np.exp(1 + x), "bow tie": lambda x: np.exp(2 * (x - 1) ** 2)}
FIFTHS = ["lowest", "second", "middle", "fourth", "highest"]


def one_sample(truth: str, rng: np.random.Generator) -> pd.DataFrame:
    """Each method's coverage in each fifth, after fitting one sample."""
    x, grid = rng.uniform(0, 2, N), (np.arange(200) + 0.5) / 100
    fit = hn.ols("y ~ x", {"x": x, "y": 1 + x + SPREADS[truth](x) * rng.normal(size=N)})
    weighted = hn.fgls(fit, "x")
    bands = {
        "OLS": fit.predict({"x": grid}),
        "exp": weighted.predict({"x": grid}),
        "exp with a square": hn.fgls(fit, "~ x + I(x^2)").predict({"x": grid}),
        "conformal exp": hn.conformal(weighted, rng=rng).predict({"x": grid}),
    }
    shares = {}
    for name, band in bands.items():
        ends = (band[["lower", "upper"]].to_numpy().T - 1 - grid) / SPREADS[truth](grid)
        shares[name] = (ndtr(ends[1]) - ndtr(ends[0])).reshape(5, -1).mean(axis=1)
    return pd.DataFrame(shares, FIFTHS).T


def main() -> None:
    rng, tables = np.random.default_rng(SEED), {}
    for truth in SPREADS:
        samples = pd.concat(one_sample(truth, rng) for _ in range(REPS))
        tables[truth] = samples.groupby(level=0, sort=False).mean()
    table = pd.concat(tables, names=["truth", "intervals"])
    table.assign(all=table.mean(axis=1), reps=REPS, seed=SEED).round(4).to_csv(TABLE)


if __name__ == "__main__":
    main()
