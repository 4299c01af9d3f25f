"""How often the forward search declares outliers in clean samples."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import hetnb as hn
from hetnb.base.errors import collecting
from hetnb.outliers._verdict import DOUBTFUL

SEED = 1
TRADE, THREE = "the trade recipe", "three variance variables"
HEAVY = "the recipe with t(3) errors"
TRUTHS: dict[str, tuple[str, dict[str, Any], str | None]] = {  # scenario, its options, z
    TRADE: ("trade", {}, "~ log(quantity)"),
    HEAVY: ("trade", {"errors": "t3"}, "~ log(quantity)"),
    "constant variance": ("constant", {"p": 1}, None),
    THREE: ("efficiency", {"variance": "1 + exp(s)"}, None),
}
SETTINGS: list[tuple[str, int, dict[str, Any], int]] = [  # truth, n, options, samples
    (HEAVY, 200, {}, 800),
    (TRADE, 200, {"form": "exp"}, 800),
    (THREE, 100, {}, 1000),
    (THREE, 200, {}, 800),
    (HEAVY, 200, {"errors": "t"}, 300),
    (HEAVY, 200, {"errors": "t", "df": 3}, 200),
    (TRADE, 50, {}, 400),
    (TRADE, 100, {}, 400),
    (TRADE, 200, {}, 400),
    ("constant variance", 200, {}, 200),
    (TRADE, 1000, {}, 100),
    (THREE, 1000, {}, 50),
    (HEAVY, 1000, {}, 50),
    (HEAVY, 100, {}, 800),
    (TRADE, 200, {"form": "constant"}, 20),
    (HEAVY, 50, {}, 400),
]


def alarms(truth: str, n: int, options: dict[str, Any], rng: np.random.Generator) -> list[bool]:
    """Whether a clean sample has outliers: by the paper, by default, and with no doubt voiced."""
    scenario, recipe, z = TRUTHS[truth]
    sample = hn.simulate(scenario, n, rng=rng, **recipe)
    with collecting(quiet=True):
        search = hn.forward_search(hn.ols(sample.formula, sample.data), z, rng=rng, **options)
    doubted = DOUBTFUL in search._reason or any("only noisy" in w for w in search.warnings)
    return [bool(search.flagged), bool(search.outliers), bool(search.outliers) and not doubted]


def main() -> None:
    rows = []
    for i, (truth, n, options, reps) in enumerate(SETTINGS):
        rng = np.random.default_rng([SEED, i])
        paper, rate, sure = np.mean(
            [alarms(truth, n, options, rng) for _ in range(reps)], axis=0
        )
        given = ", ".join(f"{name}={value!r}" for name, value in options.items()) or "none"
        rows.append(
            (truth, n, given, paper, rate, np.sqrt(rate * (1 - rate) / reps), sure, reps, SEED)
        )
        print(*rows[-1], flush=True)
    names = [
        "truth",
        "n",
        "options",
        "paper",
        "false_alarms",
        "se",
        "undoubted",
        "reps",
        "seed",
    ]
    path = Path(__file__).parents[2] / "nbs" / "tables" / "forward_false_alarms.csv"
    pd.DataFrame(rows, columns=names).round(4).to_csv(path, index=False)


if __name__ == "__main__":
    main()
