"""Zhou, Song and Thompson's eight designs, and a stand-in for Cook and Weisberg's vapour data."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from hetnb.base.arguments import Floats, check_choice
from hetnb.data.scenarios import Sample, noise, sample_of, scenario

ZHOU_VARIANCES: dict[str, Callable[[Floats, Floats, Floats], Floats]] = {
    "1": lambda x1, x2, x3: np.ones_like(x1),
    "1+x1^2": lambda x1, x2, x3: 1 + x1**2,
    "1+3x1^2": lambda x1, x2, x3: 1 + 3 * x1**2,
    "exp(3x1)": lambda x1, x2, x3: np.exp(3 * x1),
    "1+3x1^2+x2^2": lambda x1, x2, x3: 1 + 3 * x1**2 + x2**2,
    "1+3x1^2+3x2^2": lambda x1, x2, x3: 1 + 3 * x1**2 + 3 * x2**2,
    "exp(3x1+3x2)": lambda x1, x2, x3: np.exp(3 * x1 + 3 * x2),
    "1+3x1^2+3x2^2+3x3^2": lambda x1, x2, x3: 1 + 3 * (x1**2 + x2**2 + x3**2),
}


def zhou_covariates(n: int, rng: Generator) -> Floats:
    """Three uniform columns, each with mean 0 and SD 1 in the sample."""
    X = rng.uniform(size=(n, 3))
    return np.asarray((X - X.mean(axis=0)) / X.std(axis=0, ddof=1))


@scenario
def zhou(n: int, rng: Generator, *, variance: str = "1+x1^2", errors: str = "normal") -> Sample:
    """Three uniform covariates, and by default a spread that is widest at both ends of x1."""
    name = check_choice(str(variance).replace(" ", ""), "variance", ZHOU_VARIANCES)
    X = zhou_covariates(n, rng)
    sd = np.sqrt(ZHOU_VARIANCES[name](*X.T))
    drivers = [j for j in (1, 2, 3) if f"x{j}" in name]
    return sample_of(X, 1 + X.sum(axis=1), sd, noise(errors, n, rng), drivers)


@scenario
def vapour(n: int, rng: Generator, *, errors: str = "normal") -> Sample:
    """The spread follows the gap between two highly correlated covariates, x1 and x4."""
    warmth, gap, second, third = rng.uniform(-np.sqrt(3), np.sqrt(3), (4, n))
    standard = np.column_stack(
        [
            0.982 * warmth + 0.187 * gap,
            0.82 * warmth + 0.57 * second,
            0.99 * warmth + 0.14 * third,
            0.982 * warmth - 0.187 * gap,
        ]
    )
    X = standard * [19, 16, 1.4, 1.4] + [58, 56, 4.4, 4.3]
    mean = 31 + standard @ [1.5, 4, 2, 2]
    return sample_of(X, mean, 2.2 * np.exp(gap / 2), noise(errors, n, rng), [1, 4])
