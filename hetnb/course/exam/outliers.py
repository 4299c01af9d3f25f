"""Is it only a few outliers? Studentised residuals, influence, masking and the forward search."""

import numpy as np
from scipy import stats

from hetnb.base.display import number
from hetnb.course.exam.problem import Chapters, Dice, Problem, Subquestion, listed, table


def studentised(dice: Dice) -> Problem:
    """Test the largest residual, with Bonferroni's limit."""
    n, h, s = dice.whole(25, 50), dice.decimal(0.1, 0.35), dice.whole(4, 12)
    size = dice.pick(dice.decimal(2.2, 2.6), dice.decimal(3.5, 3.8))
    e, rss = round(size * s * (1 - h) ** 0.5, 1), (n - 2) * s**2
    without = np.sqrt((rss - e**2 / (1 - h)) / (n - 3))
    t = e / (without * np.sqrt(1 - h))
    limits = [round(float(stats.t.isf(tail, n - 3)), 2) for tail in (0.025, 0.025 / n)]
    setting = (
        f"A line is fitted to {n} observations, with RSS = {rss}. The most extreme has residual "
        f"{e:g} and leverage {h}. Leaving an observation out lowers the RSS by e²/(1 − h). For t "
        f"on {n - 3} df, the two-sided critical value is {limits[0]} at level 0.05, and "
        f"{limits[1]} at level 0.05/{n}."
    )
    parts = [
        Subquestion(
            "Find s, the residual SD, without that observation.",
            2,
            without,
            f"√(({rss} − {e:g}²/{1 - h:g})/{n - 3}). One degree of freedom goes with it.",
        ),
        Subquestion(
            "Find its studentised residual.",
            2,
            t,
            f"e/(s√(1 − h)), with that s: {e:g}/({number(without)} × √{1 - h:g}).",
        ),
        Subquestion(
            "At level 0.05, is there evidence that it is an outlier? What does your test assume "
            "about the variance?",
            3,
            "yes" if t > limits[1] else "no",
            f"It was picked as the worst of {n}, so use Bonferroni's {limits[1]}. The test assumes "
            "homoscedastic errors: at the wide end of a fan, an honest observation could fail it.",
        ),
    ]
    return Problem([setting], parts, {"n": n, "h": h, "e": e, "rss": rss})


def influence(dice: Dice) -> Problem:
    """A large residual against high leverage."""
    n, s = dice.whole(25, 40), dice.whole(4, 10)
    far, odd = dice.shuffled("AB")
    e = {far: round(s * dice.decimal(1, 1.3), 1), odd: round(s * dice.decimal(2.2, 2.8), 1)}
    h = {far: dice.decimal(0.45, 0.65), odd: dice.decimal(0.05, 0.08)}
    setting = (
        f"A line is fitted to {n} observations, with s = {s}. Cook's distance is "
        "e²h/(k s² (1 − h)²), where k is the number of coefficients."
    )
    distances = [
        Subquestion(
            f"Find Cook's distance for {name}.",
            1,
            e[name] ** 2 * h[name] / (2 * s**2 * (1 - h[name]) ** 2),
            f"{e[name]:g}² × {h[name]}/(2 × {s}² × {1 - h[name]:g}²).",
        )
        for name in "AB"
    ]
    parts = [
        *distances,
        Subquestion(
            "Leaving out which of them would move the line more? Why?",
            2,
            far,
            f"{odd} has the larger residual, but lies near the middle of x. {far} lies far out, "
            "and has already pulled the line towards itself.",
        ),
        Subquestion(
            "By how much would the line fitted without that observation miss it?",
            2,
            e[far] / (1 - h[far]),
            f"The leave-one-out error is e/(1 − h) = {e[far]:g}/{1 - h[far]:g}.",
        ),
    ]
    rows = {name: [e[name], h[name]] for name in "AB"}
    shown = table("observation", rows, ["residual", "leverage"])
    return Problem([setting, shown], parts, {"n": n, "s": s})


def one_point(dice: Dice) -> Problem:
    """What one gross error does to the Breusch-Pagan test."""
    n, mean, sd = dice.whole(200, 500, 50), dice.whole(40, 60), dice.pick(4, 5, 8, 10)
    x = mean + round(sd * dice.pick(dice.decimal(0.6, 1.5), dice.decimal(2.4, 3.2)))
    h = (1 + ((x - mean) / sd) ** 2) / n
    rejects = n * h - 1 > 3.84
    setting = (
        f"A line is fitted to {n} observations whose errors are homoscedastic. Their x has mean "
        f"{mean} and SD {sd}, with divisor n. At x = {x} a response is mistyped, so badly that the "
        "other squared residuals are negligible beside its own. The studentised Breusch-Pagan "
        "statistic is then about nh − 1, where h is its leverage. The critical value is 3.84."
    )
    parts = [
        Subquestion(
            "Find h.",
            2,
            h,
            f"h = 1/n + (x − x̄)²/Σ(xⱼ − x̄)² = 1/{n} + {x - mean}²/({n} × {sd}²).",
        ),
        Subquestion(
            "Find the statistic. What would an error ten times as large do to it?",
            2,
            n * h - 1,
            f"{n} × {number(h)} − 1. Almost nothing: R² has no units, so the statistic measures "
            "only where the outlier lies.",
        ),
        Subquestion(
            "Does the test reject? What should the analyst do?",
            2,
            "yes" if rejects else "no",
            (
                "The rejection is not about the variance. "
                if rejects
                else "It sees nothing amiss. "
            )
            + "A residual plot shows the mistake at once. Correct it, refit, and test again.",
        ),
    ]
    return Problem([setting], parts, {"n": n, "mean": mean, "sd": sd, "x": x})


def masking(dice: Dice) -> Problem:
    """Outliers that hide each other, and a rule that resists them."""
    centre, gap = dice.whole(20, 60), dice.whole(25, 45)
    good = [centre + d for d in sorted(dice.shuffled(range(-5, 6))[:7])]
    y = np.array([*good, centre + gap, centre + gap + dice.whole(1, 3)])
    mean, sd = round(float(y.mean()), 1), round(float(y.std(ddof=1)), 1)
    distances = np.sort(abs(y - y[4]))
    setting = (
        f"Nine readings are {listed(y)}. Their mean is {mean:g}, and their SD {sd:g}. A rule "
        "calls a reading an outlier if it lies more than 2.5 SDs from the centre."
    )
    parts = [
        Subquestion(
            "How many SDs from the mean is the largest? Name what has gone wrong.",
            2,
            (y[-1] - mean) / sd,
            f"({y[-1]} − {mean:g})/{sd:g}, so the rule misses it. This is masking: the two "
            "outliers pull the mean towards themselves, and swell the SD.",
        ),
        Subquestion(
            "Repeat that with the median as the centre, and 1.483 times the median absolute "
            "deviation as the SD.",
            3,
            (y[-1] - y[4]) / (1.483 * distances[4]),
            f"The median is {y[4]}. The distances from it are {listed(distances)}, with median "
            f"{distances[4]}. So: ({y[-1]} − {y[4]})/(1.483 × {distances[4]}), far beyond 2.5.",
        ),
        Subquestion(
            "How many must be spoilt to carry the median, or the mean, arbitrarily far?",
            2,
            "five for the median, and one for the mean",
            "The median moves freely only with a majority: its breakdown point is a half.",
        ),
    ]
    return Problem([setting], parts, {"y": y.tolist()})


def forward_step(dice: Dice) -> Problem:
    """One step of the forward search, under heteroscedasticity."""
    m, price, s = dice.whole(24, 99, 25), dice.whole(8, 15), dice.pick(0.5, 0.8, 1.2)
    false, honest = dice.shuffled("AB")
    x = {false: dice.whole(20, 40, 5), honest: dice.whole(600, 900, 50)}
    sizes = {false: dice.decimal(5, 7), honest: dice.decimal(1, 1.8)}
    e = {name: round(sizes[name] * s * x[name]) for name in "AB"}
    setting = (
        "An invoice's value is βx + ε, where x is its quantity and the error SD is σx. A forward "
        f"search has a clean subset of {m} invoices, which gives b = {price} and s = {s}. Two "
        f"invoices are left outside. A prediction error has variance σ²x²(1 + h), with h = 1/{m}."
    )
    residuals = [
        Subquestion(
            f"Find the deletion residual of {name}.",
            2,
            e[name] / (s * x[name] * np.sqrt(1 + 1 / m)),
            f"e = {price * x[name] + e[name]} − {price} × {x[name]} = {e[name]}. Divide by "
            f"{s} × {x[name]} × √(1 + 1/{m}).",
        )
        for name in "AB"
    ]
    parts = [
        *residuals,
        Subquestion(
            "Which would you audit? Which would look worse if the variance were taken as constant?",
            2,
            f"audit {false}",
            f"{honest} has the larger residual, so it would look worse. But it is ordinary for so "
            f"large an order, and enters the subset next. {false} is many of its own SDs out.",
        ),
    ]
    rows = {name: [x[name], price * x[name] + e[name]] for name in "AB"}
    shown = table("invoice", rows, ["quantity", "value"])
    return Problem([setting, shown], parts, {"m": m, "price": price, "s": s})


CHAPTERS: Chapters = {
    studentised: "5_outliers/01_masking",
    influence: "2_detect/06_other_checks",
    one_point: "2_detect/05_look_alikes",
    masking: "5_outliers/01_masking",
    forward_step: "5_outliers/02_one_step",
}
