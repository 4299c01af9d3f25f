"""Advice to change the model itself: its terms, the scale of its response, or its kind."""

import numpy as np

from hetnb.base.display import Block, Code, in_words
from hetnb.formula.syntax import r_number
from hetnb.regression._fit import Fit
from hetnb.regression._model import LinearModel
from hetnb.remedy.choosing._advice import MEDIAN_AND_MEAN
from hetnb.remedy.choosing._responses import KINDS, looks_like
from hetnb.remedy.choosing.limits import Limits, glm_means
from hetnb.remedy.choosing.mending import press
from hetnb.report.calls import again, refit
from hetnb.report.findings import Findings
from hetnb.report.mean import Mended


def _what_it_buys(model: LinearModel, better: LinearModel, logged: bool) -> str:
    """Measured on all the rows, from the very formula that is printed."""
    if logged:
        lead = Fit.of(model).bic - Fit.of(better).bic - 2 * float(better.y.sum())
        return f" On the scale of {model.response}, that lowers BIC by {lead:,.0f}." * (
            lead >= 1
        )
    free = ~(model.alone | better.alone)
    before, after = (press(m.e[free], m.solution.leverage[free]) for m in (model, better))
    cut = 1 - np.sqrt(after / before)
    return f" That cuts the leave-one-out prediction error by {cut:.0%}." * bool(cut >= 0.005)


def take_up(findings: Findings, mended: Mended, opening: str) -> list[Block]:
    """Advice to use a better formula, and to diagnose that."""
    model = findings.model
    assert isinstance(model, LinearModel)
    response = [f"take {mended.formula.partition(' ~ ')[0]} as the response"] * mended.logged
    terms = [f"put {in_words(mended.terms)} in the model"] * bool(mended.terms)
    changes = ", and ".join(response + terms)
    if findings.formula is None or mended.model is None:
        return [f"{opening} {changes.replace('^', '**')}. Then diagnose again."]
    if mended.model.solution.exact:
        return [
            f"{opening} {changes}. The fit is then exact: is the response computed from these?"
        ]
    text = f"{opening} {changes}.{_what_it_buys(model, mended.model, mended.logged)}"
    blocks: list[Block] = [
        f"{text} Then diagnose again:",
        Code(again(findings, mended.formula)),
    ]
    if not mended.logged:
        return blocks
    summary = "better.summary()" if findings.dependence else 'better.summary(vcov="HC3")'
    lines = [f"better = {refit(findings, mended.formula)}", summary, MEDIAN_AND_MEAN]
    reading = (
        f"The coefficients then describe relative changes in {model.response}. Keep robust "
        "standard errors, and turn predictions back into the original units:"
    )
    return [*blocks, reading, Code("\n".join(lines))]


def _with_added_terms(findings: Findings) -> list[Block]:
    """The terms of `identify`'s own check, less any that single out one level of a factor."""
    check, strict = findings.found.mean_check, findings.rule == "strict"
    terms = [t for t in (check.added if check else []) if strict or "==" not in t]
    if not check or not terms or not (strict or check.explains):
        return []
    added = " + ".join(terms)
    if findings.formula is None:
        return [
            f"Mend the mean first: refit with {added.replace('^', '**')}, and diagnose again."
        ]
    advice = (
        "Mend the mean first, by these terms or by a transformation that makes sense to you:"
    )
    return [advice, Code(again(findings, f"{findings.formula} + {added}"))]


def mend_the_mean(findings: Findings) -> list[Block]:
    """A formula to try in place of a wrong mean; nothing if none was found."""
    if findings.lacks_intercept:
        if findings.formula is None:
            return ["Mend the mean first: refit with an intercept, and diagnose again."]
        advice = "Unless the fit must pass through the origin, give it an intercept:"
        return [advice, Code(again(findings, f"{findings.formula} + 1"))]
    if findings.rule == "ranked" and findings.mean and (best := findings.mean.best):
        return take_up(findings, best, "Mend the mean first:")
    return _with_added_terms(findings)


def unmended() -> list[Block]:
    """What is left to say of a doubtful mean that no change was found to mend."""
    advice = (
        "No log, curve or interaction that was tried clearly mends the mean. Look at the "
        "residuals, and think of a missing predictor or a nonlinear model:"
    )
    return [advice, Code("hn.residual_plot(fit)")]


def _settles(model: LinearModel, limits: Limits, logistic: bool) -> bool:
    """Whether the GLM can be fitted, tried on a long table at evenly spaced rows."""
    rows = slice(None, None, 1 + model.n // 100_000)
    y = (model.y - limits.low) / (limits.high - limits.low if logistic else 1)
    return (
        glm_means(model.solution.basis(model.design.matrix[rows]), y[rows], logistic)
        is not None
    )


def another_model(findings: Findings) -> list[Block]:
    """The model that is made for a count, a proportion, a yes-or-no or a bounded response."""
    model, limits = findings.model, findings.limits
    assert isinstance(model, LinearModel)
    kind, binary = KINDS[limits.kind], limits.kind == "binary"
    harm = "" if binary else f" A linear model ignores that: {findings.overshoot}."
    text = (
        f"{looks_like(model, limits)}.{harm} {'Use' if binary else 'If so, use'} {kind.model}"
    )
    if findings.dependence:
        return [f"{text}, with standard errors that allow for the dependence."]
    if not kind.family or model.weights is not None or model.offset is not None:
        return [f"{text}."]
    if not _settles(model, limits, kind.family == "Binomial"):
        return [
            f"{text}. On these predictors that fit runs off to infinity: take the logs of skewed "
            "ones, or drop any that separate the responses."
        ]
    y = "fit.y / 100" if limits.kind == "percentage" else "fit.y"
    if binary and (limits.low, limits.high) != (0, 1):
        y = f"1.0 * (fit.y > {r_number((limits.low + limits.high) / 2)})"
    lines = [
        "import statsmodels.api as sm",
        f'better = sm.GLM({y}, fit.X, sm.families.{kind.family}()).fit(cov_type="HC0")',
        "better.summary()",
        *["hn.diagnose(better)"] * (limits.kind == "count" and not findings.small),
    ]
    return [f"{text}. In statsmodels, with sandwich standard errors:", Code("\n".join(lines))]
