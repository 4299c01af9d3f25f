"""The wild bootstrap for any linear model: its test, and its table of intervals."""

from collections.abc import Iterator
from hetnb.base.arguments import Floats
from hetnb.base.arguments import check_choice
from hetnb.base.arguments import check_count
from hetnb.base.arguments import check_rng
from hetnb.base.arguments import check_share
from hetnb.base.display import Table
from hetnb.base.display import in_words
from hetnb.base.errors import InputError
from hetnb.base.errors import keeps_warnings
from hetnb.base.errors import warn
from hetnb.regression._model import LinearModel
from hetnb.regression._model import as_model
from hetnb.regression.multiple_testing import Simulated
from hetnb.regression.sandwich import check_kind
from hetnb.regression.sandwich import covariance
from hetnb.remedy.inference._restrictions import Restrictions
from hetnb.remedy.inference._restrictions import restrictions
from hetnb.remedy.inference._wald import WaldTest
from hetnb.remedy.inference._wald import check_inexact
from hetnb.remedy.inference._wald import estimates
from hetnb.remedy.inference._wald import leaning
from hetnb.remedy.inference._wald import wald_statistic
from hetnb.remedy.inference.wald import directions
from hetnb.remedy.inference.wild_bootstrap import MULTIPLIERS
from hetnb.remedy.inference.wild_bootstrap import five_numbers
from hetnb.remedy.inference.wild_bootstrap import pvalue_at
from hetnb.remedy.inference.wild_bootstrap import wild_statistics
from typing import Any
import numpy as np
import pandas as pd


def _batches(name: str, n: int, n_boot: int, rng: np.random.Generator) -> Iterator[Floats]:
    """Multipliers with a sample in each row, a few megabytes at a time."""
    step = max(1, 200_000 // n)
    for start in range(0, n_boot, step):
        yield MULTIPLIERS[name](rng.random((min(step, n_boot - start), n)))


def _test(
    model: LinearModel, asked: Restrictions, kind: str, batches: Iterator[Floats], variant: str
) -> WaldTest:
    A, d = directions(model, asked)
    F = wald_statistic(model, A, d, kind) / len(d)
    null = Simulated(wild_statistics(model, A, d, kind, batches) / len(d))
    return WaldTest(
        name="Wild bootstrap",
        variant=variant,
        statistic=F,
        pvalue=null.pvalue(F),
        nobs=model.n,
        null=in_words(asked.equations),
        table=estimates(model, asked, kind).drop(columns=["lower", "upper"]),
        _law=null,
        _q=len(d),
        _steps=["Fit under the null, multiply the residuals at random, refit and compute F."],
    )


def _last_accepted(five: Floats, spread: float, side: int, level: float) -> float:
    """The furthest t on one side whose p-value is above the level."""
    grid = side * np.append(0, np.geomspace(0.25, 1e4, 80))
    last = max(i for i, t in enumerate(grid) if i == 0 or pvalue_at(five, spread, t) > level)
    if last == len(grid) - 1:
        return side * np.inf
    inside, outside = grid[last : last + 2]
    for _ in range(30):
        t = (inside + outside) / 2
        inside, outside = (t, outside) if pvalue_at(five, spread, t) > level else (inside, t)
    return float(inside)


def _table(
    model: LinearModel, kind: str, batches: Iterator[Floats], coverage: float
) -> pd.DataFrame:
    solution, se = model.solution, np.sqrt(np.diag(covariance(model, kind)))
    lengths = np.linalg.norm(solution.root, axis=1)
    A = solution.root / lengths[:, None]
    usable = (se[solution.kept] > 1e-7 * model.sigma * lengths) & ~(
        leaning(model, A) > 1e-6
    ).any(1)
    if not usable.any():
        raise InputError("Every coefficient rests on observations whose residuals are 0.")
    numbers, level = np.full((len(se), 4), np.nan), 1 - coverage + 1e-12
    fives = five_numbers(model, A[usable], kind, batches)
    for j, length, five in zip(solution.kept[usable], lengths[usable], fives):
        b, spread = solution.coef[j], se[j] / length
        ends = [b - se[j] * _last_accepted(five, spread, side, level) for side in (1, -1)]
        numbers[j] = [b / se[j], pvalue_at(five, spread, b / se[j]), *ends]
    if np.isinf(numbers).any():
        warn(
            "An interval is endless: too few samples, or too few observations, for this coverage."
        )
    table = np.column_stack([solution.coef, se, numbers])
    columns = ["coef", "se", "t", "pvalue", "lower", "upper"]
    return pd.DataFrame(table, list(model.design.names), columns)


@keeps_warnings
def wild_bootstrap(
    model: Any,
    hypothesis: Any = None,
    *,
    value: Any = None,
    n_boot: int = 1999,
    multipliers: str = "rademacher",
    vcov: str = "HC3",
    coverage: float = 0.95,
    rng: Any = None,
) -> Table | WaldTest:
    """Robust tests and intervals whose null distribution is simulated, for small samples.

    With no hypothesis the result's `.table` has a p-value and an interval for each coefficient.
    With one, the result is a test. Either way the samples are drawn with the null imposed.

    Parameters
    ----------
    model
        A hetnb fit, or a statsmodels OLS or WLS result. Weights are taken as known.
    hypothesis, value
        As in `wald_test`.
    n_boot : int
        The number of samples. The time grows with this times the number of rows.
    multipliers : "rademacher", "webb" or "mammen"
    vcov : str
        The sandwich in the statistic: "HC0" to "HC5", or "HC4m".
    coverage : float
        Of the intervals, which hold the values that the test does not reject.
    rng : int, Generator or None
        A seed makes the result repeatable.

    References
    ----------
    Wu (1986), Annals of Statistics 14. Davidson and Flachaire (2008), Journal of Econometrics 146.

    Examples
    --------
    >>> import hetnb as hn
    >>> fit = hn.ols("Species ~ Elevation + Adjacent", hn.datasets.load("gala"))
    >>> hn.wild_bootstrap(fit, "Elevation", rng=0).pvalue < 0.05
    True
    >>> list(hn.wild_bootstrap(fit, rng=0).table)
    ['coef', 'se', 't', 'pvalue', 'lower', 'upper']
    """
    seen, kind = as_model(model).linear("The wild bootstrap"), check_kind(vcov)
    if kind == "classical":
        raise InputError("The wild bootstrap needs a robust statistic. Use vcov='HC3'.")
    check_inexact(seen)
    name = check_choice(multipliers, "multipliers", MULTIPLIERS)
    coverage = check_share(coverage, "coverage")
    batches = _batches(name, seen.n, check_count(n_boot, "n_boot", 19), check_rng(rng))
    variant = f"{kind} covariance, {name.capitalize()} multipliers"
    if hypothesis is not None or value is not None:
        return _test(seen, restrictions(seen, hypothesis, value), kind, batches, variant)
    reading = (
        f"From {n_boot:,} samples ({variant}), so no p-value is below {1 / (n_boot + 1):.2g}. "
        f"lower and upper bound the values that a test at level {1 - coverage:.3g} does not reject."
    )
    table = _table(seen, kind, batches, coverage)
    return Table(title=f"Wild bootstrap: {seen.formula}", table=table, _reading=[reading])
