"""The default test under a declaration of clusters or time.

The sizes, directions and parts are the same. Each p-value is the larger of the usual one, which
allows for skewness, and that of `dependent_test`.
"""

from dataclasses import dataclass, fields
from itertools import combinations

import numpy as np

from hetnb.base.arguments import Floats
from hetnb.detect._dependent import dependent_test, most_directions, testable
from hetnb.drivers.identify.any_model import DriverProblem, prepare
from hetnb.drivers.identify.combining_tests import (
    GlobalTest,
    combined,
    direction_of,
    direction_pvalue,
    trends_pvalue,
)
from hetnb.drivers.identify.trend_and_bend import (
    Sizes,
    _own_parts,
    inverse_root,
    partial_t,
    skewed_pvalue,
    term_largest,
    term_pvalues,
)
from hetnb.formula.design import Design
from hetnb.regression._dependence import Dependence
from hetnb.regression._model import Model
from hetnb.regression.multiple_testing import sidak


@dataclass(frozen=True, eq=False)
class DependentProblem(DriverProblem):
    """A problem whose observations come in clusters or in time order."""

    declared: Dependence

    def _along(self, sizes: Sizes, column: Floats) -> float | None:
        if (v := direction_of(column, self.spent)) is None:
            return None
        usual = direction_pvalue(sizes, v, self.spent) or 0
        return max(usual, dependent_test(sizes.a, v[:, None], self.declared).pvalue)

    def _trends(self, sizes: Sizes) -> float | None:
        basis, k = self.basis, self.basis.n_trends
        W, usual = inverse_root(basis.gram[:k, :k])[0], trends_pvalue(sizes, basis)
        if usual is None or W.shape[1] > most_directions(self.declared, len(sizes.a)):
            return None
        return max(
            usual,
            dependent_test(sizes.a, np.asarray(basis.columns[:, :k] @ W), self.declared).pvalue,
        )

    def _pairs(self, sizes: Sizes, marginal: Floats) -> list[tuple[int, int, float]]:
        """The products of the four most suspect terms that have a single trend."""
        T, term = self.whole.columns, self.whole.term[: self.whole.n_trends]
        lone = (np.bincount(term)[term] == 1).nonzero()[0]
        chosen = np.sort(lone[np.argsort(marginal[term[lone]], kind="stable")[:4]])
        return [
            (int(term[i]), int(term[j]), p)
            for i, j in combinations(chosen, 2)
            if (p := self._along(sizes, len(T) * T[:, i] * T[:, j])) is not None
        ]

    def _global(self, sizes: Sizes) -> GlobalTest:
        basis, whole, mean = self.basis, self.whole, self.mean.direction()
        columns = (basis.columns[:, j] for j in range(len(basis.term)))
        each = np.array([self._along(sizes, v) for v in columns], dtype=float)
        marginal = term_pvalues(each, basis)
        pairs = self._pairs(sizes, marginal)
        every = {
            "single": sidak(marginal),
            "trends": self._trends(sizes),
            "mean": None if mean is None else self._along(sizes, mean),
            "bends": self._along(sizes, whole.bends),
            "pairs": sidak([p for *_, p in pairs]) if pairs else None,
        }
        parts = {name: p for name, p in every.items() if p is not None}
        best = min(pairs, key=lambda pair: pair[2], default=None)
        return GlobalTest(combined(parts), parts, marginal, best)

    def _adjusted(self, sizes: Sizes) -> tuple[Floats, Floats]:
        t, df, skewness = partial_t(sizes, self.basis)
        p = skewed_pvalue(t, df, skewness)
        for j, own in enumerate(_own_parts(self.basis, *self.basis.solved).T):
            if own.any():
                test = dependent_test(
                    sizes.a, (self.basis.columns @ own)[:, None], self.declared
                )
                t[j], p[j] = min(abs(t[j]), np.sqrt(test.F)), max(p[j], test.pvalue)
        return term_largest(t, self.basis), term_pvalues(p, self.basis)

    def improves_mean(self, e: Floats, change: Floats, level: float) -> bool:
        """Whether a change in the fitted values is more than the dependence would give."""
        v = direction_of(change / np.abs(change).max(), self.spent[:, :0])
        if v is None or any(np.bincount(g, v * v).max() > 0.8 for g in self.declared.clusters):
            return False  # one cluster would decide it
        return dependent_test(e, v[:, None], self.declared).pvalue <= level


def problem_for(model: Model, z: Design) -> DriverProblem:
    """`prepare`, under the model's declaration if it has one."""
    problem = prepare(model, testable(z, model.dependence))
    if model.dependence is None:
        return problem
    declared = model.dependence.take(np.arange(model.n)[problem.rows])
    same = {field.name: getattr(problem, field.name) for field in fields(problem)}
    return DependentProblem(**same, declared=declared)
