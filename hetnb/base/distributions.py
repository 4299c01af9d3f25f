"""What a statistic does when the variance is constant: p-values, critical values and a picture.

Each tail is computed directly, since `1 - cdf` would turn 1e-20 into 0.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats

from hetnb.base.arguments import Floats, check_choice


def check_alternative(alternative: object) -> str:
    """Which tail counts. R's spelling 'two.sided' is accepted."""
    spelt = "two-sided" if alternative == "two.sided" else alternative
    return check_choice(spelt, "alternative", ("greater", "less", "two-sided"))


class NullDistribution(ABC):
    """The distribution of a statistic under the null hypothesis."""

    @property
    @abstractmethod
    def name(self) -> str:
        """The distribution in words."""

    @abstractmethod
    def above(self, x: float) -> float:
        """The chance of x or more."""

    @abstractmethod
    def below(self, x: float) -> float:
        """The chance of x or less."""

    @abstractmethod
    def quantile(self, share: float) -> float:
        """The value with this share of the distribution below it."""

    def density(self, grid: Floats) -> Floats:
        """The height of the curve on an even grid, for drawing."""
        return np.asarray(np.gradient([self.below(float(x)) for x in grid], grid))

    def pvalue(self, x: float, alternative: str = "greater") -> float:
        """The chance of a value at least as extreme as x."""
        if alternative == "two-sided":
            return min(1.0, 2 * min(self.above(x), self.below(x)))
        return self.above(x) if alternative == "greater" else self.below(x)

    def accepted(self, level: float, alternative: str = "greater") -> tuple[float, float]:
        """The range of values that do not reject."""
        tail = level / 2 if alternative == "two-sided" else level
        low = -np.inf if alternative == "greater" else self.quantile(tail)
        high = np.inf if alternative == "less" else self.quantile(1 - tail)
        return low, high


_FAMILIES = {"chi-square": stats.chi2, "F": stats.f, "t": stats.t, "normal": stats.norm}


@dataclass(frozen=True)
class Textbook(NullDistribution):
    """'chi-square', 'F' or 't' with its degrees of freedom, or the standard 'normal'."""

    family: str
    df: tuple[float, ...] = ()

    @property
    def name(self) -> str:
        df = " and ".join(f"{round(d, 2):.10g}" for d in self.df)
        return f"{self.family} on {df} df" if df else "standard normal"

    def above(self, x: float) -> float:
        return float(_FAMILIES[self.family].sf(x, *self.df))

    def below(self, x: float) -> float:
        return float(_FAMILIES[self.family].cdf(x, *self.df))

    def quantile(self, share: float) -> float:
        return float(_FAMILIES[self.family].ppf(share, *self.df))

    def density(self, grid: Floats) -> Floats:
        return np.asarray(_FAMILIES[self.family].pdf(grid, *self.df))


@dataclass(frozen=True)
class FromScipy(NullDistribution):
    """A continuous distribution of SciPy's, such as `stats.chi2(2)`."""

    frozen: Any

    @property
    def name(self) -> str:
        return f"{self.frozen.dist.name}({', '.join(map(str, self.frozen.args))})"

    def above(self, x: float) -> float:
        return float(self.frozen.sf(x))

    def below(self, x: float) -> float:
        return float(self.frozen.cdf(x))

    def quantile(self, share: float) -> float:
        return float(self.frozen.ppf(share))
