"""What a method sees of any model: residuals, a design and the data."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Protocol, Self

import numpy as np
import pandas as pd

from hetnb.adapters.columns import ForeignColumns, foreign_columns, foreign_design
from hetnb.adapters.libraries import read_foreign
from hetnb.adapters.other_records import ForeignGlm, ForeignPanel
from hetnb.adapters.record import ForeignFit
from hetnb.adapters.tables import source_table, with_level_names
from hetnb.base.arguments import Floats, Ints, Mask
from hetnb.base.errors import InputError, listing, warn
from hetnb.formula.design import Design, Recipe, check_size
from hetnb.formula.syntax import backquote, name_node
from hetnb.formula.terms import Terms
from hetnb.regression._absorbed import absorbed_residuals
from hetnb.regression._dependence import Dependence, carried_over
from hetnb.regression._glm import glm_residuals
from hetnb.regression._origin import Origin
from hetnb.regression._verify import verify
from hetnb.regression._weights import Weighting
from hetnb.regression.least_squares import LeastSquares, least_squares


def _some(values: Floats | None, keep: Ints | Mask) -> Floats | None:
    return None if values is None else values[keep]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Model:
    """Residuals with their covariates.

    `source` is the table as given, and `positions` are the rows of it that are in use.
    `estimated` holds the directions in which the weights were fitted, if they were.
    `labelled` is False where the user's rows had no labels, and we numbered them.
    `dependence` is None where the observations are taken to be independent.
    `origin` says how the residuals of a GLM, absorbed effects or an estimator were made.
    """

    source: pd.DataFrame
    positions: Ints
    design: Design
    estimated: Floats | None = None
    labelled: bool = True
    dependence: Dependence | None = None
    origin: Origin | None = None

    @property
    def e(self) -> Floats:
        """The residuals, times the root of the weights."""
        raise NotImplementedError

    @property
    def e_label(self) -> str:
        """What an axis calls `e`."""
        return self.origin.label if self.origin else "Residual"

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
        return replace(
            self,
            positions=self.positions[keep],
            design=design,
            estimated=estimated,
            dependence=self.dependence and self.dependence.take(keep),
            origin=self.origin and self.origin.take(keep),
        )

    def independent(self, method: str, instead: str = "") -> Self:
        """This model, for a method that needs independent observations."""
        if self.dependence is None:
            return self
        raise InputError(
            f"{method} needs independent observations, and this fit declares "
            f"{self.dependence.arguments}. "
            + (instead or "hn.identify, hn.breusch_pagan and hn.white allow for that.")
        )

    def linear(self, method: str) -> "LinearModel":
        """This model, for a method that needs the regression itself."""
        if self.origin:
            raise InputError(
                f"{method} needs a plain linear model, not {self.origin.kind}. "
                + self.origin.instead
            )
        raise InputError(
            f"{method} needs a linear model's own response and leverages, which residuals alone "
            "do not give. Fit one with hn.ols, or use hn.identify or hn.breusch_pagan."
        )

    def check_residuals(self) -> None:
        """Refuse residuals that say nothing about variance."""
        raise NotImplementedError


class Uncertainty(Protocol):
    """What the error in estimated weights does to the intervals of `model`."""

    @property
    def model(self) -> "LinearModel": ...
    @property
    def inflates(self) -> bool: ...
    @property
    def inflation(self) -> Floats: ...
    def df(self, A: Floats, noise: Floats | float = 0, Z: Floats | None = None) -> Floats: ...
    def joint(self, A: Floats) -> tuple[float, float]: ...


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class LinearModel(Model):
    """A least-squares regression, solved on first use.

    `response` is R's text for y. `recipe` is None where only another library can make the columns.
    `foreign` relates that library's columns to ours. `as_given` is, for each of our columns, its
    place among the coefficients as the user sees them, where that order differs.
    """

    y: Floats
    response: str
    formula: str
    weights: Floats | None = None
    offset: Floats | None = None
    recipe: Recipe | None = None
    weighting: Weighting | None = None
    foreign: ForeignColumns | None = None
    as_given: tuple[int, ...] | None = None
    weight_error: Uncertainty | None = None

    @property
    def uncertainty(self) -> Uncertainty | None:
        """The error in the weights, if intervals allow for it and the fit has not changed."""
        if self.weight_error is None:
            return None
        then = self.weight_error.model
        same = then.weights is self.weights and then.y is self.y and then.design is self.design
        return self.weight_error if same else None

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


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ResidualModel(Model):
    """Residuals that some other model made, and that we cannot remake."""

    resid: Floats
    predictions: Floats | None

    @property
    def e(self) -> Floats:
        return self.resid

    @property
    def fitted(self) -> Floats | None:
        return self.predictions

    def take(self, keep: Ints | Mask) -> Self:
        predictions = None if self.predictions is None else self.predictions[keep]
        return replace(super().take(keep), resid=self.resid[keep], predictions=predictions)

    def check_residuals(self) -> None:
        if self.n < 3 or self.resid.min() == self.resid.max():
            raise InputError(
                "There must be at least 3 residuals, and they must not all be equal."
            )


def check_model(model: LinearModel) -> None:
    """Refuse a regression that cannot be fitted, and warn of aliased columns or an exact fit."""
    check_size(model.y, model.response)
    if model.n > 1 and model.y.min() == model.y.max():
        raise InputError(
            f"The response {model.response} is {model.y[0]:g} in every row, so there is no "
            "variation to explain."
        )
    if not model.design.names or model.solution.rank == 0:
        raise InputError(
            "The model has no coefficient to estimate. Add a term or an intercept."
        )
    if model.df_resid < 1:
        raise InputError(
            f"{len(model.design.names)} coefficients cannot be estimated from {model.n} rows with "
            "anything left over for the variance. Use more rows or fewer terms."
        )
    if aliased := [n for n, b in zip(model.design.names, model.solution.coef) if np.isnan(b)]:
        warn(
            f"No coefficient for {listing(aliased)}: aliased, that is, constant or a combination "
            "of earlier columns."
        )
    if model.solution.exact:
        warn(f"The model fits {model.response} exactly, so its standard errors mean nothing.")


def _in_our_words(model: LinearModel) -> LinearModel:
    """With a formula of ours, if every column of the model is a numeric column of its table."""
    design, types = model.design, model.source.dtypes
    slopes = design.names[design.intercept :]
    if not all(
        getattr(types.get(name), "kind", "O") in "iuf" for name in (model.response, *slopes)
    ):
        return model
    codes, response = [backquote(name) for name in slopes], backquote(model.response)
    right = " + ".join(["0"] * (not design.intercept) + codes) or "1"
    return replace(
        model,
        design=replace(design, names=(*design.names[: design.intercept], *codes)),
        response=response,
        formula=f"{response} ~ {right}",
        recipe=Recipe(Terms(tuple((name_node(name),) for name in slopes), design.intercept)),
    )


def _handed_over(fit: ForeignFit) -> LinearModel:
    """Another library's regression, from the arrays that it holds and checked by its answers."""
    layout = foreign_columns(fit)
    source, positions = source_table(fit, layout)
    for name, column in zip(layout.names, fit.X.T):
        check_size(column, name)
    model = LinearModel(
        source=source,
        positions=positions,
        labelled=fit.labels is not None,
        design=with_level_names(foreign_design(fit, layout, source.columns), source, positions),
        y=fit.y,
        response=fit.response,
        formula=fit.formula,
        weights=fit.weights,
        dependence=carried_over(fit.dependence) if fit.dependence else None,
        foreign=layout,
        as_given=layout.order if layout.constant else None,
    )
    model = _in_our_words(model)
    if fit.weights is not None and not fit.weights.all():
        if not fit.weights.any():
            raise InputError(f"The {fit.library} fit has no weight above 0.")
        warn(f"Dropped {np.sum(fit.weights == 0):,} rows for a weight that is not above 0.")
        model = model.take(fit.weights > 0)
    check_model(model)
    verify(fit, model.solution)
    return model


def _by_its_residuals(fit: ForeignGlm | ForeignPanel) -> ResidualModel:
    """Another library's model that we cannot refit, through residuals that are fit to test."""
    layout = foreign_columns(fit)
    if isinstance(fit, ForeignGlm):
        own, (source, positions) = glm_residuals(fit), source_table(fit, layout)
    else:
        own, source, positions = absorbed_residuals(fit), fit.table, fit.positions
    return ResidualModel(
        source=source,
        positions=positions[own.kept],
        labelled=fit.labels is not None,
        design=foreign_design(fit, layout, source.columns).take(own.kept),
        dependence=carried_over(fit.dependence).take(own.kept) if fit.dependence else None,
        origin=own.origin,
        resid=own.resid,
        predictions=own.fitted,
    )


def as_model(model: Any) -> Model:
    """The Model behind a hetnb fit, another library's result, or `from_residuals`."""
    if isinstance(model, Model):
        return model
    if isinstance(inner := getattr(model, "_model", None), Model):
        return inner
    if (fit := read_foreign(model)) is not None:
        own = fit if isinstance(fit, ForeignGlm | ForeignPanel) else None
        return _by_its_residuals(own) if own else _handed_over(fit)
    raise InputError(
        f"model must be a fit, not a {type(model).__name__}. Use hn.ols(formula, data), a "
        "result of statsmodels, pyfixest or linearmodels, hn.from_estimator(estimator, X, y), or "
        "hn.from_residuals(resid, X) for any other model."
    )
