"""A scan in two stages: inclusion rates at once, and the bootstrap when there is time for it.

Making a job checks the arguments and fixes all the randomness, so the quick rates are the final ones.
"""

import threading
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
from hetnb.base.errors import InputError, collecting, keeps_warnings, warn
from hetnb.base.progress import Progress, tracking
from hetnb.drivers.subset_scan._covariates import from_design, warn_if_estimated
from hetnb.drivers.subset_scan._evidence import Evidence
from hetnb.drivers.subset_scan._pairs import Pairs, check_pairs
from hetnb.drivers.subset_scan._records import Intervals
from hetnb.drivers.subset_scan._result import (
    ADJUSTMENTS,
    SubsetScan,
    decide,
    resamples_needed,
    too_few_resamples,
)
from hetnb.drivers.subset_scan._splitter import Alpha, Splitter, check_alpha
from hetnb.drivers.subset_scan._tally import Passenger, count_threads, resample
from hetnb.drivers.subset_scan.extensions import candidates, choose
from hetnb.drivers.subset_scan.inclusion_rates import draw_resamples, draw_splits
from hetnb.regression._model import as_model
from hetnb.regression._variance_columns import variance_columns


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


def warn_if_skewed(e: Floats) -> None:
    """Warn if the residuals are so lopsided that the scan may not keep its level."""
    low, middle, high = np.quantile(e, [0.1, 0.5, 0.9])
    uneven = abs(np.mean(np.sign(e))) > max(0.1, 2.5 / np.sqrt(len(e)))
    if uneven and abs(high + low - 2 * middle) > 0.25 * (high - low):
        warn(
            "The residuals are strongly skewed, and then the scan raises too many false alarms. "
            "Transform the response, or confirm with hn.identify, which allows for skewness."
        )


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
        adjust: str = "holm",
        pairs: Any = False,
        rng: Any = None,
    ) -> None:
        self.level, self.adjust = (
            check_level(level),
            check_choice(adjust, "adjust", ADJUSTMENTS),
        )
        with collecting() as messages:
            self.model, design = variance_columns(as_model(model), z)
            warn_if_estimated(self.model)
            warn_if_skewed(self.model.e)
        self.warnings, self.covariates = tuple(messages), from_design(design)
        self.n_boot = check_count(
            self._default_resamples() if n_boot is None else n_boot, "n_boot"
        )
        m, self.tried = check_sizes(self.model.n, K, rho)
        self.pairs = check_pairs(pairs, self.covariates.names)
        bounds = check_alpha(alpha)
        self.splitters = [Splitter(self.covariates, m, k, bounds, null) for k in self.tried]
        self.usual = self.splitters[:2][-1]  # of several candidates, K = 3
        generator = check_rng(rng)
        self.seed = generator.integers(2**63, size=2)
        self.splits = draw_splits(self.model.n, m, check_count(n_splits, "n_splits"), generator)
        self.cancelled = threading.Event()

    def _default_resamples(self) -> int:
        return max(499, resamples_needed(self.covariates.p, self.level, self.adjust))

    def inclusion_rates(self) -> "pd.Series[float]":
        """The observed rates, without resampling. With K="auto", those of K = 3."""
        itself = draw_resamples(self.model.n, 0, self.seed)
        rates = resample(self.model.e, [self.usual], self.splits, itself).rates[0, 0]
        return pd.Series(
            rates, pd.Index(self.covariates.names, name="covariate"), name="inclusion_rate"
        )

    def cancel(self) -> None:
        """Make `run`, in whichever thread, raise `concurrent.futures.CancelledError`."""
        self.cancelled.set()

    @keeps_warnings
    def run(self, *, n_jobs: int = -1, progress: Progress = True) -> SubsetScan:
        """Resample and decide. `progress` counts scans of one split, and runs in this thread."""
        e, covariates, threads = self.model.e, self.covariates, count_threads(n_jobs)
        if advice := too_few_resamples(self.n_boot, covariates.p, self.level, self.adjust):
            warn(advice)
        counters = [Intervals(e, covariates, splitter.cut) for splitter in self.splitters]
        pairs = Pairs(e, covariates.names, self.usual.cut, self.pairs) if self.pairs else None
        passengers: list[Passenger] = [part.highest for part in [*counters, pairs] if part]
        total = (self.n_boot + 1) * len(self.splits) * len(self.tried)
        with tracking(total, "Subset scan", progress, unit="split") as advance:
            tally = resample(
                e,
                self.splitters,
                self.splits,
                draw_resamples(len(e), self.n_boot, self.seed),
                passengers=passengers,
                threads=threads,
                advance=advance,
                cancelled=self.cancelled.is_set,
            )
        choice, scores = choose(tally.scores)
        own, counter = (choice, np.arange(len(choice))), counters[choice[0]]
        evidence = Evidence(
            rates=tally.rates[own],
            scores=scores,
            e=e,
            e_label=self.model.e_label,
            rows=self.model.rows,
            counter=counter,
            intervals=counter.table(np.array(tally.extras)[own][1:]),
            pairs=pairs.table(tally.extras[-1][1:]) if pairs else None,
            K=self.tried[choice[0]],
            tried=self.tried,
            n_splits=len(self.splits),
            warnings=self.warnings,
        )
        return decide(evidence, self.level, self.adjust)
