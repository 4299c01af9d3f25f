"""Regressions drawn at random from a wide family, so that nobody chooses the cases."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

Floats = NDArray[np.float64]
COVARIATES: dict[str, Callable[[Floats], Floats]] = {
    "normal": lambda Z: Z,
    "uniform": lambda Z: np.tanh(0.85 * Z) * 1.7,
    "skewed": lambda Z: np.exp(0.6 * Z),
    "with dummies": lambda Z: np.where(np.arange(Z.shape[1]) % 2, Z > 0.4, Z),
}
ERRORS: dict[str, Callable[[Generator, int], Floats]] = {
    "normal": lambda rng, n: rng.normal(size=n),
    "uniform": lambda rng, n: rng.uniform(-1.73, 1.73, n),
    "t(5)": lambda rng, n: rng.standard_t(5, n),
    "t(3)": lambda rng, n: rng.standard_t(3, n),
    "chi-square(4)": lambda rng, n: (rng.chisquare(4, n) - 4) / 8**0.5,
    "lognormal": lambda rng, n: (rng.lognormal(size=n) - 1.65) / 2.16,
}
# The pattern of the log SD, from standardised covariates and the standardised mean.
SHAPES: dict[str, Callable[[Floats, Floats], Floats]] = {
    "exponential trend": lambda X, mean: X[:, 0],
    "proportional to x": lambda X, mean: np.log(X[:, 0] - X[:, 0].min() + 1.5),
    "follows the mean": lambda X, mean: mean,
    "falls with the mean": lambda X, mean: -mean,
    "step near the top": lambda X, mean: 1.0 * (X[:, 0] > np.quantile(X[:, 0], 0.85)),
    "step at the very top": lambda X, mean: 1.0 * (X[:, 0] > np.quantile(X[:, 0], 0.93)),
    "step in the middle": lambda X, mean: 1.0 * (X[:, -1] > np.quantile(X[:, -1], 0.5)),
    "wide ends": lambda X, mean: np.log1p(X[:, 0] ** 2),
    "hump": lambda X, mean: np.exp(-((X[:, 0] - np.median(X[:, 0])) ** 2)),
    "several trends": lambda X, mean: X @ np.resize([1, -1, 1], X.shape[1]),
    "a pair": lambda X, mean: np.tanh(X[:, 0] * X[:, -1] / 2),
}


def standard(values: Floats) -> Floats:
    return np.asarray((values - values.mean(axis=0)) / np.maximum(values.std(axis=0), 1e-12))


@dataclass(frozen=True)
class Scenario:
    """The strength is the spread of the log SD times the root of n, so that power is middling."""

    n: int
    p: int
    covariates: str
    errors: str
    shape: str
    strength: float

    def samples(self, count: int, rng: Generator) -> tuple[Floats, Floats]:
        """One design, from normals with correlation 0.3, and `count` responses as rows."""
        Z = 0.837 * rng.normal(size=(self.n, self.p)) + 0.548 * rng.normal(size=(self.n, 1))
        X = COVARIATES[self.covariates](Z)
        mean = standard(standard(X) @ (1 / np.arange(1, self.p + 1)))
        pattern = SHAPES[self.shape](standard(X), mean) if self.strength else mean
        sd = np.exp(standard(pattern) * self.strength / self.n**0.5)
        errors = ERRORS[self.errors](rng, count * self.n).reshape(count, self.n)
        return X, 1.5 * mean + sd * errors


def draw_scenario(rng: Generator, shape: str | None) -> Scenario:
    """With no shape the variance is constant, and awkward errors are as likely as normal ones."""
    n = int(rng.choice([20, 30, 50, 100, 200, 500]))
    p = int(rng.choice([k for k in (1, 1, 2, 3, 5, 10) if k <= n / 12]))
    often = None if shape is None else [0.55, 0.05, 0.15, 0.08, 0.12, 0.05]
    covariates, errors = (
        str(rng.choice(list(COVARIATES))),
        str(rng.choice(list(ERRORS), p=often)),
    )
    strength = 0.0 if shape is None else round(float(rng.uniform(1.9, 2.7)), 2)
    return Scenario(n, p, covariates, errors, shape or "constant", strength)
