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
from hetnb.drivers.subset_scan._covariates import ScanCovariates
from hetnb.drivers.subset_scan._moments import Hypergeometric, NearWallenius, Wallenius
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


STEPS = 32  # the default rule tries about this many thresholds


def even_thresholds(bounds: Bounds) -> list[tuple[range, int]]:
    """Evenly spaced thresholds within the bounds."""
    width = bounds[1] - bounds[0]
    return threshold_runs([-(-STEPS // width)] if width else [], bounds)


LANES = 16  # runs of thresholds are padded to what the processor takes at once
STRETCH = 128  # reference rows tallied at a time


class Tables:
    """Thresholds and null moments for cells of the given sizes, a row (n1, n2) each."""

    def __init__(
        self, sizes: Ints, runs: list[tuple[range, int]], m: int, n: int, null: str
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
        weighted = Wallenius if null == "wallenius" else NearWallenius
        self.null = (
            Hypergeometric(sizes, n - m)
            if null == "hypergeometric"
            else weighted(sizes, n - m, top / bottom, self.ranks)
        )
        self.slots = np.empty((0, 0), np.uint8)

    def shorten(self, n2: Ints, size: Ints, tops: range, denominator: int) -> None:
        """Count by threshold and not by rank, for one short run of thresholds."""
        larger, self.largest = np.arange(self.largest + 1), len(self.alphas)
        first = -(-larger * denominator // np.maximum(n2, 1)[:, None]) - tops.start
        slots = np.where(first < len(tops), np.maximum(first, 0), self.largest)
        self.slots = slots.astype(np.uint8)[size]
        self.ranks = np.tile(np.arange(self.largest, dtype=np.uint32), (len(n2), 1))
        self.in_step = np.ones_like(self.in_step)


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
    starts: Ints  # the first position with that size


def largest_first(e: Floats) -> SortedResiduals:
    """Sort one vector of residuals, or each row of a matrix."""
    negative = -np.abs(np.atleast_2d(e))
    order = negative.argsort(axis=1)
    size, starts = -np.take_along_axis(negative, order, 1), np.zeros(order.shape, np.uint32)
    starts[:, 1:] = (size[:, 1:] != size[:, :-1]) * np.arange(1, size.shape[1], dtype=np.uint32)
    return SortedResiduals(order.astype(np.uint32), size, np.maximum.accumulate(starts, axis=1))


class Splitter:
    """Scans any split of these covariates that has m reference rows.

    With `own`, as by default: at fewer thresholds, keeping each covariate's own statistic.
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
        self.null = check_choice(null, "null", ("hypergeometric", "wallenius"))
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
        null = "near" if self.null == "wallenius" and self.own and tied else self.null
        found = (
            size.astype(np.uint32),
            Tables(sizes, runs, self.m, self.covariates.n, null),
        )
        if self.own:
            found[1].shorten(sizes[:, 1], size, *runs[0])
        self.shared = None if tied else found
        return found

    def _prepare(self, reference: Ints) -> tuple[Plan, Tables] | None:
        first = self.cut.first
        kind: Any = np.uint16 if first[-1] < 2**16 else np.uint32
        cell = self.cut.cell.astype(kind)
        place_rows(
            self.covariates.order, self.untied, first, self.interval, reference, self.m, cell
        )
        cells = int(first[-1])
        outside = np.ones((len(cell), -(-cells // LANES) * LANES), np.uint8)
        rows_in = np.zeros((2, cells), np.int64)
        mark_cells(cell, reference, outside, rows_in)
        if not (found := self.shared or self._tables(rows_in)):
            return None
        size, t = found
        return Plan(
            cell, outside, first, size, t.alphas, t.ranks, t.runs, t.in_step, t.slots
        ), t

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
        small = np.uint16 if max(m, n - m) < 2**16 else np.uint32
        tally = np.zeros((STRETCH + 2, plan.outside.shape[1]), small)
        N = np.zeros((len(plan.size), (tables.largest + LANES + 4) // 4 * 4), small)
        work = plan.outside.size + 50 * plan.ranks.size * isinstance(tables.null, Wallenius)
        batch = max(1, min(count, 8_000_000 // work))
        piles = np.empty((2, batch, n), np.uint32)
        for start in range(0, count, batch):
            if stopped():
                break
            part, length = slice(start, start + batch), min(batch, count - start)
            rows, larger = piles[0, :length], piles[1, :length]
            above = np.empty((length, len(plan.alphas)), np.uint32)
            quantiles = tables.upper, tables.fraction
            order, size, starts = resid.order[part], resid.size[part], resid.starts[part]
            deal(order, size, starts, marks, m, *quantiles, rows, larger, above)
            table, columns = tables.null.moments(above)
            found: list[Any] = [answer[part] for answer in answers]
            scan(plan, rows, larger, m, table, columns, tally, N, N.view(np.uint64), *found)
        return answers
