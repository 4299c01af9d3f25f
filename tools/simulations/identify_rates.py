"""Size, power and recall of hn.identify(method="standard"). Writes identify_rates.csv.

Run as `python tools/simulations/identify_rates.py`. To be quick it skips the formula, the
effect sizes and the mean check, and checks on each cell's first samples that hn.identify agrees.
"""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import hetnb as hn
from hetnb.drivers.identify.any_model import prepare
from hetnb.drivers.identify.combining_tests import naming_pvalues
from hetnb.regression._model import Model, as_model
from hetnb.regression._variance_columns import variance_columns

REPS, SEED = 1000, 0
TABLE = Path(__file__).resolve().parents[2] / "nbs" / "tables" / "identify_rates.csv"
Drawn = tuple[np.ndarray, np.ndarray, list[int]]  # X, y, and the columns that drive
Rng = np.random.Generator

ERRORS = {
    "normal": lambda rng, n: rng.normal(size=n),
    "t3": lambda rng, n: rng.standard_t(3, size=n),
    "lognormal": lambda rng, n: rng.lognormal(size=n) - np.exp(0.5),
}
COVARIATES = {
    "normal": lambda rng, n: rng.normal(size=(n, 5)),
    "lognormal": lambda rng, n: rng.lognormal(size=(n, 5)),
    "discrete": lambda rng, n: rng.poisson(1, size=(n, 5)),
}
SPREADS = {  # the standard deviation, from the first of five normal covariates
    "trend": lambda x: np.exp(0.4 * x),
    "top 5% doubled": lambda x: 1 + (x > 1.645),
    "oscillating": lambda x: np.exp(0.4 * np.sin(4 * x)),
}


@dataclass(frozen=True)
class Cell:
    """One row of the table."""

    study: str
    scenario: str
    errors: str
    n: int
    level: float
    draw: Callable[[int, Rng], Drawn]
    reps: int = REPS


def constant(covariates: str, errors: str, n: int, rng: Rng) -> Drawn:
    X = COVARIATES[covariates](rng, n)
    return X, X.sum(axis=1) + ERRORS[errors](rng, n), []


def scenario(name: str, errors: str, n: int, rng: Rng) -> Drawn:
    sample = hn.simulate(name, n=n, rng=rng, errors=errors)
    names = [name for name in sample.data if name != "y"]
    X = np.column_stack([sample.data[name] for name in names])
    return X, sample.data["y"].to_numpy(), [names.index(name) for name in sample.drivers]


def binary(share: float, n: int, rng: Rng) -> Drawn:
    return rng.normal(size=(n, 5)), 1.0 * (rng.random(n) < share), []


def one_driver(name: str, n: int, rng: Rng) -> Drawn:
    X = rng.normal(size=(n, 5))
    return X, X.sum(axis=1) + SPREADS[name](X[:, 0]) * rng.normal(size=n), [0]


def far_outlier(n: int, rng: Rng) -> Drawn:
    X = rng.normal(size=(n, 5))
    slip = 20 * (np.arange(n) == np.abs(X[:, 0]).argmax())
    return X, X.sum(axis=1) + rng.normal(size=n) + slip, []


def rare_dummies(n: int, rng: Rng) -> Drawn:
    X = 1.0 * (np.arange(n)[:, None] // 4 == np.arange(20))
    return X, rng.normal(size=n), []


def cells() -> Iterator[Cell]:
    for errors in ERRORS:
        for x in COVARIATES:
            yield Cell(
                "size", f"5 {x} covariates", errors, 100, 0.05, partial(constant, x, errors)
            )
        draw = partial(scenario, "constant", errors)
        yield Cell("size", "25 normal covariates", errors, 100, 0.05, draw)
    for share in (0.1, 0.5):
        yield Cell("binary", f"{share:.0%} ones", "binary", 100, 0.05, partial(binary, share))
    for name in ("fan", "circle", "mixed"):
        yield Cell("recall", name, "normal", 1000, 0.1, partial(scenario, name, "normal"))
    for name, n in [
        ("trend", 30),
        ("trend", 100),
        ("top 5% doubled", 200),
        ("oscillating", 200),
    ]:
        yield Cell("limits", name, "normal", n, 0.05, partial(one_driver, name))
    yield Cell("limits", "constant, outlier at the extreme x", "normal", 100, 0.05, far_outlier)
    yield Cell("limits", "constant, twenty 4-row dummies", "normal", 200, 0.05, rare_dummies)
    crowded = partial(scenario, "constant", "lognormal")  # the worst size, measured more finely
    yield Cell("longer run", "25 normal covariates", "lognormal", 100, 0.05, crowded, 5000)


def fit(X: np.ndarray, y: np.ndarray) -> Model:
    return as_model(hn.ols("y ~ .", pd.DataFrame(X).add_prefix("x").assign(y=y)))


def pvalues(template: Model, X: np.ndarray, y: np.ndarray) -> tuple[float, np.ndarray]:
    """The global p-value and each covariate's adjusted one, with new numbers in a model."""
    design = replace(template.design, matrix=np.vstack([np.ones(len(y)), X.T]).T)
    problem = prepare(*variance_columns(replace(template, design=design, y=y), None))
    pvalue = problem.is_constant().pvalue
    return pvalue, naming_pvalues(problem.who()[1], pvalue)


def rates(cell: Cell, rng: Rng) -> dict[str, object]:
    """How often the test rejects, the share of drivers named, and how often an innocent is."""
    outcomes = []
    for rep in range(cell.reps):
        X, y, drivers = cell.draw(cell.n, rng)
        if rep == 0:
            template = fit(X, y)
        pvalue, adjusted = pvalues(template, X, y)
        if rep < 5:
            found = hn.identify(fit(X, y), method="standard")
            np.testing.assert_allclose(
                [pvalue, *adjusted], [found.pvalue, *found.table["adjusted"]], 1e-6
            )
        named = adjusted <= cell.level
        recall = named[drivers].mean() if drivers else np.nan
        outcomes.append([pvalue <= cell.level, recall, np.delete(named, drivers).any()])
    settings = {
        name: value for name, value in vars(cell).items() if name not in ("draw", "reps")
    }
    measured = dict(zip(["rejects", "recall", "fwer"], np.mean(outcomes, axis=0).round(4)))
    print(*settings.values(), *measured.values(), flush=True)
    return {**settings, **measured, "reps": cell.reps, "seed": SEED}


def main() -> None:
    warnings.simplefilter("ignore", hn.HetnbWarning)
    rows = [rates(cell, np.random.default_rng([SEED, i])) for i, cell in enumerate(cells())]
    pd.DataFrame(rows).to_csv(TABLE, index=False)


if __name__ == "__main__":
    main()
