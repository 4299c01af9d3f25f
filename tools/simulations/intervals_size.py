"""How often each 5% test of a slope rejects a true null. Writes nbs/tables/intervals_size.csv."""

from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

import hetnb as hn

REPS, SEED = 2000, 0
TABLE = Path(__file__).parents[2] / "nbs" / "tables" / "intervals_size.csv"
CASES = [("constant", "normal"), ("proportional", "normal"), ("proportional", "skewed")]


def pvalues(
    design: str, spread: str, errors: str, n: int, rng: np.random.Generator
) -> dict[str, float]:
    """Each method's p-value on one fresh sample whose slope is 0."""
    x = rng.uniform(0, 1, n) if design == "uniform" else rng.lognormal(size=n)
    noise = rng.normal(size=n) if errors == "normal" else rng.exponential(size=n) - 1
    fit = hn.ols("y ~ x", {"x": x, "y": noise * (x if spread == "proportional" else 1)})
    found = {
        kind: hn.wald_test(fit, "x", vcov=kind).pvalue for kind in ("classical", "HC0", "HC3")
    }
    return {
        **found,
        "Bell-McCaffrey": hn.bell_mccaffrey(fit).table["pvalue"].iloc[1],
        "wild": hn.wild_bootstrap(fit, "x", n_boot=199, rng=rng).pvalue,
    }


def main() -> None:
    rng, rows = np.random.default_rng(SEED), []
    for x, (spread, errors), n in product(["uniform", "lognormal"], CASES, [25, 100]):
        found = pd.DataFrame([pvalues(x, spread, errors, n, rng) for _ in range(REPS)])
        case = {"x": x, "spread": spread, "errors": errors, "n": n}
        rows.append({**case, **(found <= 0.05).mean().to_dict(), "reps": REPS, "seed": SEED})
    pd.DataFrame(rows).to_csv(TABLE, index=False)


if __name__ == "__main__":
    main()
