"""From a start to every step's estimates, in memory proportional to the number of rows."""

import sys
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numba.core import event
from scipy import linalg

from hetnb.base.arguments import Floats, Ints, Mask
from hetnb.base.compiled import notice
from hetnb.outliers import kernels


def straightening(X: Floats) -> Floats:
    """A matrix T such that, for the bulk of the rows, the columns of X T are orthogonal.

    Normal equations lose digits on nearly parallel columns, such as a year and its square.
    Distant rows are shrunk first, or one wild x would set the coordinates for all.
    """
    typical = np.array([np.median(size[size > 0]) for size in np.abs(X.T)])
    scaled = X / typical
    scaled /= np.maximum(1, np.abs(scaled).max(axis=1, keepdims=True))
    return np.asarray(np.linalg.inv(np.linalg.qr(scaled, mode="r")) / typical[:, None])


@dataclass(frozen=True)
class SearchProblem:
    """The numbers that a search works on. `table` holds y, then X, then Z, a variable a row.

    The penalty treats all of gamma alike, so Z is standardised, once, over all observations. The
    scoring rule takes it as it comes. Constant variance is Harvey's form with no covariates.
    """

    table: Floats
    floor: float
    rule: kernels.Rule | None  # of the scoring estimator
    back: Floats
    centre: Floats
    spread: Floats

    @classmethod
    def of(
        cls,
        X: Floats,
        y: Floats,
        Z: Floats,
        form: str,
        estimator: str,
        step_length: float = 1.0,
    ) -> "SearchProblem":
        """From X of full rank and Z without a constant, each with an observation a row."""
        q, back = Z.shape[1], straightening(X)
        scoring = estimator == "scoring" and q > 0
        centre, spread = (np.zeros(q), np.ones(q)) if scoring else (Z.mean(0), Z.std(0))
        # Not a matrix product, which may round two identical rows differently.
        straight = [(X * column).sum(axis=1) for column in back.T]
        table = np.array([y, *straight, np.ones(len(y)), *((Z - centre) / spread).T])
        rule = (back, float(step_length)) if scoring else None
        return cls(table, float(form == "one_plus_exp"), rule, back, centre, spread)

    @property
    def scoring(self) -> bool:
        return self.rule is not None

    @property
    def n(self) -> int:
        return int(self.table.shape[1])

    @property
    def p(self) -> int:
        return len(self.back)

    @property
    def q(self) -> int:
        return len(self.centre)

    @property
    def enough(self) -> int:
        """The subset size from which the variance function is estimated."""
        return 6 if self.scoring else 5 * (self.p + self.q + 1)

    def arrays(self, rows: Ints | None = None) -> tuple[Floats, Floats, Floats]:
        """X, y and Z as the kernels take them, for some rows or for all."""
        table, p = self.table if rows is None else self.table.take(rows, axis=1), self.p
        return table[1 : p + 1], table[0], table[p + 1 :]

    def with_response(self, y: Floats) -> "SearchProblem":
        """The same design with another response."""
        return replace(self, table=np.vstack([y, self.table[1:]]))

    def with_known(self, w: Floats) -> "SearchProblem":
        """The constant-variance problem that results if these are the true weights."""
        table = np.vstack([self.table[: self.p + 1] * np.sqrt(w), np.ones(self.n)])
        return SearchProblem(table, 0.0, None, self.back, np.empty(0), np.empty(0))

    def fit(self, rows: Ints, beta: Floats, gamma: Floats) -> float:
        """Update beta and gamma from these rows. Return the scale for r, which is 0 if exact."""
        rounds = 100 if self.q and len(rows) >= self.enough else 0
        part = self.table.take(rows, axis=1)
        return kernels.fit_subset(part, len(rows), self.floor, beta, gamma, rounds, self.rule)[
            0
        ]

    def weights(self, gamma: Floats) -> Floats:
        """Every row's weight."""
        w = np.ones(self.n)
        if self.q:
            kernels.weigh(self.table[self.p + 1 :], gamma, self.floor, 200.0, w)
        return w

    def line_variance(self, w: Floats) -> Floats:
        """x'(X'WX)^-1 x at every row: the variance of its fitted value, over sigma^2."""
        X = self.arrays()[0]
        kernels.factor(L := (X * w) @ X.T, 0.0)
        roots = linalg.solve_triangular(L, X, lower=True, check_finite=False)
        return np.asarray(np.sum(roots**2, axis=0))

    def in_user_units(self, gamma: Floats) -> tuple[Floats, Floats]:
        """The intercept and the slopes of gamma, for Z as it was given."""
        slopes = gamma[..., 1:] / self.spread
        return gamma[..., 0] - slopes @ self.centre, slopes


@dataclass(frozen=True)
class Trace:
    """The record of one search. Arrays of estimates are indexed by the subset size m."""

    problem: SearchProblem
    start: Ints
    beta: Floats
    gamma: Floats
    s2: Floats
    r: Floats
    entered: Ints  # for each row, the size from which it never leaves
    rescued: list[int]  # where scoring diverged, and the penalised fit stood in

    @cached_property
    def first(self) -> int:
        """The step after the last at which the subset lay exactly on its fit."""
        return int(np.flatnonzero(self.s2 == 0)[-1]) + 1

    def weights(self, m: int) -> Floats:
        """Every row's weight at step m."""
        return self.problem.weights(self.gamma[m])

    def residuals(self, m: int) -> Floats:
        """Every row's unweighted residual at step m."""
        X, y, _ = self.problem.arrays()
        e = np.empty(len(y))
        kernels.residuals(X, y, self.beta[m], e)
        return e

    def inside(self, m: int) -> Mask:
        """Which rows are in the subset of size m."""
        n, rows = self.problem.n, self.start
        if m > len(self.start):
            e, order = self.residuals(m - 1), np.arange(n)
            kernels.select(self.weights(m - 1) * e * e, order, 0, n, m - 1)
            rows = order[:m]
        return np.bincount(rows, minlength=n) > 0


def robust_start(problem: SearchProblem, sets: Ints) -> Ints:
    """The set of least median of squares among these candidates."""
    X, y, _ = problem.arrays()
    betas = np.linalg.solve(X.T[sets], y[sets][..., None])[..., 0]
    return np.asarray(sets[kernels.least_median_of(X, y, betas)])


def usual_batch(n: int) -> int:
    """The most rows to admit between refits. A full search costs n squared."""
    return 1 if n <= 5000 else n // 200


def run(
    problem: SearchProblem,
    start: Ints,
    batch: int = 1,
    advance: Callable[[int], None] | None = None,
) -> Trace:
    """Search from these rows to all rows, telling `advance` of the steps taken."""
    n = problem.n
    entered, record = np.full(n, len(start)), np.zeros((n + 1, len(problem.table) + 2))
    return walk_on(problem, start, start, entered, record, batch, advance)


def retrace(trace: Trace, m: int, advance: Callable[[int], None] | None = None) -> Trace:
    """The same search up to size m, and from there in single steps."""
    rescued = np.isin(np.arange(len(trace.r)), trace.rescued)
    record = np.column_stack([trace.s2, trace.r**2, rescued, trace.beta, trace.gamma])
    record[m:] = 0
    inside, entered = np.flatnonzero(trace.inside(m)), np.minimum(trace.entered, m)
    return walk_on(trace.problem, trace.start, inside, entered, record, 1, advance)


def walk_on(
    problem: SearchProblem,
    start: Ints,
    inside: Ints,
    entered: Ints,
    record: Floats,
    batch: int,
    advance: Callable[[int], None] | None,
) -> Trace:
    """Finish a search whose subset is now `inside`."""
    n, p, m = problem.n, problem.p, len(inside)
    order = np.concatenate([inside, np.delete(np.arange(n), inside)]).astype(np.intp)
    while m <= n:  # in stretches, so that a bar can move and an interrupt be heard
        sizes = p, problem.enough, batch, m, min(n + 1, m + batch * (1 + 2**20 // n))
        reached = kernels.walk(
            problem.table, problem.floor, problem.rule, order, entered, record, sizes
        )
        if advance:
            advance(reached - m)
        m = reached
    s2, r2, rescued = record.T[:3]
    r = np.where(s2 > 0, np.sqrt(r2), np.nan)
    r[n] = np.nan  # nothing is left outside
    beta, gamma = record[:, 3 : 3 + p].copy(), record[:, 3 + p :].copy()
    return Trace(
        problem, start, beta, gamma, s2.copy(), r, entered, np.flatnonzero(rescued).tolist()
    )


class Announcer(event.Listener):
    """Says once that compilation has begun."""

    said = False

    def on_start(self, event: object) -> None:
        if not self.said:
            self.said = True
            print(notice("the forward search", kernels.walk), file=sys.stderr, flush=True)

    def on_end(self, event: object) -> None:
        pass


def warm_up(problem: SearchProblem) -> None:
    """Compile or load the kernels for this problem, by two steps on a few of its rows."""
    with event.install_listener("numba:compile", Announcer()):
        run(replace(problem, table=problem.table[:, :8].copy()), np.arange(7))
