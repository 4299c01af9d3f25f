"""The thresholds, tables and plan of one split, made once for any number of residual vectors.

None of them depends on the residuals. Without ties the cells have the same sizes in every split,
and the tables are made once in all. Thresholds are exact fractions: 0.29 admits 29 of 100
comparisons, not the 28 of floating point.
"""

from collections.abc import Callable
from fractions import Fraction
from numbers import Real
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from hetnb.base.arguments import Floats, Ints, Mask, check_choice, check_share
from hetnb.base.errors import InputError
from hetnb.base.lanes import WIDTH
from hetnb.drivers.subset_scan._covariates import ScanCovariates
from hetnb.drivers.subset_scan._moments import (
    BoundedWallenius,
    Hypergeometric,
    NearWallenius,
    Wallenius,
)
from hetnb.drivers.subset_scan.kernel import Plan, deal, mark_cells, place_rows, scan

Alpha: TypeAlias = float | tuple[float, float] | None
Bounds: TypeAlias = tuple[Fraction, Fraction]


def check_alpha(alpha: Any) -> Bounds:
    """The lowest and the highest threshold to try, as exact fractions."""
    if alpha is None:
        return Fraction(0), Fraction(1)
    listed = isinstance(alpha, tuple | list) or getattr(alpha, "ndim", 0) == 1
    ends = list(alpha) if listed else [check_share(alpha, "alpha")] * 2
    if len(ends) == 2 and all(isinstance(end, Real) and 0 <= float(end) <= 1 for end in ends):
        low, high = (Fraction(float(end)).limit_denominator(10**9) for end in ends)
        if low <= high and high > 0 and low < 1:
            return low, high
    raise InputError(
        "alpha, the scan's threshold, must be None, a number between 0 and 1, or a pair "
        f"(lowest, highest) such as (0.01, 0.25), not {alpha!r}."
    )


def threshold_runs(denominators: list[int], bounds: Bounds) -> list[tuple[range, int]]:
    """The thresholds within the bounds, as runs of numerators over one denominator."""
    low, high = bounds
    if low == high:
        return [(range(low.numerator, low.numerator + 1), low.denominator)]
    runs = [
        (range(max(1, -(-low * n2 // 1)), min(n2, high * n2 // 1 + 1)), n2)
        for n2 in denominators
    ]
    if max(denominators, default=0) > 1 and not any(tops for tops, _ in runs):
        raise InputError(
            f"With these rows a p-value is a multiple of 1/{max(denominators)}, and none lies "
            f"between {float(low):g} and {float(high):g}. Widen alpha, or give one number."
        )
    return [run for run in runs if run[0]]


STEPS = 16  # the default rule tries about this many thresholds


def even_thresholds(bounds: Bounds) -> list[tuple[range, int]]:
    """Evenly spaced thresholds within the bounds."""
    width = bounds[1] - bounds[0]
    return threshold_runs([-(-STEPS // width)] if width else [], bounds)


LANES = 16  # runs of thresholds are padded to what the processor takes at once
STRETCH = 128  # reference rows tallied at a time
BLANKS = 8  # rows after the piles


def counter_for(largest: int) -> Any:
    """The narrowest type that the kernel counts in. Narrower is quicker."""
    return np.uint16 if largest < 2**16 else np.uint32


class Tables:
    """Thresholds and null moments for cells of the given sizes, a row (n1, n2) each."""

    def __init__(
        self, sizes: Ints, runs: list[tuple[range, int]], m: int, n: int, null: Any
    ) -> None:
        lengths = [-(-len(tops) // LANES) * LANES for tops, _ in runs]
        self.runs = np.cumsum([0, *lengths]).astype(np.uint32)
        padded = np.concatenate(
            [tops.start + np.arange(k) for (tops, _), k in zip(runs, lengths)]
        )
        top = np.minimum(padded, np.repeat([tops[-1] for tops, _ in runs], lengths))
        bottom = np.repeat([denominator for _, denominator in runs], lengths)
        self.alphas = np.where(top == padded, top / bottom, 0.0)
        self.ranks = (top * sizes[:, 1:] // bottom).astype(np.uint32)
        self.largest, offset = int(sizes[:, 1].max()), self.ranks - top
        lowest, highest = (
            f.reduceat(offset, self.runs[:-1], 1) for f in (np.minimum, np.maximum)
        )
        self.in_step = np.ascontiguousarray(lowest == highest)
        below, rest = np.divmod((bottom - top) * (m - 1), bottom)
        self.upper, self.fraction = (m - 2 - below).astype(np.uint32), rest / bottom
        weights = () if null is Hypergeometric else (top / bottom, self.ranks)
        self.sizes, self.null = sizes, null(sizes, n - m, *weights)
        self.counter = counter_for(n)
        self.limits = np.empty((0, WIDTH), self.counter)

    def shorten(self, size: Ints) -> None:
        """Count by threshold and not by rank, for one short run of thresholds."""
        thresholds = len(self.alphas)
        padded = np.pad(size, (0, -len(size) % WIDTH), "edge").reshape(-1, WIDTH)
        limits = self.ranks[padded].transpose(0, 2, 1).reshape(-1, WIDTH)
        self.limits, self.largest = np.ascontiguousarray(limits, self.counter), thresholds
        self.ranks = np.tile(np.arange(thresholds, dtype=np.uint32), (len(self.sizes), 1))
        self.in_step = np.ones_like(self.in_step)


def _bits(outside: Ints, reference: Ints, cells: int) -> Ints:
    """Words by [block, row], then a blank row. The last cell is repeated to fill its block."""
    outside[:, cells:] = outside[:, cells - 1, None]
    words = np.packbits(outside, bitorder="little").view(np.uint32).reshape(len(outside), -1)
    bits = np.zeros((words.shape[1], len(words) + 1), np.uint32)
    bits[:, :-1] = words.T
    bits[:, :-1] ^= reference - np.uint32(1)  # flips the evaluation rows
    return bits


def _aligned_zeros(height: int, width: int, kind: Any) -> Ints:
    """A matrix that starts on a line of the processor's cache, so that rows do not straddle."""
    space = np.zeros(height * width + 32, kind)
    start = -space.ctypes.data % 64 // space.itemsize
    return space[start : start + height * width].reshape(height, width)


class Answers(NamedTuple):
    """One split's highest scan statistic, threshold and subset, a row for each residual vector."""

    scores: Floats
    alphas: Floats
    subsets: Mask
    own: Floats  # [vector, covariate]; no columns under the paper's rule


class SortedResiduals(NamedTuple):
    """Residual vectors in order of falling |e|, by [vector, position]."""

    order: Ints  # the row
    size: Floats  # its |e|
    has_ties: Mask  # [vector]


def largest_first(e: Floats) -> SortedResiduals:
    """Sort one vector of residuals, or each row of a matrix."""
    negative = -np.abs(np.atleast_2d(e))
    order = negative.argsort(axis=1)
    size = -np.take_along_axis(negative, order, 1)
    has_ties = (size[:, 1:] == size[:, :-1]).any(axis=1)
    return SortedResiduals(order.astype(counter_for(size.shape[1])), size, has_ties)


class Splitter:
    """Scans any split of these covariates that has m reference rows.

    With `own`, as by default: at fewer thresholds, keeping each covariate's own statistic.
    Wallenius's urn is then approximate on tied covariates.
    """

    def __init__(
        self,
        covariates: ScanCovariates,
        m: int,
        K: int,
        bounds: Bounds,
        null: str,
        own: bool = False,
    ) -> None:
        self.covariates, self.m, self.bounds, self.own = covariates, m, bounds, own
        self.null: type = Hypergeometric
        if check_choice(null, "null", ("hypergeometric", "wallenius")) == "wallenius":
            for_ties = NearWallenius if own else BoundedWallenius
            self.null = for_ties if covariates.tied.any() else Wallenius
        self.cut = covariates.cut(K)
        self.untied = np.flatnonzero(~covariates.tied).astype(np.uint32)
        by_rank = [K * np.arange(rows) // rows for rows in (m, covariates.n - m)]
        self.interval = np.concatenate(by_rank).astype(np.uint32)
        self.shared: tuple[Ints, Tables] | None = None

    def _tables(self, rows_in: Ints) -> tuple[Ints, Tables] | None:
        """Each cell's size, and the tables. None if there is no threshold to try."""
        n1, n2 = rows_in[0], self.m - rows_in[1]
        _, cells, size = np.unique(
            n1 * (self.m + 1) + n2, return_index=True, return_inverse=True
        )
        denominators = np.unique(n2[(n1 > 0) & (n2 > 0)]).tolist()
        tied = self.covariates.tied.any()
        if self.own:
            runs = even_thresholds(self.bounds) if denominators else []
        else:
            runs = threshold_runs(denominators[-1:] if tied else denominators, self.bounds)
        if not runs:
            return None
        sizes = np.column_stack([n1[cells], n2[cells]])
        found = (
            size.astype(np.uint32),
            Tables(sizes, runs, self.m, self.covariates.n, self.null),
        )
        if self.own:
            found[1].shorten(size)
        self.shared = None if tied else found
        return found

    def _prepare(self, reference: Ints) -> tuple[Plan, Tables] | None:
        first = self.cut.first
        cell = self.cut.cell.astype(counter_for(first[-1]))
        place_rows(
            self.covariates.order, self.untied, first, self.interval, reference, self.m, cell
        )
        cells, block = int(first[-1]), WIDTH if self.own else LANES
        outside = np.ones((len(cell), -(-cells // block) * block), np.uint8)
        rows_in = np.zeros((2, cells), np.int64)
        mark_cells(cell, reference, outside, rows_in)
        if not (found := self.shared or self._tables(rows_in)):
            return None
        size, t = found
        bits = _bits(outside, reference, cells) if self.own else np.empty((0, 0), np.uint32)
        thresholds = t.alphas, t.ranks, t.runs, t.in_step
        return Plan(cell, outside, first, size, *thresholds, t.sizes, bits, t.limits), t

    def _batch(self, plan: Plan) -> int:
        """How many vectors to scan between two looks at `stopped`."""
        work = plan.outside.size + 50 * plan.ranks.size * (self.null is Wallenius)
        if self.null is BoundedWallenius:  # the vectors of a batch share its table
            return 1 + 40_000_000 // work
        return 1 + (24_000_000 if self.own else 8_000_000) // work

    def scan(
        self, reference: Mask, resid: SortedResiduals, stopped: Callable[[], bool] = bool
    ) -> Answers:
        """Scan each residual vector, in short batches, until `stopped()`."""
        (count, n), m, p = resid.order.shape, self.m, self.covariates.p
        subsets, own = np.zeros((count, p), bool), np.zeros((count, p * self.own))
        answers = Answers(np.zeros(count), np.full(count, np.nan), subsets, own)
        marks = reference.astype(np.uint8)  # the compiler would branch on a bool
        if stopped() or not (prepared := self._prepare(marks)):
            return answers
        plan, tables = prepared
        shape = (m + 1 + len(plan.alphas), WIDTH)
        shape = shape if self.own else (STRETCH + 2, plan.outside.shape[1])
        tally = _aligned_zeros(*shape, tables.counter)
        N = np.zeros((len(plan.size), (tables.largest + LANES + 4) // 4 * 4), tables.counter)
        counts: Any = tally, N, N.view(np.uint64)
        batch = min(count, self._batch(plan))
        piles = np.empty((2, batch, n + BLANKS), tables.counter)
        piles[0, :, n:], piles[1, :, n:] = n, m
        for start in range(0, count, batch):
            if stopped():
                break
            part, length = slice(start, start + batch), min(batch, count - start)
            rows, larger = piles[0, :length], piles[1, :length]
            above = np.empty((length, len(plan.alphas)), np.uint32)
            quantiles = tables.upper, tables.fraction
            order, size, has_ties = resid.order[part], resid.size[part], resid.has_ties[part]
            deal(order, size, has_ties, marks, m, *quantiles, rows, larger, above)
            moments: Any = tables.null.moments(above)
            found: list[Any] = [answer[part] for answer in answers]
            scan(plan, rows, larger, m, *moments, *counts, *found)
        return answers
