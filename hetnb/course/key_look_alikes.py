"""Four crops: a wrong mean, one observation, clusters, and one real fan.

Which crop has which is drawn for each student. Rainfall belongs to the farm and is skewed, since
that is where each look-alike fools the Breusch-Pagan test most.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from hetnb.base.arguments import Floats
from hetnb.course.clicker import Question
from hetnb.course.draws import Draws
from hetnb.course.exercises import Exercise, Follows, names, roundings
from hetnb.course.planted import first_fit, r_squared, residuals, score_pvalue
from hetnb.detect._breusch_pagan import breusch_pagan
from hetnb.regression._fit import Fit, ols

TITLE = "Look-alikes"
CROPS = ["barley", "maize", "oats", "wheat"]
CAUSES = ["curve", "point", "clusters", "fan"]
FARMS, PLOTS = 24, 10
FARM = np.repeat(np.arange(FARMS), PLOTS)


def grown(cause: str, rain: Floats, draws: Draws) -> Floats:
    """One crop's yields, in tonnes a hectare."""
    base, size, place = draws.uniform(f"{cause} shape", 3)
    wet, noise = rain - 4, draws.normal(cause, len(rain))
    y = 4 + 2 * base + 0.4 * wet
    if cause == "curve":
        y += 0.9 * wet - (0.19 + 0.05 * size) * wet**2 + 0.35 * noise
    elif cause == "point":
        y += 0.35 * noise
        y[rain.argmax() + int(PLOTS * place)] += 4 + 2 * size
    elif cause == "clusters":
        y += 0.45 * draws.normal("farms", FARMS)[FARM] + 0.35 * noise
    else:
        y += (0.2 + (0.15 + 0.05 * size) * wet) * noise
    return np.asarray(np.round(y, 2))


def pvalues(y: Floats, rain: Floats) -> tuple[float, float, float]:
    """Breusch-Pagan's as fitted, with a square, and without the largest residual."""
    e, both = residuals(y, rain), np.column_stack([rain, rain**2])
    rest = np.arange(len(y)) != np.abs(e).argmax()
    return (
        score_pvalue(e**2, rain),
        score_pvalue(residuals(y, both) ** 2, both),
        score_pvalue(residuals(y[rest], rain[rest]) ** 2, rain[rest]),
    )


def shared(e: Floats) -> float:
    """The share of the residuals' variance that lies between farms."""
    return float(np.var(e.reshape(FARMS, PLOTS).mean(axis=1)) / np.var(e))


def shows(cause: str, rain: Floats, y: Floats) -> bool:
    """Whether the test rejects, and only the check for this cause removes the evidence."""
    e = residuals(y, rain)
    statistic = len(e) * r_squared(e**2, rain)
    if cause == "clusters":
        effect = 1 + (PLOTS - 1) * (shared(e) - 0.05) ** 2
        if not (shared(e) > 0.5 and 5.5 < statistic < 2.7 * effect):
            return False
    elif cause != "curve" and shared(e) > 0.16:
        return False
    cured = [False, cause == "curve", cause == "point"]
    return all(p > 0.2 if cure else p < 0.025 for p, cure in zip(pvalues(y, rain), cured))


def data(draws: Draws) -> pd.DataFrame:
    """Ten plots on each of 24 farms, numbered from 1. Rain is in hundreds of millimetres."""
    order = np.argsort(draws.uniform("farms", FARMS), kind="stable")
    quantiles = -np.log1p(-(order + 0.5) / FARMS)
    rain = np.round(4 + 1.4 * quantiles + draws.uniform("rain", FARMS, 0, 0.2), 2)[FARM]
    causes = np.array(CAUSES)[np.argsort(draws.uniform("causes", 4), kind="stable")]
    table = {"farm": [f"F{farm + 1:02}" for farm in FARM], "rain": rain}
    yields = {
        crop: first_fit(draws, partial(grown, cause, rain), partial(shows, cause, rain))
        for crop, cause in zip(CROPS, causes)
    }
    return pd.DataFrame(table | yields, pd.RangeIndex(1, len(rain) + 1, name="plot"))


def crops_by_cause(data: pd.DataFrame) -> dict[str, str]:
    """Read the causes back from the table."""
    rain = data["rain"].to_numpy(float)
    return {
        cause: crop
        for crop in CROPS
        for cause in CAUSES
        if shows(cause, rain, data[crop].to_numpy(float))
    }


class FieldTrial:
    """What each exercise would give for any crop, since a student may have named another."""

    def __init__(self, data: pd.DataFrame) -> None:
        self.data = data
        self.fits: dict[str, Fit] = {crop: ols(f"{crop} ~ rain", data) for crop in CROPS}

    def peak(self, crop: str) -> float:
        c2, c1, _ = np.polyfit(self.data["rain"], self.data[crop], 2)
        return float(-c1 / (2 * c2))

    def leverage(self, crop: str) -> float:
        fit = self.fits[crop]
        return float(fit.leverage.to_numpy()[fit.resid.abs().argmax()])

    def icc(self, crop: str) -> float:
        """The adjusted R² of the residuals on the farms."""
        n = len(self.data)
        return 1 - (1 - shared(self.fits[crop].resid.to_numpy())) * (n - 1) / (n - FARMS)

    def corrected(self, crop: str, rho: float) -> float:
        return float(breusch_pagan(self.fits[crop]).statistic / (1 + (PLOTS - 1) * rho**2))

    def se(self, crop: str, kind: str) -> float:
        clustered = kind.startswith("CR")
        fit = ols(f"{crop} ~ rain", self.data, cluster="farm") if clustered else self.fits[crop]
        return float(np.sqrt(fit.vcov(kind).to_numpy()[1, 1]))


def exercises(data: pd.DataFrame) -> dict[str, Exercise]:
    """The answers and slips for this table."""
    trial, n, found = FieldTrial(data), len(data), crops_by_cause(data)
    curve, point, clusters, fan = (found[cause] for cause in CAUSES)
    rho, h = trial.icc(clusters), trial.leverage(point)
    statistic = breusch_pagan(trial.fits[clusters]).statistic
    effects = {1 + (PLOTS - 1) * r**2 for r in {rho, *roundings(rho)}}
    effects = effects.union(*map(roundings, effects))

    def by_crop(earlier: str, method: Callable[[str], float]) -> Follows:
        def of_named(named: frozenset[str]) -> float:
            return method(*named) if len(named) == 1 and named <= set(CROPS) else np.nan

        return Follows(earlier, of_named)

    return {
        "6a": Exercise(
            "the crop whose evidence goes once the mean may bend, in quotes",
            names([curve]),
            'Fit f"{crop} ~ rain + I(rain^2)" for each crop, and look for the large p-value.',
        ),
        "6b": Exercise(
            "the rainfall at which its fitted yield is highest",
            trial.peak(curve),
            "Set the slope b1 + 2 b2 x to 0. Use .coef.iloc[1] and .coef.iloc[2], unrounded.",
            {
                "The derivative of x² is 2x, so divide by twice b2.": 2 * trial.peak(curve),
                "You have lost a minus sign.": -trial.peak(curve),
            },
            margin=0.01 * trial.peak(curve),  # the ratio of two rounded coefficients
            follows=by_crop("6a", trial.peak),
        ),
        "6c": Exercise(
            "the crop whose evidence goes with one plot, in quotes",
            names([point]),
            "For each crop, refit on plots.drop(index=worst), and look for the large p-value.",
        ),
        "6d": Exercise(
            "n h - 1, for that plot",
            n * h - 1,
            "Use the fit to all 240 plots, and its .leverage[worst].",
            {"That is the leverage itself.": h, "Take 1 away, for the intercept.": n * h},
            also=[n * rounded - 1 for rounded in roundings(h)],
            follows=by_crop("6c", lambda crop: n * trial.leverage(crop) - 1),
        ),
        "6e": Exercise(
            "the crop, of the two that are left, whose plots share their farm's error",
            names([clusters]),
            "Regress each crop's residuals on farm, and compare the two .adj_r2.",
            {
                "Its farms do sit off the line, but part 2 found why: its mean is wrong. Mend the "
                "mean first, and choose between the two crops that are left.": names([curve])
            },
        ),
        "6f": Exercise(
            "its Breusch-Pagan statistic over the design effect",
            trial.corrected(clusters, rho),
            "Divide by 1 + (m - 1) ρ², where m is the number of plots on one farm.",
            {
                "That is the design effect for a slope. Squared errors have correlation ρ².": (
                    statistic / (1 + (PLOTS - 1) * rho)
                ),
                "m is the number of plots on a farm, not the number of farms.": (
                    statistic / (1 + (FARMS - 1) * rho**2)
                ),
                "That is the design effect. Divide the statistic by it.": 1
                + (PLOTS - 1) * rho**2,
                "Use the adjusted R². The plain one is above 0 even by chance.": trial.corrected(
                    clusters, shared(trial.fits[clusters].resid.to_numpy())
                ),
            },
            also=[
                top / effect for top in {statistic, *roundings(statistic)} for effect in effects
            ],
            follows=by_crop("6e", lambda crop: trial.corrected(crop, trial.icc(crop))),
        ),
        "6g": Exercise(
            "the slope's CR1 standard error",
            trial.se(clusters, "CR1"),
            'Refit with cluster="farm", and look at .summary("CR1").table.',
            {
                f"That is the {kind} standard error, which {why}.": trial.se(clusters, kind)
                for kind, why in {
                    "classical": "takes the plots to be independent",
                    "HC3": "takes the plots to be independent",
                    "CR2": "is a good choice, but not the one asked for",
                }.items()
            },
            follows=by_crop("6e", lambda crop: trial.se(crop, "CR1")),
        ),
        "6h": Exercise(
            "the slope's HC3 standard error, for the crop that is left",
            trial.se(fan, "HC3"),
            'Take the crop that no check explained, and look at .summary("HC3").table.',
            {
                "That is the classical standard error.": trial.se(fan, "classical"),
                **{
                    f"That is for {crop}, which a look-alike explained.": trial.se(crop, "HC3")
                    for crop in (curve, point, clusters)
                },
            },
        ),
    }


QUESTIONS = {
    "6.1": Question(
        "The Breusch-Pagan test rejects for a crop, with p = 0.001. Chance aside, what is shown?",
        {
            "The error variance changes with rainfall.": "Perhaps. But its null distribution "
            "assumed more than a constant variance.",
            "One of its assumptions is false.": "They are a constant variance, the right mean, no "
            "dominant observation, and independent errors. It does not say which.",
            "The fit needs weights.": "Weights help with only one of the four possible causes.",
        },
        right="B",
    ),
    "6.2": Question(
        "One mistyped yield makes the test reject. Had the same mistake been made on a farm of "
        "average rainfall, the test would",
        {
            "reject just the same.": "The statistic is near n h - 1, and there h is about 1/n.",
            "reject more strongly.": "The residual would be a little larger. But R² has no units, "
            "so its size does not matter.",
            "not reject.": "One huge square in the middle cannot tilt the auxiliary line. It also "
            "swamps the rest, and so would hide a real fan.",
        },
        right="C",
    ),
    "6.3": Question(
        "Plots on one farm share much of their error. You can afford 240 more plots. For a precise "
        "slope, where do you put them?",
        {
            "Ten more on each farm.": "They repeat each farm's shared error, which is most of the "
            "uncertainty. The classical standard error falls, but the true one hardly does.",
            "Ten each on 24 new farms.": "That halves the variance, since it doubles the number "
            "of independent errors. Still more farms, with fewer plots each, would be better yet.",
            "It makes no difference.": "That would be so only for independent errors.",
        },
        right="B",
    ),
    "6.4": Question(
        "To be safe, a colleague skips these checks and reports a straight line with HC3 standard "
        "errors for all four crops. For how many is that a sound analysis?",
        {
            "All four.": "HC3 allows for unequal variances. It does not bend a line, correct a "
            "yield, or allow for correlated errors.",
            "Three.": "It fails for the clusters, and the curved and the mistyped crops still have "
            "the wrong line.",
            "One.": "The real fan. Each look-alike has a cure of its own.",
        },
        right="C",
    ),
}
