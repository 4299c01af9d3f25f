"""A finished search in the user's own names and units: its path, and the state at each step."""

from dataclasses import dataclass
from functools import cached_property
from numbers import Integral

import numpy as np
import pandas as pd
from scipy import special

from hetnb.base.arguments import Floats, Mask
from hetnb.base.errors import InputError
from hetnb.outliers._search import Trace
from hetnb.outliers.envelopes import Decision, consistency, normal_quantile


@dataclass(frozen=True)
class SearchScene:
    """Labels, and the data as they are plotted."""

    rows: pd.Index
    x: Floats
    y: Floats
    x_name: str
    y_name: str
    smooth: bool  # whether the fit and its variance are functions of x alone
    root: Floats  # the root of the model's own weights
    beta_names: tuple[str, ...]
    z_names: tuple[str, ...]


@dataclass(frozen=True)
class Steps:
    """A search, its decision and its scene. Every method takes the subset size m."""

    trace: Trace
    decision: Decision
    init: int
    outlying: Mask
    scene: SearchScene
    nu: float  # the degrees of freedom of the errors; infinite for normal ones

    @property
    def n(self) -> int:
        return self.trace.problem.n

    @property
    def p(self) -> int:
        return self.trace.problem.p

    def check(self, step: object) -> int:
        """A step of this search; None is the clean size."""
        if step is None:
            return self.decision.clean
        if not isinstance(step, Integral) or not self.trace.first <= int(step) <= self.n:
            raise InputError(
                f"step must be a whole number from {self.trace.first} to {self.n}, "
                f"not {step!r}."
            )
        return int(step)

    @cached_property
    def unit(self) -> Floats:
        """What turns each step's weights and s^2 into those of the user's own z."""
        problem = self.trace.problem
        # Harvey's form has no intercept: sigma^2 takes it, unless that would overflow.
        level = problem.in_user_units(self.trace.gamma)[0]
        if problem.floor or np.abs(level[self.init :]).max() > 200:
            return np.ones(self.n + 1)
        return np.asarray(np.exp(np.clip(level, -200, 200)))

    def weights(self, m: int) -> Floats:
        """Every row's weight, the model's own included."""
        return np.asarray(self.trace.weights(m) * self.unit[m] * self.scene.root**2)

    def residuals(self, m: int) -> Floats:
        """Every row's residual, in the units of the response."""
        return self.trace.residuals(m) / self.scene.root

    def scaled(self, m: int) -> Floats:
        """Weighted residuals over one fixed scale: s at the clean size."""
        clean = self.decision.clean
        s2 = self.trace.s2[clean]
        if self.trace.problem.scoring and not self.trace.problem.floor:
            s2 = s2 * self._typical(clean) / self._typical(m)  # its weights carry the scale
        return np.asarray(self.trace.residuals(m) * np.sqrt(self.trace.weights(m) / s2))

    def _typical(self, m: int) -> float:
        return float(np.exp(-np.log(self.trace.weights(m)).mean()))

    def band(self, m: int, coverage: float = 0.99) -> tuple[Floats, Floats]:
        """Every row's fitted value, and half the width of its prediction interval.

        Uncertainty in gamma is ignored. Before the clean size, s^2 is divided by the consistency
        factor, or the band would be narrow merely because the tails had not yet entered.
        """
        trace, clean = self.trace, self.decision.clean
        w, inside = trace.weights(m), trace.inside(m)
        line = trace.problem.line_variance(w * inside)
        sigma2 = trace.s2[m] / consistency(min(m, clean), clean, self.nu)
        half = special.stdtrit(min(m - self.p, self.nu), (1 + coverage) / 2) * np.sqrt(
            sigma2 * (1 / w + line)
        )
        return self.scene.y - self.residuals(m), half / self.scene.root

    def brush(self, first: int, last: int) -> tuple[Mask, Mask, Mask]:
        """The rows already inside, entering in these steps, and still outside after them."""
        before, after = self.trace.inside(first - 1), self.trace.inside(last)
        return before & after, after & ~before, ~after

    def table(self, m: int) -> pd.DataFrame:
        """A row for each row of the data."""
        (fitted, half), (_, entering, outside) = self.band(m), self.brush(m, m)
        columns = {
            "inside": ~outside,
            "entering": entering,
            "weight": self.weights(m),
            "resid": self.residuals(m),
            "scaled": self.scaled(m),
            "fit": fitted,
            "lower": fitted - half,
            "upper": fitted + half,
        }
        return pd.DataFrame(columns, index=self.scene.rows)

    @cached_property
    def path(self) -> pd.DataFrame:
        """A row for each step."""
        trace, problem = self.trace, self.trace.problem
        m = np.arange(trace.first, self.n + 1)
        s2 = trace.s2[m] * self.unit[m]
        columns = {
            "mdr": trace.r[m],
            "score": np.r_[
                normal_quantile(trace.r[m[:-1]], m[:-1], self.n, self.p, self.nu), np.nan
            ],
            "s2": s2,
            "sigma2": s2 / consistency(m, self.n, self.nu),
        }
        for name, values in zip(self.scene.beta_names, problem.back @ trace.beta[m].T):
            columns[f"beta[{name}]"] = values
        level, slopes = problem.in_user_units(trace.gamma[m])
        if problem.floor:
            columns["gamma[(Intercept)]"] = level
        for name, values in zip(self.scene.z_names, slopes.T):
            columns[f"gamma[{name}]"] = values
        return pd.DataFrame(columns, index=pd.Index(m, name="m"))
