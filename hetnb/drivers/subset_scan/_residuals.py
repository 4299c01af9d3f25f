"""The residuals that the scan sees, in the sample and in each bootstrap resample."""

from dataclasses import dataclass

import numpy as np

from hetnb.base.arguments import Floats, Ints
from hetnb.base.errors import warn
from hetnb.drivers.identify.huber_residuals import huber_residuals
from hetnb.drivers.subset_scan.refitting import blur, jitter, refit, skewness, spike
from hetnb.regression._model import LinearModel, Model
from hetnb.regression.least_squares import least_squares

JITTERS = 5  # versions of the residuals, where the jitter is large enough to sway the answer


@dataclass(frozen=True, eq=False)
class AsFitted:
    """The paper's way: the model's residuals, handed out afresh."""

    samples: list[Floats]  # there is one version
    noise: float = 0.0

    def resampled(self, draws: Ints, version: int) -> Floats:
        """The residuals of a resample, for each row of positions."""
        return self.samples[version][draws]


def strongly_skewed(e: Floats) -> bool:
    """Whether the signs are uneven and one tail is long. Heavy tails alone give neither."""
    uneven = abs(np.mean(np.sign(e))) > max(0.1, 2.5 / np.sqrt(len(e)))
    return bool(uneven and abs(skewness(e)) > 0.25)


def _two_clusters(e: Floats) -> bool:
    """Kurtosis less squared skewness is 1 for two values, 1.8 if uniform and 3 if normal."""
    tame = e.clip(*np.quantile(e, [0.02, 0.98]))
    v = (tame - tame.mean()) / (tame.std() or 1)
    return bool(np.mean(v**4) - np.mean(v**3) ** 2 < 1.5)


def _spike(model: Model, e: Floats) -> float:
    """The share of the response at its commonest value, as far as it can be known."""
    if isinstance(model, LinearModel):
        return spike(model.y)
    known = model.e if model.fitted is None else model.fitted + model.e
    found = spike(np.round(known / (np.abs(known).max() or 1), 12))
    return max(found, 0.5 * _two_clusters(e))


def warn_of_shape(model: Model, rule: str) -> None:
    """Warn of residuals that the rule cannot be trusted on, or can say little about."""
    if isinstance(model, LinearModel) and len(np.unique(model.y)) == 2:
        warn(
            f"{model.response} takes only two values, so its mean fixes its variance, and "
            "the scan can add little. A logistic regression suits it better."
        )
    if rule == "paper" and (strongly_skewed(model.e) or _spike(model, model.e) > 0.3):
        warn(
            "The residuals are strongly skewed or the response is discrete, and then "
            'rule="paper" selects covariates far too often. The default rule allows for both.'
        )


def _basis(model: Model) -> Floats:
    """Orthonormal columns to refit on. They hold a constant, the centre of skewed errors."""
    if isinstance(model, LinearModel):
        columns = model.solution.q()
        if model.design.intercept and model.weights is None:
            return columns
    else:  # a stand-in for a model that we cannot refit, unless it would fit too much
        columns = model.design.matrix
        columns = columns if 4 * columns.shape[1] <= model.n else columns[:, :0]
    X = np.column_stack([np.ones(model.n), columns])
    return least_squares(X, model.e / np.abs(model.e).max(), intercept=True).q()


class Refitted:
    """Huber residuals, refitted in each resample. `noise` is the SD of the jitter, if large.

    `samples` then has several versions, each with its own jitter, and the splits take turns.
    """

    def __init__(self, model: Model, rng: np.random.Generator) -> None:
        unit, self.Q = float(np.abs(model.e).max()), _basis(model)
        given, (n, k) = model.e / unit, self.Q.shape
        h = np.minimum(np.sum(self.Q**2, axis=1), 1 - 1e-9)
        self.g, self.alone = np.sqrt(1 - h), h > 1 - 1e-8
        e = given - self.Q @ (given @ self.Q)
        m = _spike(model, e)
        least_squares_made_it = isinstance(model, LinearModel) or (
            k > 1 and np.allclose(e, given, atol=1e-4)
        )
        if not least_squares_made_it and strongly_skewed(e):
            m = max(m, 0.8)
            warn(
                "The residuals are strongly skewed, and their model cannot be refitted. To hold "
                "the level they were blurred with noise, so only a strong driver can show. "
                "Transform the response, or use hn.identify."
            )
        self.noise = unit * jitter(e, m) if m > 0.1 else 0.0
        self.samples: list[Floats] = []
        self.pools: list[tuple[Floats, float]] = []
        for _ in range(JITTERS if self.noise else 1):
            self._add_version(e + jitter(e, m) * rng.normal(size=n), h, rng)

    def _add_version(self, e: Floats, h: Floats, rng: np.random.Generator) -> None:
        pool, s = self._huber(e, h)
        blurred = e + blur(pool[~self.alone], s, self.Q.shape[1]) * rng.normal(size=len(e))
        pool[self.alone] = rng.choice(pool[~self.alone], self.alone.sum())
        self.samples.append(self._huber(blurred, h)[0])
        self.pools.append((pool, s))

    def _huber(self, y: Floats, h: Floats) -> tuple[Floats, float]:
        keep, r = ~self.alone, np.zeros(len(y))
        e = y - self.Q @ (y @ self.Q)
        standardised, s = huber_residuals(e[keep], self.Q[keep], h[keep])
        r[keep] = s * standardised
        return r, s

    def resampled(self, draws: Ints, version: int) -> Floats:
        """The residuals of a resample, for each row of positions."""
        pool, s = self.pools[version]
        found = refit(pool[draws], self.Q, self.g, s)
        found[:, self.alone] = 0
        return found
