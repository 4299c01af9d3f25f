"""Where the kernel looks up the null mean and mean absolute deviation of each count."""

import math
import threading

import numpy as np
from scipy.special import gammaln

from hetnb.base.arguments import Floats, Ints
from hetnb.drivers.subset_scan.null_distributions import (
    fetch_wallenius,
    fill_hypergeometric,
    near_wallenius,
)

MOST_CACHED = 4_000_000  # pairs of moments: 64 MB


class Hypergeometric:
    """The urn with equal weights, stopped according to alpha0."""

    def __init__(self, sizes: Ints, n_eval: int) -> None:
        self.table = np.empty((len(sizes), n_eval + 1, 2))
        log_factorial = gammaln(np.arange(1.0, sizes.sum(axis=1).max() + 2))
        fill_hypergeometric(sizes, log_factorial, self.table)

    def moments(self, above: Ints) -> tuple[Floats, Ints]:
        """A table [size, column, (mu, d)], and the column for each [resample, threshold]."""
        return self.table, above


class Wallenius:
    """The urn whose white balls weigh alpha0 / alpha. `ranks` holds r, by [size, threshold]."""

    def __init__(self, sizes: Ints, n_eval: int, alphas: Floats, ranks: Ints) -> None:
        length = max(1, min(6 * math.isqrt(n_eval), MOST_CACHED // ranks.size))
        self.urns = (sizes, ranks, alphas * n_eval)
        self.keys = np.full((len(alphas), length), -1, dtype=np.int32)
        self.shelf = np.empty((len(alphas), length, len(sizes), 2))
        self.lock = threading.Lock()

    def moments(self, above: Ints) -> tuple[Floats, Ints]:
        """A table with one column for each resample and threshold."""
        table = np.empty((self.shelf.shape[2], above.size, 2))
        with self.lock:
            fetch_wallenius(above, *self.urns, self.keys, self.shelf, table)
        return table, np.arange(above.size, dtype=np.uint32).reshape(above.shape)


class NearWallenius:
    """The same urn by a normal approximation, for cells of too many sizes to do exactly."""

    def __init__(self, sizes: Ints, n_eval: int, alphas: Floats, ranks: Ints) -> None:
        self.n1, self.n2 = sizes.T[:, :, None].astype(np.float32)
        self.ranks, self.expected = ranks.astype(np.float32), alphas * n_eval

    def moments(self, above: Ints) -> tuple[Floats, Ints]:
        """A table with one column for each distinct pair of threshold and count."""
        width = above.shape[1]
        keys, columns = np.unique(
            above * np.int64(width) + np.arange(width), return_inverse=True
        )
        count, t = np.divmod(keys, width)
        w = (count / self.expected[t]).astype(np.float32)
        table = np.empty((len(self.n1), len(keys), 2))
        table[..., 0], table[..., 1] = near_wallenius(
            self.n1, np.maximum(self.n2, 1), self.ranks.take(t, axis=1), w
        )
        skipped = self.n2[:, 0] == 0  # such a cell has N = n1 = mu, and d = 0
        table[skipped, :, 0], table[skipped, :, 1] = self.n1[skipped], 0
        return table, columns.reshape(above.shape).astype(np.uint32)
