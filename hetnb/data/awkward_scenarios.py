"""Heavy tails, an outlier, a correlated innocent, a curved mean, and residuals from a lasso."""

from dataclasses import dataclass, replace
from numbers import Real

import numpy as np
from numpy.random import Generator

from hetnb.base.arguments import Floats, check_choice
from hetnb.base.errors import InputError
from hetnb.data.scenarios import Sample, circle, fan, mixed, noise, sample_of, scenario


def _number(value: object, name: str, most: float) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not abs(float(value)) <= most:
        raise InputError(f"{name} must be a number from {-most:g} to {most:g}, not {value!r}.")
    return float(value)


def _covariates(n: int, rng: Generator, rho: float = 0.0) -> Floats:
    """Five standard normal columns, of which the first two have correlation rho."""
    X, rho = rng.standard_normal((n, 5)), _number(rho, "rho", 0.999)
    X[:, 1] = rho * X[:, 0] + np.sqrt(1 - rho**2) * X[:, 1]
    return X


def _along(
    X: Floats, direction: Floats, strength: float, error: Floats, drivers: list[int]
) -> Sample:
    """The sample whose log SD is `strength` times `direction`."""
    sd = np.exp(_number(strength, "strength", 10) * direction)
    return sample_of(X, X.sum(axis=1), sd, error, drivers if strength else [])


def _shifted(sample: Sample, shift: Floats) -> Sample:
    return replace(sample, data=sample.data.assign(y=sample.data["y"] + shift))


@scenario
def trend(n: int, rng: Generator, *, strength: float = 0.4, errors: str = "normal") -> Sample:
    """The spread rises with x1, the first of five covariates."""
    X = _covariates(n, rng)
    return _along(X, X[:, 0], strength, noise(errors, n, rng), [1])


@scenario
def heavy_tails(n: int, rng: Generator, *, strength: float = 0.4) -> Sample:
    """The trend, with Student's t errors on 3 degrees of freedom."""
    return trend(n, rng, strength=strength, errors="t3")


@scenario
def outlier(
    n: int, rng: Generator, *, strength: float = 0.4, shift: float = 20, errors: str = "normal"
) -> Sample:
    """The trend, with `shift` added to the first row's response."""
    sample = trend(n, rng, strength=strength, errors=errors)
    return _shifted(sample, _number(shift, "shift", 1e12) * (np.arange(n) == 0))


@scenario
def correlated(
    n: int, rng: Generator, *, strength: float = 0.4, rho: float = 0.8, errors: str = "normal"
) -> Sample:
    """The trend, with an innocent x2 that has correlation `rho` with the driver x1."""
    X = _covariates(n, rng, rho)
    return _along(X, X[:, 0], strength, noise(errors, n, rng), [1])


@scenario
def hump(n: int, rng: Generator, *, rho: float = 0.0, errors: str = "normal") -> Sample:
    """The spread peaks in the middle of x1, which has correlation `rho` with an innocent x2."""
    X = _covariates(n, rng, rho)
    sd = 0.4 + np.exp(-(X[:, 0] ** 2))
    return sample_of(X, X.sum(axis=1), sd, noise(errors, n, rng), [1])


@scenario
def interaction(
    n: int, rng: Generator, *, strength: float = 0.3, errors: str = "normal"
) -> Sample:
    """The spread follows the product of x1 and x2."""
    X = _covariates(n, rng)
    return _along(X, X[:, 0] * X[:, 1], strength, noise(errors, n, rng), [1, 2])


@scenario
def follows_mean(
    n: int, rng: Generator, *, strength: float = 0.1, errors: str = "normal"
) -> Sample:
    """The spread rises with the mean, or falls if `strength` is negative."""
    X = _covariates(n, rng)
    return _along(X, X.sum(axis=1), strength, noise(errors, n, rng), [1, 2, 3, 4, 5])


@scenario
def curved_mean(
    n: int,
    rng: Generator,
    *,
    missing: str = "square",
    strength: float = 0.0,
    errors: str = "normal",
) -> Sample:
    """Constant variance by default, and a mean with a "square" or "product" that is not fitted."""
    check_choice(missing, "missing", ("square", "product"))
    X = _covariates(n, rng)
    extra = 0.5 * X[:, 0] ** 2 if missing == "square" else 0.7 * X[:, 0] * X[:, 1]
    sample = _along(X, X[:, 0], strength, noise(errors, n, rng), [1])
    return replace(_shifted(sample, extra), mean=X.sum(axis=1) + extra)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class LassoSample(Sample):
    """A `Sample` that also has `resid`: the residuals of a cross-validated lasso."""

    resid: Floats


@scenario
def lasso(
    n: int, rng: Generator, *, shape: str = "fan", p: int = 25, errors: str = "normal"
) -> LassoSample:
    """The fan, circle or mixed spread about a mean of zero, with a lasso's residuals."""
    shapes = {"fan": fan, "circle": circle, "mixed": mixed}
    draw = shapes[check_choice(shape, "shape", shapes)]
    if n < 10:
        raise InputError(f"10-fold cross-validation needs at least 10 rows, not n={n}.")
    try:
        from sklearn.linear_model import LassoCV  # type: ignore[import-untyped]
    except ImportError:
        raise InputError(
            "The lasso scenario needs scikit-learn. Install it with: pip install scikit-learn"
        ) from None
    sample = draw(n, rng, p=p, errors=errors)
    y = sample.data["y"].to_numpy() - np.asarray(sample.mean)
    X = sample.data.drop(columns="y").to_numpy()
    return LassoSample(
        data=sample.data.assign(y=y),
        formula=sample.formula,
        drivers=sample.drivers,
        mean=np.zeros(n),
        sd=sample.sd,
        resid=y - LassoCV(cv=10).fit(X, y).predict(X),
    )
