"""What do I do about it? The sandwich, weights, transformations and intervals."""

import numpy as np
from scipy import stats

from hetnb.base.display import number
from hetnb.course.exam.problem import (
    Chapters,
    Dice,
    Problem,
    Subquestion,
    five_residuals,
    listed,
    table,
)


def sandwich(dice: Dice) -> Problem:
    """Classical, HC0 and HC3 standard errors by hand."""
    bend = dice.pick(-1, 1) * dice.whole(2, 6)
    x, e = np.arange(-2, 3), five_residuals(bend, dice.whole(-3, 3), dice.whole(-1, 1))
    h = 0.2 + x**2 / 10
    terms = x**2 * e**2
    setting = (
        "A line is fitted to five observations. Since x̄ = 0, the slope's variance is "
        "Σ xᵢ²σᵢ²/(Σ xᵢ²)²."
    )
    parts = [
        Subquestion(
            "Find the slope's classical standard error.",
            2,
            float(np.sqrt(e @ e / 3 / 10)),
            f"RSS = {e @ e:.0f}, on 5 − 2 df, and Σ xᵢ² = 10. So it is √({e @ e:.0f}/3/10).",
        ),
        Subquestion(
            "Find its HC0 standard error.",
            2,
            np.sqrt(terms.sum()) / 10,
            f"Put eᵢ² for σᵢ²: √({listed(terms, ' + ')})/10.",
        ),
        Subquestion(
            "Find its HC3 standard error, and say why that is preferred to HC0.",
            3,
            np.sqrt(np.sum(terms / (1 - h) ** 2)) / 10,
            f"Divide each term by (1 − hᵢ)²: √({listed(terms / (1 - h) ** 2, ' + ')})/10. "
            "An observation of high leverage shrinks its own residual, so HC0 runs too small.",
        ),
    ]
    shown = table("x", {"residual": e, "leverage": h}, x.tolist())
    return Problem([setting, shown], parts, {})


def robust_interval(dice: Dice) -> Problem:
    """A test and an interval with robust standard errors."""
    df, classical = dice.whole(40, 120, 10), dice.decimal(0.4, 1.6)
    robust = round(classical * dice.decimal(1.6, 2), 2)
    slope = round(robust * dice.pick(dice.decimal(1.45, 1.75), dice.decimal(2.4, 3.5)), 2)
    t = round(float(stats.t.isf(0.025, df)), 3)
    rejects = slope / robust > t
    setting = (
        f"Sales are regressed on advertising. The residuals fan out. The slope is {slope}, with a "
        f"classical standard error of {classical} and an HC3 standard error of {robust}. The "
        f"97.5% point of t on the {df} residual df is {t}."
    )
    parts = [
        Subquestion(
            "Give the t statistic that you would use to test for a slope of 0.",
            1,
            slope / robust,
            f"{slope}/{robust}. The classical {number(slope / classical)} assumes one variance.",
        ),
        Subquestion(
            "Give the lower end of the 95% interval that you would report.",
            2,
            slope - t * robust,
            f"{slope} ± {t} × {robust} runs up to {number(slope + t * robust)}.",
        ),
        Subquestion(
            "At level 0.05, is there evidence that mean sales change with advertising?",
            1,
            "yes" if rejects else "no",
            "The interval excludes 0."
            if rejects
            else "The interval holds 0, although the classical test would have rejected.",
        ),
        Subquestion(
            "A colleague says that HC3 also protects the slope from outliers. Is that so?",
            1,
            "no",
            "It is the same least-squares slope. Only its standard error has changed.",
        ),
    ]
    return Problem([setting], parts, {"df": df, "slope": slope, "robust": robust})


def weighted_mean(dice: Dice) -> Problem:
    """Combine readings of unequal precision."""
    sd = np.array(dice.shuffled([dice.pick(1, 2), dice.pick(2.5, 4), dice.pick(5, 8, 10)]))
    y = np.round(
        dice.whole(40, 90) + sd * dice.shuffled([-1.1, 0.4, dice.decimal(0.7, 1.4)]), 1
    )
    w = 1 / sd**2
    setting = "Three instruments read one quantity, independently and without bias."
    parts = [
        Subquestion(
            "Give the best linear unbiased estimate (BLUE) of the quantity.",
            3,
            w @ y / w.sum(),
            f"The weights are 1/SD²: {listed(w)}. Then Σ wᵢyᵢ/Σ wᵢ = "
            f"{w @ y:.5g}/{w.sum():.5g}.",
        ),
        Subquestion(
            "Give its standard deviation.",
            2,
            w.sum() ** -0.5,
            f"Its variance is Σ wᵢ²σᵢ²/(Σ wᵢ)² = 1/Σ wᵢ = 1/{w.sum():.5g}. Take the root.",
        ),
        Subquestion(
            "Give the standard deviation of the plain mean. Is the plain mean biased?",
            2,
            np.sqrt(sd @ sd) / 3,
            f"√({listed(sd**2, ' + ')})/3. It is unbiased, but less precise.",
        ),
    ]
    shown = table("instrument", {"reading": y, "SD": sd}, list("ABC"))
    return Problem([setting, shown], parts, {})


def weighted_slope(dice: Dice) -> Problem:
    """Weighted least squares through the origin."""
    x = np.array([2, dice.pick(4, 5), dice.pick(8, 10), dice.pick(20, 25)])
    rate = dice.whole(8, 15)
    y = x * (rate + np.array([*dice.shuffled([-1, 0, 1]), dice.pick(-3, -2, 2, 3)]))
    y += dice.shuffled([-1, 0, 1, 1])
    setting = "The cost y of an order of x items follows y = βx + ε, with independent errors."
    parts = [
        Subquestion(
            "Give the least-squares estimate of β.",
            1,
            x @ y / (x @ x),
            f"Σ xy/Σ x² = {x @ y}/{x @ x}. The largest order all but decides it.",
        ),
        Subquestion(
            "Give the weighted estimate, if the error variance is proportional to x.",
            2,
            y.sum() / x.sum(),
            f"With w = 1/x, Σ wxy/Σ wx² = Σ y/Σ x = {y.sum()}/{x.sum()}: the ratio of the totals.",
        ),
        Subquestion(
            "Give it if instead the error SD is proportional to x.",
            3,
            np.mean(y / x),
            f"With w = 1/x², it is the mean of the ratios y/x: ({listed(y / x, ' + ')})/4.",
        ),
    ]
    return Problem([setting, table("x", {"y": y}, x.tolist())], parts, {})


def fgls(dice: Dice) -> Problem:
    """From the auxiliary regression to weights."""
    base, power = dice.decimal(0.5, 3, 1), dice.pick(0.6, 0.8, 1.2, 1.4, 1.6, 1.8, 2.4)
    low, times = dice.whole(2, 4), dice.whole(3, 5)
    setting = (
        "Spending is regressed on income. For feasible generalised least squares (FGLS), log e² "
        f"is then regressed on log income, with intercept {base:g} and slope {power}."
    )
    parts = [
        Subquestion(
            "The error SD is estimated to grow as what power of income?",
            1,
            power / 2,
            f"The variance is proportional to income^{power}, and the SD is its root.",
        ),
        Subquestion(
            f"A person with income {low} has weight 1. What is the weight at income {low * times}?",
            3,
            times**-power,
            f"A weight is one over the variance: ({low * times}/{low})^(−{power}). The intercept "
            "multiplies every weight alike, so it does not matter.",
        ),
        Subquestion(
            "The weighted residuals pass a test for a variance that changes with log income. Does "
            "that show the weights to be right? How can you guard against their being wrong?",
            2,
            "no",
            "The weights were fitted to remove that very trend. Plot the weighted residuals, test "
            "other shapes and covariates, and use HC3 standard errors on the weighted fit.",
        ),
    ]
    given = {"base": base, "power": power, "low": low, "high": low * times}
    return Problem([setting], parts, given)


def prediction(dice: Dice) -> Problem:
    """Whom a prediction interval of one width fails."""
    share, quiet = dice.pick(20, 25, 30, 40), dice.whole(4, 9)
    noisy = quiet * dice.whole(3, 4) + dice.whole(0, 2)
    s = np.sqrt(share / 100 * noisy**2 + (1 - share / 100) * quiet**2)
    setting = (
        f"In a very large sample of salaries, {share}% are of senior staff, whose errors have SD "
        f"{noisy}. The rest have SD {quiet}. The errors are normal, and the mean is right. Least "
        "squares gives everyone the 95% prediction interval ŷ ± 1.96 s."
    )
    parts = [
        Subquestion(
            "Find s.",
            2,
            s,
            f"s² estimates the average variance, {share / 100:g} × {noisy}² + "
            f"{1 - share / 100:g} × {quiet}² = {number(s**2)}. Averaging the SDs is wrong.",
        ),
        Subquestion(
            "For senior staff, how many of their own SDs does that reach each way? Is their "
            "coverage above or below 95%?",
            2,
            1.96 * s / noisy,
            f"1.96 × {number(s)}/{noisy}. That is under 1.96, so the coverage is below 95%, at "
            f"{2 * stats.norm.cdf(1.96 * s / noisy) - 1:.0%}.",
        ),
        Subquestion(
            "What half-width should they get? Would HC3 standard errors give it?",
            2,
            1.96 * noisy,
            f"1.96 × {noisy}. No: HC3 concerns the line's error, which is negligible here. A "
            "prediction interval needs a model for the variance.",
        ),
    ]
    return Problem([setting], parts, {"share": share, "quiet": quiet, "noisy": noisy})


def stabilising(dice: Dice) -> Problem:
    """Choose a variance-stabilising transformation."""
    names = {0.5: "the square root", 1: "the logarithm", 2: "the reciprocal"}
    delta = dice.pick(*names)
    low, step = dice.whole(10, 30), 2 if delta == 2 else 4
    means = low * step ** np.arange(3)
    sd = np.round(low * dice.decimal(0.04, 0.08, 3) * (means / low) ** delta, 2)
    sd = np.round(sd * [1, dice.decimal(0.94, 1.06), dice.decimal(0.94, 1.06)], 2)
    slope = np.log(sd[2] / sd[0]) / np.log(step**2)
    setting = "A positive response is measured in three groups. Suppose that SD = c × mean^δ."
    parts = [
        Subquestion(
            "Estimate δ from the first and last groups.",
            2,
            slope,
            f"The slope of log SD on log mean: log({sd[2]:g}/{sd[0]:g})/log({means[2]}/{low}).",
        ),
        Subquestion(
            "Round δ to the nearest half. Use the delta method to find a variance-stabilising "
            "transformation.",
            3,
            names[delta],
            "The SD of g(y) is about |g′(μ)| c μ^δ, which is constant if g′(μ) is proportional to "
            f"μ^(−δ). So g is the power 1 − δ, or the log if that is 0. Here δ = {delta}.",
        ),
        Subquestion(
            "What is the SD of log y in the first group, roughly?",
            1,
            sd[0] / low,
            f"The log has slope 1/μ, so it is {sd[0]:g}/{low}.",
        ),
    ]
    shown = table("group", {"mean": means, "SD": sd}, list("ABC"))
    return Problem([setting, shown], parts, {})


def back_transform(dice: Dice) -> Problem:
    """From a log model to the original units."""
    centre, s = dice.decimal(3, 6), dice.decimal(0.5, 1)
    setting = (
        "The natural log of spending is regressed on income, in a very large sample. The errors "
        f"are normal and homoscedastic, with s = {s}. One customer's fitted value is {centre}."
    )
    parts = [
        Subquestion(
            "Estimate the median spending of such customers.",
            1,
            np.exp(centre),
            f"exp keeps the order of values, and so carries the median: exp({centre}).",
        ),
        Subquestion(
            "Estimate their mean spending.",
            2,
            np.exp(centre + s**2 / 2),
            f"The mean of a lognormal distribution is exp({centre} + {s}²/2), above its median.",
        ),
        Subquestion(
            "Give the upper end of a 95% prediction interval for her spending. Use 1.96.",
            2,
            np.exp(centre + 1.96 * s),
            f"exp({centre} + 1.96 × {s}). The lower end is {number(np.exp(centre - 1.96 * s))}, so "
            "the interval is lopsided, and stays above 0.",
        ),
    ]
    return Problem([setting], parts, {"centre": centre, "s": s})


def conformal(dice: Dice) -> Problem:
    """A conformal interval that follows the spread."""
    m, coverage = dice.pick(11, 12, 13, 15, 16), dice.pick(70, 80)
    scores = sorted(score / 10 for score in dice.shuffled(range(1, 27))[:m])
    fitted, sd = dice.whole(60, 140, 5), dice.whole(4, 12)
    rank = -(-(m + 1) * coverage // 100)
    setting = (
        f"A model for the mean and the SD is tried on {m} held-out observations. Their "
        f"nonconformity scores |y − ŷ|/SD are {listed(scores)}. A new observation from the same "
        f"population has ŷ = {fitted}, and an estimated SD of {sd}."
    )
    parts = [
        Subquestion(
            f"For coverage of at least {coverage}%, which rank of score is used?",
            2,
            rank,
            f"The new score is equally likely to take each of {m + 1} ranks. So round "
            f"{coverage / 100} × {m + 1} up.",
        ),
        Subquestion(
            "Give the upper end of the conformal interval.",
            2,
            fitted + scores[rank - 1] * sd,
            f"The interval is {fitted} ± {scores[rank - 1]:g} × {sd}.",
        ),
        Subquestion(
            "If the model for the SD is wrong, does the guarantee still hold?",
            2,
            "on average, yes",
            "It needs only that the observations are exchangeable. But it is an average over all "
            "new observations: the noisy ones may be covered too seldom.",
        ),
    ]
    given = {"scores": scores, "coverage": coverage, "fitted": fitted, "sd": sd}
    return Problem([setting], parts, given)


CHAPTERS: Chapters = {
    sandwich: "1_regression/03_sandwich",
    robust_interval: "1_regression/03_sandwich",
    weighted_mean: "4_remedy/1_weights/01_weighted_least_squares",
    weighted_slope: "4_remedy/1_weights/01_weighted_least_squares",
    fgls: "4_remedy/1_weights/02_fgls",
    prediction: "1_regression/04_prediction",
    stabilising: "4_remedy/3_transformations/01_variance_stabilising",
    back_transform: "4_remedy/3_transformations/03_back_transform",
    conformal: "4_remedy/4_intervals/01_conformal",
}
