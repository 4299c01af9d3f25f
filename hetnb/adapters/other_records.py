"""What an adapter reads from a fit that is not plain least squares."""

from dataclasses import dataclass

import pandas as pd

from hetnb.adapters.record import ForeignFit
from hetnb.base.arguments import Floats


@dataclass(frozen=True, kw_only=True, eq=False)
class ForeignGlm(ForeignFit):
    """A generalised linear model. `y` and `mean` are on the library's scale.

    Attributes
    ----------
    family : str
        "Poisson", "binomial", "negative binomial", "gamma" or "Gaussian".
    linear, mean, slope
        The linear predictor, the mean, and the mean's derivative in the linear predictor.
    prior
        Binomial trials, or else the weights that divide the variance.
    dispersion
        The scale of a gamma or Gaussian model, or each row's c in the variance mu + c mu².
    estimated : bool
        Whether the dispersion was fitted to these data.
    robust : bool
        Whether the fit's standard errors already allow for a wrong variance.
    as_counts : str
        The library's arguments for another model of these counts; empty if there are none.
    """

    family: str
    linear: Floats
    mean: Floats
    slope: Floats
    prior: Floats
    dispersion: Floats | float
    estimated: bool
    robust: bool
    as_counts: str


@dataclass(frozen=True, kw_only=True, eq=False)
class ForeignPanel(ForeignFit):
    """A linear fit with absorbed effects or instruments, or neither.

    `X` holds the exogenous predictors and the instruments, not demeaned. `table` is a private
    DataFrame, of which `positions` are the fitted rows.

    Attributes
    ----------
    effects : DataFrame
        A column of labels for each absorbed effect.
    linear
        The predictors times their coefficients, without the effects.
    endogenous : tuple of str
        The names of the instrumented predictors.
    sandwich : str
        The library's call for robust standard errors; empty if the fit has them.
    """

    effects: pd.DataFrame
    linear: Floats
    endogenous: tuple[str, ...]
    sandwich: str
