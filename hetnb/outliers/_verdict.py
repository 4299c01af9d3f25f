"""From the paper's list to a verdict: rival explanations first, then simulated envelopes."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from hetnb.base.arguments import Floats, Mask
from hetnb.base.errors import name_rows
from hetnb.base.progress import Progress, tracking
from hetnb.outliers._preparation import with_twins
from hetnb.outliers._search import Trace, run
from hetnb.outliers.calibration import clean_samples, formula_holds, simultaneous_envelope
from hetnb.outliers.diagnosis import Explanation, log_density, price, strangers, unexplained
from hetnb.outliers.envelopes import Decision, decide

NONE, FEW, GROUP = "no outliers", "a few outliers", "a second population"
HEAVY, SKEW, FORM = "heavy tails", "skew", "a wrong variance form"
CHANCE = "The model fitted to all the data accounts for them."
ASTRAY = "Most are ordinary in a fit to all the data: the search had underrated their variance."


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


def as_read(trace: Trace, decision: Decision, reason: str = "") -> SearchVerdict:
    """The verdict that takes a decision at its word."""
    outlying = with_twins(trace.problem.table, ~trace.inside(decision.clean))
    many = outlying.sum() >= max(10, 0.05 * len(outlying))
    return SearchVerdict(
        GROUP if many else FEW if outlying.any() else NONE, outlying, decision, reason
    )


def new_columns(A: Floats, more: Floats) -> Floats:
    """What `more` adds to the columns of A, orthogonal and of unit size."""
    more = more / np.maximum(np.linalg.norm(more, axis=0), 1e-300)
    U, sizes, _ = np.linalg.svd(more - A @ np.linalg.lstsq(A, more)[0], full_matrices=False)
    return np.asarray(U[:, sizes > 1e-6] * np.sqrt(len(A)))


def own_model(trace: Trace, m: int, clean: int, nu: float) -> tuple[Explanation, Floats]:
    """The search's model, about its fit at step m and in that fit's units, and that fit."""
    problem, n = trace.problem, trace.problem.n
    X, _, Z = (a.T for a in problem.arrays())
    Z = np.column_stack([np.ones(n), (Z[:, 1:] - Z[:, 1:].mean(0)) / Z[:, 1:].std(0)])
    sd = np.sqrt(trace.s2[m] / trace.weights(m))
    unit, wide = np.exp(np.log(sd).mean()), 10 * np.sqrt(trace.s2[clean] / trace.weights(clean))
    wild = log_density(trace.residuals(clean) / wide, 1, 1)[0] - np.log(n * wide / unit)
    X = np.linalg.qr(X / sd[:, None])[0] * (np.sqrt(n) * sd / unit)[:, None]
    log_variance, gamma = 2 * np.log(sd / unit), np.empty(0)
    A, floored = (Z[:, :1], Z) if problem.floor else (Z, Z[:, :0])
    if problem.floor:
        gamma = np.linalg.lstsq(Z, trace.gamma[m] @ problem.arrays()[2])[0]
        log_variance -= np.logaddexp(0, Z @ gamma)
    delta = np.linalg.lstsq(A, log_variance)[0]
    theta = np.r_[np.zeros(problem.p), delta, gamma, np.log(min(nu, 1000)), 0]
    return Explanation(X, trace.residuals(m) / unit, A, floored, wild), theta


def fitted_df(trace: Trace, clean: int) -> float:
    """The degrees of freedom of t errors, by likelihood."""
    model, start = own_model(trace, clean, clean, 6)
    return float(np.exp(model.fit(start, np.ones(len(model.y), bool), 1)[0][-2]))


@dataclass(frozen=True)
class Rival:
    """A fitted explanation. `free` counts its shape parameters, and `extra` all that it adds."""

    name: str
    reason: str
    model: Explanation
    theta: Floats
    loglik: float
    free: int = 0
    extra: int = 0
    discount: bool = False  # whether its first parameter costs only 1

    @property
    def bic(self) -> float:
        return self.loglik - price(self.extra, len(self.model.y))

    @property
    def merit(self) -> float:
        return self.bic + self.discount * (price(1, len(self.model.y)) - 1)


def other_shapes(base: Rival, first: int = 1) -> Iterator[Rival]:
    """The same variance function with heavy tails, and with skew too."""
    model = base.model
    for free in range(first, 3):
        start = np.r_[base.theta[:-2], np.log(6), 0]
        theta, loglik = model.fit(start, np.ones(len(model.y), bool), free)
        name = HEAVY if free == 1 else SKEW
        reason = (
            f"The errors are like t on {np.exp(theta[-2]):.1f} df: use errors='t'."
            if name == HEAVY
            else f"The errors have a longer {'upper' if theta[-1] > 0 else 'lower'} tail: "
            "try transforming the response (hn.box_cox)."
        )
        yield Rival(name, reason, model, theta, loglik, free, base.extra + free, True)


def other_forms(plain: Rival, X: Floats, fitted: Floats) -> Iterator[Rival]:
    """Richer variance functions, each with its advice."""
    model, theta, (k, a) = plain.model, plain.theta, (X.shape[1], plain.model.A.shape[1])

    def rival(advice: str, wider: Explanation, start: Floats, discount: bool) -> Rival:
        reason = f"Another variance function fits better. {advice}"
        found, loglik = wider.fit(start, np.ones(len(X), bool))
        return Rival(FORM, reason, wider, found, loglik, 0, len(start) - len(theta), discount)

    rank = np.searchsorted(np.sort(fitted), fitted) / len(X) - 0.5
    for advice, more in [
        (
            "It follows the fitted values in another way: try other terms in z, such as logs.",
            np.column_stack([rank, rank**2]),
        ),
        ("It follows the predictors: try form='exp', with all of them as z.", X),
    ]:
        if (added := new_columns(model.A, more)).size:
            wider = replace(model, A=np.column_stack([model.A, added]))
            yield rival(advice, wider, np.insert(theta, k + a, np.zeros(added.shape[1])), False)
    if a > 1:
        start = np.r_[theta[:k], theta[k] - 2, 2, theta[k + 1 :]]
        floored = replace(model, A=model.A[:, :1], Z=model.A)
        yield rival("It has a floor: try form='one_plus_exp'.", floored, start, True)


def chance(trace: Trace, read: SearchVerdict, nu: float) -> tuple[Rival, float]:
    """The search's own model fitted to all, and in its units the likelihood of the list."""
    n, clean, flagged = trace.problem.n, read.decision.clean, read.outlying
    basis = new_columns(np.ones((n, 1)), trace.problem.table[1:].T)
    leverage = (1 + np.sum(basis**2, axis=1)) / n
    mute = flagged & (leverage > max(0.3, 3 * leverage.mean()))

    def fitted_from(m: int) -> tuple[Rival, float]:
        """Also the log of the unit, which likelihoods from two steps must allow for."""
        model, start = own_model(trace, m, clean, nu)
        model = replace(model, wild=np.where(mute, 20, model.wild))  # swamps any explanation
        shift = n * np.log(trace.s2[m] / trace.weights(m)).mean() / 2
        return Rival(NONE, CHANCE, model, *model.fit(start, np.ones(n, bool))), shift

    near, start = fitted_from(clean), own_model(trace, clean, clean, nu)[1]
    model = near[0].model
    to_beat = strangers(model, model.fit(start, ~flagged)[0], flagged) - near[1]
    plain, shift = max(near, fitted_from(n), key=lambda fit: fit[0].loglik - fit[1])
    return plain, to_beat + shift


def best_rival(trace: Trace, read: SearchVerdict, nu: float, estimated: bool) -> SearchVerdict:
    """The best explanation of a list, and what it leaves. `estimated` says whether nu was."""
    n, clean, flagged = trace.problem.n, read.decision.clean, read.outlying
    X, (plain, to_beat) = trace.problem.arrays()[0].T, chance(trace, read, nu)
    plain = replace(plain, free=int(estimated))
    shapes = other_shapes(plain, 1 if nu == np.inf else 2)
    rivals = [plain, *shapes, *other_forms(plain, X, X @ trace.beta[clean])]
    best = judge = max(rivals, key=lambda rival: rival.merit)
    sure = not estimated and formula_holds(n, trace.problem.q, nu)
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


def by_simulation(
    trace: Trace, init: int, nu: float, rng: np.random.Generator, progress: Progress
) -> SearchVerdict:
    """Read the curve again, counting only signals above the simultaneous envelope."""
    n, k = trace.problem.n, trace.problem.p
    curves, reason = [trace.r], "Clean samples simulated from the fit go as high."
    with tracking(199, "Clean samples", progress, unit="search") as advance:
        for sample, start in clean_samples(trace, n, 199, 40, rng, nu):
            curves.append(run(sample, start, 1 + n // 200).r)
            advance(1)
            if len(curves) == 40:  # three as extreme already, where two of 199 are too many
                bar = simultaneous_envelope(np.array(curves), init, 3)
                if not np.any(trace.r > bar):
                    return as_read(trace, Decision(None, "", n), reason)
    bar = simultaneous_envelope(np.array(curves), init, 2)
    return as_read(trace, decide(trace.r, k, init, nu, bar), reason)


def checked(
    trace: Trace,
    read: SearchVerdict,
    init: int,
    nu: float,
    estimated: bool,
    rng: np.random.Generator,
    progress: Progress,
) -> SearchVerdict:
    """The verdict on a list, after its rivals and, where the formula fails, simulation."""
    clean, verdict = read.decision.clean, read
    if read.name == NONE:
        return read
    clear_gap = max(2, 6 / read.outlying.sum())
    if not trace.r[clean] > clear_gap * trace.r[clean - 1]:
        verdict = best_rival(trace, read, nu, estimated)
    if verdict.name in (FEW, GROUP) and not formula_holds(trace.problem.n, trace.problem.q, nu):
        simulated = by_simulation(trace, init, nu, rng, progress)
        return min(verdict, simulated, key=lambda found: found.outlying.sum())
    return verdict
