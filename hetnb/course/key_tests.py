"""House prices: Breusch-Pagan and White.

The evidence of a fan rests on the ten largest houses, so every student gets those.
"""

from typing import Any

import pandas as pd
from scipy import stats

from hetnb.course.clicker import Question
from hetnb.course.draws import Draws
from hetnb.course.exercises import Exercise, Follows, roundings
from hetnb.data.catalogue import datasets
from hetnb.detect._breusch_pagan import breusch_pagan
from hetnb.detect._white import white
from hetnb.regression._fit import Fit, ols

TITLE = "Test it"
PREDICTORS = "sqrft + bdrms + colonial"


def data(draws: Draws) -> pd.DataFrame:
    """70 of the houses."""
    houses = datasets.load("hprice1")[["price", "sqrft", "bdrms", "colonial"]]
    largest = houses.nlargest(10, "sqrft")
    return pd.concat([largest, draws.rows(houses.drop(index=largest.index), 60)]).sort_index()


VARIANTS = {
    (None, True): "studentised and on the predictors, as from R's bptest(m)",
    (None, False): "not studentised and on the predictors, as in the original paper",
    ("~ fitted", True): "studentised and on the fitted values",
    ("~ fitted", False): "not studentised and on the fitted values, as from R's ncvTest(m)",
}
Variant = tuple[str | None, bool]


def all_variants(fit: Fit) -> dict[Variant, Any]:
    """The test under each choice of z and studentize."""
    return {(z, scale): breusch_pagan(fit, z, studentize=scale) for z, scale in VARIANTS}


def variants(tests: dict[Variant, Any], figure: str, *, but: Variant) -> dict[str, float]:
    """The statistic or pvalue of each other variant, under its description."""
    return {
        f"That is another variant of the test: {VARIANTS[variant]}.": getattr(test, figure)
        for variant, test in tests.items()
        if variant != but
    }


def exercises(data: pd.DataFrame) -> dict[str, Exercise]:
    """The answers and slips for this table."""
    fit, logged = ols(f"price ~ {PREDICTORS}", data), ols(f"log(price) ~ {PREDICTORS}", data)
    tests, after_log = all_variants(fit), all_variants(logged)
    test, full = tests[None, True], white(fit)
    second = ols(f"e2 ~ {PREDICTORS}", data.assign(e2=fit.resid**2))
    sizes = ols(f"size ~ {PREDICTORS}", data.assign(size=fit.resid.abs()))
    return {
        "2a": Exercise(
            "the R² of the auxiliary regression",
            test.r2,
            "Regress the squared residuals on all three predictors, and take .r2.",
            {
                "That is the R² of the prices. The response is now the squared residual.": fit.r2,
                "That is the adjusted R². The test uses the plain one.": second.adj_r2,
                "You regressed the absolute residuals, as Glejser does. Square them.": sizes.r2,
            },
        ),
        "2b": Exercise(
            "the Breusch-Pagan statistic",
            test.statistic,
            "It is the number of observations times your answer to 2a.",
            {
                **variants(tests, "statistic", but=(None, True)),
                "Multiply by n, not the residual df.": fit.df_resid * test.r2,
                "That is the auxiliary regression's F statistic.": test.f_form().statistic,
                "That is n times the R² of the prices.": fit.nobs * fit.r2,
            },
            follows=Follows("2a", lambda r2: fit.nobs * r2),
        ),
        "2c": Exercise(
            "the p-value",
            test.pvalue,
            "Use the upper tail of the chi-square distribution, with one df for each predictor.",
            {
                "That is the lower tail. Use stats.chi2.sf.": 1 - test.pvalue,
                "The intercept does not count towards the df.": stats.chi2.sf(
                    test.statistic, 4
                ),
                **variants(tests, "pvalue", but=(None, True)),
            },
            follows=Follows("2b", lambda statistic: float(stats.chi2.sf(statistic, 3))),
        ),
        "2d": Exercise(
            "the degrees of freedom of White's test",
            8,
            "List the predictors, their squares and their products. Are they all different?",
            {
                "One too many. colonial is 0 or 1, so what is its square? And the intercept does "
                "not count.": 9,
                "Two too many. Leave out the intercept, and look at the square of colonial.": 10,
                "Those are Breusch-Pagan's df. White adds squares and products.": 3,
                "You have left out the products.": 5,
                "You have left out either the squares or the products.": 6,
            },
        ),
        "2e": Exercise(
            "White's statistic",
            full.statistic,
            "It is n R² again, from a regression on all the columns that you listed in 2d.",
            {
                "You have left out the products.": white(fit, form="squares").statistic,
                "You have left out the squares. Write them inside I().": (
                    breusch_pagan(fit, f"~ ({PREDICTORS})^2").statistic
                ),
                "That is Breusch-Pagan's statistic, with no squares or products.": test.statistic,
                "That is the short form, on the fitted values.": white(
                    fit, form="fitted"
                ).statistic,
            },
            also=[fit.nobs * r2 for r2 in roundings(full.r2)],
        ),
        "2f": Exercise(
            "the statistic that your classmate got",
            tests["~ fitted", False].statistic,
            "Two things differ from the default: z, and studentize.",
            variants(tests, "statistic", but=("~ fitted", False)),
        ),
        "2g": Exercise(
            "the Breusch-Pagan p-value for log(price)",
            after_log[None, True].pvalue,
            "Change only the response, and use the default test.",
            {
                "That is still the model for price itself.": test.pvalue,
                **variants(after_log, "pvalue", but=(None, True)),
            },
        ),
    }


QUESTIONS = {
    "2.1": Question(
        "You want an auxiliary regression that shows whether the variance changes with the "
        "predictors. What should its response be?",
        {
            "The residuals.": "Least squares makes them uncorrelated with every predictor, so "
            "that R² is always 0.",
            "The squared residuals.": "An error has mean 0, so the mean of its square is its "
            "variance.",
            "The squared response.": "That changes with the mean too, even when the variance is "
            "constant.",
        },
        right="B",
    ),
    "2.2": Question(
        "The variance is small in the middle of x, and equally large at both ends. Which test "
        "is likely to reject?",
        {
            "Breusch-Pagan only.": "Its straight line through the squared residuals is level.",
            "White only.": "White's auxiliary regression has x², so it can follow a bow tie.",
            "Both.": "Breusch-Pagan looks only for a trend, and here the two ends cancel.",
            "Neither.": "One of them has a term that can bend.",
        },
        right="B",
    ),
    "2.3": Question(
        "The errors have one variance, but heavy tails. Which variant makes too many Type I "
        "errors?",
        {
            "The studentised one.": "It measures how much the squared residuals vary, so it "
            "allows for the tails.",
            "The original one.": "It takes the variance of a squared error to be 2σ⁴, which "
            "holds for normal errors. Heavy tails make it larger.",
            "Neither, if n is large.": "The original's scale stays wrong however large n is.",
        },
        right="B",
    ),
    "2.4": Question(
        "A Breusch-Pagan test on 70 observations gives p = 0.40. What may you write?",
        {
            "The variance is constant.": "A test that does not reject has not proved anything. "
            "The change may be too small for 70 observations, or of a shape that the test "
            "cannot see.",
            "There is a 40% chance that the variance is constant.": "The p-value is a chance "
            "about the data, worked out supposing that the variance is constant.",
            "This test found no evidence that the variance changes.": "And show the residual "
            "plot, so that the reader can see what the test might miss.",
        },
        right="C",
    ),
    "2.5": Question(
        "Run White's test on the islands, with three predictors: Area, Elevation and Adjacent. At "
        "level 0.05, is the hypothesis of constant variance rejected?",
        {
            "Yes.": "n R² is 24.1 on 9 df, and p = 0.004. But that rests on Isabela, by far the "
            "largest island: without it, p = 0.43.",
            "No.": "Check that Area is in the model itself, and that the auxiliary regression has "
            "three predictors, three squares and three products.",
            "I cannot tell.": "The test does give an answer: compare its p-value with 0.05. How "
            "far to trust it on 30 islands is a fair second question.",
        },
        right="A",
    ),
}
