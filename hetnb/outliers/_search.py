"""From a start to every step's estimates, in memory proportional to the number of rows."""

import sys
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
from numba.core import event

from hetnb.base.arguments import Floats, Ints, Mask
from hetnb.outliers import kernels


def straightening(X: Floats) -> Floats:
    """A matrix T such that, for the bulk of the rows, the columns of X T are orthogonal."""
    typical = np.array([np.median(size[size > 0]) for size in np.abs(X.T)])
    scaled = X / typical
    scaled /= np.maximum(1, np.abs(scaled).max(axis=1, keepdims=True))
    return np.asarray(np.linalg.inv(np.linalg.qr(scaled, mode="r")) / typical[:, None])


@dataclass(frozen=True)
class SearchProblem:
    """The numbers that a search works on. `table` holds y, then X, then Z, a variable a row."""

    table: Floats
    floor: float
    scoring: bool
    back: Floats
    centre: Floats
    spread: Floats

    @classmethod
    def of(cls, X: Floats, y: Floats, Z: Floats, form: str, estimator: str) -> "SearchProblem":
        """From X of full rank and Z without a constant, each with an observation a row."""
        q, back = Z.shape[1], straightening(X)
        scoring = estimator == "scoring" and q > 0
        centre, spread = (np.zeros(q), np.ones(q)) if scoring else (Z.mean(0), Z.std(0))
        # Not a matrix product, which may round two identical rows differently.
        straight = [(X * column).sum(axis=1) for column in back.T]
        table = np.array([y, *straight, np.ones(len(y)), *((Z - centre) / spread).T])
        return cls(table, float(form == "one_plus_exp"), scoring, back, centre, spread)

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
        return SearchProblem(table, 0.0, False, self.back, np.empty(0), np.empty(0))

    def fit(self, arrays: tuple[Floats, ...], beta: Floats, gamma: Floats, vary: bool) -> float:
        """Update beta, and gamma if `vary`. Return the scale for r, which is 0 if exact."""
        X, y, Z = arrays
        if self.scoring and vary:
            return kernels.fit_scoring(X, y, Z, self.floor, beta, gamma, self.back)
        rounds = 100 if vary and self.q else 0
        return kernels.fit_penalised(X, y, Z, self.floor, beta, gamma, rounds)

    def runs_away(self, Z: Floats, gamma: Floats) -> bool:
        """Whether the scoring rule's undamped steps have left the range of exp."""
        return self.scoring and not np.abs(gamma @ Z).max() < 700

    def weights(self, gamma: Floats) -> Floats:
        """Every row's weight."""
        w = np.ones(self.n)
        if self.q:
            kernels.weigh(self.table[self.p + 1 :], gamma, self.floor, 200.0, w)
        return w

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
    rescued: tuple[int, ...] = ()  # where scoring ran away, and the penalised fit stood in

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


def usual_batch(n: int) -> int:
    """The most rows to admit between refits."""
    return 1 if n <= 2000 else n // 200


def schedule(m: int, n: int, batch: int) -> list[int]:
    """The subset sizes at which to refit, from m to n."""
    sizes = [m]
    while m < n:
        m += max(1, min(batch, m // 20, (n - m) // 50))
        sizes.append(m)
    return sizes


def run(
    problem: SearchProblem,
    start: Ints,
    batch: int = 1,
    advance: Callable[[int], None] | None = None,
) -> Trace:
    """Search from these rows to all rows, telling `advance` of the steps taken."""
    n, p, enough = problem.n, problem.p, problem.enough
    X, y, _ = problem.arrays()
    order = np.concatenate([start, np.delete(np.arange(n), start)])
    beta, gamma = np.zeros(p), np.zeros(problem.q + 1)
    betas, gammas = np.zeros((n + 1, p)), np.zeros((n + 1, len(gamma)))
    s2, r2, out = np.zeros(n + 1), np.full(n + 1, np.nan), np.empty((p + 2, n))
    distance, deleted = out[:2]
    entered, rescued = np.full(n, len(start)), []
    for m, stop in pairwise([*schedule(len(start), n, batch), n + 1]):
        entered[order[m:]] = m + 1
        subset = problem.arrays(order[:m])
        scale = problem.fit(subset, beta, gamma, m >= enough)
        if problem.runs_away(subset[2], gamma):
            beta[:], gamma[:] = betas[m - 1], 0
            scale = replace(problem, scoring=False).fit(subset, beta, gamma, True)
            rescued.append(m)
        betas[m:stop], gammas[m:stop] = beta, gamma
        w = problem.weights(gamma)
        squares, least = kernels.measure(X, y, w, beta, subset[0], order, m, out)
        if scale:
            s2[m], r2[m] = squares / (m - p), least / scale
        if m < n:
            kernels.select(distance, order, 0, n, stop - 1)
        if stop > m + 1:
            kernels.select(distance, order, 0, stop, m)
            rows = order[m + 1 : stop]
            rows[:] = rows[np.lexsort((rows, distance[rows]))]
            k = np.arange(m + 1, stop)
            entered[rows] = k + 1
            if scale:
                s2[k] = np.cumsum(distance[order[: stop - 1]])[m:] / (k - p)
                r2[k] = deleted[rows] / (scale * s2[k] / s2[m])
        if advance:
            advance(stop - m)
    r2[n] = np.nan  # no row is left outside
    return Trace(problem, start, betas, gammas, s2, np.sqrt(r2), entered, tuple(rescued))


class Announcer(event.Listener):
    """Says once that compilation has begun."""

    said = False

    def on_start(self, event: object) -> None:
        if not self.said:
            self.said = True
            note = "Compiling the forward search: a few seconds, the first time only."
            print(note, file=sys.stderr, flush=True)

    def on_end(self, event: object) -> None:
        pass


def warm_up(problem: SearchProblem) -> None:
    """Compile or load the kernels for this problem, by two steps on a few of its rows."""
    with event.install_listener("numba:compile", Announcer()):
        run(replace(problem, table=problem.table[:, :8].copy()), np.arange(7))
