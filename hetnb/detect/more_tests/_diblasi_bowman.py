"""Diblasi and Bowman's test for any linear model: its arguments, refusals and null distribution."""

from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np

from hetnb.base.arguments import Floats
from hetnb.base.display import number
from hetnb.base.distributions import NullDistribution
from hetnb.base.errors import InputError
from hetnb.base.results import TestResult
from hetnb.detect._conditions import costly_null, informative, refuse_estimated, rounding
from hetnb.detect._registry import variance_test
from hetnb.detect.auxiliary import on_columns
from hetnb.detect.cook_weisberg.quadratic_forms import solve_quantile
from hetnb.detect.more_tests.diblasi_bowman import matched_tail, root_sizes, smoother
from hetnb.regression._model import as_model
from hetnb.regression._variance_columns import variance_columns


@dataclass(frozen=True, eq=False)
class ThreeMoments(NullDistribution):
    """That of v'Cv / v'Bv. `traces` holds t1, t2 and t3 as polynomials in r, lowest power first."""

    traces: tuple[tuple[float, ...], ...]
    df: tuple[float, ...] = ()

    @classmethod
    def of(cls, C: Floats, B: Floats, variances: Floats, observed: float) -> "ThreeMoments":
        root = np.sqrt(np.outer(variances, variances))
        C, B = C * root, B * root
        CC, BB = C @ C.T, B @ B.T
        first = (np.trace(C), -np.trace(B))
        second = (np.trace(CC), -2 * np.vdot(C, B), np.trace(BB))
        third = (np.vdot(CC, C), -3 * np.vdot(CC, B), 3 * np.vdot(BB, C), -np.vdot(BB, B))
        null = cls(tuple(tuple(map(float, trace)) for trace in (first, second, third)))
        _, t2, t3 = null._at(observed)
        return replace(null, df=(t2**3 / t3**2 if t3 else np.inf,))

    @property
    def name(self) -> str:
        return "chi-square matched on three moments"

    def _at(self, r: float) -> list[float]:
        return [float(np.polyval(trace[::-1], r)) for trace in self.traces]

    def above(self, x: float) -> float:
        return matched_tail(*self._at(x))

    def below(self, x: float) -> float:
        t1, t2, t3 = self._at(x)
        return matched_tail(-t1, t2, -t3)

    def quantile(self, share: float) -> float:
        centre = -self.traces[0][0] / self.traces[0][1]
        spread = np.sqrt(2 * self._at(centre)[1]) / -self.traces[0][1]
        return solve_quantile(self, share, centre, float(spread))


MOST_SMOOTHED_ROWS = 2000


def _scaled(Z: Floats, bandwidth: object, standardize: bool) -> tuple[Floats, float]:
    """The columns that vary, in the units of the bandwidth, and that bandwidth."""
    Z = Z[:, np.ptp(Z, axis=0) > 0]
    n, q = Z.shape
    if q == 0:
        raise InputError("The columns to test do not vary, so there is nothing to test.")
    if bandwidth is None and not standardize:
        raise InputError("With standardize=False, give a bandwidth in the units of z.")
    width = (4 / ((q + 2) * n)) ** (1 / (q + 4)) if bandwidth is None else bandwidth
    if not isinstance(width, Real) or not 1e-100 < float(width) < 1e100:
        raise InputError(f"bandwidth must be a positive number, not {bandwidth!r}.")
    return (Z - Z.mean(axis=0)) / (Z.std(axis=0, ddof=1) if standardize else 1), float(width)


@variance_test("smoothing", "a variance of any smooth shape, in one or two columns")
def diblasi_bowman(
    model: Any, z: Any = None, *, bandwidth: float | None = None, standardize: bool = True
) -> TestResult:
    """Test whether a smooth surface fits the root sizes of the residuals better than a flat one.

    The null hypothesis is constant variance. It needs normal errors, and n of at most 2,000.

    Parameters
    ----------
    model
        A hetnb fit, or a statsmodels OLS or WLS result.
    z : formula, list of names or table, optional
        The columns to smooth over; by default the model's predictors.
    bandwidth : float, optional
        The standard deviation of the normal kernel. By default a rule of thumb.
    standardize : bool
        Whether to divide each column by its standard deviation first. If False, `bandwidth` is in
        the columns' own units, like H in R's skedastic.

    References
    ----------
    Diblasi and Bowman (1997), Statistics and Probability Letters 33.

    Examples
    --------
    >>> import hetnb as hn
    >>> fit = hn.ols("spending ~ income + under18 + urban", hn.datasets.load("education"))
    >>> round(hn.diblasi_bowman(fit, bandwidth=400, standardize=False).pvalue, 4)
    0.0023
    """
    title = "The Diblasi-Bowman test"
    every, Z = variance_columns(as_model(model).linear(title), z)
    refuse_estimated(every, title)
    if every.n > MOST_SMOOTHED_ROWS:
        raise InputError(
            f"{title} takes at most {MOST_SMOOTHED_ROWS:,} observations, since its cost grows "
            f"as their cube, and there are {every.n:,}. Use hn.white or hn.identify."
        )
    seen = informative(every)
    columns, width = _scaled(Z.matrix[~every.alone], bandwidth, standardize)
    e = np.where(np.abs(seen.e) > rounding(seen), seen.e, 0)
    v = root_sizes(e, seen.sigma**2 * (1 - seen.solution.leverage))
    W = smoother(columns, width)
    flat, smooth = np.sum((v - v.mean()) ** 2), np.sum((v - W @ v) ** 2)
    if seen.n - np.trace(W) < 2 or smooth <= 1e-12 * seen.sigma * seen.n:
        raise InputError(
            f"At bandwidth {width:.3g} the smoother follows every residual, so nothing is left to "
            "compare. Raise bandwidth, or name fewer columns with z=."
        )
    if np.ptp(W) * seen.n < 1e-4:
        raise InputError(f"At bandwidth {width:.3g} the smoother is flat too. Lower bandwidth.")
    T = float(flat / smooth - 1)

    def three_moments() -> NullDistribution:
        rough = np.eye(seen.n) - W
        B = rough.T @ rough
        C = np.eye(seen.n) - 1 / seen.n - B
        return ThreeMoments.of(C, B, np.sqrt(1 - seen.solution.leverage), T)

    null = costly_null(three_moments)
    return TestResult(
        name="Diblasi-Bowman",
        variant=f"{on_columns(Z)}, bandwidth {width:.3g}" + " SD" * bool(standardize),
        statistic=T,
        pvalue=null.pvalue(T),
        nobs=seen.n,
        caution="It assumes normal errors; skewed ones make it reject too often.",
        _law=null,
        _steps=[
            "Let v be the root of each residual's size, less its expectation.",
            f"About a flat line v has RSS {number(flat)}, and about the smoother {number(smooth)}.",
            f"Their ratio, less 1, is {number(T)}.",
        ],
    )
