"""Which covariates drive it? Multiple testing, partial tests, the scan and information ratios."""

import numpy as np

from hetnb.base.display import in_words, number
from hetnb.course.exam.problem import (
    Chapters,
    Dice,
    Problem,
    Subquestion,
    five_residuals,
    listed,
    table,
)

SETTINGS = ["speed", "heat", "pressure", "humidity", "load"]


def family_wise(dice: Dice) -> Problem:
    """The family-wise error rate, and Bonferroni's correction."""
    m, level = dice.whole(8, 30), dice.pick(0.05, 0.1)
    p = round(dice.decimal(1.5, 5) * level / m, 4)
    setting = (
        f"An analyst tests whether the error variance changes with each of {m} covariates, at "
        f"level {level}. The tests are independent. The smallest p-value is {p}."
    )
    parts = [
        Subquestion(
            "If the errors are homoscedastic, how many rejections should be expected?",
            1,
            m * level,
            f"Each test makes a Type I error with probability {level}: {m} × {level}.",
        ),
        Subquestion(
            "What is then the family-wise error rate?",
            2,
            1 - (1 - level) ** m,
            f"It is the probability of at least one Type I error, 1 − {1 - level:g}^{m}.",
        ),
        Subquestion(
            "Give the smallest p-value with Bonferroni's adjustment. May its covariate be named?",
            2,
            m * p,
            f"Multiply by the number of tests: {m} × {p}. That is above {level}, so no.",
        ),
    ]
    return Problem([setting], parts, {"m": m, "level": level, "p": p})


def holm(dice: Dice) -> Problem:
    """Holm's procedure beside Bonferroni's."""
    third = dice.pick(dice.decimal(0.014, 0.016, 3), dice.decimal(0.019, 0.023, 3))
    ordered = [dice.decimal(0.001, 0.008, 3), dice.pick(0.011, 0.012), third]
    ordered += [dice.decimal(0.03, 0.045, 3), dice.decimal(0.2, 0.8)]
    names = dice.shuffled(SETTINGS)
    pvalues = dict(zip(names, ordered))
    products = [(5 - i) * p for i, p in enumerate(ordered)]
    kept = next(i for i, product in enumerate(products) if product > 0.05)
    steps = "; ".join(
        f"{names[i]}, {5 - i} × {ordered[i]} = {number(products[i])}" for i in range(kept + 1)
    )
    setting = (
        "Each of five settings of a machine is tested as a driver of the error variance. We want "
        "a family-wise error rate of at most 0.05."
    )
    parts = [
        Subquestion(
            "Which settings does Bonferroni's correction name?",
            2,
            names[0],
            "A p-value must be below 0.05/5 = 0.01.",
        ),
        Subquestion(
            "Which does Holm's procedure name?",
            3,
            in_words(sorted(names[:kept])),
            f"Go up from the smallest: {steps}. Stop at this first product above 0.05, and name "
            "those before it.",
        ),
        Subquestion(
            "Does either need the tests to be independent?",
            1,
            "no",
            "Both rest on the probability of a union being at most the sum of the probabilities.",
        ),
    ]
    shown = table("setting", {"p-value": [pvalues[name] for name in SETTINGS]}, SETTINGS)
    return Problem([setting, shown], parts, {})


def partial(dice: Dice) -> Problem:
    """A marginal and a partial test of a driver's neighbour."""
    n, (driver, neighbour) = dice.whole(200, 400, 20), dice.shuffled(["area", "rooms"])
    own = dice.decimal(0.14, 0.2, 3)
    borrowed, both = (
        round(own * dice.decimal(0.4, 0.6), 3),
        round(own + dice.whole(1, 5) / 1e3, 3),
    )
    r2 = {driver: own, neighbour: borrowed, "both": both}
    setting = (
        f"The prices of {n} houses are regressed on area and rooms, which are correlated. The "
        "squared residuals are then regressed on each alone, and on both. A partial test of one "
        "covariate uses n times the share that it explains of what the other leaves unexplained. "
        "The 5% critical value of chi-square on 1 df is 3.84."
    )

    def given_other(name: str, other: str) -> Subquestion:
        return Subquestion(
            f"Give the partial statistic for {name}.",
            2,
            n * (both - r2[other]) / (1 - r2[other]),
            f"{n} × ({both} − {r2[other]})/(1 − {r2[other]}).",
        )

    parts = [
        Subquestion(
            "Give the marginal statistic for rooms.",
            1,
            n * r2["rooms"],
            f"n R² = {n} × {r2['rooms']}, which rejects. So does that for area.",
        ),
        given_other("rooms", "area"),
        given_other("area", "rooms"),
        Subquestion(
            "Which would you name as the driver? Why do both marginal tests reject?",
            2,
            driver,
            f"Only the partial test of {driver} rejects. The variance does change along "
            f"{neighbour}, but {neighbour} may only be following {driver}.",
        ),
    ]
    columns = ["area", "rooms", "both"]
    shown = table("auxiliary regression on", {"R²": [r2[name] for name in columns]}, columns)
    return Problem([setting, shown], parts, {"n": n})


def scan_cell(dice: Dice) -> Problem:
    """One cell of the subset scan, by hand."""
    r, sizes = dice.pick(1, 2), sorted(size / 10 for size in dice.shuffled(range(1, 70))[:15])
    high = [*dice.shuffled(sizes[-4 - r :])[:4], dice.pick(*sizes[:9])]
    members = dice.shuffled(dice.pick(sizes[:7], high, high))[:5]
    comparisons = [size for size in sizes if size not in members]
    larger = [sum(c > member for c in comparisons) for member in members]
    extreme, expected = sum(count <= r for count in larger), 5 * (r + 1) / 11
    setting = (
        "In one cell of a subset scan, the residuals of the five members have sizes "
        f"{listed(members)}. Those of the ten comparisons are {listed(comparisons)}. A member's "
        "empirical p-value is the share of the comparisons that are larger than it."
    )
    parts = [
        Subquestion(
            "Give the first member's empirical p-value.",
            1,
            larger[0] / 10,
            f"The number of comparisons above {members[0]:g} is {larger[0]}, out of 10.",
        ),
        Subquestion(
            f"How many members have an empirical p-value of at most α = {r / 10}?",
            2,
            extreme,
            f"The five p-values are {listed(count / 10 for count in larger)}.",
        ),
        Subquestion(
            "How many would be expected under H₀, that all the sizes have one distribution?",
            2,
            expected,
            "A member is equally likely to fall in each of the 11 gaps among the comparisons, and "
            f"the top {r + 1} count: 5 × {r + 1}/11.",
        ),
        Subquestion(
            "Does that point to a larger or a smaller variance inside the cell than outside?",
            1,
            "larger" if extreme > expected else "smaller",
            f"The count is {extreme}, where chance gives {number(expected)}. One cell of one split "
            "is weak evidence, so the scan pools many.",
        ),
    ]
    return Problem([setting], parts, {"members": members, "comparisons": comparisons, "r": r})


def ltss(dice: Dice) -> Problem:
    """Find the most anomalous subset by sorting."""
    m, names, strong = dice.pick(4, 5, 8, 10), dice.shuffled(SETTINGS), dice.whole(1, 3)
    excess = sorted(dice.shuffled(range(14, 21))[:strong], reverse=True)
    excess += sorted(dice.shuffled(range(-2, 4))[: 5 - strong], reverse=True)
    gaps = dict(zip(names, (m + more for more in excess)))
    statistics = np.cumsum(excess) ** 2 / (m * np.arange(1, 6))
    best = int(statistics.argmax()) + 1
    setting = (
        "A subset scan gives each of five covariates a total gap G, where chance would give "
        f"M = {m}. For a subset, add up G and add up M. Its scan statistic is F = (G − M)²/M if "
        "G > M, and 0 otherwise."
    )
    parts = [
        Subquestion(
            "There are 31 subsets. By linear-time subset scanning (LTSS), how many need be tried?",
            1,
            5,
            f"Sort by G/M: {', '.join(names)}. The best subset is the first, or the first two, "
            "and so on.",
        ),
        Subquestion(
            "Find the highest scan statistic.",
            3,
            statistics[best - 1],
            f"In that order the running totals of G − M are {listed(np.cumsum(excess))}. Square "
            f"each, and divide by {listed(m * np.arange(1, 6))}: F = {listed(statistics)}.",
        ),
        Subquestion(
            "Which subset is it? Why can F not be referred to a chi-square table?",
            2,
            in_words(sorted(names[:best])),
            "F is the largest of many statistics, so its null distribution lies far to the right "
            "of any one of theirs. The scan finds it by the bootstrap.",
        ),
    ]
    shown = table("covariate", {"G": [gaps[name] for name in SETTINGS]}, SETTINGS)
    return Problem([setting, shown], parts, {"m": m})


def information_ratio(dice: Dice) -> Problem:
    """An information ratio, and what it can see."""
    at_the_ends = dice.whole(3, 9), dice.whole(-1, 1), 0
    in_the_middle = dice.whole(-1, 2), dice.whole(-2, 2), dice.whole(-3, -2)
    x, e = np.arange(-2, 3), five_residuals(*dice.pick(at_the_ends, in_the_middle))
    variance, weighted = float(np.mean(e**2)), float(x**2 @ e**2 / 10)
    ratio = weighted / variance
    setting = (
        "A line is fitted to five observations. The slope's information ratio is its sandwich "
        "variance over its classical variance: Σ wᵢeᵢ²/σ̂², where wᵢ = xᵢ²/Σxⱼ² and σ̂² = RSS/n."
    )
    parts = [
        Subquestion("Find σ̂².", 1, variance, f"({listed(e**2, ' + ')})/5."),
        Subquestion(
            "Find the information ratio.",
            2,
            ratio,
            f"The w are 0.4, 0.1, 0, 0.1, 0.4, so Σ wᵢeᵢ² = {number(weighted)}. Divide by σ̂².",
        ),
        Subquestion(
            "If a large sample gave this ratio, would the classical standard error be too large or "
            "too small?",
            1,
            "too small" if ratio > 1 else "too large",
            f"The variance at the ends of x is {'above' if ratio > 1 else 'below'} the average, "
            f"and the right standard error is √{number(ratio)} times the classical one.",
        ),
        Subquestion(
            "Suppose instead that the error variance rose linearly along these x. What ratio would "
            "a large sample give?",
            2,
            1,
            "The w are symmetric, so the high end and the low end average to the mean variance. "
            "The ratio is blind to such a fan.",
        ),
    ]
    return Problem([setting, table("x", {"residual": e}, x.tolist())], parts, {})


def effect_size(dice: Dice) -> Problem:
    """Read a fitted variance function."""
    base, slope = dice.decimal(0.5, 2, 1), dice.decimal(0.02, 0.06, 3)
    night, low = dice.pick(-1, 1) * dice.decimal(0.4, 1.2), dice.whole(10, 30, 5)
    high, sign = low + dice.whole(20, 40, 5), "+" if night > 0 else "−"
    setting = (
        f"The error variance of a bottle's fill is estimated as log σ² = {base:g} + {slope} speed "
        f"{sign} {abs(night)} night, where night is 1 on the night shift and 0 by day. The "
        f"logarithm is natural. Speeds run from {low} to {high}."
    )
    parts = [
        Subquestion(
            "Find the error SD by day, at the lowest speed.",
            2,
            np.exp((base + slope * low) / 2),
            f"log σ² = {base:g} + {slope} × {low} = {number(base + slope * low)}. Halve it, and "
            "take exp.",
        ),
        Subquestion(
            "How many times as large is the SD at the highest speed as at the lowest?",
            2,
            np.exp(slope * (high - low) / 2),
            f"The other terms cancel, on either shift: exp({slope} × {high - low}/2).",
        ),
        Subquestion(
            "A day bottle has weight 1. What is the weight of a night bottle at the same speed?",
            2,
            np.exp(-night),
            f"A weight is one over the variance: 1/exp({night}).",
        ),
    ]
    given = {"base": base, "slope": slope, "night": night, "low": low, "high": high}
    return Problem([setting], parts, given)


CHAPTERS: Chapters = {
    family_wise: "1_regression/07_multiple_testing",
    holm: "1_regression/07_multiple_testing",
    partial: "3_drivers/3_identify/02_trend_and_bend",
    effect_size: "4_remedy/1_weights/04_variance_forms",
    scan_cell: "3_drivers/1_subset_scan/01_one_split",
    ltss: "3_drivers/1_subset_scan/01_one_split",
    information_ratio: "3_drivers/2_information_ratio/01_ratios",
}
