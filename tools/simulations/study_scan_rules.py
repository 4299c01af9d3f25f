"""Both rules in the paper's study, by least squares and by the lasso. Writes study_scan_rules.csv.

Run as `python tools/simulations/study_scan_rules.py`; it needs scikit-learn. `--reps` sets the
data sets in a cell, by default the paper's 128: 32 draws of the errors on each table of
covariates. The scan sees only ranks, so the data sets on one table share one set of bootstrap
resamples for each rule, drawn from the first of them. A standard error is the larger of the
usual one and that between tables.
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
from study_options import read_options, save

import hetnb as hn
from hetnb.base.errors import collecting
from hetnb.drivers.subset_scan._job import ScanJob
from hetnb.drivers.subset_scan._residuals import Refitted
from hetnb.drivers.subset_scan._splitter import largest_first
from hetnb.drivers.subset_scan.own_statistics import standardise, strongest_subset
from hetnb.regression._model import as_model
from hetnb.regression.multiple_testing import holm, max_t, resampled_pvalues
from hetnb.studies.measures import summarise
from hetnb.studies.trials import Outcome

sys.path.append(str(Path(__file__).resolve().parents[1] / "benchmarks"))
from harness import hardware

SEED, LEVEL, DRAWS = 0, 0.1, 32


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


def scans(models: list[Any], rule: str, n_boot: int, seed: Any) -> tuple[Any, Any]:
    """The resamples' tally, and each model's rates, own statistics and mean scan statistic."""
    rng = np.random.default_rng(seed)
    job = ScanJob(models[0], rule=rule, n_boot=n_boot, level=LEVEL, rng=rng)
    job.bootstrap.evidence(0)
    e = [Refitted(m, rng).samples[0] if rule == "own" else m.e for m in models]
    resid = largest_first(np.array(e))
    answers = [job.usual.scan(split, resid) for split in job.splits]
    means = np.mean([np.c_[a.scores, a.subsets, a.own] for a in answers], axis=0)
    return job.bootstrap.done[0][0], means


def own_rule(tally: Any, mean: np.ndarray) -> Iterator[tuple[str, np.ndarray, float]]:
    T = standardise(np.vstack([mean[26:], tally.own[0, 1:]]))
    overall = strongest_subset(T)
    yield "scan, default", max_t(T[0], T[1:]), resampled_pvalues(overall[0], overall[1:])


def papers_rule(tally: Any, mean: np.ndarray) -> Iterator[tuple[str, np.ndarray, float]]:
    """As published, and with max-T."""
    rates, null = mean[1:], tally.rates[0, 1:]
    overall = resampled_pvalues(mean[0], tally.scores[0, 1:])
    yield "scan, paper", holm(resampled_pvalues(rates, null)), overall
    yield "scan, paper with max-T", max_t(rates, null), overall


def answers(n: int, table: int) -> Iterator[tuple[str, str, Any]]:
    """Each method's outcome on each data set of one table of covariates."""
    X, found = residuals(n, table)
    first = as_model(hn.from_residuals(found["mixed"][0], X))
    models = [replace(first, resid=e) for each in found.values() for e in each]
    for rule, read in {"own": own_rule, "paper": papers_rule}.items():
        n_boot = 249 if (rule, n) == ("paper", 3000) else 499  # as in the paper
        tally, means = scans(models, rule, n_boot, [SEED, n, table, 9])
        for scenario, mean in zip(np.repeat(list(found), DRAWS).tolist(), means):
            drivers = 0 if scenario == "constant" else 5  # the first five covariates
            for method, adjusted, pvalue in read(tally, mean):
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
    cells = defaultdict(list)
    for table in range(read_options(__doc__).get("reps", 128) // DRAWS):
        with collecting(quiet=True):
            for n in (250, 500, 1000, 1500, 3000):
                for method, scenario, outcome in answers(n, table):
                    cells[method, scenario, n].append(outcome)
        rows = [
            dict(zip(["method", "scenario", "n"], key)) | row(o) for key, o in cells.items()
        ]
        about = {"hardware": hardware()}
        found = pd.DataFrame(rows).drop(columns=["failures", "warned"])
        save(found.assign(level=LEVEL, seed=SEED, **about), "scan_rules")


if __name__ == "__main__":
    main()
