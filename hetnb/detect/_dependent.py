"""The F test of an auxiliary regression under a declaration of clusters or time."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import fdtrc

from hetnb.base.arguments import Floats, Ints
from hetnb.base.errors import InputError, listing, warn
from hetnb.detect.dependent_data import (
    cosine_variance,
    mean_leverage,
    pooled_variance,
    quadratic,
    sandwich_variance,
)
from hetnb.formula.design import Design, Term
from hetnb.regression._dependence import Dependence, ranks


@dataclass(frozen=True)
class FTest:
    """F on q and `df` degrees of freedom, and the variance that it was divided by."""

    F: float
    q: int
    df: float
    variance: str

    @property
    def pvalue(self) -> float:
        return float(fdtrc(self.q, self.df, self.F))


def groupings(declared: Dependence) -> tuple[Ints, ...]:
    """The ways of clustering. Driscoll-Kraay errors say that a panel's times are one too."""
    if declared.kind == "DK" and declared.time is not None and len(declared.clusters) == 1:
        return (*declared.clusters, declared.time)
    return declared.clusters


def most_directions(declared: Dependence, n: int) -> int:
    """How many directions can be tested at once."""
    return min((int(g.max()) for g in groupings(declared)), default=n - 3)


def _clustered(U: Floats, S: Floats, r: Floats, ways: tuple[Ints, ...]) -> Iterator[FTest]:
    q, counts = len(S), [int(g.max()) + 1 for g in ways]
    if len(ways) == 2:
        ways, counts = (*ways, ranks(ways[0] * counts[1] + ways[1])), [*counts, min(counts)]
    leverages = [mean_leverage(U, g) for g in ways]
    if q == 1 and max(h.max() for h in leverages) > 0.9:
        yield FTest(0, q, min(counts) - 1, "one cluster, which decides it")
    for name, variance in (("sandwich", sandwich_variance), ("pooled", pooled_variance)):
        Vs = [variance(U, r, g, h) for g, h in zip(ways, leverages)]
        if len(Vs) == 3:
            Vs[2] = Vs[0] + Vs[1] - Vs[2]
        for V, G in zip(Vs, counts):
            df = G - q if name == "sandwich" else G - 1
            yield FTest(quadratic(S, V) * df / (q * (G - 1)), q, df, f"the {name} variance")


def dependent_test(a: Floats, U: Floats, declared: Dependence) -> FTest:
    """Test a on centred orthonormal columns U: the most cautious of the tests that apply."""
    (n, q), a = U.shape, a - a.mean()
    S = a @ U
    r = a - U @ S
    if r @ r <= 1e-20 * (S @ S):  # no noise is left, or there was nothing to explain
        return FTest(np.inf if S.any() else 0, q, n - q - 1, "the usual variance")
    tests = [FTest(S @ S / q / (r @ r / (n - q - 1)), q, n - q - 1, "the usual variance")]
    if ways := groupings(declared):
        tests += _clustered(U, S, r, ways)
    else:
        order = np.argsort(np.asarray(declared.time))
        V, df = cosine_variance(U[order], r[order])
        tests.append(FTest(quadratic(S, V) / q, q, df, "the variance from cosine waves"))
    return max(tests, key=lambda test: (test.pvalue, -test.F))


def nested(term: Term, g: Ints) -> bool:
    """Whether each level of a factor lies inside one cluster."""
    if term.groups is None:
        return False
    home = np.empty(len(term.groups.levels), g.dtype)
    home[term.groups.codes] = g
    return bool(np.array_equal(home[term.groups.codes], g))


def testable(Z: Design, declared: Dependence | None) -> Design:
    """Z without the clusters' own factor, whose levels each have one cluster to speak for them."""
    if declared is None:
        return Z
    for name, count in zip(declared.cluster_names, declared.counts):
        if count < 20:
            warn(f"With only {count} clusters in {name!r}, a test of the variance is rough.")
    own = [t.label for t in Z.terms if any(nested(t, g) for g in groupings(declared))]
    if not own:
        return Z
    why = "a difference in spread between single clusters cannot be told from their dependence"
    if len(own) == len(Z.terms):
        raise InputError(f"{listing(own)} cannot be tested: {why}. Name other columns with z=.")
    warn(f"The variance is not tested against {listing(own)}: {why}.")
    return Z.only([term for term in Z.terms if term.label not in own])
