"""Resamples for the scan that keep whole clusters, or blocks of time, together."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from hetnb.base.arguments import Ints
from hetnb.base.errors import InputError
from hetnb.detect._dependent import groupings
from hetnb.drivers.subset_scan.inclusion_rates import BLOCK
from hetnb.regression._dependence import Dependence


def check_resampling(declared: Dependence | None) -> None:
    """Refuse two-way clusters, which have no independent pieces."""
    if declared and len(groupings(declared)) > 1:
        raise InputError(
            f"hn.subset_scan resamples whole clusters, and {declared.arguments} groups the rows in "
            "two ways. hn.identify allows for that."
        )


def _clusters(sizes: Ints, count: int, rng: np.random.Generator) -> Ints:
    """Each cluster takes the residuals of one of like size, in a circle from a random start."""
    G, starts = len(sizes), np.cumsum(sizes) - sizes
    by_size, near = np.argsort(sizes, kind="stable"), min(G, max(10, G // 4))
    donors = np.empty((count, G), np.intp)
    first = (np.arange(G) - near // 2).clip(0, G - near)
    alike = np.searchsorted(sizes[by_size], sizes[by_size], "left")
    beyond = np.searchsorted(sizes[by_size], sizes[by_size], "right")
    low, high = np.minimum(first, alike), np.maximum(first + near, beyond)
    donors[:, by_size] = by_size[rng.integers(low, high, (count, G))]
    g = np.repeat(np.arange(G), sizes)
    place = rng.integers(sizes[donors])[:, g] + np.arange(len(g)) - starts[g]
    return np.asarray(starts[donors][:, g] + place % sizes[donors][:, g])


def _stretches(n: int, count: int, rng: np.random.Generator) -> Ints:
    """The circular block bootstrap, with blocks of 2 sqrt(n) times."""
    block, within = np.divmod(np.arange(n), round(2 * np.sqrt(n)))
    return np.asarray((rng.integers(n, size=(count, block[-1] + 1))[:, block] + within) % n)


def dependent_resamples(declared: Dependence, n_boot: int, seed: Any) -> Iterator[Ints]:
    """As `draw_resamples`: blocks of positions, of which the first row is the sample itself."""
    order, rng = declared.order, np.random.default_rng(seed)
    n, height = len(order), max(16, BLOCK // len(order))
    draw = partial(_stretches, n)
    if declared.clusters:
        draw = partial(_clusters, np.bincount(declared.clusters[0]))
    for start in range(0, n_boot + 1, height):
        block = np.empty((min(height, n_boot + 1 - start), n), np.int64)
        block[:, order] = order[draw(len(block), rng)]
        if start == 0:
            block[0] = np.arange(n)
        yield block
