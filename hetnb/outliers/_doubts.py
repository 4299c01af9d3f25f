"""Warnings about a forward search whose result should not be taken at its word."""

from contextlib import suppress

from hetnb.base.display import p_text
from hetnb.base.errors import InputError, collecting, listing, name_rows, warn
from hetnb.detect._mean_tests import reset
from hetnb.outliers._edge import Edge
from hetnb.outliers._rivals import FEW, FORM, GROUP, NONE
from hetnb.outliers._steps import Steps
from hetnb.outliers._verdict import SearchVerdict
from hetnb.outliers.calibration import formula_holds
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


def doubt_the_edge(steps: Steps, edge: Edge) -> None:
    """Warn of observations at the edge that are suspected, but not declared."""
    if (left := edge.suspects & ~steps.outlying).any():
        warn(
            f"Check {name_rows(steps.scene.rows[left])}: at the edge of the covariates, and up to "
            f"{edge.distance[left].max():.0f} standard deviations from the fit to the rest. The "
            "data cannot say whether that is an outlier, a larger variance, or a bend in the mean."
        )


def doubt_the_mean(steps: Steps, fit: Fit, verdict: SearchVerdict) -> None:
    """Warn if the fault may lie in the mean. For a few outliers, only at an end of the fit."""
    fitted, out = steps.scene.y - steps.residuals(verdict.decision.clean), steps.outlying
    at_an_end = out[fitted.argmin()] or out[fitted.argmax()]
    if verdict.name == NONE or (verdict.name == FEW and not at_an_end):
        return
    pvalue = 1.0
    with suppress(InputError), collecting(quiet=True):  # some designs leave nothing to test
        pvalue = reset(fit, vcov="HC3").pvalue
    if pvalue < (0.01 if verdict.name == FEW else 1e-4):
        warn(
            f"The mean is not of the form fitted (RESET, {p_text(pvalue)}), and that can look "
            f"like {verdict.name}. Mend the mean first, and search again."
        )
