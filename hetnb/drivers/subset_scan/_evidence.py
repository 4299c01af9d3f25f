"""The bootstrap, in stages, and what it found, kept so that another level costs little."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from hetnb.base.arguments import Floats, Mask
from hetnb.drivers.subset_scan._covariates import ScanCovariates
from hetnb.drivers.subset_scan._dependent import dependent_resamples
from hetnb.drivers.subset_scan._pairs import Pairs
from hetnb.drivers.subset_scan._records import Intervals
from hetnb.drivers.subset_scan._residuals import AsFitted, Refitted
from hetnb.drivers.subset_scan._splitter import Bounds, Splitter
from hetnb.drivers.subset_scan._tally import Passenger, Tally, resample
from hetnb.drivers.subset_scan.extensions import break_ties, choose
from hetnb.drivers.subset_scan.inclusion_rates import draw_resamples
from hetnb.drivers.subset_scan.own_statistics import standardise, strongest_subset
from hetnb.regression._dependence import Dependence


@dataclass(frozen=True, kw_only=True, eq=False)
class Evidence:
    """All that the resampling found. Sample 0 is the observed one."""

    statistics: Floats  # [sample, covariate]: what the decision rests on
    rates: Floats  # [sample, covariate]
    scores: Floats  # [sample]: the global statistic
    counter: Intervals
    intervals: pd.DataFrame
    pairs: pd.DataFrame | None
    K: int


@dataclass(frozen=True, kw_only=True, eq=False)
class ScanBootstrap:
    """A scan with all its randomness fixed. `stages` are the resamples that each stage adds."""

    rule: str
    e: Floats
    e_label: str
    rows: "pd.Index[Any]"
    residuals: AsFitted | Refitted
    covariates: ScanCovariates
    splits: Mask
    tried: list[int]
    bounds: Bounds
    null: str
    pairs: list[tuple[int, int]]
    seed: Any
    dependence: Dependence | None
    stages: list[int]
    warnings: tuple[str, ...]
    done: list[tuple[Tally, Evidence]] = field(default_factory=list)

    def splitter(self, K: int) -> Splitter:
        """What scans a split with K intervals."""
        m, own = int(self.splits[0].sum()), self.rule == "own"
        return Splitter(self.covariates, m, K, self.bounds, self.null, own=own)

    def evidence(
        self,
        stage: int,
        threads: int = 1,
        advance: Callable[[int], object] = int,
        cancelled: Callable[[], bool] = bool,
    ) -> Evidence:
        """The evidence up to this stage, which is run if it is the next."""
        if stage < len(self.done):
            return self.done[stage][1]
        splitters = [self.splitter(K) for K in self.tried]
        counters = [Intervals(self.e, self.covariates, each.cut) for each in splitters]
        sample, names, usual = (
            self.residuals.samples[0],
            self.covariates.names,
            splitters[:2][-1],
        )
        pairs = Pairs(sample, names, usual.cut, self.pairs) if self.pairs else None
        passengers: list[Passenger] = [part.highest for part in [*counters, pairs] if part]
        seed = [*self.seed, stage] if stage else self.seed
        blocks = draw_resamples(len(self.e), self.stages[stage], seed)
        if self.dependence:
            blocks = dependent_resamples(self.dependence, self.stages[stage], seed)
        tally = resample(
            self.residuals,
            splitters,
            self.splits,
            blocks,
            passengers,
            threads,
            advance,
            cancelled,
        )
        tally = self.done[-1][0].joined(tally) if stage else tally
        choice, statistics, scores = self._weigh(tally)
        chosen, counter = (choice, np.arange(len(choice))), counters[choice[0]]
        evidence = Evidence(
            statistics=statistics,
            rates=tally.rates[chosen],
            scores=scores,
            counter=counter,
            intervals=counter.table(tally.extras[chosen][1:]),
            pairs=pairs.table(tally.extras[-1, 1:]) if pairs else None,
            K=self.tried[choice[0]],
        )
        self.done.append((tally, evidence))
        return evidence

    def _weigh(self, tally: Tally) -> tuple[Any, Floats, Floats]:
        """Each sample's choice of K, its covariates' statistics, and its global one."""
        if self.rule == "own":
            T = np.array([standardise(own) for own in tally.own])
            best = T.max(axis=0)  # each covariate takes the K that suits it
            return strongest_subset(T).argmax(axis=0), best, strongest_subset(best)
        choice, scores = choose(tally.scores)
        rates = tally.rates[choice, np.arange(len(choice))]
        several = len(self.tried) > 1
        return choice, break_ties(rates, scores, len(self.splits)) if several else rates, scores
