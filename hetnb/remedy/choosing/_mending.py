"""The search for a better mean: logs first, then curves, and interactions last."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hetnb.base.arguments import Floats, Ints
from hetnb.detect._dependent import groupings
from hetnb.regression._dependence import Dependence, ranks
from hetnb.regression._model import LinearModel
from hetnb.regression.least_squares import least_squares
from hetnb.remedy.choosing import _shapes as shapes
from hetnb.remedy.choosing._shapes import Move, Pieces
from hetnb.remedy.choosing.comparing import STRONG, bic
from hetnb.remedy.choosing.mending import (
    MATERIAL,
    added_pvalue,
    effective_df,
    improvement,
    press,
    worthwhile,
)
from hetnb.remedy.intervals._held_out import shuffled

MOST_ROWS, MOST_STEPS = 5000, 40
SLIGHT = 0.005  # all that the log of a skewed predictor need remove
PRODUCT_BAR = 0.1  # an interaction is harder to report than a curve, so it must do more


def independent_parts(declared: Dependence | None) -> tuple[Ints | None, ...]:
    """Each way of clustering. A series is cut into stretches about the root of its length."""
    if declared is None:
        return (None,)
    if ways := groupings(declared):
        return ways
    assert declared.time is not None
    return (declared.time // int(np.sqrt(declared.time.max() + 1)),)


@dataclass(frozen=True, eq=False)
class MeanTrial:
    """A right-hand side, fitted. `e` is weighted; rows that it fits exactly are not `free`."""

    pieces: Pieces
    e: Floats
    Q: Floats
    steps: tuple[tuple[str, float], ...] = ()  # each new term, with its adjusted p-value

    @cached_property
    def h(self) -> Floats:
        return np.asarray(np.einsum("ij,ij->i", self.Q, self.Q))

    @cached_property
    def rss(self) -> float:
        return max(float(self.e @ self.e), 1e-300)

    @cached_property
    def bic(self) -> float:
        n, k = self.Q.shape
        return bic(-n / 2 * np.log(self.rss / n), k, n)

    def gain_on(self, other: "MeanTrial") -> float:
        """The share of the other's error that this removes."""
        free = other.h < 1 - 1e-8
        if (self.h[free] >= 1 - 1e-8).any():  # it would only fit single observations
            return -np.inf
        loo = [max(press(t.e[free], t.h[free]), 1e-300) for t in (other, self)]
        return improvement((other.rss, self.rss), (loo[0], loo[1]))

    def new_directions(self, columns: Floats) -> Floats:
        """Orthonormal columns for whatever these add to the model."""
        columns = columns / np.maximum(np.linalg.norm(columns, axis=0), 1e-300)
        for _ in range(2):  # the second pass removes the rounding error of the first
            columns = columns - self.Q @ (self.Q.T @ columns)
        U, lengths, _ = np.linalg.svd(columns, full_matrices=False)
        return np.asarray(U[:, lengths > 1e-7])


@dataclass(frozen=True, eq=False)
class MeanSearch:
    """The search for one response, on all the rows or on a seeded sample of a long table."""

    model: LinearModel
    rows: Ints | slice
    y: Floats
    level: float
    parts: tuple[Ints | None, ...]
    loggable: set[str]
    logged: bool = False

    @classmethod
    def of(
        cls, model: LinearModel, level: float, declared: Dependence | None = None
    ) -> "MeanSearch":
        most = max(MOST_ROWS, 20 * model.solution.rank)
        rows: Ints | slice = slice(None)
        if model.n > most:
            rows = np.sort(shuffled(model, np.random.default_rng(0))[:most])
        parts = tuple(g if g is None else ranks(g[rows]) for g in independent_parts(declared))
        return cls(model, rows, model.solution.y[rows], level, parts, shapes.loggable(model))

    @property
    def in_logs(self) -> "MeanSearch":
        """The same search for the log of the response."""
        return replace(self, y=np.log(self.y), logged=True)

    @cached_property
    def _root(self) -> Floats:
        w = self.model.weights
        return np.ones(len(self.y)) if w is None else np.sqrt(w[self.rows])

    def fit(self, pieces: Pieces) -> MeanTrial:
        intercept = self.model.design.intercept
        X = np.hstack([np.ones((len(self.y), int(intercept))), *(p.columns for p in pieces)])
        solved = least_squares(X, self.y, self._root**2, intercept=intercept)
        return MeanTrial(pieces, solved.resid * self._root * (not solved.exact), solved.q())

    @cached_property
    def start(self) -> MeanTrial:
        """The model as it is."""
        return self.fit(shapes.pieces_of(self.model, self.rows))

    def bar(self, now: MeanTrial) -> float:
        """The share of this fit's error that a change must remove."""
        w = self._root**2
        return worthwhile(
            1 - now.rss / float(w @ (self.y - np.average(self.y, weights=w)) ** 2)
        )

    def test(self, now: MeanTrial, columns: Floats, wary: bool = True) -> tuple[float, float]:
        """The p-value for adding some columns, and the share of RSS that they remove.

        If `wary`, the sandwich has only its effective degrees of freedom.
        """
        V = now.new_directions(columns * self._root[:, None])
        df = len(V) - now.Q.shape[1]
        if not 0 < V.shape[1] < df - 1 or not (now.e @ V).any():
            return 1.0, 0.0
        most = effective_df(V, now.e, now.h) if wary else np.inf
        pvalue = max(added_pvalue(V, now.e, now.h, df, g, most) for g in self.parts)
        return pvalue, float(np.sum((now.e @ V) ** 2) / now.rss)

    def _tested(self, now: MeanTrial, moves: Iterable[Move]) -> list[tuple[Move, float, float]]:
        """Each move with its Bonferroni-adjusted p-value and its share, the largest share first."""
        tested = [(move, *self.test(now, move.added)) for move in moves]
        tested.sort(key=lambda found: -found[2])
        return [(move, min(p * len(tested), 1), share) for move, p, share in tested]

    def _take(self, now: MeanTrial, move: Move, pvalue: float) -> MeanTrial:
        return replace(self.fit(move.pieces), steps=(*now.steps, (move.text, pvalue)))

    def _a_log(self, now: MeanTrial, skewed: bool) -> MeanTrial | None:
        """A log costs no coefficient, so it needs no test: only to fit clearly better."""
        least, lead = (SLIGHT, 2) if skewed else (self.bar(now), STRONG)
        moves = shapes.logs(now.pieces, self.loggable)
        for move, pvalue, share in self._tested(now, moves):
            if move.skewed == skewed and share >= least:
                trial = self._take(now, move, pvalue)
                if trial.gain_on(now) >= least and trial.bic <= now.bic - lead:
                    return trial
        return None

    def _passing(
        self, now: MeanTrial, moves: Iterable[Move], least: float
    ) -> Iterator[MeanTrial]:
        """Each move that is both significant and large enough, fitted."""
        for move, pvalue, share in self._tested(now, moves):
            if share >= least and pvalue <= self.level / 2:
                trial = self._take(now, move, pvalue)
                if trial.gain_on(now) >= least and not _aliased(now, move, trial):
                    yield trial

    def _step(self, now: MeanTrial) -> MeanTrial | None:
        """The log of a skewed predictor; else another log or a curve; else an interaction."""
        if log := self._a_log(now, skewed=True):
            return log
        bar, log = self.bar(now), self._a_log(now, skewed=False)
        if log and self.logged:  # its slope is an elasticity, which is easy to report
            return log
        trials = [*([log] if log else []), *self._passing(now, shapes.curves(now.pieces), bar)]
        if not trials and self.model.design.intercept:
            trials += self._passing(now, shapes.products(now.pieces), max(bar, PRODUCT_BAR))
        charge = len(self.y) * MATERIAL / 2  # for each column, beyond BIC's own
        return min(trials, key=lambda t: t.bic + charge * t.Q.shape[1], default=None)

    def with_logs(self) -> MeanTrial:
        """The model with the logs of those predictors that gain by it."""
        now = self.start
        while now.e.any() and (better := self._a_log(now, True) or self._a_log(now, False)):
            now = better
        return now

    def _walk(self) -> MeanTrial:
        now = self.start
        while len(now.steps) < MOST_STEPS and now.e.any() and (better := self._step(now)):
            now = better
        return now

    def run(self) -> MeanTrial:
        """Take steps until none is worth it. A log that then needs a curve may be a wrong turn."""
        found = self._walk()
        curved = [p for p in found.pieces if p.text.startswith(("I(log(", "ns(log("))]
        if not (doubtful := self.loggable & {name for p in curved for name in p.variables}):
            return found
        other = replace(self, loggable=self.loggable - doubtful)._walk()
        return min(other, found, key=lambda trial: trial.bic + STRONG * trial.Q.shape[1])


def _aliased(now: MeanTrial, move: Move, trial: MeanTrial) -> bool:
    """Whether some of a move's new columns add nothing, as with an empty cell."""
    widths = [sum(p.columns.shape[1] for p in pieces) for pieces in (now.pieces, move.pieces)]
    return bool(trial.Q.shape[1] - now.Q.shape[1] < widths[1] - widths[0])
