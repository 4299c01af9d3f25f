"""The explanations that compete with a search's list, each fitted to all the data."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from hetnb.base.arguments import Floats, Mask
from hetnb.outliers._search import Trace
from hetnb.outliers.diagnosis import Explanation, log_density, price, strangers, unexplained

NONE, FEW, GROUP = "no outliers", "a few outliers", "a second population"
HEAVY, SKEW, FORM = "heavy tails", "skew", "a wrong variance form"
CHANCE = "The model fitted to all the data accounts for them."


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


def chance(trace: Trace, clean: int, flagged: Mask, nu: float) -> tuple[Rival, float]:
    """The search's own model fitted to all, and in its units the likelihood of the list."""
    n = trace.problem.n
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


def with_strangers(shape: Rival, flagged: Mask) -> Rival:
    """A shape of the errors together with a group that it cannot explain, if that is likelier."""
    left = unexplained(shape.model, shape.theta, shape.free, flagged)[0]
    if not 2 < left.sum() < flagged.sum():
        return shape
    theta = shape.model.fit(shape.theta, ~left, shape.free)[0]
    return replace(shape, loglik=max(shape.loglik, strangers(shape.model, theta, left)))


def tails_suffice(plain: Rival, to_beat: float, declared: Mask) -> bool:
    """Whether t errors on 3 df cannot be rejected, and would account for all these."""
    start = np.r_[plain.theta[:-2], np.log(3), 0]
    theta, loglik = plain.model.fit(start, np.ones_like(declared))
    plausible = loglik > max(plain.loglik, to_beat) - 3
    return plausible and not unexplained(plain.model, theta, 0, declared)[0].any()
