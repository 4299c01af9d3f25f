"""Every selection and the main tests on every scenario. Writes nbs/tables/study_scoreboard.csv.

Run as `python tools/simulations/study_scoreboard.py`, optionally with `--cache FOLDER`, `--reps`
and `--only LABEL`. The lasso scenario needs scikit-learn.
"""

from typing import Any

import pandas as pd
from study_options import matching, read_options, save

import hetnb as hn

SEED, LEVEL, REPS = 1, 0.05, 500
METHODS = {
    "identify": "identify",
    "identify, standard": ("identify", {"method": "standard"}),
    "identify, adaptive": ("identify", {"method": "adaptive"}),
    "information ratio": "information_ratio",
    "Breusch-Pagan, each": "modified_breusch_pagan",
    "White, each": "per_covariate_tests",
    "Goldfeld-Quandt, each": "modified_goldfeld_quandt",
    "Breusch-Pagan": "breusch_pagan",
    "White": "white",
    "Cook-Weisberg": "cook_weisberg",
    "Glejser": "glejser",
    "Li-Yao": "li_yao",
    "subset scan": "subset_scan",
}
SCENARIOS: dict[str, tuple[Any, int]] = {
    "constant": (("constant", {"p": 5}), 100),
    "constant, heavy tails": (("heavy_tails", {"strength": 0}), 100),
    "constant, skewed errors": (("constant", {"p": 5, "errors": "lognormal"}), 100),
    "constant, one outlier": (("outlier", {"strength": 0}), 100),
    "constant, curved mean": ("curved_mean", 200),
    "trend": ("trend", 50),
    "trend, heavy tails": ("heavy_tails", 100),
    "trend, one outlier": ("outlier", 100),
    "trend, correlated innocent": ("correlated", 200),
    "follows the mean": ("follows_mean", 100),
    "hump": ("hump", 150),
    "interaction": ("interaction", 200),
    "wide ends (zhou)": ("zhou", 200),
    "fan": ("fan", 500),
    "circle": ("circle", 500),
    "mixed": ("mixed", 500),
    "fan, lasso": ("lasso", 500),
    "radar": ("radar", 40),
    "vapour": ("vapour", 32),
    "trade": ("trade", 30),
    "efficiency": ("efficiency", 100),
}


def main() -> None:
    options, tables = read_options(__doc__, parts=True), []
    only = options.pop("only", "")
    settings = {"reps": REPS, "level": LEVEL, "rng": SEED} | options
    for label, (scenario, n) in SCENARIOS.items():
        tables.append(hn.power_study(matching(METHODS, only), {label: scenario}, n, **settings))
        print(label, round(tables[-1].attrs["cpu_seconds"]), flush=True)
        save(pd.concat(tables).assign(level=LEVEL, seed=SEED), "scoreboard", only)


if __name__ == "__main__":
    main()
