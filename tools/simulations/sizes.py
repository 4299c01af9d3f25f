"""How often each listed test rejects a true null at 5%. Writes nbs/tables/sizes.csv.

Run as `python tools/simulations/sizes.py`. Each sample has three fresh normal covariates. Tests
that sort or cut the rows use the first of them, and the rest use their default columns. The slow
tests get fewer samples, except at n = 200 with normal errors.
"""

from collections import defaultdict
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import hetnb as hn
from hetnb.base.errors import collecting
from hetnb.detect._registry import listed_tests
from hetnb.detect.more_tests._battery import OPTIONS
from hetnb.regression.multiple_testing import holm

REPS, SLOW_REPS, SEED, LEVEL = 1000, 250, 0, 0.05
TABLE = Path(__file__).resolve().parents[2] / "nbs" / "tables" / "sizes.csv"
UNSTUDENTISED = {"test": "breusch_pagan", "studentize": False, "n_boot": 19}
VARIANTS: list[tuple[str, dict[str, Any]]] = [
    ("breusch_pagan", {"studentize": False}),
    ("bickel", {"form": "huber"}),
    ("li_yao", {"method": "alrt"}),
    ("rackauskas_zuokas", {"n_boot": 19}),
    ("resampled_test", {**UNSTUDENTISED, "errors": "bootstrap"}),
    ("resampled_test", {**UNSTUDENTISED, "errors": "normal"}),
]
CHEAPER = {"wilcox_keselman": {"n_boot": 100}}
SLOW = ("wilcox_keselman", "resampled_test")


def calls(rng: np.random.Generator) -> dict[tuple[str, str], Callable[[Any], Any]]:
    """Each listed test, then the variants, by name and options."""
    listed = listed_tests()
    found = {}
    for name, options in [*((n, (OPTIONS | CHEAPER).get(n, {})) for n in listed), *VARIANTS]:
        more: dict[str, Any] = {"rng": rng} if "n_boot" in options else {}
        if name in listed and listed[name].takes in ("order_by", "group"):
            more[str(listed[name].takes)] = "x1"
        words = ", ".join(f"{key}={value!r}" for key, value in options.items())
        run = listed[name].run if name in listed else getattr(hn, name)
        found[name, words] = partial(run, **options, **more)
    return found


def cell(n: int, errors: str, seed: np.random.SeedSequence) -> list[dict[str, Any]]:
    """The rows of the table for one sample size and one kind of errors."""
    data_rng, test_rng = map(np.random.default_rng, seed.spawn(2))
    tests, pvalues = calls(test_rng), defaultdict(list)
    together = [key for key in list(tests)[: len(listed_tests())] if key[0] not in SLOW]
    slow_reps = REPS if (n, errors) == (200, "normal") else SLOW_REPS
    for rep in range(REPS):
        sample = hn.simulate("constant", n, rng=data_rng, errors=errors, p=3)
        fit = hn.ols(sample.formula, sample.data)
        for key, run in tests.items():
            if rep < slow_reps or key[0] not in SLOW:
                pvalues[key].append(run(fit).pvalue)
        latest = [pvalues[key][-1] for key in together]
        pvalues["all_tests", "smallest p-value"].append(min(latest))
        pvalues["all_tests", "smallest adjusted"].append(holm(latest).min())
    settings = {"n": n, "errors": errors, "level": LEVEL, "seed": SEED}
    return [
        {"test": name, "options": words, **settings, "reps": len(p)}
        | {"size": np.mean(np.array(p) <= LEVEL)}
        for (name, words), p in pvalues.items()
    ]


def main() -> None:
    cells = [(n, errors) for n in (200, 30) for errors in ("normal", "t3", "lognormal")]
    rows = []
    for (n, errors), seed in zip(cells, np.random.SeedSequence(SEED).spawn(len(cells))):
        with collecting(quiet=True):
            rows += cell(n, errors, seed)
        pd.DataFrame(rows).to_csv(TABLE, index=False)
        print(f"n = {n}, {errors} errors: done", flush=True)


if __name__ == "__main__":
    main()
