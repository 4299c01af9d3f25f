"""A bottling line: which setting makes the fill vary?

The data are simulated, so that the truth is known. The variance rises with speed, and is lowest
at a middling temperature. Pressure only follows speed, and the other three columns are idle.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
from scipy import stats

from hetnb.course.clicker import Question
from hetnb.course.draws import Draws
from hetnb.course.exercises import Exercise, Follows, names
from hetnb.drivers.identify._identify import identify
from hetnb.drivers.subset_scan._scan import subset_scan
from hetnb.regression._fit import ols

TITLE = "Find the driver"


def data(draws: Draws) -> pd.DataFrame:
    """450 bottles."""
    n = 450
    speed, temperature = (
        draws.uniform("speed", n, 60, 140),
        draws.uniform("temperature", n, 10, 30),
    )
    sd = np.exp((speed - 100) / 38) * (0.4 + 2.4 * ((temperature - 20) / 10) ** 2)
    columns = {
        "fill": 503 - 0.02 * speed + 0.05 * temperature + sd * draws.normal("fill", n),
        "speed": speed,
        "temperature": temperature,
        "pressure": 2 + 0.01 * speed + 0.14 * draws.normal("pressure", n),
        "humidity": draws.uniform("humidity", n, 30, 70),
        "sugar": draws.uniform("sugar", n, 9, 12),
        "hours": draws.uniform("hours", n, 0, 8),
    }
    return pd.DataFrame(columns).round(3)


@dataclass(frozen=True)
class SlowSlips(Mapping[str, frozenset[str]]):
    """Slips that cost a scan each, and so are worked out only when they are looked at."""

    makers: Mapping[str, Callable[[], frozenset[str]]]

    def __getitem__(self, why: str) -> frozenset[str]:
        return self.makers[why]()

    def __iter__(self) -> Iterator[str]:
        return iter(self.makers)

    def __len__(self) -> int:
        return len(self.makers)


@dataclass(frozen=True, kw_only=True)
class EitherRule(Exercise):
    """A selection under the rule that the key lists. That of the default is right too."""

    by_default: Callable[[], frozenset[str]]

    def _mark_names(self, given: frozenset[str]) -> tuple[str, str]:
        status, words = super()._mark_names(given)
        return (
            ("right", "")
            if status != "right" and given == self.by_default()
            else (status, words)
        )


def exercises(data: pd.DataFrame) -> dict[str, Exercise]:
    """The answers and slips for this table."""
    fit = ols("fill ~ .", data)
    large = fit.resid.abs() > fit.resid.abs().quantile(0.8)
    fast = data["speed"] > data["speed"].quantile(2 / 3)
    count, null = int((large & fast).sum()), stats.hypergeom(len(data), large.sum(), fast.sum())

    @cache
    def scanned(K: int, rule: str) -> frozenset[str]:
        return names(
            subset_scan(fit, K=K, n_splits=300, rule=rule, rng=0, progress=False).selected
        )

    three = scanned(3, "paper")
    adjusted = identify(fit, method="standard")
    return {
        "4a": Exercise(
            "the number of large residuals among the fast bottles",
            count,
            "Count the rows where both are true: & is 'and', and .sum() counts.",
            {
                "That is all the large residuals. Keep only the fast bottles.": int(
                    large.sum()
                ),
                "That is the number that chance would give, not the number seen.": round(
                    null.mean()
                ),
            },
        ),
        "4b": Exercise(
            "the chance of that many or more",
            null.sf(count - 1),
            "Use stats.hypergeom(rows, large ones, fast ones), and its upper tail.",
            {
                "sf(k) is the chance of more than k. You want k or more.": null.sf(count),
                "That is the chance of exactly that many.": null.pmf(count),
                "That is the lower tail.": null.cdf(count),
            },
            follows=Follows("4a", lambda seen: float(null.sf(seen - 1))),
        ),
        "4c": EitherRule(
            "the covariates selected with K = 3",
            three,
            'Use K=3, n_splits=300, rule="paper" and rng=0, and take .selected.',
            SlowSlips({"That is the selection with K = 2.": lambda: scanned(2, "paper")}),
            by_default=lambda: scanned(3, "own"),
        ),
        "4d": Exercise(
            "the fewest resamples that can select anything",
            119,
            "The smallest p-value is 1 / (B + 1). What does Holm multiply it by?",
            {
                "That would do for one covariate. Holm multiplies the smallest p-value by 6.": 19,
                "That is B + 1: the sample itself counts as one.": 120,
                "There are six covariates: fill is the response.": 139,
            },
        ),
        "4e": EitherRule(
            "the covariates that hn.identify names",
            names(adjusted.selected),
            "Call hn.identify on the fit, and take .selected.",
            {"That is the scan's list, which takes each covariate alone.": three},
            by_default=lambda: names(identify(fit).selected),
        ),
    }


QUESTIONS = {
    "4.1": Question(
        "Along a covariate, the variance is high at both ends and low in the middle. With K = 2 "
        "the scan cuts it at its median. Will it be found?",
        {
            "Yes: the scan assumes no shape.": "It sees only differences between its intervals.",
            "Probably not.": "Each half holds one noisy end and half of the quiet middle, so "
            "the halves look alike. Three intervals part them.",
            "Yes, with enough splits.": "More splits steady the answer. They cannot part "
            "observations that share an interval.",
        },
        right="B",
    ),
    "4.2": Question(
        "You raise the number of splits from 10 to 300. What happens?",
        {
            "The answer depends less on the seed.": "A rate is an average over splits. It also "
            "becomes rare for an idle covariate to win them all, so a real one can stand out.",
            "It is like having 30 times the data.": "Every split reuses the same bottles.",
            "Type I errors become more likely.": "The resamples use as many splits as the data "
            "do, so the level holds.",
        },
        right="A",
    ),
    "4.3": Question(
        "Suppose that speed drives the variance, and pressure merely rises with speed. What "
        "will a method that takes one covariate at a time say of pressure?",
        {
            "It clears it.": "The high-pressure bottles are mostly the fast ones, and those do "
            "vary more.",
            "It names it, in about 5% of samples.": "That rate is for a covariate that is "
            "unrelated to the variance. Pressure is related to it, through speed.",
            "It names it, more surely as the sample grows.": "The association is real. To clear "
            "pressure, compare bottles of the same speed.",
        },
        right="C",
    ),
}
