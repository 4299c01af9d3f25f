"""The intervals that hold more than their share of large residuals, and those residuals."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy import sparse

from hetnb.base.arguments import Floats, Ints
from hetnb.drivers.subset_scan._covariates import Cut, ScanCovariates
from hetnb.drivers.subset_scan.extensions import excess
from hetnb.regression.multiple_testing import resampled_pvalues

SHARES = (0.5, 0.25, 0.1)  # of the residuals that count as large


class Intervals:
    """Counts the large residuals in every interval of every covariate."""

    def __init__(self, e: Floats, covariates: ScanCovariates, cut: Cut) -> None:
        self.size, self.covariates, self.cut = np.abs(e), covariates, cut
        below_top = self.size[self.size < self.size.max()].max(initial=0)
        self.cutoffs = np.minimum(np.quantile(self.size, 1 - np.array(SHARES)), below_top)
        self.rows = np.bincount(cut.cell.ravel())

    def _count(self, draws: Ints) -> tuple[Ints, Ints]:
        """Large rows by [cut-off, cell, sample], and their totals by [cut-off, 1, sample]."""
        n, p = self.cut.cell.shape
        ones, starts = np.ones(n * p, np.float32 if n < 2**24 else float), p * np.arange(n + 1)
        member = sparse.csc_array((ones, self.cut.cell.ravel(), starts), (len(self.rows), n))
        size = self.size[np.ascontiguousarray(draws.T)]
        counts = np.array(
            [member @ (size > c).astype(ones.dtype) for c in self.cutoffs], np.intp
        )
        return counts, counts[:, : self.cut.first[1]].sum(axis=1, keepdims=True)

    def highest(self, draws: Ints, stopped: Callable[[], bool] = bool) -> Floats:
        """For each sample, the highest t of any interval at any cut-off."""
        highest, n = np.zeros(len(draws)), len(self.size)
        batch = max(8, 100_000 // max(len(self.rows), n))
        for start in range(0, len(draws), batch):
            if not stopped():
                counts, large = self._count(draws[start : start + batch])
                t = excess(counts, self.rows[:, None], large, n)
                highest[start : start + batch] = t.max(axis=(0, 1))
        return highest

    def table(self, null: Floats) -> pd.DataFrame:
        """A row for each interval of the observed sample; `null` is the resamples' highest t."""
        covariates, n, cells = self.covariates, len(self.size), np.arange(len(self.rows))
        counts, large = (part[..., 0] for part in self._count(np.arange(n)[None]))
        t = excess(counts, self.rows, large, n)
        best, statistic = t.argmax(axis=0), t.max(axis=0)
        rising = np.take_along_axis(covariates.values, covariates.order, axis=1).ravel()
        ends, owner = np.cumsum(self.rows), np.searchsorted(self.cut.first, cells, "right") - 1
        low, high = rising[ends - self.rows], rising[ends - 1]
        columns = {
            "covariate": [covariates.names[j] for j in owner],
            "interval": list(map(covariates.describe, owner, low, high)),
            "rows": self.rows,
            "cutoff": self.cutoffs[best],
            "large": counts[best, cells],
            "expected": self.rows * large[best, 0] / n,
            "statistic": statistic,
            "adjusted": resampled_pvalues(statistic - 1e-9, null[:, None]),
        }
        return pd.DataFrame(columns)

    def large_rows(self, cell: int, cutoff: float) -> Ints:
        """The positions of a cell's rows above the cut-off, largest first."""
        j = np.searchsorted(self.cut.first, cell, "right") - 1
        rows = np.flatnonzero((self.cut.cell[:, j] == cell) & (self.size > cutoff))
        return rows[np.argsort(-self.size[rows], kind="stable")]
