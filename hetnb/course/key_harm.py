"""Professors' salaries: see it, and why it matters.

The t-test rejects when b² - t² se² ≥ 0, a quadratic form in normal errors, so Imhof's formula
gives the exact size that exercise 1c simulates. Its margin is four Monte Carlo standard errors.
"""

import numpy as np
import pandas as pd
from scipy import stats

from hetnb.base.arguments import Floats
from hetnb.course.clicker import Question
from hetnb.course.draws import Draws
from hetnb.course.exercises import Exercise
from hetnb.data.catalogue import datasets
from hetnb.detect._other_checks import qq_plot
from hetnb.detect.cook_weisberg.quadratic_forms import imhof
from hetnb.regression._fit import ols

TITLE = "See it, and why it matters"


def data(draws: Draws) -> pd.DataFrame:
    """300 of the professors."""
    return draws.rows(datasets.load("Salaries"), 300)


def true_size(x: Floats, sd: Floats) -> float:
    """How often the classical 5% test rejects a true slope of 0."""
    n = len(x)
    u = (x - x.mean()) / np.linalg.norm(x - x.mean())
    to_slope = np.outer(u, u)
    to_resid = np.eye(n) - 1 / n - to_slope
    form = to_slope - stats.t.isf(0.025, n - 2) ** 2 / (n - 2) * to_resid
    return imhof(np.linalg.eigvalsh(sd[:, None] * form * sd))


def exercises(data: pd.DataFrame) -> dict[str, Exercise]:
    """The answers and slips for this table."""
    fit, years, salary = (
        ols("salary ~ yrs.since.phd", data),
        data["yrs.since.phd"],
        data["salary"],
    )
    early, late = years <= 10, years > 30
    ratio = fit.resid[late].std() / fit.resid[early].std()
    size = true_size(years.to_numpy(float), np.where(years > 40, 4.0, 1.0))
    band, narrow = fit.predict(), fit.predict(interval="confidence")
    inside = salary.between(band["lower"], band["upper"])
    in_narrow = salary.between(narrow["lower"], narrow["upper"])
    normality = qq_plot(fit)
    return {
        "1a": Exercise(
            "the slope, in dollars a year",
            fit.coef.iloc[1],
            "fit.coef is labelled by term, so ask it for 'yrs.since.phd'.",
            {
                "That is the intercept. Python counts from 0.": fit.coef.iloc[0],
                "That is the slope's standard error.": fit.se.iloc[1],
            },
        ),
        "1b": Exercise(
            "the late residuals' SD over the early residuals' SD",
            ratio,
            "Late is more than 30 years, and early is 10 or fewer. Use fit.resid[...].std().",
            {
                "That is the ratio of the variances. Take its root.": ratio**2,
                "That is early over late. Turn it over.": 1 / ratio,
                "Those are the SDs of the salaries, which include the trend. Use the residuals.": (
                    salary[late].std() / salary[early].std()
                ),
                "np.std divides by n. R's sd and pandas' .std() divide by n - 1.": (
                    fit.resid[late].std(ddof=0) / fit.resid[early].std(ddof=0)
                ),
            },
        ),
        "1c": Exercise(
            "the share of 1,000 true null hypotheses that were rejected",
            size,
            "Call null_pvalue 1,000 times, and take the mean of p < 0.05: a share, from 0 to 1.",
            {
                "That is the size with constant variance. Did you pass the uneven sd?": 0.05,
                "That is the share that was not rejected.": 1 - size,
            },
            margin=4 * np.sqrt(size * (1 - size) / 1000),
        ),
        "1d": Exercise(
            "the share of late-career salaries inside their intervals",
            float(inside[late].mean()),
            "Pick out the rows with more than 30 years, and take the mean of `inside`.",
            {
                "That is the share of all the rows. Keep only the late ones.": inside.mean(),
                "Give a share between 0 and 1, not a percentage.": 100 * inside[late].mean(),
                "Those are intervals for the mean, not for a salary.": in_narrow[late].mean(),
            },
        ),
        "1e": Exercise(
            "the Shapiro-Wilk p-value of the residuals",
            normality.pvalue,
            "The result of hn.qq_plot has .statistic and .pvalue.",
            {
                "That is the statistic W.": normality.statistic,
                "You tested the salaries. The assumption is about the errors.": (
                    stats.shapiro(salary).pvalue
                ),
            },
        ),
    }


QUESTIONS = {
    "1.1": Question(
        "Your residual plot is about to be hidden among 19 made with constant variance. If your "
        "errors had constant variance too, how often would a stranger pick yours as the odd one?",
        {
            "Never: there would be nothing to see.": "One of 20 random plots always looks the "
            "oddest, and it could be yours.",
            "One time in 20.": "All 20 would be alike. So picking the real plot is a test at "
            "level 0.05, done by eye.",
            "Half the time.": "There are 20 plots to choose from, not two.",
        },
        right="B",
    ),
    "1.2": Question(
        "The variance of the errors grows along x, and you fit by least squares anyway. Over "
        "many samples, the estimated slope is on average",
        {
            "too large.": "The wide errors fall below the line as often as above it.",
            "too small.": "Noise in x flattens a slope. Noise in y does not.",
            "right.": "That needs only errors of mean zero. It is the standard error that fails.",
        },
        right="C",
    ),
    "1.3": Question(
        "Now the variance is largest in the middle of x, and small at both ends. The usual 95% "
        "interval for the slope covers the truth",
        {
            "less than 95% of the time.": "That happens when the noisy observations are far out "
            "in x, where they can tilt the line.",
            "95% of the time.": "The usual formula gives every observation the average "
            "variance, but the slope depends mostly on the ends.",
            "more than 95% of the time.": "The slope is set by the ends, which are quiet. The "
            "formula charges them the average variance, so the interval is too wide.",
        },
        right="C",
    ),
    "1.4": Question(
        "You collect ten times as many observations of the same kind. A test that rejected a "
        "true slope too often will now",
        {
            "reject about 5% of the time.": "More observations cure errors that are not normal. "
            "They do not cure a wrong formula for the standard error.",
            "still reject too often.": "The true and the reported standard error shrink "
            "together, and their ratio stays.",
            "almost always reject.": "The slope is unbiased, so t does not drift away from 0.",
        },
        right="B",
    ),
}
