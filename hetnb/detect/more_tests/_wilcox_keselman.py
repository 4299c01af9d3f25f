"""Wilcox and Keselman's test for any model: its resampling, arguments and result."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from hetnb.base.arguments import Floats, check_count, check_rng, check_share
from hetnb.base.display import Block
from hetnb.base.distributions import NullDistribution
from hetnb.base.errors import InputError, listing, warn
from hetnb.base.results import TestResult
from hetnb.detect._conditions import refuse_estimated
from hetnb.detect._registry import variance_test
from hetnb.detect.auxiliary import SideBySide, on_columns
from hetnb.detect.more_tests.wilcox_keselman import quantile_lines
from hetnb.regression._model import as_model
from hetnb.regression._variance_columns import variance_columns
from hetnb.regression.least_squares import least_squares
from hetnb.regression.multiple_testing import holm


def slope_gaps(Q: Floats, e: Floats, quantile: float, counts: Floats) -> Floats:
    """The lower less the upper quantile regression, for each resample that has full rank."""
    grams = np.stack([(Q.T * row) @ Q for row in counts]) / len(e)
    counts = counts[np.linalg.eigvalsh(grams)[:, 0] > 1e-9]
    return quantile_lines(Q, e, quantile, counts) - quantile_lines(Q, e, 1 - quantile, counts)


def _resampled_gaps(
    Q: Floats, e: Floats, quantile: float, n_boot: int, rng: np.random.Generator
) -> Floats:
    n, batch = len(e), max(1, 20_000 // len(e))
    sizes = [min(batch, n_boot - done) for done in range(0, n_boot, batch)]
    counts = (1.0 * rng.multinomial(n, np.full(n, 1 / n), size) for size in sizes)
    gaps = np.vstack([slope_gaps(Q, e, quantile, some) for some in counts])
    if len(gaps) < n_boot:
        lost = (
            f"{n_boot - len(gaps)} of {n_boot} resamples miss the few observations that some slope "
            "rests on, such as those of a rare level"
        )
        if len(gaps) < 0.75 * n_boot:
            raise InputError(f"{lost}. Leave that column out of z.")
        warn(f"{lost}, and were left out.")
    return gaps


@dataclass(frozen=True)
class LargestOf(NullDistribution):
    """The largest size among `count` independent standard normal values."""

    count: int

    @property
    def name(self) -> str:
        return f"largest |z| of {self.count}"

    def above(self, x: float) -> float:
        one = 2 * float(ndtr(-x))
        return float(-np.expm1(self.count * np.log1p(-one))) if one < 1 else 1.0

    def below(self, x: float) -> float:
        return 1 - self.above(x)

    def quantile(self, share: float) -> float:
        return float(ndtri((1 + share ** (1 / self.count)) / 2))


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SlopesTest(TestResult):
    """A test with a `table`: for each column the difference in slopes, se, z and p-values."""

    table: pd.DataFrame

    def _blocks(self) -> Sequence[Block]:
        return [*super()._blocks(), *self._steps]


MOST_RESAMPLED_ROWS = 5_000_000  # observations times resamples


MOST_SLOPES = 30


def _check_size(n: int, slopes: int, quantile: float, n_boot: int) -> None:
    if n * n_boot > MOST_RESAMPLED_ROWS or slopes > MOST_SLOPES:
        raise InputError(
            f"The Wilcox-Keselman test takes at most {MOST_SLOPES} columns, and at most "
            f"{MOST_RESAMPLED_ROWS:,} observations times resamples. Here are {slopes} columns and "
            f"{n:,} times {n_boot:,}. Lower n_boot, name fewer columns, or use hn.identify."
        )
    if n * quantile < slopes + 1:
        raise InputError(
            f"{n} observations are too few for {slopes + 1} coefficients at the {quantile:g} "
            "quantile. Name fewer columns with z=."
        )


@variance_test("quantile regression", "a fan, with outliers, heavy tails or skewed errors")
def wilcox_keselman(
    model: Any, z: Any = None, *, quantile: float = 0.2, n_boot: int = 500, rng: Any = None
) -> SlopesTest:
    """Test whether a low and a high quantile regression have the same slopes.

    The null hypothesis is constant spread. The errors need not be normal. The statistic is the
    largest |z| among the columns, and the result's `.table` has them all.

    Parameters
    ----------
    model
        A hetnb fit, a statsmodels OLS or WLS result, or `from_residuals(...)`.
    z : formula, list of names or table, optional
        The columns to test, at most 30; by default the model's predictors.
    quantile : float
        The lower quantile, below 0.5. The upper one is 1 less this.
    n_boot : int
        Resamples for the standard errors. Observations times resamples may be at most 5,000,000.
    rng : int, Generator or None
        A seed makes the resamples repeatable.

    References
    ----------
    Wilcox and Keselman (2006), Journal of Statistical Computation and Simulation 76.

    Examples
    --------
    >>> import hetnb as hn
    >>> radar = hn.simulate("radar", rng=0)
    >>> hn.wilcox_keselman(hn.ols(radar.formula, radar.data), rng=0).pvalue < 0.05
    True
    """
    if check_share(quantile, "quantile") >= 0.5:
        raise InputError(
            f"quantile is the lower one, so it must be below 0.5, not {quantile:g}."
        )
    n_boot, random = check_count(n_boot, "n_boot", least=20), check_rng(rng)
    seen, Z = variance_columns(as_model(model), z)
    refuse_estimated(seen, "The Wilcox-Keselman test")
    _check_size(seen.n, len(Z.names), quantile, n_boot)
    solution = least_squares(SideBySide(Z.matrix), seen.e, intercept=True)
    names = [Z.names[j - 1] for j in solution.kept[1:]]
    if not names:
        raise InputError("The columns to test do not vary, so there is nothing to test.")
    if aliased := [name for name in Z.names if name not in names]:
        warn(f"Left out {listing(aliased)}, which the other columns determine.")
    order, scale = (
        np.argsort(seen.e),
        np.abs(seen.e).mean(),
    )  # so the observations' order has no effect
    Q, e = solution.q()[order] * np.sqrt(seen.n), seen.e[order] / scale
    to_slopes = solution.root[1:].T * scale * np.sqrt(seen.n)
    gap = slope_gaps(Q, e, quantile, np.ones((1, seen.n)))[0] @ to_slopes
    se = (_resampled_gaps(Q, e, quantile, n_boot, random) @ to_slopes).std(axis=0, ddof=1)
    if (stuck := se * np.sqrt(seen.n) < 1e-4 * np.linalg.norm(to_slopes, axis=0)).any():
        raise InputError(
            f"The slopes of {listing(np.array(names)[stuck])} are the same in every resample, "
            "because the response has so many ties. Use hn.breusch_pagan."
        )
    each = 2 * ndtr(-np.abs(gap / se))
    columns = {
        "difference": gap,
        "se": se,
        "z": gap / se,
        "pvalue": each,
        "adjusted": holm(each),
    }
    table = pd.DataFrame(columns, index=names)
    statistic, null = float(np.abs(gap / se).max()), LargestOf(len(names))
    return SlopesTest(
        name="Wilcox-Keselman",
        variant=on_columns(Z),
        statistic=statistic,
        pvalue=null.pvalue(statistic),
        nobs=seen.n,
        table=table,
        caution="Its p-value is a large-sample approximation: in a small one it seldom rejects.",
        _law=null,
        _steps=[
            f"The {quantile:g} less the {1 - quantile:g} quantile slope, with its standard error "
            "from resampling the observations. It is negative where the spread rises.",
            table,
        ],
    )
