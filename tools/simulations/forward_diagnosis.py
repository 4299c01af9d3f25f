"""How often the forward search names what is really wrong."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import hetnb as hn
from hetnb.base.errors import collecting

SEED, REPS = 5, {200: 30, 1000: 8}  # samples, by sample size
TRUTHS: dict[str, tuple[dict[str, Any], str]] = {  # the trade recipe's options, the form fitted
    "3 outliers at 6 SD": ({"planted": 3}, "one_plus_exp"),
    "a group of 50 at 6 SD": ({"planted": 50}, "one_plus_exp"),
    "t(3) errors": ({"errors": "t3"}, "one_plus_exp"),
    "lognormal errors": ({"errors": "lognormal"}, "one_plus_exp"),
    "a growing variance, taken as constant": ({}, "constant"),
}


def diagnosis(truth: str, n: int, rng: np.random.Generator) -> str:
    recipe, form = TRUTHS[truth]
    sample = hn.simulate("trade", n, rng=rng, **recipe)
    with collecting(quiet=True):
        fit = hn.ols(sample.formula, sample.data)
        return hn.forward_search(fit, "~ log(quantity)", form=form, rng=rng).diagnosis


def main() -> None:
    rows = {}
    for i, truth in enumerate(TRUTHS):
        for n, reps in REPS.items():
            rng = np.random.default_rng([SEED, i, n])
            found = pd.Series([diagnosis(truth, n, rng) for _ in range(reps)])
            rows[truth, n, reps, SEED] = found.value_counts(normalize=True)
    table = pd.DataFrame(rows).T.fillna(0).rename_axis(["truth", "n", "reps", "seed"])
    table.round(2).to_csv(
        Path(__file__).parents[2] / "nbs" / "tables" / "forward_diagnosis.csv"
    )


if __name__ == "__main__":
    main()
