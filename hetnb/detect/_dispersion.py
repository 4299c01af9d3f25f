"""hn.dispersion_test, and the look at a GLM's mean that goes with it."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import stats

from hetnb.base.arguments import Floats
from hetnb.base.display import number
from hetnb.base.distributions import NullDistribution, check_alternative
from hetnb.base.errors import InputError, keeps_warnings
from hetnb.base.results import TestResult
from hetnb.regression._glm import Family
from hetnb.regression._model import Model, as_model
from hetnb.regression.quantile_residuals import dispersion_tails, dispersion_terms


@dataclass(frozen=True)
class MatchedSkewness(NullDistribution):
    """The null distribution of T over its SD, given T's variance and third moment."""

    variance: float
    third: float

    @property
    def name(self) -> str:
        return f"standardised chi-square, skewness {self.third / self.variance**1.5:.2g}"

    def below(self, x: float) -> float:
        return dispersion_tails(x * self.variance**0.5, self.variance, self.third)[0]

    def above(self, x: float) -> float:
        return dispersion_tails(x * self.variance**0.5, self.variance, self.third)[1]

    def quantile(self, share: float) -> float:
        outward = np.sign(share - 0.5) / self.variance**0.5
        return float(stats.pearson3.ppf(share, self.third / self.variance**1.5) + outward)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class DispersionTest(TestResult):
    """A test of a GLM's overall variance.

    Attributes
    ----------
    dispersion : float
        Pearson's chi-square over its degrees of freedom; near 1 if the family is right.
    """

    dispersion: float


def family_of(model: Model) -> Family | None:
    """The model's family, if it is a GLM."""
    return model.origin if isinstance(model.origin, Family) else None


def _seen_variance(parts: Floats, model: Model) -> float:
    """The variance of a sum of mean 0, from its clusters, or from stretches of its series."""
    if (dependence := model.dependence) is None:
        return float(parts @ parts)
    ways = list(dependence.clusters)
    if not ways and dependence.time is not None:
        ways = [dependence.time // int(np.sqrt(model.n))]
    return max(float(np.sum(np.bincount(way, parts) ** 2)) for way in ways)


def _testable(model: Model) -> Family:
    if (family := family_of(model)) is None:
        raise InputError(
            "The dispersion test is for a statsmodels GLM or discrete model of counts. A linear "
            "model estimates its own variance: ask whether that is constant, with hn.diagnose."
        )
    if family.binary:
        raise InputError(
            "A yes-or-no response cannot be overdispersed, since its mean fixes its variance."
        )
    if family.estimated:
        raise InputError(
            f"This {family.name} model estimates its own dispersion, so the overall level fits "
            "by construction. hn.identify tests whether it changes along covariates."
        )
    return family


@keeps_warnings
def dispersion_test(model: Any, *, alternative: str = "two-sided") -> DispersionTest:
    """Test whether counts vary as much as their GLM's family says.

    This is a score-type test that stays valid with small means and rare events, where Pearson's
    chi-square does not. It allows for the clusters or time order that the fit declares.

    Parameters
    ----------
    model
        A statsmodels Poisson model, a binomial one of several trials, or a negative binomial
        GLM with a given alpha.
    alternative : "two-sided", "greater" or "less"
        "greater" looks only for overdispersion, and "less" for underdispersion.

    References
    ----------
    Dean and Lawless (1989), JASA 84. Farrington (1996), JRSS B 58.

    Examples
    --------
    >>> import hetnb as hn
    >>> import statsmodels.formula.api as smf
    >>> result = smf.poisson("cigs ~ educ + age", hn.datasets.load("smoke")).fit(disp=0)
    >>> test = hn.dispersion_test(result)
    >>> round(test.dispersion), test.pvalue < 0.001
    (22, True)

    The counts vary about 22 times as much as a Poisson model allows.
    """
    side, seen = check_alternative(alternative), as_model(model)
    family = _testable(seen)
    terms = dispersion_terms(family.y, family.mu, family.c, family.working.leverage)
    T, variance, third = (float(part.sum()) for part in terms)
    if seen.dependence:
        factor = max(_seen_variance(terms[0], seen) / variance, 1)
        variance, third = variance * factor, third * factor**1.5
    null, statistic = MatchedSkewness(variance, third), T / variance**0.5
    return DispersionTest(
        name="Dispersion",
        variant=f"{side}; the dispersion is {family.dispersion:.3g}",
        statistic=statistic,
        pvalue=null.pvalue(statistic, side),
        nobs=seen.n,
        alternative=side,
        null=f"the variance is what the {family.name} family says",
        caution="A term missing from the mean also raises the dispersion.",
        dispersion=family.dispersion,
        _law=null,
        _steps=[f"The weighted excess T is {number(T)}, with null SD {number(variance**0.5)}."],
    )


@dataclass(frozen=True)
class MissingCurve:
    """The square that a GLM's mean most lacks, its adjusted p-value, and the share explained."""

    name: str
    pvalue: float
    share: float


def _share_removed(family: Family, extra: Floats) -> float:
    """The share of Pearson's chi-square that more columns remove: by a refit, for a log link."""
    wider = replace(family, X=np.column_stack([family.X, extra]))
    e = wider.working.resid
    if family.name != "Gaussian" and np.allclose(family.slope, family.mu):
        for _ in range(20):
            step = (wider.pearson - wider.working.resid) / wider.root
            mu = wider.mu * np.exp(step / max(1, np.abs(step).max() / 2))
            wider = replace(wider, mu=mu, slope=mu)
        e = wider.pearson
    return float(1 - e @ e / (family.pearson @ family.pearson))


def missing_curve(model: Model, family: Family, level: float) -> MissingCurve | None:
    """Score tests of the square of each predictor and of the linear predictor (the link test).

    Each takes the larger of the model's and the sandwich variance, so that neither overdispersion
    nor rare events can pass for a curve.
    """
    columns = {
        f"the square of {n}": x for n, x in zip(model.design.names, model.design.matrix.T)
    }
    Q, e, found = family.working.q(), family.working.resid, []
    for name, x in (columns | {"another link": family.linear}).items():
        square = family.root * (x - x.mean()) ** 2
        fresh = square - Q @ (square @ Q)
        if (length := fresh @ fresh) > 1e-10 * (square @ square) and x.std() > 1e-9 * abs(x[0]):
            variance = max(length * family.dispersion, _seen_variance(fresh * e, model))
            found.append(
                (name, stats.chi2.sf((fresh @ e) ** 2 / variance, 1), square / family.root)
            )
    if not found:
        return None
    name, least, _ = min(found, key=lambda entry: round(np.log(entry[1] + 1e-300), 6))
    pvalue, q = float(len(found) * least), len(found)
    df = model.n - family.working.rank - q
    if df < 1 or (pvalue > level and (family.estimated or family.dispersion < 1.5)):
        return None
    share = _share_removed(family, np.column_stack([square for _, _, square in found]))
    if (
        share > 0.5
    ):  # a gross curve inflates the sandwich and hides itself, so use the refit's F
        pvalue = min(pvalue, float(stats.f.sf(share / max(1 - share, 1e-12) * df / q, q, df)))
    return MissingCurve(name, pvalue, share) if pvalue <= level else None
