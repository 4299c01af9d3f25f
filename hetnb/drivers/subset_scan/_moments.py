"""Where the kernel looks up the null mean and mean absolute deviation of each count."""

import math
import threading
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from hetnb.base.arguments import Floats, Ints
from hetnb.drivers.subset_scan.null_distributions import (
    fetch_wallenius,
    fill_hypergeometric,
    near_wallenius,
)

MOST_CACHED = 4_000_000  # pairs of moments: 64 MB
FINAL = np.empty(0)


class Moments(NamedTuple):
    """A table, and where each resample and threshold finds its part of it."""

    table: Floats  # [column, size, (mu, d)]
    columns: Ints  # [resample, threshold]
    rough: Floats = FINAL  # [column]: w, if the kernel is to refine the column before using it


class Hypergeometric:
    """The urn with equal weights, stopped according to alpha0."""

    def __init__(self, sizes: Ints, n_eval: int) -> None:
        self.table = np.empty((n_eval + 1, len(sizes), 2))
        log_factorial = gammaln(np.arange(1.0, sizes.sum(axis=1).max() + 2))
        fill_hypergeometric(sizes, log_factorial, self.table)

    def moments(self, above: Ints) -> Moments:
        """A table with one column for each number above the quantile."""
        return Moments(self.table, above)


class Wallenius:
    """The urn whose white balls weigh alpha0 / alpha. `ranks` holds r, by [size, threshold]."""

    def __init__(self, sizes: Ints, n_eval: int, alphas: Floats, ranks: Ints) -> None:
        length = max(1, min(6 * math.isqrt(n_eval), MOST_CACHED // ranks.size))
        self.urns = (sizes, ranks, alphas * n_eval)
        self.keys = np.full((len(alphas), length), -1, dtype=np.int32)
        self.shelf = np.empty((len(alphas), length, len(sizes), 2))
        self.lock = threading.Lock()

    def moments(self, above: Ints) -> Moments:
        """A table with one column for each resample and threshold."""
        table = np.empty((above.size, self.shelf.shape[2], 2))
        with self.lock:
            fetch_wallenius(above, *self.urns, self.keys, self.shelf, table)
        return Moments(table, np.arange(above.size, dtype=np.uint32).reshape(above.shape))


class NearWallenius:
    """The same urn by a normal approximation, for cells of too many sizes to do exactly."""

    rough = False

    def __init__(self, sizes: Ints, n_eval: int, alphas: Floats, ranks: Ints) -> None:
        self.n1, self.n2 = sizes.T.astype(np.float32)
        self.ranks, self.expected = np.ascontiguousarray(ranks.T, np.float32), alphas * n_eval

    def _urns(self, r: Floats, w: Floats) -> tuple[Floats, Floats]:
        return near_wallenius(self.n1, np.maximum(self.n2, 1), r, w)

    def moments(self, above: Ints) -> Moments:
        """A table with one column for each distinct pair of threshold and count."""
        lowest = above.min(axis=0)
        seen = np.zeros((int((above - lowest).max()) + 1, above.shape[1]), bool)
        places = above - lowest, np.arange(above.shape[1])
        seen[places] = True
        columns = (np.cumsum(seen, dtype=np.uint32) - 1).reshape(seen.shape)[places]
        extra, t = np.nonzero(seen)
        w, table = (lowest[t] + extra) / self.expected[t], np.empty((len(t), len(self.n1), 2))
        step = 1 + 20_000 // len(self.n1)  # to stay in the processor's cache
        for part in (slice(start, start + step) for start in range(0, len(t), step)):
            found = self._urns(self.ranks[t[part]], w[part, None].astype(np.float32))
            table[part, :, 0], table[part, :, 1] = found
        skipped = self.n2 == 0  # such a cell has N = n1 = mu, and d = 0
        table[:, skipped, 0], table[:, skipped, 1] = self.n1[skipped], 0
        return Moments(table, np.ascontiguousarray(columns), w if self.rough else FINAL)


class RoughWallenius(NearWallenius):
    """That approximation with d too low, so that it overstates every scan statistic.

    The allowance covers the count's discreteness, and its skewness when r is near 0 or n2.
    """

    rough = True

    def _urns(self, r: Floats, w: Floats) -> tuple[Floats, Floats]:
        mu, d = super()._urns(r, w)
        edge = np.minimum(r + 1, np.maximum(self.n2 - r, 1))
        error = 0.06 / (d + 0.2) + 0.15 * np.maximum(w, 1) * d / edge
        return mu, np.maximum(d - error, 0.01 * d)
