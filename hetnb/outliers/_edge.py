"""Observations at the edge of the covariates: judged by the bulk, and searched for again."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from hetnb.base.arguments import Floats, Ints, Mask
from hetnb.outliers._preparation import with_twins
from hetnb.outliers._rivals import FEW, FORM, GROUP, HEAVY, NONE, SKEW
from hetnb.outliers._search import SearchProblem, Trace, run
from hetnb.outliers._verdict import SearchVerdict, Watch, as_read, by_count, checked, far_in_z
from hetnb.outliers.diagnosis import price
from hetnb.outliers.edge import (
    bend_pvalue,
    beyond_fences,
    group_pvalue,
    log_variance_error,
    lone_pvalue,
)
from hetnb.outliers.envelopes import decide
from hetnb.outliers.start import independent_rows

LEVEL, GROSS = 0.005, 10  # GROSS is the fewest standard deviations for a conviction alone
AGAIN = (
    "Observations at the edge of the covariates had bent the fit to themselves, so this is a "
    "second search, started from the bulk."
)


@dataclass(frozen=True)
class BulkFit:
    """Everyone's residual and variance by a fit to the bulk, and that of the line there."""

    e: Floats
    variance: Floats
    line: Floats
    loglik: float

    @classmethod
    def of(cls, problem: SearchProblem, bulk: Mask) -> "BulkFit":
        beta, gamma, (X, y, _) = np.zeros(problem.p), np.zeros(problem.q + 1), problem.arrays()
        problem.fit(np.flatnonzero(bulk), beta, gamma)
        w, e, m = problem.weights(gamma), y - beta @ X, bulk.sum()
        s2 = max(np.sum((w * e**2)[bulk]), 1e-300) / (m - problem.p)
        loglik = (np.log(w[bulk]).sum() - m * np.log(s2)) / 2
        return cls(e, s2 / w, s2 * problem.line_variance(w * bulk), loglik)


@dataclass(frozen=True)
class Edge:
    """What the bulk says of those at the edge. `distance` is in standard deviations."""

    bulk: Mask
    distance: Floats
    suspects: Mask
    convicted: Mask


def lone_pvalues(
    problem: SearchProblem, own: BulkFit, bulk: Mask, who: Mask, df: float
) -> Floats:
    """The p-values of some observations, each alone, at the largest variance that is credible."""
    harvey = BulkFit.of(replace(problem, floor=0.0, rule=None), bulk)
    variance = np.maximum(own.variance, harvey.variance)
    variance = np.maximum(variance, variance[bulk].max()) * (df - 2) / df
    Z = problem.arrays()[2].T
    Z = np.column_stack([Z[:, 0], (Z[:, 1:] - Z[:, 1:].mean(0)) / Z[:, 1:].std(0)])
    tau = log_variance_error(Z, bulk)
    return lone_pvalue(own.e[who], variance[who], own.line[who], tau[who], df)


def credible_fit(problem: SearchProblem, own: BulkFit, bulk: Mask) -> BulkFit:
    """Weights that are to be extrapolated must earn twice BIC's price, or they are all 1."""
    constant = BulkFit.of(problem.with_known(np.ones(problem.n)), bulk)
    earned = own.loglik - price(2 * problem.q, int(bulk.sum())) > constant.loglik
    return own if earned else constant


def off_the_line(problem: SearchProblem, fit: BulkFit, bulk: Mask, sides: Mask) -> Mask:
    """The members of each group at an edge that does not lie about the bulk's line."""
    groups, X = np.unique(sides[sides.sum(axis=1) >= 3], axis=0), problem.arrays()[0].T
    pvalues = np.array([group_pvalue(X, fit.e, 1 / fit.variance, bulk, g) for g in groups])
    return np.asarray(groups[pvalues * len(groups) < LEVEL].any(axis=0))


def judge_the_edge(
    problem: SearchProblem, covariates: Floats, flagged: Mask, verdict: SearchVerdict, nu: float
) -> Edge | None:
    """The bulk's judgement, if it suspects any observation that the verdict does not declare."""
    sides = beyond_fences(covariates, flagged)
    far = sides.any(axis=0)
    bulk, least = ~far & ~verdict.outlying, problem.enough if problem.q else problem.p + 5
    if not np.any(far & ~verdict.outlying) or bulk.sum() < least:
        return None
    fit = credible_fit(problem, own := BulkFit.of(problem, bulk), bulk)
    remote, largest = far_in_z(problem), fit.variance[bulk].max()
    variance = fit.variance.clip(largest, np.where(remote, 9 * largest, np.inf))
    distance = np.abs(fit.e) / np.sqrt(variance + fit.line)
    df, share = min(bulk.sum() - problem.p, nu), LEVEL / far.sum()
    suspects = far & (distance > -special.stdtrit(df, share))
    if not np.any(suspects & ~verdict.outlying):
        return None
    other_fault = verdict.name in (HEAVY, SKEW, FORM)
    convicted = suspects & off_the_line(problem, fit, bulk, sides)
    gross, df = suspects & (distance > GROSS), min(df, 3) if other_fault else df
    convicted[gross] |= lone_pvalues(problem, own, bulk, gross, df) < share
    X, y, _ = problem.arrays(np.flatnonzero(bulk))
    straight = bend_pvalue(X.T, y, fit.e[bulk], 1 / fit.variance[bulk]) > 0.01
    convicted = with_twins(problem.table, convicted & straight)
    excused = flagged & ~convicted & ~remote & other_fault
    return Edge(bulk, distance, suspects & ~verdict.outlying & ~excused, convicted)


def from_the_bulk(
    problem: SearchProblem, edge: Edge, rows: Ints, batch: int, watch: Watch
) -> tuple[Trace, SearchVerdict]:
    """A search of these rows that starts from the best of the bulk, and what it reads."""
    part, bulk = replace(problem, table=problem.table.take(rows, axis=1)), edge.bulk[rows]
    members, size = np.flatnonzero(bulk), max(watch.init - problem.p - 1, 1)
    nearest = np.argsort(edge.distance[rows][bulk], kind="stable")[:size]
    spanning = independent_rows(part.arrays(members)[0].T, watch.rng)
    trace = run(part, members[np.union1d(nearest, spanning)], batch)
    return trace, as_read(trace, decide(trace.r, problem.p, watch.init, watch.nu))


def without_convicted(
    problem: SearchProblem, edge: Edge, batch: int, watch: Watch
) -> SearchVerdict:
    """The verdict on all the others, in which the convicted have no say."""
    rest, outlying = np.flatnonzero(~edge.convicted), edge.convicted.copy()
    watch = replace(watch, init=watch.init * len(rest) // problem.n)
    trace, read = from_the_bulk(problem, edge, rest, batch, watch)
    verdict = checked(trace, read, watch)
    outlying[rest] = verdict.outlying
    close_calls = tuple(rest[list(verdict.close_calls)].tolist())
    return replace(verdict, outlying=outlying, close_calls=close_calls)


def search_again(
    problem: SearchProblem, edge: Edge, batch: int, watch: Watch
) -> tuple[Trace, SearchVerdict] | None:
    """A search from the bulk, and its verdict, if the first missed a convicted observation."""
    if not np.any(edge.convicted & edge.suspects):
        return None
    table = problem.table.copy()
    Z = table[problem.p + 1 :]
    ends = (
        Z[:, edge.bulk].min(axis=1, keepdims=True),
        Z[:, edge.bulk].max(axis=1, keepdims=True),
    )
    Z[:, edge.convicted] = Z[:, edge.convicted].clip(*ends)
    everyone = np.arange(problem.n)
    trace, read = from_the_bulk(replace(problem, table=table), edge, everyone, batch, watch)
    if trace.first > watch.init or trace.entered[edge.convicted].min() <= watch.init:
        return None
    verdict = replace(read, outlying=edge.convicted)
    if np.any(read.outlying & ~edge.convicted):
        verdict = without_convicted(problem, edge, batch, watch)
    stands = verdict.name in (NONE, FEW, GROUP)
    clean = max(int(trace.entered[verdict.outlying].min()) - 1, watch.init)
    return trace, replace(
        verdict,
        name=by_count(verdict.outlying) if stands else verdict.name,
        decision=replace(read.decision, clean=clean),
        reason=AGAIN if stands else f"{verdict.reason} {AGAIN}",
    )
