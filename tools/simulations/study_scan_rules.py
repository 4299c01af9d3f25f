"""Both rules in the paper's study, by least squares and by the lasso. Writes study_scan_rules.csv.

Run as `python tools/simulations/study_scan_rules.py`; it needs scikit-learn. `--reps` sets the
data sets in a cell, by default the paper's 128: 32 draws of the errors on each table of
covariates. The paper's rule sees only ranks, so under it the data sets on one table share one
set of bootstrap resamples. A standard error is the larger of the usual one and that between
tables. `--only` takes "scan, default" or "scan, paper".
"""

import sys
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sklearn.linear_model import LassoCV
from study_options import matching, read_options, save

import hetnb as hn
from hetnb.base.errors import collecting
from hetnb.drivers.subset_scan._job import ScanJob
from hetnb.drivers.subset_scan._splitter import largest_first
from hetnb.regression._model import as_model
from hetnb.regression.multiple_testing import holm, max_t, resampled_pvalues
from hetnb.studies.measures import summarise
from hetnb.studies.trials import Outcome

sys.path.append(str(Path(__file__).resolve().parents[1] / "benchmarks"))
from harness import hardware

SEED, LEVEL, DRAWS, DEFAULT = 0, 0.1, 32, "scan, default"


def residuals(n: int, table: int) -> tuple[pd.DataFrame, dict[str, np.ndarray]]:
    """A table of covariates, and each scenario's residuals by [data set, observation].

    One seed gives every scenario the same table. A linear mean leaves no trace in least
    squares' residuals, and the lasso's scenarios have none, so only errors are drawn.
    """
    found = {}
    for i, shape in enumerate(["mixed", "fan", "circle", "constant"]):
        truth = hn.simulate(shape, n, rng=[SEED, n, table])
        X, rng = truth.data.drop(columns="y"), np.random.default_rng([SEED, n, table, i + 1])
        errors = truth.sd * rng.normal(size=(DRAWS, n))
        Q = np.linalg.qr(np.c_[np.ones(n), X]).Q
        found[shape] = errors - errors @ Q @ Q.T
        if shape != "constant":
            found[f"{shape}, lasso"] = lasso_residuals(X.to_numpy(), errors.T).T
    return X, found


def lasso_fits(X: np.ndarray, Y: np.ndarray, penalties: np.ndarray, at: Any) -> np.ndarray:
    """Predictions by [penalty, row of `at`, column of Y], by proximal gradient descent."""
    centred = X - X.mean(axis=0)
    gram, slopes = centred.T @ centred / len(X), centred.T @ Y / len(X)
    step = 2 / np.linalg.eigvalsh(gram)[[0, -1]].sum()
    b, reach = np.zeros((len(penalties), *slopes.shape)), step * penalties[:, None]
    for _ in range(30):
        b += step * (slopes - gram @ b)
        b -= b.clip(-reach, reach)
    return Y.mean(axis=0) + (at - X.mean(axis=0)) @ b


def lasso_residuals(X: np.ndarray, Y: np.ndarray) -> np.ndarray:
    """LassoCV's residuals for every column of Y at once. The first is checked against it."""
    knots = np.abs(X.T @ (Y - Y.mean(axis=0))).max(axis=0) / len(X)
    penalties, loss = np.outer(np.geomspace(1, 1e-3, 16), knots), 0
    for fold in np.array_split(np.arange(len(X)), 10):
        fits = lasso_fits(np.delete(X, fold, 0), np.delete(Y, fold, 0), penalties, X[fold])
        loss += np.mean((Y[fold] - fits) ** 2, axis=1)
    e = Y - lasso_fits(X, Y, np.take_along_axis(penalties, loss.argmin(axis=0)[None], 0), X)[0]
    check = LassoCV(cv=10, alphas=penalties[:, 0], tol=1e-8).fit(X, Y[:, 0])
    assert np.abs(Y[:, 0] - check.predict(X) - e[:, 0]).max() < 1e-3 * Y.std()
    return e


def by_default(models: list[Any], seed: list[int]) -> Iterator[dict[str, Any]]:
    """Each model's adjusted and global p-values, from a whole analysis of its own."""
    for i, model in enumerate(models):
        scan = hn.subset_scan(model, level=LEVEL, rng=[*seed, i], n_jobs=1, progress=False)
        yield {DEFAULT: (scan.table["adjusted"].to_numpy(), scan.pvalue)}


def by_the_paper(models: list[Any], seed: list[int]) -> Iterator[dict[str, Any]]:
    """The same as published, and with max-T, from one set of resamples."""
    n_boot = 249 if models[0].n == 3000 else 499  # as in the paper
    job = ScanJob(models[0], rule="paper", n_boot=n_boot, level=LEVEL, rng=seed)
    null = job.bootstrap.evidence(0)
    resid = largest_first(np.array([model.e for model in models]))
    answers = [job.usual.scan(split, resid) for split in job.splits]
    for score, *rates in np.mean([np.c_[a.scores, a.subsets] for a in answers], axis=0):
        overall = resampled_pvalues(score, null.scores[1:])
        yield {
            "scan, paper": (holm(resampled_pvalues(np.array(rates), null.rates[1:])), overall),
            "scan, paper with max-T": (max_t(np.array(rates), null.rates[1:]), overall),
        }


def answers(n: int, table: int, only: str) -> Iterator[tuple[str, str, Any]]:
    """Each method's outcome on each data set of one table of covariates."""
    X, found = residuals(n, table)
    first = as_model(hn.from_residuals(found["mixed"][0], X))
    models = [replace(first, resid=e) for each in found.values() for e in each]
    scenarios = np.repeat(list(found), DRAWS).tolist()
    for rule in matching({DEFAULT: by_default, "scan, paper": by_the_paper}, only).values():
        for scenario, methods in zip(scenarios, rule(models, [SEED, n, table, 9])):
            drivers = 0 if scenario == "constant" else 5  # the first five covariates
            for method, (adjusted, pvalue) in methods.items():
                named = adjusted <= LEVEL + 1e-12
                marks = pvalue <= LEVEL, named.sum(), named[:drivers].sum(), drivers
                yield method, scenario, Outcome(*marks)


def row(outcomes: list[Any]) -> dict[str, float]:
    whole = summarise(outcomes)
    parts = [summarise(outcomes[i : i + DRAWS]) for i in range(0, len(outcomes), DRAWS)]
    between = pd.DataFrame(parts).sem()
    return whole | {
        k: np.fmax(v, between[k[:-3]]) for k, v in whole.items() if k.endswith("_se")
    }


def main() -> None:
    cells, options = defaultdict(list), read_options(__doc__, parts=True)
    only = options.get("only", "")
    for table in range(options.get("reps", 128) // DRAWS):
        with collecting(quiet=True):
            for n in (250, 500, 1000, 1500, 3000):
                for method, scenario, outcome in answers(n, table, only):
                    cells[method, scenario, n].append(outcome)
        rows = [
            dict(zip(["method", "scenario", "n"], key)) | row(o) for key, o in cells.items()
        ]
        about = {"hardware": hardware()}
        found = pd.DataFrame(rows).drop(columns=["failures", "warned"])
        save(found.assign(level=LEVEL, seed=SEED, **about), "scan_rules", only)


if __name__ == "__main__":
    main()
