"""The wild bootstrap for any linear model: its test, and its table of intervals."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from hetnb.base.arguments import Floats, check_choice, check_count, check_rng, check_share
from hetnb.base.display import Table, in_words
from hetnb.base.errors import InputError, keeps_warnings, warn
from hetnb.base.progress import Progress, tracking
from hetnb.regression._covariance import Covariance, covariance_of
from hetnb.regression._model import as_model
from hetnb.regression.clustered import CR_POWERS, ClusterRows, cluster_rows, cr1_factor
from hetnb.regression.multiple_testing import Simulated
from hetnb.regression.sandwich import KINDS
from hetnb.remedy.inference._restrictions import Restrictions, restrictions
from hetnb.remedy.inference._wald import (
    WaldTest,
    check_inexact,
    estimates,
    leaning,
    wald_statistic,
)
from hetnb.remedy.inference.wald import directions
from hetnb.remedy.inference.wild_bootstrap import (
    MULTIPLIERS,
    cluster_five_numbers,
    cluster_statistics,
    five_numbers,
    pvalue_at,
    wild_statistics,
)


def _batches(
    name: str,
    n: int,
    n_boot: int,
    rng: np.random.Generator,
    step: int,
    advance: Callable[[int], None],
) -> Iterator[Floats]:
    """Multipliers for n observations or clusters, with a sample in each row."""
    for start in range(0, n_boot, step):
        count = min(step, n_boot - start)
        yield MULTIPLIERS[name](rng.random((count, n)))
        advance(count)


def _rows(chosen: Covariance) -> ClusterRows | None:
    """The clusters whose signs are flipped; None where each observation has its own."""
    model, declared = chosen.model, chosen.model.dependence
    if declared is None:
        if chosen.kind == "classical" or chosen.kind not in KINDS:
            raise InputError("The wild bootstrap needs a robust statistic. Use vcov='HC3'.")
        return None
    if len(declared.clusters) != 1 or declared.kind == "DK":
        raise InputError(
            "hn.wild_bootstrap flips independent observations or one-way clusters, and this fit "
            f"declares {declared.arguments}. hn.wald_test and summary() allow for that."
        )
    if chosen.kind not in CR_POWERS:
        raise InputError("With clusters the wild bootstrap needs vcov='CR0' to 'CR3'.")
    rows = chosen.clusters or cluster_rows(model.solution, declared.clusters[0], chosen.kind)
    if chosen.kind != "CR1":
        return rows
    return replace(
        rows, f=rows.f * cr1_factor(declared.counts[0], model.n, model.solution.rank) ** 0.5
    )


def _test(
    chosen: Covariance,
    rows: ClusterRows | None,
    asked: Restrictions,
    batches: Iterator[Floats],
    variant: str,
) -> WaldTest:
    model = chosen.model
    A, d = directions(model, asked)
    F = wald_statistic(chosen, A, d) / len(d)
    if rows is None:
        null = Simulated(wild_statistics(model, A, d, chosen.kind, batches) / len(d))
    else:
        null = Simulated(cluster_statistics(rows, A, d, batches) / len(d))
    return WaldTest(
        name="Wild bootstrap",
        variant=variant,
        statistic=F,
        pvalue=null.pvalue(F),
        nobs=model.n,
        null=in_words(asked.equations),
        table=estimates(chosen, asked).drop(columns=["lower", "upper"]),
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
    chosen: Covariance, rows: ClusterRows | None, batches: Iterator[Floats], coverage: float
) -> pd.DataFrame:
    model, solution, se = chosen.model, chosen.model.solution, chosen.se
    lengths = np.linalg.norm(solution.root, axis=1)
    A = solution.root / lengths[:, None]
    usable = (se[solution.kept] > 1e-7 * model.sigma * lengths) & ~(
        leaning(model, A) > 1e-6
    ).any(1)
    if not usable.any():
        raise InputError("Every coefficient rests on observations whose residuals are 0.")
    numbers, level = np.full((len(se), 4), np.nan), 1 - coverage + 1e-12
    if rows is None:
        fives = five_numbers(model, A[usable], chosen.kind, batches)
    else:
        fives = cluster_five_numbers(rows, A[usable], batches)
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
    vcov: str | None = None,
    coverage: float = 0.95,
    rng: Any = None,
    progress: Progress = True,
) -> Table | WaldTest:
    """Robust tests and intervals whose null distribution is simulated, for small samples.

    With no hypothesis the result's `.table` has a p-value and an interval for each coefficient.
    With one, the result is a test. Either way the samples are drawn with the null imposed.
    If the fit declares clusters, each whole cluster gets one multiplier.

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
        The sandwich in the statistic: "HC0" to "HC5", or "HC4m"; by default HC3. With clusters,
        "CR0" to "CR3"; by default the fit's own.
    coverage : float
        Of the intervals, which hold the values that the test does not reject.
    rng : int, Generator or None
        A seed makes the result repeatable.
    progress : bool or function
        Whether a long run shows a bar; or a function of the samples done and their number.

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
    seen = as_model(model).linear("The wild bootstrap")
    chosen = covariance_of(seen, vcov, otherwise="HC3")
    rows = _rows(chosen)
    check_inexact(seen)
    name = check_choice(multipliers, "multipliers", MULTIPLIERS)
    coverage, n_boot = check_share(coverage, "coverage"), check_count(n_boot, "n_boot", 19)
    units = seen.dependence.counts[0] if seen.dependence else seen.n
    if rows and units < 12 and name != "webb":
        warn(
            f"{units} clusters have only {2**units:,} patterns of signs. Use multipliers='webb'."
        )
    step = max(32, 500_000 // units) if rows else max(2, 100_000 // units)
    variant = f"{chosen.name} covariance, {name.capitalize()} multipliers"
    with tracking(n_boot, "Wild bootstrap", progress, unit="sample") as advance:
        batches = _batches(name, units, n_boot, check_rng(rng), step, advance)
        if hypothesis is not None or value is not None:
            return _test(chosen, rows, restrictions(seen, hypothesis, value), batches, variant)
        table = _table(chosen, rows, batches, coverage)
    reading = (
        f"From {n_boot:,} samples ({variant}), so no p-value is below {1 / (n_boot + 1):.2g}. "
        f"lower and upper bound the values that a test at level {1 - coverage:.3g} does not "
        f"reject. {chosen.note}"
    ).strip()
    return Table(title=f"Wild bootstrap: {seen.formula}", table=table, _reading=[reading])
