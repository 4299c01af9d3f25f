"""Residuals, a design and the data, whatever produced them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from hetnb.base.arguments import Floats, Ints, Mask
from hetnb.base.errors import InputError
from hetnb.formula.design import Design, Recipe
from hetnb.regression.least_squares import LeastSquares, least_squares


def _some(values: Floats | None, keep: Ints | Mask) -> Floats | None:
    return None if values is None else values[keep]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Model:
    """Residuals with their covariates.

    `source` is the table as given, and `positions` are the rows of it that are in use.
    `estimated` holds the directions in which the weights were fitted, if they were.
    """

    source: pd.DataFrame
    positions: Ints
    design: Design
    estimated: Floats | None = None

    @property
    def e(self) -> Floats:
        """The residuals, times the root of the weights."""
        raise NotImplementedError

    @property
    def e_label(self) -> str:
        """What an axis calls `e`."""
        return "Residual"

    @property
    def fitted(self) -> Floats | None:
        """The fitted values, if they are known."""
        raise NotImplementedError

    @property
    def n(self) -> int:
        """The number of rows in use."""
        return len(self.positions)

    @cached_property
    def _whole(self) -> bool:
        return np.array_equal(self.positions, np.arange(len(self.source)))

    @property
    def data(self) -> pd.DataFrame:
        """Every column, in the rows in use. Not to be changed."""
        return self.source if self._whole else self.source.take(self.positions)

    @property
    def rows(self) -> "pd.Index[Any]":
        """The labels of the rows in use."""
        return self.source.index if self._whole else self.source.index.take(self.positions)

    def take(self, keep: Ints | Mask) -> Self:
        """The same model on some of its rows; a linear one is refitted."""
        design, estimated = self.design.take(keep), _some(self.estimated, keep)
        return replace(self, positions=self.positions[keep], design=design, estimated=estimated)

    def linear(self, method: str) -> "LinearModel":
        """This model, for a method that needs the regression itself."""
        raise InputError(
            f"{method} needs a linear model's own response and leverages, which residuals alone "
            "do not give. Fit one with hn.ols, or use hn.identify or hn.breusch_pagan."
        )

    def check_residuals(self) -> None:
        """Refuse residuals that say nothing about variance."""
        raise NotImplementedError


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class LinearModel(Model):
    """A least-squares regression, solved on first use.

    `response` is R's text for y. `recipe` is None where statsmodels made the columns, and
    `peer` is then its model, if that has a formula.
    """

    y: Floats
    response: str
    formula: str
    weights: Floats | None = None
    offset: Floats | None = None
    recipe: Recipe | None = None
    peer: Any = None

    @cached_property
    def solution(self) -> LeastSquares:
        """The regression of y, less any offset, on the design."""
        y = self.y if self.offset is None else self.y - self.offset
        return least_squares(
            self.design.matrix, y, self.weights, intercept=self.design.intercept
        )

    @cached_property
    def e(self) -> Floats:
        """The residuals, times the root of the weights."""
        resid = self.solution.resid
        return resid if self.weights is None else resid * np.sqrt(self.weights)

    @property
    def e_label(self) -> str:
        """What an axis calls `e`."""
        return "Residual" if self.weights is None else "Weighted residual"

    @cached_property
    def fitted(self) -> Floats:
        """The fitted values. Rows with equal predictors get exactly equal ones."""
        solution = self.solution
        slopes = solution._inverse @ solution.effects
        fitted = np.full(self.n, solution.centre[-1])
        for j, slope in zip(solution.kept, slopes):
            fitted += slope * (self.design.matrix[:, j] - solution.centre[j])
        return fitted if self.offset is None else fitted + self.offset

    @property
    def df_resid(self) -> int:
        """Rows less estimated coefficients."""
        return self.n - self.solution.rank

    @property
    def sigma(self) -> float:
        """The residual standard deviation, at weight 1."""
        return float(np.sqrt(self.e @ self.e / self.df_resid))

    @cached_property
    def alone(self) -> Mask:
        """Rows of leverage 1, which the model fits exactly whatever their response."""
        return np.asarray(self.solution.leverage > 1 - 1e-8)

    @cached_property
    def standardised(self) -> Floats:
        """Each residual over its own standard error; NaN for a row of leverage 1."""
        room = np.where(self.alone, np.nan, 1 - self.solution.leverage)
        return np.asarray(self.e / ((self.sigma or np.nan) * np.sqrt(room)))

    def take(self, keep: Ints | Mask) -> Self:
        weights, offset = _some(self.weights, keep), _some(self.offset, keep)
        return replace(super().take(keep), y=self.y[keep], weights=weights, offset=offset)

    def linear(self, method: str) -> "LinearModel":
        return self

    def check_residuals(self) -> None:
        if self.df_resid < 2:
            raise InputError(
                f"{self.n} rows and {self.solution.rank} coefficients leave too little to study "
                "the variance. Use more rows or fewer terms."
            )
        if self.solution.exact:
            raise InputError(
                f"The model fits {self.response} exactly, so its residuals are only rounding "
                "error. Is the response computed from the predictors?"
            )


def as_model(model: Any) -> Model:
    """The Model behind a hetnb fit, a statsmodels OLS or WLS result, or `from_residuals`."""
    if isinstance(model, Model):
        return model
    if isinstance(inner := getattr(model, "_model", None), Model):
        return inner
    if type(model).__module__.startswith("statsmodels"):
        from hetnb.regression._other_models import from_statsmodels

        return from_statsmodels(model)
    raise InputError(
        f"model must be a fit, not a {type(model).__name__}. Use hn.ols(formula, data), a "
        "statsmodels OLS or WLS result, or hn.from_residuals(resid, X) for any other model."
    )
