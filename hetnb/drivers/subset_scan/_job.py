"""A scan in two stages: inclusion rates at once, and the bootstrap when there is time for it.

Making a job checks the arguments and fixes the randomness, so the quick rates are the final ones.
"""

import threading
from dataclasses import replace
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd

from hetnb.base.arguments import (
    Floats,
    check_choice,
    check_count,
    check_level,
    check_rng,
    check_share,
)
from hetnb.base.errors import InputError, collecting, keeps_warnings, listing, warn
from hetnb.base.progress import Progress, tracking
from hetnb.detect._dependent import testable
from hetnb.drivers.subset_scan._covariates import ScanCovariates, from_design, warn_if_estimated
from hetnb.drivers.subset_scan._dependent import check_resampling
from hetnb.drivers.subset_scan._evidence import ScanBootstrap
from hetnb.drivers.subset_scan._pairs import check_pairs
from hetnb.drivers.subset_scan._residuals import AsFitted, Refitted, warn_of_shape
from hetnb.drivers.subset_scan._result import (
    ADJUSTMENTS,
    SubsetScan,
    decide,
    resamples_needed,
    too_few_resamples,
)
from hetnb.drivers.subset_scan._splitter import Alpha, check_alpha, largest_first
from hetnb.drivers.subset_scan._tally import count_threads
from hetnb.drivers.subset_scan.extensions import candidates
from hetnb.drivers.subset_scan.inclusion_rates import draw_splits
from hetnb.regression._model import as_model
from hetnb.regression._variance_columns import variance_columns

RULES = {"own": "max-t", "paper": "holm"}  # with each one's usual adjustment
FIRST_STAGE = 199


def check_sizes(n: int, K: int | str, rho: float) -> tuple[int, list[int]]:
    """The number of reference rows, and the values of K to scan with."""
    m = int(check_share(rho, "rho, the reference set's share of the rows,") * n + 1e-9)
    smaller = min(m, n - m)
    if isinstance(K, str):
        check_choice(K, "K other than a number", ["auto"])
    tried = candidates(smaller) if isinstance(K, str) else [check_count(K, "K", least=2)]
    if smaller >= 2 * tried[0]:
        return m, tried
    ways = [f"use K={smaller // 2}"] if smaller >= 4 else []
    ways += ["move rho towards 0.5"] if n // 2 >= 2 * tried[0] else []
    ways = ways or (
        ["use K=2 and rho=0.5"] if n >= 8 else ["collect at least 8 rows and use K=2"]
    )
    raise InputError(
        f"Too few rows for K={tried[0]}: rho={rho:g} splits {n} rows into {m} and {n - m}, and "
        f"each set needs {2 * tried[0]}. To go on, {', or '.join(ways)}."
    )


def mute_lone(covariates: ScanCovariates, rule: str) -> None:
    """Warn of covariates that set apart one observation. The default rule does not test them."""
    if covariates.lone.any():
        names = listing(np.array(covariates.names)[covariates.lone].tolist())
        fate = "It gets p = 1" if rule == "own" else 'rule="paper" may select it wrongly'
        warn(f"Only one row differs in {names}, which says nothing about a variance. {fate}.")
        covariates.muted = covariates.lone & (rule == "own")


class ScanJob:
    """A subset scan that is ready to run. The arguments are those of `subset_scan`."""

    def __init__(
        self,
        model: Any,
        z: Any = None,
        *,
        K: int | str = 3,
        rho: float = 0.5,
        n_splits: int = 50,
        alpha: Alpha = None,
        n_boot: int | None = None,
        level: float = 0.05,
        null: str = "hypergeometric",
        adjust: str | None = None,
        rule: str = "own",
        pairs: Any = False,
        rng: Any = None,
    ) -> None:
        self.level, rule = check_level(level), check_choice(rule, "rule", RULES)
        self.adjust = check_choice(
            RULES[rule] if adjust is None else adjust, "adjust", ADJUSTMENTS
        )
        generator = check_rng(rng)
        with collecting() as messages:
            self.model, design = variance_columns(as_model(model), z)
            check_resampling(self.model.dependence)
            design = testable(design, self.model.dependence)
            m, self.tried = check_sizes(self.model.n, K, rho)
            self.covariates, self.seed = from_design(design), generator.integers(2**63, size=2)
            warn_if_estimated(self.model)
            warn_of_shape(self.model, rule)
            mute_lone(self.covariates, rule)
            noise = np.random.default_rng(self.seed[0])
            residuals = (
                Refitted(self.model, noise) if rule == "own" else AsFitted([self.model.e])
            )
        enough = max(499, resamples_needed(self.covariates.p, self.level, self.adjust))
        self.n_boot = enough if n_boot is None else check_count(n_boot, "n_boot")
        staged = rule == "own" and n_boot is None
        self.splits = draw_splits(self.model.n, m, check_count(n_splits, "n_splits"), generator)
        self.bootstrap = ScanBootstrap(
            rule=rule,
            e=self.model.e,
            e_label=self.model.e_label,
            rows=self.model.rows,
            residuals=residuals,
            covariates=self.covariates,
            splits=self.splits,
            tried=self.tried,
            bounds=check_alpha(alpha),
            null=null,
            pairs=check_pairs(pairs, self.covariates.names),
            seed=self.seed,
            dependence=self.model.dependence,
            stages=[FIRST_STAGE, self.n_boot - FIRST_STAGE] if staged else [self.n_boot],
            warnings=tuple(messages),
        )
        self.usual = self.bootstrap.splitter(self.tried[:2][-1])  # of several candidates, K = 3
        self.cancelled = threading.Event()

    def inclusion_rates(self) -> "pd.Series[float]":
        """The observed rates, without resampling. With K="auto", those of K = 3."""
        turns = zip(self.splits, cycle(map(largest_first, self.bootstrap.residuals.samples)))
        rates: Floats = np.mean([self.usual.scan(*turn).subsets[0] for turn in turns], axis=0)
        index = pd.Index(self.covariates.names, name="covariate")
        return pd.Series(rates, index, dtype=float, name="inclusion_rate")

    def cancel(self) -> None:
        """Make `run`, in whichever thread, raise `concurrent.futures.CancelledError`."""
        self.cancelled.set()

    @keeps_warnings
    def run(
        self, *, n_jobs: int = -1, progress: Progress = True, ahead: bool = False
    ) -> SubsetScan:
        """Resample and decide. `progress` counts scans of one split, and runs in this thread.

        With `ahead` every stage is run, so that the result's `.at` never has to wait.
        """
        bootstrap, threads = replace(self.bootstrap, done=[]), count_threads(n_jobs)
        if advice := too_few_resamples(self.n_boot, self.covariates.p, self.level, self.adjust):
            warn(advice)
        scans = [(B + 1) * len(self.splits) * len(self.tried) for B in bootstrap.stages]
        with tracking(sum(scans), "Subset scan", progress, unit="split") as advance:
            how = threads, advance, self.cancelled.is_set
            for stage in range(len(scans) if ahead else 0):
                bootstrap.evidence(stage, *how)
            result = decide(bootstrap, self.level, self.adjust, *how)
            if spared := sum(scans[len(bootstrap.done) :]):
                advance(spared)
        return result
