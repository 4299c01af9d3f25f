"""From the paper's list to a verdict: rival explanations first, then simulated envelopes."""

from dataclasses import dataclass, replace

import numpy as np

from hetnb.base.arguments import Floats, Mask
from hetnb.base.progress import Progress, tracking
from hetnb.outliers._preparation import with_twins
from hetnb.outliers._search import Trace, run
from hetnb.outliers.calibration import clean_samples, formula_holds, simultaneous_envelope
from hetnb.outliers.diagnosis import Explanation, beyond, log_density, price, strangers
from hetnb.outliers.envelopes import Decision, decide

NONE, FEW, GROUP = "no outliers", "a few outliers", "a second population"
HEAVY, SKEW, FORM = "heavy tails", "skew", "a wrong variance form"
CHANCE = "The model fitted to all the data accounts for them."


@dataclass(frozen=True)
class SearchVerdict:
    """The diagnosis, the outliers that it leaves, and a sentence on why."""

    name: str
    outlying: Mask
    decision: Decision
    reason: str = ""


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


def other_forms(
    trace: Trace, clean: int, model: Explanation, theta: Floats
) -> list[tuple[str, Explanation, Floats]]:
    """Richer variance functions, each with its advice and a start."""
    X, (k, a) = trace.problem.arrays()[0].T, (model.X.shape[1], model.A.shape[1])
    fitted = X @ trace.beta[clean]
    rank = np.searchsorted(np.sort(fitted), fitted) / len(X) - 0.5
    forms = []
    for advice, more in [
        (
            "It follows the fitted values in another way: try other terms in z, such as logs.",
            np.column_stack([rank, rank**2]),
        ),
        (
            "It follows the predictors: try form='exp', with all of them as z.",
            X,
        ),
    ]:
        if (added := new_columns(model.A, more)).size:
            wider = replace(model, A=np.column_stack([model.A, added]))
            forms.append((advice, wider, np.insert(theta, k + a, np.zeros(added.shape[1]))))
    if a > 1:
        start = np.r_[theta[:k], theta[k] - 2, 2, theta[k + 1 :]]
        floored = replace(model, A=model.A[:, :1], Z=model.A)
        forms.append(("It has a floor: try form='one_plus_exp'.", floored, start))
    return forms


def best_rival(trace: Trace, read: SearchVerdict, nu: float) -> SearchVerdict:
    """The explanation of highest BIC, if it accounts for at least half of the list."""
    n, clean, flagged = trace.problem.n, read.decision.clean, read.outlying
    everyone = np.ones(n, bool)

    def fitted_from(m: int) -> tuple[Explanation, Floats, float, float]:
        """Also the log of the unit, which likelihoods from two steps must allow for."""
        model, start = own_model(trace, m, clean, nu)
        shift = n * np.log(trace.s2[m] / trace.weights(m)).mean() / 2
        return model, *model.fit(start, everyone), shift

    model, start = own_model(trace, clean, clean, nu)
    near = fitted_from(clean)
    to_beat = strangers(model, model.fit(start, ~flagged)[0], flagged) - near[3]
    model, theta, plain, shift = max(near, fitted_from(n), key=lambda fit: fit[2] - fit[3])
    rivals = [(plain, NONE, CHANCE, model, theta)]
    for name, free in [(HEAVY, 1), (SKEW, 2)][bool(np.isfinite(nu)) :]:
        shaped, value = model.fit(np.r_[theta[:-2], np.log(6), 0], everyone, free)
        reason = (
            f"Errors like t on {np.exp(shaped[-2]):.1f} df account for them: use errors='t'."
            if name == HEAVY
            else f"Errors with a longer {'upper' if shaped[-1] > 0 else 'lower'} tail account "
            "for them: try transforming the response (hn.box_cox), and check the mean."
        )
        rivals.append((value - price(free, n), name, reason, model, shaped))
    for advice, wider, start in other_forms(trace, clean, model, theta):
        found, value = wider.fit(start, everyone)
        reason = f"Another variance function accounts for them. {advice}"
        rivals.append((value - price(len(found) - len(theta), n), FORM, reason, wider, found))
    value, name, reason, model, theta = max(rivals, key=lambda rival: rival[0])
    left = flagged & beyond(model, theta)
    if value - shift <= to_beat or 2 * left.sum() > flagged.sum():
        return read
    if name == NONE and formula_holds(n, trace.problem.q, nu):
        return read
    if name == FORM and not trace.problem.q:  # the classical search, asked for by name
        return replace(read, name=name, reason="Give z and a form, and search again.")
    clean = max(clean, int(trace.entered[left].min(initial=n + 1)) - 1)
    if name == NONE and not left.any():
        return as_read(trace, Decision(None, "", n), reason)
    name = FEW if name == NONE else name
    return SearchVerdict(name, left, replace(read.decision, clean=clean), reason)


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
    rng: np.random.Generator,
    progress: Progress,
) -> SearchVerdict:
    """The verdict on a list, after its rivals and, where the formula fails, simulation."""
    clean, verdict = read.decision.clean, read
    if read.name == NONE:
        return read
    if not trace.r[clean] > 2 * trace.r[clean - 1]:  # no clear gap
        verdict = best_rival(trace, read, nu)
    if verdict.name in (FEW, GROUP) and not formula_holds(trace.problem.n, trace.problem.q, nu):
        simulated = by_simulation(trace, init, nu, rng, progress)
        return min(verdict, simulated, key=lambda found: found.outlying.sum())
    return verdict
