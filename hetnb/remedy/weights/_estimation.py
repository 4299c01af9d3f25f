"""Estimate a variance form in one step, by iteration or by likelihood.

Weights w that were known beforehand stay: Var(y) = sigma² g / w. No usable answer is an error. A
doubtful one gets a note, which becomes a warning if its round is the last.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hetnb.base.arguments import Floats, Mask
from hetnb.base.display import in_words, number
from hetnb.base.errors import InputError, listing, name_rows
from hetnb.regression._model import LinearModel
from hetnb.remedy.weights._covariates import VarianceCovariates
from hetnb.remedy.weights._forms import Estimate, VarianceForm
from hetnb.remedy.weights.likelihood import Likelihood, Search, summits


@dataclass(frozen=True, eq=False)
class Job:
    """What is to be fitted. `base` has only the weights that were known beforehand.

    With `given`, those are the parameters, and `method` only says where they came from.
    """

    base: LinearModel
    z: VarianceCovariates
    form: VarianceForm
    method: str
    bound: float = 10
    given: Floats | None = None
    ddf: str | None = None

    @property
    def by_likelihood(self) -> bool:
        """Whether a likelihood is to be maximised."""
        return self.given is None and self.method in ("ml", "reml")

    @cached_property
    def names(self) -> list[str]:
        """The names of the form's parameters."""
        return list(self.form.parameters(self.z.design.names, self.z.design.matrix))

    def weighted(self, log_g: Floats) -> LinearModel:
        """The base model with each variance multiplied by g."""
        known = 1 if self.base.weights is None else self.base.weights
        return replace(self.base, weights=known * np.exp(-log_g))


def plain_search(form: VarianceForm, names: tuple[str, ...], Z: Floats) -> Search:
    """The search for a form that offers no better coordinates than its own parameters."""
    try:
        start, low, high = np.array(list(form.parameters(names, Z).values()), float).T
    except InputError:
        raise
    except (AttributeError, TypeError, ValueError) as error:
        raise InputError(
            f"{type(form).__name__}.parameters must return {{name: (start, low, high)}}: {error}"
        ) from error
    if not ((low <= start) & (start <= high) & np.isfinite(start)).all():
        raise InputError(
            f"Each parameter of {type(form).__name__} must start within its range."
        )
    return Search(
        columns=Z,
        log_g=form.log_variance,
        gradient=form.gradient,
        coef=lambda theta: theta,
        starts=[start],
        low=low,
        high=high,
    )


def maximise(job: Job, Z: Floats, start: Floats | None) -> Estimate:
    """The parameters of greatest likelihood, for these columns."""
    form, likelihood = job.form, Likelihood(job.base, job.method == "reml")
    own = form._search(Z, likelihood, job.bound)
    search = own or plain_search(form, job.z.design.names, Z)
    found = summits(likelihood, search if start is None else replace(search, starts=[start]))
    best, notes = found[0], []
    if best.collapsed is not None:
        other = "method='reml'" if job.method == "ml" else "method='one_step'"
        raise InputError(
            f"The estimate diverges: the likelihood rises as the fit passes exactly through "
            f"{name_rows(job.base.rows[best.collapsed])} and the variance there shrinks to "
            f"nothing. It is unbounded, or its maximum is degenerate. Try {other}, fewer columns "
            "in z, or the logarithm of a skewed one."
        )
    if np.isinf(best.deviance):
        raise InputError(
            f"form={form.name!r} does not give usable variances at its starting values: each "
            "must be positive and finite."
        )
    if not best.converged:
        notes.append("The search for the maximum did not converge. Do not rely on this fit.")
    if (lost := found[-1].collapsed) is not None:
        notes.append(
            "This is a local maximum only: the likelihood is unbounded, or keeps rising, as the "
            f"variance goes to 0 in {name_rows(job.base.rows[lost])}."
        )
    ends = (best.theta <= search.low) | (best.theta >= search.high)
    rivals = [s.deviance - best.deviance for s in found if s.converged]
    if ends.any():
        notes.append(_bound_note(job, ends, best.theta, own is not None))
    elif close := [gap / 2 for gap in rivals if 0.02 < gap < 4]:
        notes.append(
            f"The likelihood has more than one maximum. This is the highest found; the next is "
            f"only {number(close[0])} lower in log-likelihood."
        )
    return Estimate(
        form,
        search.coef(best.theta),
        theta=best.theta,
        directions=search.columns if search.gradient is None else None,
        converged=best.converged,
        on_bound=bool(ends.any()),
        notes=tuple(notes),
    )


def _bound_note(job: Job, ends: Mask, theta: Floats, has_floor: bool) -> str:
    note = f"The estimate of {listing(np.array(job.names)[ends])} is on its bound"
    if not has_floor:
        return f"{note}, so the standard errors and the likelihood-ratio test are only rough."
    meaning = "the variance all but jumps at one value of z"
    if ends[0]:
        meaning = "the data show no floor" if theta[0] > 0 else "the variance is all floor"
    return f"{note}: {meaning}. Try form='exp' or 'power', or a bound= above {job.bound:g}."


class NotPositive(InputError):
    """A fitted variance of 0 or less, with the parameters, rows and round that gave it."""

    coef: Floats
    rows: list[object]
    step: int


@dataclass(frozen=True, eq=False)
class Round:
    """A variance estimated from the `guide` fit. The new weights are 1 / exp(log_g)."""

    guide: LinearModel
    z: VarianceCovariates
    estimate: Estimate
    log_g: Floats
    count: int


def one_round(job: Job, guide: LinearModel, last: Round | None = None) -> Round:
    """Estimate the variance from the residuals, or at the fitted values, of the guide."""
    base, count = job.base, last.count + 1 if last else 1
    z = job.z.with_fitted(base, guide.fitted) if job.z.moves else job.z
    Z = z.design.matrix
    if job.by_likelihood:
        estimate = maximise(job, Z, last.estimate.theta if last else None)
    else:
        e = guide.solution.resid * (1 if base.weights is None else np.sqrt(base.weights))
        if job.given is None:
            estimate = job.form._from_residuals(e, Z, base.rows)
        else:
            estimate = job.form._given(job.given, e, Z, base.rows)
    log_g = estimate.form.log_variance(estimate.coef, Z)
    if (bad := ~(log_g > -np.inf)).any():
        when = f" in round {count} of the iteration" * (count > 1)
        error = NotPositive(
            f"The fitted {'SD' if job.form.name == 'abs' else 'variance'} is not positive in "
            f"{bad.sum():,} of {base.n:,} rows{when} "
            f"({name_rows(base.rows[bad])}), so no weights can be made from it. Its parameters "
            f"were {in_words(map(number, estimate.coef))}. Try form='exp', which is always "
            "positive."
        )
        error.coef, error.rows, error.step = estimate.coef, list(base.rows[bad]), count
        raise error
    if not log_g.max() < log_g.min() + 400:
        raise InputError("The variances differ by a factor above 1e170, too much to fit with.")
    if abs(level := log_g.mean() + estimate.shift) > 100:  # keep the weights within range
        estimate = replace(estimate, shift=estimate.shift - level)
    return Round(guide, z, estimate, log_g + estimate.shift, count)


MOST_ROUNDS = 200


def _noted(result: Round, note: str) -> Round:
    notes = (*result.estimate.notes, note)
    return replace(result, estimate=replace(result.estimate, converged=False, notes=notes))


def _iterate(job: Job, first: Round, damped: bool) -> Round | None:
    """Refit and estimate again until the weights stop changing; None if they never do."""
    now, used, share, before = first, first.log_g - first.log_g.mean(), 1.0, None
    for _ in range(MOST_ROUNDS):
        now = one_round(job, job.weighted(used), now)
        change = now.log_g - now.log_g.mean() - used
        size = np.abs(change).max()
        if size < 1e-9 or (before is not None and np.abs(before).max() <= size < 1e-5):
            return now
        if damped and before is not None:  # Aitken's rule: shorten the steps if they overshoot
            turn = change - before
            share = float(np.clip(-share * (before @ turn) / (turn @ turn or 1), 0.1, 2))
        used, before = used + share * change, change
    return None


def settle(job: Job) -> Round:
    """The last round: the first, unless the method iterates or z follows the fitted values."""
    first = one_round(job, job.base)
    if job.method == "iterated" and job.given is None:
        note = (
            f"The iteration did not converge in {MOST_ROUNDS} rounds, so this is the one-step "
            "fit. Likelihood is steadier: try form='exp' with method='reml'."
        )
        return _iterate(job, first, damped=False) or _noted(first, note)
    if not job.z.moves or job.method == "one_step" or job.form.methods[0] == "one_step":
        return first
    try:
        last = _iterate(job, first, damped=True)
    except InputError:
        last = None
    return last or _noted(
        first,
        "The fitted values and the weights did not converge together, so the variance follows "
        "the fitted values of the original model. Naming columns with z= avoids this.",
    )


def undetermined(job: Job, last: Round) -> str | None:
    """A warning if z takes fewer different values than the form has parameters."""
    if not job.by_likelihood or job.form.name == "groups":
        return None
    Z, needed = last.z.design.matrix, 1 + len(job.names)
    for part in Z[:1000], Z:  # the first rows usually settle it
        scaled = (part - part.min(axis=0)) / np.where(
            np.ptp(Z, axis=0) > 0, np.ptp(Z, axis=0), 1
        )
        if (count := len(np.unique(scaled.round(10), axis=0))) >= needed:
            return None
    return (
        f"z takes only {count} different values, too few to determine the {needed} parameters of "
        f"form={job.form.name!r}. The fitted variances hold, but the parameters mean nothing. Try "
        "form='exp' or 'groups'."
    )


def deciding_rows(base: LinearModel, model: LinearModel, log_g: Floats) -> str | None:
    """A warning if the estimated weights hand the fit, or part of it, to a few rows."""
    count = min(max(model.solution.rank, 3), model.n // 4)
    heavy = np.argpartition(log_g, min(50, model.n - 1))[:50]
    heavy = heavy[np.argsort(log_g[heavy], kind="stable")]
    weights = np.exp(log_g.min() - log_g)
    shares = np.cumsum(weights[heavy[:count]]) / weights.sum()
    advice = "Try fewer columns in z, or keep the unweighted fit with HC3 standard errors."
    if count and shares[-1] > 0.9:
        few = int(np.argmax(shares > 0.9))
        return (
            f"A few rows decide the fit: {shares[few]:.0%} of the weight is on "
            f"{name_rows(model.rows[heavy[: few + 1]])}. {advice}"
        )
    room = []  # 1 - leverage, before and after
    for fit in base, model:
        known = 1 if fit.weights is None else fit.weights[heavy]
        room.append(
            1 - known * np.sum(fit.solution.basis(fit.design.matrix[heavy]) ** 2, axis=1)
        )
    if (pinned := (room[1] < 0.02) & (room[1] < room[0] / 10) & (room[0] > 1e-8)).any():
        return (
            f"A few rows decide part of the fit: the weights raise the leverage of "
            f"{name_rows(model.rows[heavy[pinned]])} above 0.98. {advice}"
        )
    return None
