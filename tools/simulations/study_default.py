"""hn.identify's standard and adaptive methods, side by side. Writes nbs/tables/study_default.csv.

Run as `python tools/simulations/study_default.py`, optionally with `--cache FOLDER`. The adaptive
method was tuned on other seeds, and never on the scenarios of the groups "new" and "new size".
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from study_options import read_options, save

import hetnb as hn
from hetnb.data.scenarios import noise, sample_of

SEED = 2
BOTH = {
    "standard": ("identify", {"method": "standard"}),
    "adaptive": ("identify", {"method": "adaptive"}),
}
Rng = np.random.Generator


def custom(
    log_sd: Callable[[np.ndarray], Any],
    drivers: int,
    *,
    p: int = 5,
    rho: float = 0.0,
    x: str = "normal",
    errors: str = "normal",
    slope: float = 1.0,
) -> Callable[[int, Rng], hn.Sample]:
    """A scenario of p covariates, all with correlation rho, whose first few are the drivers."""

    def scenario(n: int, rng: Rng) -> hn.Sample:
        X = np.sqrt(1 - rho) * rng.normal(size=(n, p)) + np.sqrt(rho) * rng.normal(size=(n, 1))
        X = {"normal": X, "lognormal": np.exp(X), "discrete": np.floor(np.exp(X / 1.5))}[x]
        mean, sd = slope * X.sum(axis=1), np.exp(log_sd(X)) * np.ones(n)
        return sample_of(X, mean, sd, noise(errors, n, rng), range(1, drivers + 1))

    return scenario


def constant(**options: Any) -> Callable[[int, Rng], hn.Sample]:
    return custom(lambda X: 0, 0, **options)


def unlike(X: np.ndarray) -> np.ndarray:
    """A trend, wide ends and a hump: no covariate's shape is a guide to another's."""
    return 0.2 * X[:, 0] + 0.3 * np.abs(X[:, 1]) - 0.3 * np.abs(X[:, 2])


def alternating(slope: float, drivers: int, p: int) -> Callable[[int, Rng], hn.Sample]:
    """Trends of either sign, which the fitted values do not reveal."""
    return custom(lambda X: slope * X[:, :drivers] @ np.resize([1, -1], drivers), drivers, p=p)


def neighbours(p: int, rho: float) -> Callable[[int, Rng], hn.Sample]:
    return custom(lambda X: 0.4 * X[:, 0], 1, p=p, rho=rho)


SKEWED = "lognormal"
# group, label, scenario, n, level, samples, and the specialist to beat
CELLS: list[tuple[str, str, Any, int, float, int, str | None]] = [
    ("target", "fan", "fan", 1000, 0.1, 600, "modified_breusch_pagan"),
    ("target", "1 + x1^2", "zhou", 200, 0.05, 1500, "information_ratio"),
    ("target", "follows the mean", "follows_mean", 100, 0.05, 1500, "cook_weisberg"),
    ("target", "circle", "circle", 1000, 0.1, 200, None),
    ("size", "normal errors", constant(), 100, 0.05, 2000, None),
    ("size", "skewed errors", constant(errors=SKEWED), 100, 0.05, 2000, None),
    ("new size", "t(3) errors, 30 rows", constant(errors="t3"), 30, 0.05, 1500, None),
    ("new size", "one outlier", ("outlier", {"strength": 0}), 100, 0.05, 1500, None),
    (
        "new size",
        "skewed x and errors",
        constant(x=SKEWED, errors=SKEWED),
        100,
        0.05,
        1500,
        None,
    ),
    ("new size", "discrete x", constant(x="discrete"), 100, 0.05, 1500, None),
    ("new size", "flat mean, skewed", constant(slope=0, errors=SKEWED), 100, 0.05, 1500, None),
    ("new", "mixed", "mixed", 1000, 0.1, 200, None),
    ("new", "wide ends, two", ("zhou", {"variance": "1+3x1^2+3x2^2"}), 200, 0.05, 400, None),
    (
        "new",
        "variance 1 + sum of x",
        ("efficiency", {"variance": "1 + s"}),
        200,
        0.05,
        400,
        None,
    ),
    ("new", "three trends of either sign", alternating(0.16, 3, 10), 200, 0.05, 400, None),
    ("new", "three unlike shapes", custom(unlike, 3), 200, 0.05, 400, None),
    ("new", "vapour", "vapour", 32, 0.05, 400, None),
    ("new", "a lone hump", "hump", 100, 0.05, 400, None),
    ("new", "falls with mean", ("follows_mean", {"strength": -0.1}), 100, 0.05, 400, None),
    ("new", "twenty weak trends", alternating(0.04, 20, 20), 400, 0.05, 400, None),
    ("new", "an innocent at rho 0.95", neighbours(2, 0.95), 200, 0.05, 1500, None),
    ("new", "four innocents at rho 0.7", neighbours(5, 0.7), 200, 0.05, 1000, None),
]


def main() -> None:
    options, tables = read_options(__doc__), []
    for i, (group, label, scenario, n, level, reps, rival) in enumerate(CELLS):
        methods = BOTH | ({rival: rival} if rival else {})
        settings = {"reps": reps, "level": level, "rng": [SEED, i]} | options
        table = hn.power_study(methods, {label: scenario}, n, **settings)
        tables.append(table.assign(group=group, level=level, seed=SEED))
        print(table[["scenario", "method", "power", "recall", "fwer"]].round(3), flush=True)
    save(pd.concat(tables), "default")


if __name__ == "__main__":
    main()
