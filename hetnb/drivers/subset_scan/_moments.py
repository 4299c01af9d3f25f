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


class Moments(NamedTuple):
    """A table, and where each resample and threshold finds its part of it."""

    table: Floats  # [column, size, (mu, d)]
    columns: Ints  # [resample, threshold]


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

    def __init__(self, sizes: Ints, n_eval: int, alphas: Floats, ranks: Ints) -> None:
        self.n1, self.n2 = sizes.T.astype(np.float32)
        self.ranks, self.expected = np.ascontiguousarray(ranks.T, np.float32), alphas * n_eval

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
            r, weight = self.ranks[t[part]], w[part, None].astype(np.float32)
            found = near_wallenius(self.n1, np.maximum(self.n2, 1), r, weight)
            table[part, :, 0], table[part, :, 1] = found
        skipped = self.n2 == 0  # such a cell has N = n1 = mu, and d = 0
        table[:, skipped, 0], table[:, skipped, 1] = self.n1[skipped], 0
        return Moments(table, np.ascontiguousarray(columns))
