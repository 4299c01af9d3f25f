"""How often the forward search declares outliers in clean samples."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import hetnb as hn
from hetnb.base.errors import collecting

SEED = 1
TRADE, THREE = "the trade recipe", "three variance variables"
TRUTHS: dict[str, tuple[str, dict[str, Any], str | None]] = {  # scenario, its options, z
    TRADE: ("trade", {}, "~ log(quantity)"),
    "the recipe with t(3) errors": ("trade", {"errors": "t3"}, "~ log(quantity)"),
    "constant variance": ("constant", {"p": 1}, None),
    THREE: ("efficiency", {"variance": "1 + exp(s)"}, None),
}
SETTINGS = [  # truth, n, form, estimator, samples
    (TRADE, 50, "one_plus_exp", "penalised", 1000),
    (TRADE, 100, "one_plus_exp", "penalised", 1000),
    (TRADE, 200, "one_plus_exp", "penalised", 2000),
    (TRADE, 1000, "one_plus_exp", "penalised", 2000),
    ("constant variance", 200, "one_plus_exp", "penalised", 1000),
    (THREE, 100, "one_plus_exp", "penalised", 500),
    (THREE, 200, "one_plus_exp", "penalised", 500),
    (THREE, 1000, "one_plus_exp", "penalised", 300),
    (TRADE, 200, "one_plus_exp", "scoring", 300),
    (TRADE, 200, "exp", "penalised", 300),
    (TRADE, 200, "constant", "penalised", 200),
    ("the recipe with t(3) errors", 200, "one_plus_exp", "penalised", 200),
]


def alarm(truth: str, n: int, form: str, estimator: str, rng: np.random.Generator) -> bool:
    """Whether one clean sample is said to have outliers."""
    scenario, options, z = TRUTHS[truth]
    sample = hn.simulate(scenario, n, rng=rng, **options)
    with collecting(quiet=True):
        fit = hn.ols(sample.formula, sample.data)
        return bool(hn.forward_search(fit, z, form=form, estimator=estimator, rng=rng).outliers)


def main() -> None:
    rows = []
    for i, (truth, n, form, estimator, reps) in enumerate(SETTINGS):
        rng = np.random.default_rng([SEED, i])
        rate = np.mean([alarm(truth, n, form, estimator, rng) for _ in range(reps)])
        error = np.sqrt(rate * (1 - rate) / reps)
        rows.append((truth, n, form, estimator, rate, error, reps, SEED))
        print(*rows[-1], flush=True)
    names = ["truth", "n", "form", "estimator", "false_alarms", "se", "reps", "seed"]
    path = Path(__file__).parents[2] / "nbs" / "tables" / "forward_false_alarms.csv"
    pd.DataFrame(rows, columns=names).round(4).to_csv(path, index=False)


if __name__ == "__main__":
    main()
