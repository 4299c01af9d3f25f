"""Information ratios away from their authors' designs, beside identify's standard method."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator

import hetnb as hn
from hetnb.base.arguments import Floats
from hetnb.base.errors import collecting
from hetnb.data.paper_scenarios import zhou_covariates
from hetnb.data.scenarios import noise, sample_of

SEED, REPS = 6, 1000
METHODS: dict[str, Callable[[Any], Any]] = {
    "ratios": hn.information_ratio,
    "two-sided": lambda fit: hn.information_ratio(fit, alternative="two-sided"),
    "screened": lambda fit: hn.information_ratio(fit, screen=True),
    "identify": lambda fit: hn.identify(fit, method="standard"),
}
VARIANCES: dict[str, Callable[[Floats], Floats]] = {
    "wide ends": lambda x: 1 + x**2,
    "trend": lambda x: np.maximum(1 + 0.55 * x, 0.01),
    "wide middle": lambda x: np.maximum(4 - x**2, 0.01),
    "two groups": lambda x: np.where(x > 0, 1.5**2, 1),
    "correlated": lambda x: 1 + x**2,
}


def draw(case: str, n: int, rng: Generator) -> hn.Sample:
    """A variance that depends on x1; or a constant one, if the case names a law of errors."""
    if case not in VARIANCES:
        X = rng.standard_normal((n, 3))
        return sample_of(X, X.sum(axis=1), np.ones(n), noise(case, n, rng), [])
    X = zhou_covariates(n, rng)
    if case == "two groups":
        X[:, 0] = np.arange(n) % 2
    if case == "correlated":
        X[:, 1] = 0.8 * X[:, 0] + 0.6 * X[:, 1]
    return sample_of(
        X, X.sum(axis=1), np.sqrt(VARIANCES[case](X[:, 0])), noise("normal", n, rng), [1]
    )


def trial(case: str, n: int, methods: list[str], rng: Generator) -> list[list[bool]]:
    """For each method: whether it rejects, names x1, and names x2."""
    sample = draw(case, n, rng)
    with collecting(quiet=True):
        fit = hn.ols(sample.formula, sample.data)
        results = [METHODS[method](fit) for method in methods]
    return [[r.pvalue <= 0.05, "x1" in r.selected, "x2" in r.selected] for r in results]


def main() -> None:
    settings = [(case, 400, list(METHODS)) for case in VARIANCES]
    for errors in ("normal", "t3", "lognormal"):
        settings += [(errors, n, ["ratios", "two-sided"]) for n in (30, 200)]
    rows = []
    for i, (case, n, methods) in enumerate(settings):
        rng = np.random.default_rng([SEED, i])
        rates = 100 * np.mean([trial(case, n, methods, rng) for _ in range(REPS)], axis=0)
        rows += [(case, n, method, *rate, REPS, SEED) for method, rate in zip(methods, rates)]
    names = ["case", "n", "method", "rejects", "names_x1", "names_x2", "reps", "seed"]
    table = pd.DataFrame(rows, columns=names).round(1)
    path = (
        Path(__file__).resolve().parents[2] / "nbs" / "tables" / "information_blind_spots.csv"
    )
    table.to_csv(path, index=False)
    print(table.to_string(index=False))


if __name__ == "__main__":
    main()
