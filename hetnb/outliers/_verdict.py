"""From the paper's list to a verdict: rival explanations first, then simulated envelopes."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from hetnb.base.arguments import Mask
from hetnb.base.errors import name_rows
from hetnb.base.progress import Progress, tracking
from hetnb.outliers._preparation import with_twins
from hetnb.outliers._rivals import (
    CHANCE,
    FEW,
    FORM,
    GROUP,
    NONE,
    Rival,
    chance,
    other_forms,
    other_shapes,
    tails_suffice,
    with_strangers,
)
from hetnb.outliers._search import SearchProblem, Trace, run
from hetnb.outliers.calibration import clean_samples, formula_holds, heights, settled
from hetnb.outliers.diagnosis import unexplained
from hetnb.outliers.edge import beyond_fences
from hetnb.outliers.envelopes import Decision

ASTRAY = "Most are ordinary in a fit to all the data: the search had underrated their variance."
DOUBTFUL = (
    "In a sample of this size heavy tails cannot be ruled out, and they would account for the "
    "list. Check it against the source before you delete anything."
)


@dataclass(frozen=True)
class Watch:
    """How a search is read. `estimated` says whether nu was."""

    init: int
    nu: float
    estimated: bool
    rng: np.random.Generator
    progress: Progress


@dataclass(frozen=True)
class SearchVerdict:
    """The diagnosis, the outliers that it leaves, and a sentence on why."""

    name: str
    outlying: Mask
    decision: Decision
    reason: str = ""
    close_calls: tuple[int, ...] = ()  # the positions of those that were only just cleared

    def in_words(self, rows: pd.Index) -> str:
        """The reason, and the close calls by their labels."""
        if not self.close_calls:
            return self.reason
        return (
            f"{self.reason} Cleared, but extreme enough to check against the source: "
            f"{name_rows(rows[list(self.close_calls)])}."
        )


def by_count(outlying: Mask) -> str:
    """The name for a list that stands."""
    many = outlying.sum() >= max(10, 0.05 * len(outlying))
    return GROUP if many else FEW if outlying.any() else NONE


def as_read(trace: Trace, decision: Decision, reason: str = "") -> SearchVerdict:
    """The verdict that takes a decision at its word."""
    outlying = with_twins(trace.problem.table, ~trace.inside(decision.clean))
    return SearchVerdict(by_count(outlying), outlying, decision, reason)


def far_in_z(problem: SearchProblem) -> Mask:
    """Who is beyond the fences in a variance covariate."""
    return np.asarray(
        beyond_fences(problem.arrays()[2].T, np.zeros(problem.n, bool)).any(axis=0)
    )


def best_rival(
    trace: Trace, read: SearchVerdict, plain: Rival, to_beat: float, watch: Watch
) -> SearchVerdict:
    """The best explanation of a list, and what it leaves."""
    n, clean, flagged = trace.problem.n, read.decision.clean, read.outlying
    X, plain = trace.problem.arrays()[0].T, replace(plain, free=int(watch.estimated))
    shapes = list(other_shapes(plain, 1 if watch.nu == np.inf else 2))
    rivals = [plain, *shapes, *other_forms(plain, X, X @ trace.beta[clean])]
    if max(rival.merit for rival in rivals) <= to_beat:
        rivals.append(with_strangers(shapes[0], flagged))
    best = judge = max(rivals, key=lambda rival: rival.merit)
    at_edge = np.any(far_in_z(trace.problem) & flagged)  # its variance was extrapolated
    sure = not (watch.estimated or at_edge) and formula_holds(n, trace.problem.q, watch.nu)
    if best.merit <= to_beat or (best is plain and sure):
        return read
    if best.name == FORM:  # the tails may be wrong as well
        judge = max(best, *other_shapes(best), key=lambda rival: rival.bic)
    left, nP = unexplained(judge.model, judge.theta, judge.free, flagged)
    clear_win = best.bic > max(plain.bic, to_beat)
    if left.sum() == flagged.sum() or (not clear_win and 2 * left.sum() > flagged.sum()):
        return read
    if best.name == FORM and not trace.problem.q:  # the classical search, asked for by name
        return replace(read, name=FORM, reason="Give z and a form, and search again.")
    if best is plain and not left.any():
        return as_read(trace, Decision(None, "", n), CHANCE)
    clean = max(clean, int(trace.entered[left].min(initial=n + 1)) - 1)
    name, reason, cleared = FEW if best is plain else best.name, best.reason, flagged & ~left
    if best is not plain and np.median(nP[cleared]) > 0.2 * n:
        reason = f"{ASTRAY} {reason}"
    if best is not plain and not clear_win:
        reason += " The evidence for that is slight."
    close = tuple(int(i) for i in np.argsort(nP) if cleared[i] and nP[i] < 0.5)
    return SearchVerdict(name, left, replace(read.decision, clean=clean), reason, close)


def by_simulation(trace: Trace, verdict: SearchVerdict, watch: Watch) -> SearchVerdict:
    """The verdict, if from its clean size on the curve is above the simultaneous envelope."""
    n, clean, curves = trace.problem.n, verdict.decision.clean, [trace.r]
    with tracking(199, "Clean samples", watch.progress, unit="search") as advance:
        for sample, start in clean_samples(trace, clean, 199, 40, watch.rng, watch.nu):
            curves.append(run(sample, start, 1 + n // 200).r)
            advance(1)
            if len(curves) == 40 and settled(heights(np.array(curves), clean)):
                break
    T = heights(np.array(curves), clean)
    if np.sum(T[1:] >= T[0]) < 2:
        return verdict
    reason = "Clean samples simulated from the fit go as high."
    close = np.flatnonzero(verdict.outlying).tolist() if verdict.name == FEW else []
    return replace(as_read(trace, Decision(None, "", n), reason), close_calls=tuple(close))


def checked(trace: Trace, read: SearchVerdict, watch: Watch) -> SearchVerdict:
    """The verdict on a list, after its rivals and, where the formula fails, simulation."""
    if read.name == NONE:
        return read
    clean, large = (
        read.decision.clean,
        formula_holds(trace.problem.n, trace.problem.q, watch.nu),
    )
    clear_gap = trace.r[clean] > max(2, 6 / read.outlying.sum()) * trace.r[clean - 1]
    if clear_gap and large:
        return read
    plain, to_beat = chance(trace, clean, read.outlying, watch.nu)
    verdict = read if clear_gap else best_rival(trace, read, plain, to_beat, watch)
    if verdict.name not in (FEW, GROUP):
        return verdict
    if watch.nu == np.inf and tails_suffice(plain, to_beat, verdict.outlying):
        verdict = replace(verdict, reason=DOUBTFUL)
    return verdict if large else by_simulation(trace, verdict, watch)
