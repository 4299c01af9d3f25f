"""Warnings about a forward search whose result should not be taken at its word."""

from contextlib import suppress

import numpy as np
from scipy import special

from hetnb.base.arguments import Floats, Ints, Mask
from hetnb.base.display import p_text
from hetnb.base.errors import InputError, collecting, listing, name_rows, warn
from hetnb.detect._mean_tests import reset
from hetnb.outliers._search import SearchProblem
from hetnb.outliers._steps import Steps
from hetnb.outliers._verdict import FEW, FORM, GROUP, NONE, SearchVerdict
from hetnb.outliers.calibration import formula_holds
from hetnb.outliers.diagnosis import price
from hetnb.regression._fit import Fit


def voice_doubts(steps: Steps, verdict: SearchVerdict, rule: str) -> None:
    """Warn of a list that should not be taken at its word."""
    share, problem = steps.outlying.mean(), steps.trace.problem
    if verdict.name == FORM and not problem.q:
        warn(
            "The variance is not constant, so most of these outliers are only noisy. Do not "
            "delete them. Give z and a form, and search again."
        )
    elif rule == "paper" and share > 0.1:
        warn(
            f"{share:.0%} of the observations are flagged, so the model is the likelier culprit. "
            "Do not delete them yet: the default rule says what is wrong."
        )
    elif verdict.name == GROUP:
        warn(
            f"{share:.0%} of the observations are outliers: a second population. Before deleting "
            "them, look for what sets them apart, with .plot() and .random_starts()."
        )
    if rule == "paper" and share and not formula_holds(steps.n, problem.q, steps.nu):
        warn(
            f"With only {steps.n:,} observations for this variance function, the paper's rule "
            "raises more false alarms than 1%, and one can flag many good observations. Use the "
            "default rule, or .simulate_envelopes()."
        )
    if rescued := [m for m in steps.trace.rescued if m >= steps.init]:
        warn(
            f"Scoring diverged at step {listing(rescued)}, where the penalised fit stood in. The "
            "list may then hang on rounding error. Try a smaller step_length, as the paper "
            "advises, or estimator='penalised'."
        )
    if steps.decision.signal == steps.init + 2 and verdict.name in (FEW, GROUP):
        warn(
            f"The signal came as soon as watching began, at step {steps.init + 2:,}, so the clean "
            "subset may hold outliers too. Try a lower init."
        )


def bulk_fit(problem: SearchProblem, bulk: Ints) -> tuple[Floats, Floats]:
    """Everyone's weight and residual by a fit to the bulk.

    The weights will be extrapolated, so they must earn twice BIC's price, or they are all 1.
    """
    fits = []
    for model in (problem, problem.with_known(np.ones(problem.n))):
        beta, gamma, (X, y, _) = np.zeros(model.p), np.zeros(model.q + 1), model.arrays()
        model.fit(bulk, beta, gamma)
        w, e = model.weights(gamma), y - beta @ X
        squares = max(np.sum((w * e**2)[bulk]), 1e-300)
        loglik = (np.log(w[bulk]).sum() - len(bulk) * np.log(squares)) / 2
        fits.append((loglik - price(2 * model.q, len(bulk)), w, e))
    return max(fits, key=lambda fit: fit[0])[1:]


def doubt_the_edge(steps: Steps, flagged: Mask) -> None:
    """Warn of observations far out in z that pass only by bending the fit to themselves."""
    problem = steps.trace.problem
    X, _, Z = problem.arrays()
    low, high = np.quantile(Z, [0.25, 0.75], axis=1, keepdims=True)
    low, high, varies = low - 3 * (high - low), high + 3 * (high - low), high > low
    far = np.any(varies & ((low > Z) | (high < Z)), axis=0)  # Tukey's outer fences
    bulk = np.flatnonzero(~far & ~steps.outlying)
    if not np.any(far & ~flagged) or len(bulk) < problem.enough:
        return
    w, e = bulk_fit(problem, bulk)
    s2 = max(np.sum((w * e**2)[bulk]), 1e-300) / (len(bulk) - problem.p)
    line = np.sum(X * (np.linalg.pinv((X * w)[:, bulk] @ X[:, bulk].T) @ X), axis=0)
    # The larger of the variance extrapolated to each, and the largest in the bulk.
    sd = np.sqrt(s2 * (np.maximum(1 / w, 1 / w[bulk].min()) + line))
    limit = -special.stdtrit(min(len(bulk) - problem.p, steps.nu), 0.005 / far.sum())
    excused = far & ~flagged & (np.abs(e) > limit * sd)
    if excused.any():
        warn(
            f"Check {name_rows(steps.scene.rows[excused])}: far out in z, and up to "
            f"{np.max(np.abs(e / sd)[excused]):.0f} standard deviations from the fit to the rest. "
            "The search can miss an outlier there, which bends the variance function to itself. "
            "Compare form='constant', and another rng."
        )


def doubt_the_mean(fit: Fit, verdict: SearchVerdict) -> None:
    """Warn if a fault that is put down to the errors may lie in the mean."""
    if verdict.name in (NONE, FEW):
        return
    pvalue = 1.0
    with suppress(InputError), collecting(quiet=True):  # some designs leave nothing to test
        pvalue = reset(fit, vcov="HC3").pvalue
    if pvalue < 1e-4:
        warn(
            f"The mean is not of the form fitted (RESET, {p_text(pvalue)}), and that can look "
            f"like {verdict.name}. Mend the mean first, and search again."
        )
