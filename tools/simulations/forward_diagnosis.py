"""How often the forward search names what is really wrong."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import hetnb as hn
from hetnb.base.errors import collecting
from hetnb.outliers._rivals import FEW, FORM, GROUP, HEAVY, NONE, SKEW

SEED, REPS = 5, {200: 100, 1000: 30}  # samples, by sample size
NAMES = NONE, FEW, GROUP, HEAVY, SKEW, FORM
TRUTHS: dict[str, tuple[dict[str, Any], str]] = {  # the trade recipe's options, the form fitted
    "1 outlier at 6 SD": ({"planted": 1}, "one_plus_exp"),
    "3 outliers at 6 SD": ({"planted": 3}, "one_plus_exp"),
    "a group of 50 at 6 SD": ({"planted": 50}, "one_plus_exp"),
    "t(3) errors": ({"errors": "t3"}, "one_plus_exp"),
    "t(3) errors, and 8 outliers at 15 SD": (
        {"errors": "t3", "planted": 8, "shift": 15},
        "one_plus_exp",
    ),
    "lognormal errors, and 8 outliers at 30 SD": (
        {"errors": "lognormal", "planted": 8, "shift": 30},
        "one_plus_exp",
    ),
    "lognormal errors": ({"errors": "lognormal"}, "one_plus_exp"),
    "a growing variance, taken as constant": ({}, "constant"),
}


def trial(truth: str, n: int, rng: np.random.Generator) -> dict[str, float]:
    """The diagnosis of one sample, and the share of any planted outliers that is declared."""
    recipe, form = TRUTHS[truth]
    sample = hn.simulate("trade", n, rng=rng, **recipe)
    with collecting(quiet=True):
        fit = hn.ols(sample.formula, sample.data)
        search = hn.forward_search(fit, "~ log(quantity)", form=form, rng=rng)
    planted = np.isin(range(recipe.get("planted", 0)), search.outliers)
    found = float(planted.mean()) if planted.size else np.nan
    return {**{name: float(search.diagnosis == name) for name in NAMES}, "declared": found}


def main() -> None:
    rows = {}
    for i, truth in enumerate(TRUTHS):
        for n, reps in REPS.items():
            rng = np.random.default_rng([SEED, i, n])
            trials = pd.DataFrame([trial(truth, n, rng) for _ in range(reps)])
            rows[truth, n, reps, SEED] = trials.mean()
    table = pd.DataFrame(rows).T.rename_axis(["truth", "n", "reps", "seed"])
    table.round(2).to_csv(
        Path(__file__).parents[2] / "nbs" / "tables" / "forward_diagnosis.csv"
    )


if __name__ == "__main__":
    main()
