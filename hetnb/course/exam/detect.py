"""Is the variance constant? Plots, consequences, tests and look-alikes."""

import numpy as np
from scipy import stats

from hetnb.base.arguments import Floats
from hetnb.base.display import number
from hetnb.base.look import GREY, Picture, label, panels, scatter
from hetnb.course.exam.problem import (
    Chapters,
    Dice,
    Problem,
    Subquestion,
    chi_square_table,
    critical_value,
    decision,
    table,
)

PATTERNS = {
    "homoscedastic errors and the right mean": "An even band, centred on 0 everywhere.",
    "a variance that rises or falls with x": "A fan: centred on 0, with a changing width.",
    "a wrong mean": "A curved band. The residuals keep one sign over long stretches.",
    "heteroscedasticity that Breusch-Pagan on x would miss": "A bow tie. Its two ends cancel, so "
    "a straight line through the squared residuals is level. White's test would see it.",
}


def plots(dice: Dice) -> Problem:
    """Read four residual plots."""
    x, side = np.linspace(0, 10, 120), dice.pick(-1, 1)
    u = side * (x - 5) / 5

    def residuals(mean: Floats, sd: Floats) -> Floats:
        # Each run of twelve has the same normal quantiles, so chance cannot fake a pattern.
        quantiles = stats.norm.ppf((np.arange(12) + 0.5) / 12).tolist()
        noise = np.concatenate([dice.shuffled(quantiles) for _ in range(10)])
        y = mean + sd * (noise + 0.3 * (dice.uniform(120) - 0.5))
        return np.asarray(y - np.polyval(np.polyfit(x, y, 1), x))

    shapes = [(0 * u, 1 + 0 * u), (0 * u, 1 + 0.85 * u), (4 * side * u**2, 0.5 + 0 * u)]
    shapes.append((0 * u, 0.15 + 1.7 * abs(u)))
    letters = dice.shuffled("ABCD")
    drawn = {letter: residuals(*shape) for letter, shape in zip(letters, shapes)}

    def picture() -> Picture:
        figure, axes = panels(4, size=(2.3, 2.3), sharey=True)
        for ax, letter in zip(axes, "ABCD"):
            ax.axhline(0, color=GREY, lw=0.8)
            scatter(ax, x, drawn[letter], s=9)
            label(ax, letter, x="x", y="Residual" * (letter == "A"))
        return figure

    parts = [
        Subquestion(f"Which shows {pattern}, and how can you tell?", 2, letter, why)
        for (pattern, why), letter in zip(PATTERNS.items(), letters)
    ]
    return Problem(["Each plot shows the residuals of a fitted line."], parts, drawn, picture)


def consequences(dice: Dice) -> Problem:
    """The true and the reported standard error of a slope."""
    m, quiet = dice.whole(20, 60, 5), dice.whole(1, 4)
    noisy = quiet * dice.whole(3, 5)
    ends, middle = dice.pick((noisy, quiet), (quiet, noisy))
    average = (2 * ends**2 + middle**2) / 3
    true, usual = ends / np.sqrt(2 * m), np.sqrt(average / (2 * m))
    covers, why = ("less", "narrow") if true > usual else ("more", "wide")
    setting = (
        f"An experiment has {m} independent observations at each of x = -1, 0 and 1. The mean is "
        f"a straight line. The error SD is {ends} at both ends, and {middle} at x = 0. The "
        "least-squares slope is b = Σ cᵢyᵢ, with cᵢ = (xᵢ − x̄) / Σ(xⱼ − x̄)²."
    )
    parts = [
        Subquestion(
            "Is b biased?",
            1,
            "no",
            "b = β + Σ cᵢεᵢ, and every error has mean 0, whatever its variance.",
        ),
        Subquestion(
            "Find the true standard deviation of b.",
            3,
            true,
            f"Σ(xⱼ − x̄)² = {2 * m}, so cᵢ is ±1/{2 * m} at the ends and 0 in the middle. "
            f"Var(b) = Σ cᵢ²σᵢ² = {2 * m} × {ends}²/{2 * m}² = {number(true**2)}. Take the root.",
        ),
        Subquestion(
            "Take s² to be the average error variance. Find the classical standard error.",
            2,
            usual,
            f"s² = (2 × {ends}² + {middle}²)/3 = {number(average)}, and SE = √(s²/{2 * m}).",
        ),
        Subquestion(
            "Does the classical 95% interval cover β more or less than 95% of the time? Would ten "
            "times as many observations cure that?",
            2,
            covers,
            f"The reported standard error is {number(usual / true)} times the truth, so the "
            f"interval is too {why}. That ratio does not depend on n, so more data are no cure.",
        ),
    ]
    return Problem([setting], parts, {"m": m, "ends": ends, "middle": middle})


def breusch_pagan(dice: Dice) -> Problem:
    """The studentised Breusch-Pagan test, from R²."""
    n, q, main = dice.whole(80, 200, 2), dice.whole(2, 5), dice.decimal(0.45, 0.85, 3)
    r2 = round(dice.either_side(critical_value(q)) / n, 3)
    setting = (
        f"The rents of {n} flats are regressed on {q} predictors and an intercept, with R² = "
        f"{main}. The squared residuals are regressed on the same predictors, with R² = {r2}."
    )
    parts = [
        Subquestion(
            "State H₀ and H₁ of the studentised Breusch-Pagan test, and give its statistic.",
            3,
            n * r2,
            "H₀: the errors have one variance. H₁: it changes with the predictors. The statistic "
            f"is n R² of the auxiliary regression, {n} × {r2}. The first R² plays no part.",
        ),
        Subquestion(
            "Its null distribution is asymptotically chi-square. On how many degrees of freedom?",
            1,
            q,
            "One for each predictor in the auxiliary regression. The intercept does not count.",
        ),
        decision(n * r2, critical_value(q)),
    ]
    return Problem([setting, chi_square_table(range(1, 7))], parts, {"n": n, "q": q, "r2": r2})


def studentising(dice: Dice) -> Problem:
    """Why the original and the studentised Breusch-Pagan tests disagree."""
    n, variance = dice.whole(100, 200, 20), dice.whole(2, 5)
    tss = round(n * variance**2 * dice.decimal(5, 7), -1)
    ess = round(tss * dice.decimal(2.2, 3.2) / n)
    original, studentised = ess / (2 * variance**2), n * ess / tss
    setting = (
        f"A line is fitted to {n} observations, and RSS/n = {variance}. The squared residuals are "
        f"regressed on x. That regression has an explained sum of squares of {ess}, and a total "
        f"sum of squares of {tss:.0f}. The 5% critical value of chi-square on 1 df is 3.84."
    )
    parts = [
        Subquestion(
            "Give the original Breusch-Pagan statistic, which assumes normal errors.",
            2,
            original,
            f"It is the explained sum of squares over 2σ̂⁴: {ess}/(2 × {variance}²).",
        ),
        Subquestion(
            "Give Koenker's studentised statistic.",
            2,
            studentised,
            f"n R² = {n} × {ess}/{tss:.0f}.",
        ),
        Subquestion(
            "They disagree. Compare the variance of the squared residuals with what normal errors "
            "would give, and say which test you trust.",
            3,
            "the studentised test",
            f"That variance is {tss:.0f}/{n} = {number(tss / n)}. Normal errors would give 2σ̂⁴ = "
            f"{2 * variance**2}. So the tails are heavy, and the original statistic is "
            f"{number(original / studentised)} times too large: it makes too many Type I errors. "
            "The studentised test finds no evidence of heteroscedasticity.",
        ),
    ]
    return Problem([setting], parts, {"n": n, "variance": variance, "ess": ess, "tss": tss})


def white(dice: Dice) -> Problem:
    """White's test, and counting its degrees of freedom."""
    n, numeric, dummies = dice.whole(200, 400, 10), dice.whole(2, 4), dice.whole(1, 2)
    p = numeric + dummies
    products = p * (p - 1) // 2
    df = p + numeric + products
    r2 = round(dice.either_side(critical_value(df)) / n, 3)
    which = "a dummy for a garage" + " and another for a garden" * (dummies == 2)
    setting = (
        f"The prices of {n} houses are regressed on {numeric} continuous predictors, and on "
        f"{which}. All combinations occur. The auxiliary regression of White's test has R² = {r2}."
    )
    parts = [
        Subquestion(
            "How many degrees of freedom has the test?",
            3,
            df,
            f"{p} predictors, {numeric} squares and {products} products. A dummy is its own "
            "square, so that column is not counted again.",
        ),
        Subquestion("Give the statistic.", 1, n * r2, f"n R² = {n} × {r2}."),
        decision(n * r2, critical_value(df)),
        Subquestion(
            "Against a plain fan, which usually has more power: this test, or Breusch-Pagan's?",
            1,
            "Breusch-Pagan's",
            "The added columns explain little more of a fan, and they raise the critical value.",
        ),
    ]
    first = df - dice.whole(0, 3)
    given = {"n": n, "numeric": numeric, "dummies": dummies, "r2": r2}
    return Problem([setting, chi_square_table(range(first, first + 7))], parts, given)


def goldfeld_quandt(dice: Dice) -> Problem:
    """The Goldfeld-Quandt test."""
    m, k, low = dice.whole(15, 30), dice.whole(2, 4), dice.whole(120, 480, 10)
    critical = round(float(stats.f.isf(0.05, m - k, m - k)), 2)
    high = round(low * critical * dice.pick(dice.decimal(0.65, 0.85), dice.decimal(1.25, 2.2)))
    setting = (
        f"We suspect that the error variance grows with a firm's size. A model with {k} "
        f"coefficients is fitted to the {m} smallest firms, with RSS = {low}, and again to the "
        f"{m} largest, with RSS = {high}. The middle firms are left out. The errors are normal, "
        f"and the upper 5% point of the null distribution is {critical}."
    )
    parts = [
        Subquestion(
            "Give the Goldfeld-Quandt statistic.",
            2,
            high / low,
            f"The s² of the large firms over that of the small: ({high}/{m - k})/({low}/{m - k}).",
        ),
        Subquestion(
            "Name its null distribution.",
            2,
            f"F on {m - k} and {m - k} df",
            f"Each fit has {m} − {k} residual degrees of freedom. The two share no firm, so their "
            "sums of squares are independent.",
        ),
        decision(high / low, critical),
    ]
    return Problem([setting], parts, {"m": m, "k": k, "low": low, "high": high})


def wrong_mean(dice: Dice) -> Problem:
    """How a missed curve passes for heteroscedasticity."""
    bend, sd, at = dice.decimal(0.4, 1.5, 1), dice.decimal(0.5, 2, 1), dice.pick(-3, 3)
    setting = (
        "A large experiment uses x = -3, -2, ..., 3 equally often. The true mean is "
        f"{bend:g} x², and the errors are normal with a constant SD of {sd:g}. A straight line is "
        "fitted. Ignore the sampling error of its coefficients."
    )
    parts = [
        Subquestion(
            "The fitted line is level, by symmetry. At what height?",
            1,
            4 * bend,
            f"At the mean response. The mean of x² is 28/7 = 4, so it is 4 × {bend:g}.",
        ),
        Subquestion(
            f"Find the mean squared residual at x = {at}.",
            3,
            (5 * bend) ** 2 + sd**2,
            f"The line misses the mean by m = {bend:g} × (9 − 4) = {number(5 * bend)}. A residual "
            f"is m + ε, so its mean square is m² + σ² = {number(5 * bend)}² + {sd:g}².",
        ),
        Subquestion(
            "Find it at x = 2.",
            1,
            sd**2,
            "There the line meets the curve, and only σ² is left.",
        ),
        Subquestion(
            "Which is likely to reject, Breusch-Pagan's test or White's? What should be done?",
            2,
            "White's",
            "The squared residuals are symmetric in x, so a line through them is level, but a "
            "parabola is not. The variance is constant: add x² to the mean, and use no weights.",
        ),
    ]
    return Problem([setting], parts, {"bend": bend, "sd": sd, "at": at})


ADVICE = {
    "a wrong mean": "Only the square removes the evidence. Keep that term, and use no weights.",
    "one observation": "Only leaving one out removes the evidence. Look for a mistake in it, and "
    "report the analysis with it and without.",
    "dependence": "Only declaring the clusters removes the evidence. Use cluster-robust standard "
    "errors: HC3 assumes independence.",
    "heteroscedasticity": "The evidence survives all three checks. Use HC3, or model the variance.",
}


def look_alikes(dice: Dice) -> Problem:
    """Name the cause from three checks."""
    checks = ["as fitted", "with x² added", "without one outlier", "clusters declared"]
    causes, rows = dice.shuffled(range(4)), {}
    for study, cause in zip("ABCD", causes):
        small = [dice.decimal(0.001, 0.009, 3) for _ in checks]
        cured = dice.decimal(0.25, 0.85)
        rows[study] = [cured if j == cause + 1 else p for j, p in enumerate(small)]
    setting = (
        "Four studies each fit a line. The table gives the p-value of White's test, and then of "
        "the same test after each of three changes, made one at a time."
    )
    parts = [
        Subquestion(
            f"What is the likeliest cause in study {study}, and what would you do?",
            2,
            *list(ADVICE.items())[cause],
        )
        for study, cause in zip("ABCD", causes)
    ]
    return Problem([setting, table("study", rows, checks)], parts, {})


def clusters(dice: Dice) -> Problem:
    """Design effects, for a slope and for a test of the variance."""
    schools, m = dice.whole(30, 60, 5), dice.pick(21, 26, 31, 41)
    rho, se = dice.decimal(0.3, 0.5), dice.decimal(0.2, 0.9)
    effect, squared = 1 + (m - 1) * rho, 1 + (m - 1) * rho**2
    statistic = round(3.84 * squared * dice.decimal(0.5, 0.8), 1)
    setting = (
        f"Marks of {m} pupils in each of {schools} schools are regressed on the school's budget. "
        f"The errors are normal with one variance, and two in one school have correlation {rho}. "
        f"Taking the pupils as independent, the slope's standard error is {se}, and the "
        f"Breusch-Pagan statistic is {statistic}, against a 5% critical value of 3.84."
    )
    parts = [
        Subquestion(
            "Find the design effect for the slope.",
            2,
            effect,
            f"The budget is constant within a school, so it is 1 + (m − 1)ρ = 1 + {m - 1} × {rho}.",
        ),
        Subquestion(
            "Correct the standard error. Would HC3 have done so?",
            2,
            se * np.sqrt(effect),
            f"The design effect multiplies a variance: {se} × √{number(effect)}. HC3 would not, "
            "since it sets every covariance to 0.",
        ),
        Subquestion(
            "Two squared errors in one school have correlation ρ². Correct the test's statistic.",
            2,
            statistic / squared,
            f"Its design effect is 1 + {m - 1} × {rho}² = {number(squared)}. Divide by that.",
        ),
        decision(statistic / squared, 3.84, marks=1),
    ]
    given = {"m": m, "rho": rho, "se": se, "statistic": statistic}
    return Problem([setting], parts, given)


CHAPTERS: Chapters = {
    plots: "2_detect/01_plots",
    consequences: "1_regression/02_consequences",
    breusch_pagan: "2_detect/02_breusch_pagan",
    studentising: "2_detect/02_breusch_pagan",
    white: "2_detect/03_white",
    goldfeld_quandt: "2_detect/04_goldfeld_quandt",
    wrong_mean: "2_detect/05_look_alikes",
    look_alikes: "2_detect/05_look_alikes",
    clusters: "2_detect/08_dependent_data",
}
