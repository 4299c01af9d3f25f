"""Box-Cox and Atkinson's test for any linear model: their checks and their results."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc, chdtri

from hetnb.base.arguments import Floats, check_share, check_vector
from hetnb.base.display import Block, Heading, Result, number
from hetnb.base.distributions import Textbook
from hetnb.base.errors import InputError, keeps_warnings, warn
from hetnb.base.results import TestResult
from hetnb.regression._fit import Fit
from hetnb.regression._model import LinearModel, as_model
from hetnb.regression.least_squares import least_squares
from hetnb.remedy.transformations._powers import positive_response, power_text, transformed
from hetnb.remedy.transformations.box_cox import (
    LIMIT,
    best_power,
    constructed_variable,
    profile,
)
from hetnb.remedy.transformations.ladder import RUNGS

if TYPE_CHECKING:
    from hetnb.base.look import Picture


def _centred_logs(model: LinearModel, shift: object) -> Floats:
    """log(y over its geometric mean), for a model in which powers can be compared."""
    if not isinstance(shift, Real) or not np.isfinite(float(shift)):
        raise InputError(f"shift must be a number, not {shift!r}.")
    model.check_residuals()
    logs = np.log(positive_response(model, float(shift)))
    if not model.design.intercept and not (
        least_squares(model.design.matrix, np.ones(model.n), intercept=False).exact
    ):
        raise InputError("Powers can be compared only in a model with an intercept. Add one.")
    if ((logs == logs.min()) | (logs == logs.max())).all():
        raise InputError(f"{model.response} has only two values, so every power fits alike.")
    return np.asarray(logs - logs.mean())


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class BoxCox(Result):
    """The best power of the response.

    Attributes
    ----------
    power, lower, upper : float
        The maximum-likelihood power, and its interval.
    rounded : float
        The power to use: 1 if the interval holds it, else the log, else the nearest simple power
        in the interval, else `power` to two decimals.
    """

    power: float
    lower: float
    upper: float
    rounded: float
    coverage: float
    shift: float
    _of: LinearModel
    _loglik: Callable[[float], float]

    @cached_property
    def fit(self) -> Fit:
        """The regression refitted at the rounded power."""
        return self.fit_at(self.rounded)

    def fit_at(self, power: float) -> Fit:
        """The regression refitted at any power of the response; at 0, its log."""
        if not isinstance(power, Real) or not np.isfinite(power):
            raise InputError(f"power must be a number, not {power!r}.")
        return Fit.of(transformed(self._of, float(power), self.shift))

    def profile(self, powers: Any) -> pd.DataFrame:
        """The log-likelihood at these powers, and the likelihood-ratio test of each."""
        asked = check_vector(np.atleast_1d(powers), "powers")
        if not np.isfinite(asked).all():
            raise InputError("powers must be finite numbers.")
        loglik = np.array([self._loglik(power) for power in asked])
        ratio = np.maximum(2 * (self._loglik(self.power) - loglik), 0)
        columns = {"loglik": loglik, "statistic": ratio, "pvalue": chdtrc(1, ratio)}
        return pd.DataFrame(columns, index=pd.Index(asked, name="power"))

    def to_frame(self) -> pd.DataFrame:
        """One row: power, lower, upper and rounded."""
        row = {name: getattr(self, name) for name in ("power", "lower", "upper", "rounded")}
        return pd.DataFrame([row], index=[self._of.response])

    def plot(self) -> "Picture":
        """Draw the profile log-likelihood, with the interval shaded."""
        from hetnb.base.look import BAND, BLUE, GREY, ORANGE, label, panels

        low, high = max(self.lower, -LIMIT), min(self.upper, LIMIT)
        margin = max((high - low) / 2, 0.25)
        grid = np.linspace(min(low, 0) - margin, max(high, 1) + margin, 81)
        curve = self.profile(np.union1d(grid, [self.power]))["loglik"]
        figure, (ax,) = panels(size=(6, 3.8))
        ax.axvspan(low, high, color=BAND, label=f"{100 * self.coverage:g}% interval")
        ax.axhline(curve.max() - chdtri(1, 1 - self.coverage) / 2, color=GREY, ls=":", lw=1)
        ax.plot(curve, color=BLUE, lw=2)
        ax.axvline(self.power, color=ORANGE, label=f"best power {self.power:.2f}")
        ax.legend(edgecolor="none", framealpha=1, fontsize=9, loc="best")
        reading = "Any power in the band will do. 1 is no transformation, and 0 is the log."
        label(
            ax,
            f"Box-Cox profile of {self._of.response}",
            reading,
            x="Power",
            y="Log-likelihood",
        )
        return figure

    def _blocks(self) -> Sequence[Block]:
        tests = self.profile([0, 1])[["statistic", "pvalue"]].set_axis(
            ["log", "no transformation"]
        )
        interval = f"The {100 * self.coverage:g}% interval"
        advice = (
            f"{interval} holds 1, so there is no evidence that a power is needed."
            if self.rounded == 1
            else f"{interval} leaves out 1. Try {power_text(self._of, self.rounded, self.shift)} "
            "as the response: .fit is that regression, and hn.predict_original undoes the power."
        )
        return [Heading("Box-Cox transformation"), self.to_frame(), tests, advice]


def _rounded(power: float, lower: float, upper: float) -> float:
    inside = [rung for rung in RUNGS if lower <= rung <= upper]
    ranked = sorted(inside, key=lambda rung: (rung != 1, rung != 0, abs(rung - power)))
    return float(ranked[0]) if ranked else round(power, 2) + 0.0


@keeps_warnings
def box_cox(model: Any, *, shift: float = 0, coverage: float = 0.95) -> BoxCox:
    """Find the power of the response under which the regression fits best.

    The result has `.power`, `.lower`, `.upper`, a `.rounded` power and its `.fit`,
    `.fit_at(power)`, `.profile(powers)` and `.plot()`. Powers from -5 to 5 are searched.

    Parameters
    ----------
    model
        A hetnb fit, or a statsmodels OLS or WLS result, with an intercept.
    shift : float
        Added to the response first, which must then be above 0.
    coverage : float
        Of the interval for the power.

    References
    ----------
    Box and Cox (1964), Journal of the Royal Statistical Society B 26.

    Examples
    --------
    >>> import hetnb as hn
    >>> best = hn.box_cox(hn.ols("Volume ~ Height + Girth", hn.datasets.load("trees")))
    >>> round(best.power, 3), best.fit.formula
    (0.307, 'I(Volume^(1/3)) ~ Height + Girth')
    """
    seen = (
        as_model(model)
        .independent("hn.box_cox", "To look regardless, fit without the declaration.")
        .linear("The Box-Cox transformation")
    )
    loglik = profile(seen, _centred_logs(seen, shift))
    drop = float(chdtri(1, 1 - check_share(coverage, "coverage"))) / 2
    power, lower, upper = best_power(loglik, drop)
    if np.isinf([lower, upper]).any():
        warn(
            f"The {'best power' if abs(power) == LIMIT else 'interval'} reaches the end of the "
            f"search, -{LIMIT:g} to {LIMIT:g}. Powers differ little when the largest response is "
            "not several times the smallest."
        )
    return BoxCox(
        power=power,
        lower=lower,
        upper=upper,
        rounded=_rounded(power, lower, upper),
        coverage=coverage,
        shift=float(shift),
        _of=seen,
        _loglik=loglik,
    )


@keeps_warnings
def atkinson(model: Any, *, shift: float = 0) -> TestResult:
    """Test whether the response needs a power transformation, by adding one column.

    The null hypothesis is that the power is 1. A positive statistic points to a power below 1.

    Parameters
    ----------
    model, shift
        As in `box_cox`.

    References
    ----------
    Atkinson (1973), Journal of the Royal Statistical Society B 35.

    Examples
    --------
    >>> import hetnb as hn
    >>> fit = hn.ols("Volume ~ Height + Girth", hn.datasets.load("trees"))
    >>> round(hn.atkinson(fit).statistic, 2)
    7.41
    """
    seen = (
        as_model(model)
        .independent("hn.atkinson", "To look regardless, fit without the declaration.")
        .linear("Atkinson's test")
    )
    logs = _centred_logs(seen, shift)
    X = np.column_stack([seen.design.matrix, constructed_variable(logs)])
    solution = least_squares(X, np.expm1(logs), seen.weights, intercept=seen.design.intercept)
    if solution.rank == seen.solution.rank or solution.exact:
        raise InputError(f"{seen.response} has too few distinct values for Atkinson's test.")
    df = seen.n - solution.rank
    t = float(solution.coef[-1] / abs(solution.root[-1, -1]) / np.sqrt(solution.rss / df))
    null = Textbook("t", (df,))
    return TestResult(
        name="Atkinson",
        variant=f"a power of {power_text(seen, 1, shift)}",
        statistic=t,
        pvalue=null.pvalue(t, "two-sided"),
        nobs=seen.n,
        alternative="two-sided",
        null="the response needs no transformation",
        caution="One outlying response can make it reject.",
        _law=null,
        _steps=[
            "Add the column y (log(y / g) - 1) to the model, where g is the geometric mean of y.",
            f"Its coefficient is {number(solution.coef[-1])}, with t value {number(t)}.",
        ],
    )
