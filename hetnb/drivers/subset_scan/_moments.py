"""Where the kernel looks up the null mean and mean absolute deviation of each count."""

import math
import threading
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from hetnb.base.arguments import Floats, Ints, Mask
from hetnb.drivers.subset_scan.null_distributions import (
    fetch_wallenius,
    fill_hypergeometric,
    least_wallenius,
    near_wallenius,
    wallenius_moments,
)

MOST_CACHED = 4_000_000  # pairs of moments: 64 MB


class Moments(NamedTuple):
    """A table, and where each resample and threshold finds its part of it."""

    table: Floats  # [column, size, (mu, d)]
    columns: Ints  # [resample, threshold]
    weights: Floats = np.empty(0)  # [column]: the urn's w, if any entry is rough
    rough: Mask = np.empty((0, 0), bool)  # [column, size]: whether the table has only a bound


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

    formula = staticmethod(near_wallenius)

    def __init__(self, sizes: Ints, n_eval: int, alphas: Floats, ranks: Ints) -> None:
        self.n1, self.n2 = sizes.T.astype(np.float32)
        self.ranks, self.expected = np.ascontiguousarray(ranks.T, np.float32), alphas * n_eval

    def _fill(self, above: Ints) -> tuple[Floats, Ints, Ints, Floats]:
        """The table and its columns, and each column's threshold and weight."""
        lowest = above.min(axis=0)
        seen = np.zeros((above.shape[1], int((above - lowest).max()) + 1), bool)
        places = np.arange(above.shape[1]), above - lowest
        seen[places] = True
        columns = (np.cumsum(seen, dtype=np.uint32) - 1).reshape(seen.shape)[places]
        t, extra = np.nonzero(seen)
        w, table = (lowest[t] + extra) / self.expected[t], np.empty((len(t), len(self.n1), 2))
        step = 1 + 8_000 // len(self.n1)  # to stay in the processor's cache
        for part in (slice(start, start + step) for start in range(0, len(t), step)):
            r, weight = self.ranks[t[part]], w[part, None].astype(np.float32)
            found = self.formula(self.n1, np.maximum(self.n2, 1), r, weight)
            table[part, :, 0], table[part, :, 1] = found
        skipped = self.n2 == 0  # such a cell has N = n1 = mu, and d = 0
        table[:, skipped, 0], table[:, skipped, 1] = self.n1[skipped], 0
        return table, np.ascontiguousarray(columns), t, w

    def moments(self, above: Ints) -> Moments:
        """A table with one column for each distinct pair of threshold and count."""
        return Moments(*self._fill(above)[:2])


class BoundedWallenius(NearWallenius):
    """The exact urn for such cells: bounds, which the kernel makes exact where they matter."""

    formula = staticmethod(least_wallenius)

    def moments(self, above: Ints) -> Moments:
        """As above, with the weights. Where there is no bound, the table is exact at once."""
        table, columns, t, w = self._fill(above)
        table[w == 0, :, 0], table[w == 0, :, 1] = self.n1 * (self.n2 == 0), 0
        table[:, self.n1 == 0] = 0
        rough = (w > 0)[:, None] & (self.n1 * self.n2 > 0)
        for place in np.flatnonzero(rough & (table[..., 1] <= 1e-6)):
            column, s = divmod(place, len(self.n1))
            n1, n2, r = int(self.n1[s]), int(self.n2[s]), int(self.ranks[t[column], s])
            table[column, s], rough[column, s] = wallenius_moments(n1, n2, r, w[column]), False
        return Moments(table, columns, w, rough)
