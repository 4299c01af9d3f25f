"""Both rules in the paper's study, by least squares and by the lasso. Writes study_scan_rules.csv.

Run as `python tools/simulations/study_scan_rules.py`; it needs scikit-learn. `--reps` sets the
data sets in a cell, by default the paper's 128: 16 draws of the errors on each table of
covariates. The scan sees only ranks, so the data sets on one table share one set of bootstrap
resamples for each rule, drawn from the first of them. A standard error is the larger of the
usual one and that between tables.
"""

import sys
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace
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
from hetnb.studies.trials import mark

sys.path.append(str(Path(__file__).resolve().parents[1] / "benchmarks"))
from harness import hardware

SEED, LEVEL, DRAWS = 0, 0.1, 16


def data_sets(n: int, table: int) -> Iterator[tuple[str, Any, Any]]:
    """Scenarios with their samples and models. One seed gives every scenario the same table."""
    for i, shape in enumerate(["mixed", "fan", "circle", "constant"]):
        truth = hn.simulate(shape, n, rng=[SEED, n, table])
        X, rng = truth.data.drop(columns="y"), np.random.default_rng([SEED, n, table, i + 1])
        for errors in truth.sd * rng.normal(size=(DRAWS, n)):
            sample = replace(truth, data=X.assign(y=truth.mean + errors))
            yield shape, sample, hn.ols(sample.formula, sample.data)
            if shape != "constant":
                lasso = LassoCV(cv=10, alphas=np.geomspace(1, 1e-3, 16) * first_knot(X, errors))
                resid = errors - lasso.fit(X.to_numpy(), errors).predict(X.to_numpy())
                yield f"{shape}, lasso", sample, hn.from_residuals(resid, X)


def first_knot(X: pd.DataFrame, y: np.ndarray) -> float:
    """The smallest penalty at which the lasso keeps no covariate."""
    return float(np.abs((y - y.mean()) @ X.to_numpy()).max() / len(y))


def scans(models: list[Any], rule: str, n_boot: int, seed: Any) -> tuple[Any, Any]:
    """The resamples' tally, and each model's rates, own statistics and mean scan statistic."""
    rng = np.random.default_rng(seed)
    job = ScanJob(models[0], rule=rule, n_boot=n_boot, level=LEVEL, rng=rng)
    job.bootstrap.evidence(0)
    e = [Refitted(m, rng).samples[0] if rule == "own" else m.e for m in map(as_model, models)]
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
    cases = list(data_sets(n, table))
    models, names = [model for *_, model in cases], cases[0][1].data.columns.drop("y")
    for rule, read in {"own": own_rule, "paper": papers_rule}.items():
        n_boot = 249 if (rule, n) == ("paper", 3000) else 499  # as in the paper
        tally, means = scans(models, rule, n_boot, [SEED, n, table, 9])
        for (scenario, sample, model), mean in zip(cases, means):
            for method, adjusted, pvalue in read(tally, mean):
                found = SimpleNamespace(
                    selected=names[adjusted <= LEVEL + 1e-12], pvalue=pvalue
                )
                yield method, scenario, mark(found, sample, model, LEVEL)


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
