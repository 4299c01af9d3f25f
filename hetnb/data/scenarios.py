"""Samples in which we know which covariates drive the variance."""

import inspect
import pkgutil
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from numpy.random import Generator

from hetnb.base.arguments import Floats, check_choice, check_count, check_rng
from hetnb.base.display import Block, Code, Heading, Result, in_words
from hetnb.base.errors import InputError, unknown


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Sample(Result):
    """Simulated data, with the truth behind them.

    Attributes
    ----------
    data : DataFrame
    formula : str
        The model to fit.
    drivers : list of str
        The columns on which the variance depends.
    mean, sd : array or None
        The true mean and standard deviation of each row's response.

    Examples
    --------
    >>> import hetnb as hn
    >>> hn.Sample(data=hn.datasets.load("trees"), formula="Volume ~ Girth", drivers=[]).drivers
    []
    """

    data: pd.DataFrame
    formula: str
    drivers: list[str]
    mean: Floats | None = None
    sd: Floats | None = None

    def to_frame(self) -> pd.DataFrame:
        """The data."""
        return self.data.copy()

    def _blocks(self) -> Sequence[Block]:
        truth = f"depends on {in_words(self.drivers)}" if self.drivers else "is constant"
        title = Heading(f"Simulated data: {len(self.data):,} rows")
        return [title, self.data.iloc[:4, :8], Code(self.formula), f"The variance {truth}."]


def noise(errors: str, n: int, rng: Generator) -> Floats:
    """Independent errors of mean 0 and variance 1."""
    check_choice(errors, "errors", ("normal", "t3", "lognormal"))
    if errors == "t3":
        return np.asarray(rng.standard_t(3, n) / np.sqrt(3))
    z = rng.standard_normal(n)
    return (
        z if errors == "normal" else (np.exp(z) - np.exp(0.5)) / np.sqrt(np.exp(2) - np.exp(1))
    )


def sample_of(
    X: Floats, mean: Floats, sd: Floats, error: Floats, drivers: Sequence[int]
) -> Sample:
    """The sample y = mean + sd * error, on columns x1, x2, ...; `drivers` count from 1."""
    names = [f"x{j + 1}" for j in range(X.shape[1])]
    data = pd.DataFrame(np.column_stack([mean + sd * error, X]), columns=["y", *names])
    formula = "y ~ " + " + ".join(names)
    return Sample(
        data=data, formula=formula, drivers=[f"x{j}" for j in drivers], mean=mean, sd=sd
    )


SCENARIOS: dict[str, Callable[..., Sample]] = {}
_Scenario = TypeVar("_Scenario", bound=Callable[..., Sample])


def scenario(make: _Scenario) -> _Scenario:
    """Offer `make(n, rng, **options)` to `simulate`, under its own name."""
    SCENARIOS[make.__name__] = make
    return make


@cache
def all_scenarios() -> dict[str, Callable[..., Sample]]:
    """Every scenario here and in the modules named *_scenarios."""
    for module in pkgutil.iter_modules(import_module("hetnb.data").__path__):
        if module.name.endswith("_scenarios"):
            import_module(f"hetnb.data.{module.name}")
    return SCENARIOS


def simulate(
    scenario: str | Callable[..., Sample], n: int = 100, *, rng: Any = None, **options: Any
) -> Sample:
    """Draw a sample whose variance follows a known recipe.

    Parameters
    ----------
    scenario : str or function
        A name such as "radar", "fan", "circle", "mixed" or "constant", or your own function of
        `(n, rng)` that returns an `hn.Sample`.
    n : int
        The number of rows.
    rng : int, Generator or None
        A seed makes the sample repeatable. R's draws are not reproduced.
    **options
        The scenario's own, such as `errors="t3"` or `p=10` covariates.

    Examples
    --------
    >>> import hetnb as hn
    >>> hn.simulate("circle", n=1000, rng=0).drivers
    ['x1', 'x2', 'x3', 'x4', 'x5']
    """
    known = all_scenarios()
    make = scenario if callable(scenario) else known[check_choice(scenario, "scenario", known)]
    parameters = list(inspect.signature(make).parameters.values())[2:]
    offered = [parameter.name for parameter in parameters]
    if not any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters):
        for option in options.keys() - offered:
            raise unknown(option, "an option of this scenario", offered)
    sample = make(check_count(n, "n", 2), check_rng(rng), **options)
    if not all(hasattr(sample, part) for part in ("data", "formula", "drivers")):
        raise InputError(
            "A scenario must return hn.Sample(data=..., formula=..., drivers=...)."
        )
    return sample


@scenario
def radar(n: int, rng: Generator, *, errors: str = "normal") -> Sample:
    """One covariate, and a spread that is the exponential of the mean."""
    x = np.linspace(0, 2, n)
    mean = 1 + x
    data = pd.DataFrame({"y": mean + np.exp(mean) * noise(errors, n, rng), "x": x})
    return Sample(data=data, formula="y ~ x", drivers=["x"], mean=mean, sd=np.exp(mean))


def _eta(x: Floats) -> Floats:
    return np.asarray(np.maximum(1, np.minimum(x, 10 - x) ** 2))


def _covariates(n: int, p: int, rng: Generator, least: int = 5) -> Floats:
    return rng.normal(5, 2, (n, check_count(p, "p", least)))


@scenario
def fan(n: int, rng: Generator, *, p: int = 25, errors: str = "normal") -> Sample:
    """The spread rises with each of five covariates."""
    X = _covariates(n, p, rng)
    sd = np.abs(1 + X[:, :5].sum(axis=1))
    return sample_of(X, X.sum(axis=1), sd, noise(errors, n, rng), range(1, 6))


@scenario
def circle(n: int, rng: Generator, *, p: int = 25, errors: str = "normal") -> Sample:
    """The spread peaks in the middle of each of five covariates."""
    X = _covariates(n, p, rng)
    sd = _eta(X[:, :5]).sum(axis=1)
    return sample_of(X, X.sum(axis=1), sd, noise(errors, n, rng), range(1, 6))


@scenario
def mixed(n: int, rng: Generator, *, p: int = 25, errors: str = "normal") -> Sample:
    """Three covariates act as in the fan, and two as in the circle."""
    X = _covariates(n, p, rng)
    sd = np.abs(2 * X[:, :3].sum(axis=1) + _eta(X[:, 3:5]).sum(axis=1))
    return sample_of(X, X.sum(axis=1), sd, noise(errors, n, rng), range(1, 6))


@scenario
def constant(n: int, rng: Generator, *, p: int = 25, errors: str = "normal") -> Sample:
    """The same covariates with constant variance: any rejection is a Type I error."""
    X = _covariates(n, p, rng, least=1)
    return sample_of(X, X.sum(axis=1), np.ones(n), noise(errors, n, rng), [])
