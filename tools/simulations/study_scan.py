"""Doss and McFowland's simulation study. Writes nbs/tables/study_scan.csv.

Run as `python tools/simulations/study_scan.py`. With `--cache FOLDER` a run that was stopped
carries on, and `--reps` sets the number of data sets, by default the paper's 128.
"""

import sys
from pathlib import Path
from typing import Any

import pandas as pd
from study_options import read_options, save

import hetnb as hn

sys.path.append(str(Path(__file__).resolve().parents[1] / "benchmarks"))
from harness import hardware

SEED, LEVEL = 0, 0.1
SHAPES = ["fan", "circle", "mixed"]
RUNS = [  # scenarios, rows and data sets
    *((SHAPES, n, 128) for n in (1000, 250, 500, 1500, 3000)),
    (["constant"], 250, 1000),
]


def resamples(n: int) -> int:
    """As in the paper."""
    return 499 if n < 3000 else 249


def methods(n: int) -> dict[str, Any]:
    paper = {"rule": "paper", "n_boot": resamples(n)}
    return {
        "scan, Holm": ("subset_scan", paper),
        "scan, max-T": ("subset_scan", paper | {"adjust": "max-t"}),
        "modified Breusch-Pagan": "modified_breusch_pagan",
        "modified Goldfeld-Quandt": "modified_goldfeld_quandt",
        "Li-Yao, variation": ("li_yao", {"method": "cvt"}),
        "Li-Yao, likelihood": ("li_yao", {"method": "alrt"}),
        "identify": ("identify", {"method": "standard"}),
    }


def main() -> None:
    options, tables = read_options(__doc__), []
    for scenarios, n, reps in RUNS:
        settings = {"reps": reps, "level": LEVEL, "rng": SEED} | options
        table = hn.power_study(methods(n), scenarios, n, **settings)
        seconds = {name: round(table.attrs[name]) for name in ("cpu_seconds", "wall_seconds")}
        print(n, seconds, flush=True)
        tables.append(table.assign(level=LEVEL, n_boot=resamples(n), seed=SEED, **seconds))
        save(pd.concat(tables).assign(hardware=hardware()), "scan")


if __name__ == "__main__":
    main()
