"""Where the kernel looks up the null mean and mean absolute deviation of each count."""

import math
import threading

import numpy as np
from scipy.special import gammaln

from hetnb.base.arguments import Floats, Ints
from hetnb.drivers.subset_scan.null_distributions import fetch_wallenius, fill_hypergeometric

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
