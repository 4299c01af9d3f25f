"""A generalised linear model as its family, and its randomised quantile residuals."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy import stats

from hetnb.adapters.other_records import ForeignGlm
from hetnb.base.arguments import Floats, Ints, Mask
from hetnb.base.errors import InputError, warn
from hetnb.regression._origin import Origin, OwnResiduals, row_hashes
from hetnb.regression.least_squares import LeastSquares, least_squares
from hetnb.regression.quantile_residuals import quantile_residuals


@dataclass(frozen=True, kw_only=True, eq=False)
class Family(Origin):
    """Each observation's distribution. A proportion or a rate has been turned into a count.

    `c` is that of the variance mu + c mu² for counts, and of c mu² for the gamma; for the
    Gaussian it is the variance. The rest are as in `ForeignGlm`.
    """

    name: str
    y: Floats
    mu: Floats
    c: Floats
    X: Floats
    linear: Floats
    slope: Floats
    estimated: bool
    robust: bool
    as_counts: str

    @property
    def discrete(self) -> bool:
        """Whether the response is a count."""
        return self.name not in ("gamma", "Gaussian")

    @property
    def binary(self) -> bool:
        """Whether each observation is one trial."""
        return bool(np.all(self.c == -1))

    @cached_property
    def variance(self) -> Floats:
        """What the family says that it is."""
        if self.name == "Gaussian":
            return self.c
        return np.asarray(self.mu * (self.discrete + self.c * self.mu))

    @property
    def distribution(self) -> Any:
        """SciPy's, with parameters for each observation."""
        mu, c = self.mu, self.c
        if self.name == "Gaussian":
            return stats.norm(mu, np.sqrt(c))
        if self.name == "gamma":
            return stats.gamma(1 / c, scale=c * mu)
        if self.name == "binomial":
            return stats.binom(np.round(-1 / c), -c * mu)
        if np.max(c * mu) < 1e-6:
            return stats.poisson(mu)
        excess = np.maximum(c * mu, 1e-8)
        return stats.nbinom(mu / excess, 1 / (1 + excess))

    @cached_property
    def pearson(self) -> Floats:
        """Each miss over the family's SD."""
        return np.asarray((self.y - self.mu) / np.sqrt(self.variance))

    @cached_property
    def root(self) -> Floats:
        """The root of each working weight, with the sign of the link's slope."""
        return np.asarray(self.slope / np.sqrt(self.variance))

    @cached_property
    def working(self) -> LeastSquares:
        """The weighted regression in which the fit ends."""
        return least_squares(self.X * self.root[:, None], self.pearson, intercept=False)

    @property
    def dispersion(self) -> float:
        """Pearson's chi-square over its degrees of freedom."""
        return float(self.pearson @ self.pearson / max(len(self.y) - self.working.rank, 1))

    def residuals(self) -> Floats:
        """Quantile residuals, corrected for leverage.

        The data seed the draws. One fixed seed would give every data set of a size the same
        noise, and so, with rare events, nearly the same p-value.
        """
        hashes = row_hashes(np.column_stack([self.y, self.X]))
        v = np.empty(len(hashes))
        v[np.argsort(hashes, kind="stable")] = np.random.default_rng(hashes.sum()).random(
            len(v)
        )
        # Fitting shrinks only the part that is not our own noise, which has variance 1/12.
        share = self.variance / (self.variance + self.discrete / 12)
        room = np.maximum(1 - share * self.working.leverage, 1e-8)
        return np.asarray(quantile_residuals(self.distribution, self.y, v) / np.sqrt(room))

    def take(self, keep: Ints | Mask) -> Self:
        held = {field.name: getattr(self, field.name) for field in fields(self)}
        cut: dict[str, Any] = {k: v[keep] for k, v in held.items() if isinstance(v, np.ndarray)}
        return replace(self, **cut)


def _counts(fit: ForeignGlm) -> Floats:
    y, trials = fit.y * fit.prior, fit.prior if fit.family == "binomial" else 0
    if np.abs(y - y.round()).max() > 1e-4 or np.any(trials % 1) or y.min() < 0:
        raise InputError(
            f"The response of this {fit.family} model, times any weights, is not a count, so the "
            "family gives it no distribution to test. For proportions, give the trials as "
            "var_weights. Otherwise use the sandwich, cov_type='HC0', which needs no family."
        )
    return y.round()


def _family(fit: ForeignGlm) -> Family:
    """The family of a fit whose prior weights are all above 0."""
    y, mu, slope, c = fit.y, fit.mean, fit.slope, fit.dispersion / fit.prior
    if fit.family not in ("gamma", "Gaussian"):
        binomial = fit.family == "binomial"
        mu = np.clip(mu, 1e-12, 1 - 1e-12 if binomial else np.inf) * fit.prior
        y, slope, c = _counts(fit), slope * fit.prior, -1 / fit.prior if binomial else c
    elif fit.family == "gamma" and min(y.min(), mu.min()) <= 0:
        raise InputError("A gamma model needs responses and fitted means above 0.")
    elif not c.min() > 1e-20 * np.mean(y**2) ** (fit.family == "Gaussian"):
        raise InputError(f"The model fits {fit.response} exactly, so there is nothing to test.")
    return Family(
        title=f"{fit.formula or fit.response}, a {fit.family} GLM",
        kind="a GLM",
        label="Quantile residual",
        note="These are randomised quantile residuals, whose variance is constant if the "
        f"{fit.family} family is right.",
        instead="Use hn.diagnose, hn.dispersion_test or hn.identify.",
        name=fit.family,
        y=y,
        mu=mu,
        c=c,
        X=fit.X,
        linear=fit.linear,
        slope=slope,
        estimated=fit.estimated,
        robust=fit.robust,
        as_counts=fit.as_counts,
    )


def glm_residuals(fit: ForeignGlm) -> OwnResiduals:
    """The quantile residuals of the rows that can say something about the variance."""
    if not (np.isfinite(fit.mean).all() and np.isfinite(fit.dispersion).all()):
        raise InputError("The GLM's fitted values are not finite: the fit has failed.")
    if not np.isfinite(fit.slope).all():
        raise InputError(
            "The GLM's coefficients have run off to infinity, as when the predictors separate "
            "the zeros from the ones. Use fewer terms."
        )
    if not fit.prior.min() > 0:
        raise InputError("The GLM has rows with no trials or no weight. Fit it without them.")
    family = _family(fit)
    kept = np.flatnonzero(family.working.leverage < 1 - 1e-8)
    if len(kept) < 3:
        raise InputError("The GLM is saturated: it fits its rows exactly. Use fewer terms.")
    if lost := len(fit.y) - len(kept):
        warn(f"Left out {lost:,} rows of leverage 1, which are fitted whatever their response.")
        family = family.take(kept)
    return OwnResiduals(kept, family.residuals(), fit.mean[kept], family)
