"""What hn.remedies recommends, and how the slope fares. Writes nbs/tables/intervals_advice.csv."""

from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

import hetnb as hn

REPS, SEED = 100, 0
TABLE = Path(__file__).parents[2] / "nbs" / "tables" / "intervals_advice.csv"
TRUTHS = {
    "constant": lambda x, e: x + e,
    "fan": lambda x, e: x + np.exp(x) * e,
    "bow tie": lambda x, e: x + np.exp(2 * (x - 2) ** 2) * e,
    "per cent": lambda x, e: np.exp(x + 0.3 * e),
}


def one_sample(truth: str, n: int, rng: np.random.Generator) -> dict[str, float]:
    """What was recommended, and how its slope did where the true one is 1."""
    x = rng.uniform(1, 3, n)
    fit = hn.ols("y ~ x", {"x": x, "y": TRUTHS[truth](x, rng.normal(size=n))})
    choice = hn.remedies(fit)
    kind = choice.recommended if choice.recommended in ("hc3", "transform") else "weights"
    found = {name: float(name == kind) for name in ("hc3", "weights", "transform")}
    if kind == "transform" or truth == "per cent":
        return found
    slope = choice.fits[choice.recommended].summary("HC3").table.loc["x"].to_dict()
    errors = {"ours": (slope["coef"] - 1) ** 2, "ols": (fit.coef["x"] - 1) ** 2}
    return {**found, "slope covered": float(slope["lower"] <= 1 <= slope["upper"]), **errors}


def main() -> None:
    rng, rows = np.random.default_rng(SEED), {}
    for truth, n in product(TRUTHS, [100]):
        rows[truth, n] = pd.DataFrame([one_sample(truth, n, rng) for _ in range(REPS)]).mean()
    table = pd.DataFrame(rows).T.rename_axis(["truth", "n"])
    table["error over OLS"] = np.sqrt(table.pop("ours") / table.pop("ols"))
    columns = ["hc3", "weights", "transform", "slope covered", "error over OLS"]
    table[columns].assign(reps=REPS, seed=SEED).round(4).to_csv(TABLE)


if __name__ == "__main__":
    main()
