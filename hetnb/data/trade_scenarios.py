"""Samples for the forward search, with outliers whose rows we know."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from numbers import Real

import numpy as np
import pandas as pd
from numpy.random import Generator

from hetnb.base.arguments import Floats, check_choice, check_count
from hetnb.base.display import Block
from hetnb.base.errors import InputError, name_rows
from hetnb.data.scenarios import Sample, noise, sample_of, scenario


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class TradeSample(Sample):
    """A `Sample` that also has `outliers`: the rows that were tampered with."""

    outliers: list[int]

    def _blocks(self) -> Sequence[Block]:
        planted = [f"Outliers were put in {name_rows(self.outliers)}."] if self.outliers else []
        return [*super()._blocks(), *planted]


@scenario
def trade(
    n: int,
    rng: Generator,
    *,
    planted: int = 0,
    shift: float = 6.0,
    slips: int = 0,
    errors: str = "normal",
) -> TradeSample:
    """Value against quantity, with a variance that rises from a floor."""
    bad = check_count(planted, "planted", 0) + check_count(slips, "slips", 0)
    if bad >= n:
        raise InputError(f"planted and slips come to {bad}, which leaves no good row of {n}.")
    if not isinstance(shift, Real) or not np.isfinite(shift):
        raise InputError(f"shift must be a number of standard deviations, not {shift!r}.")
    x = rng.gamma(2.0, size=n)
    x /= x.max()
    error = noise(errors, n, rng)
    error[:planted] = float(shift) + 0.3 * error[:planted]
    x[planted:bad] = rng.uniform(0.02, 0.06, slips)
    mean, sd = 200 + 47000 * x, 230 * np.sqrt(1 + np.exp(7) * x**2)
    y = mean + sd * error
    y[planted:bad] *= 12
    return TradeSample(
        data=pd.DataFrame({"quantity": x, "value": y}),
        formula="value ~ quantity",
        drivers=["quantity"],
        mean=mean,
        sd=sd,
        outliers=list(range(bad)),
    )


VARIANCES: dict[str, Callable[[Floats], Floats]] = {
    "constant": lambda s: np.ones_like(s),
    "exp(0.1 s)": lambda s: np.exp(0.1 * s),
    "exp(0.5 s)": lambda s: np.exp(0.5 * s),
    "exp(s)": lambda s: np.exp(s),
    "1 + s": lambda s: 1 + s,
    "(1 + s)^4": lambda s: (1 + s) ** 4,
    "1 + exp(s)": lambda s: 1 + np.exp(s),
}
RATIOS = {"groups 1:10": 10.0, "groups 1:50": 50.0}


@scenario
def efficiency(
    n: int, rng: Generator, *, variance: str = "exp(0.5 s)", errors: str = "normal"
) -> Sample:
    """Three positive covariates, and a variance that follows their sum or a hidden group."""
    check_choice(variance, "variance", [*VARIANCES, *RATIOS])
    X = np.abs(rng.standard_normal((n, 3)))
    s, error = X.sum(axis=1), noise(errors, n, rng)
    if variance in VARIANCES:
        drivers = [] if variance == "constant" else [1, 2, 3]
        return sample_of(X, 3 + 3 * s, np.sqrt(VARIANCES[variance](s)), error, drivers)
    group = rng.permutation(n) % 2
    sample = sample_of(X, 3 + 3 * s, np.sqrt(RATIOS[variance] ** group), error, [])
    return replace(sample, data=sample.data.assign(group=group), drivers=["group"])
