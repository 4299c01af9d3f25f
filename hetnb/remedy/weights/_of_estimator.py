"""A variance form for an estimator's out-of-fold residuals.

The form is fitted to a regression with only an intercept, and the predictions as its offset. So
"fitted" means those predictions, and every form and method works as it does for least squares.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from hetnb.base.arguments import Floats, Ints
from hetnb.base.display import Block
from hetnb.base.errors import collecting
from hetnb.regression._estimator import EstimatorFit
from hetnb.regression._from_formula import linear_model
from hetnb.regression._model import LinearModel
from hetnb.remedy.weights._fit import VarianceFit
from hetnb.remedy.weights._fitted_variance import FittedVariance
from hetnb.remedy.weights._forms import as_form

if TYPE_CHECKING:
    from hetnb.base.look import Picture

PREDICTION = "(prediction)"


def _with_prediction(fit: EstimatorFit, table: pd.DataFrame, mean: Floats) -> pd.DataFrame:
    return fit._features.filled(table).assign(**{PREDICTION: mean})


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class EstimatorVariance(FittedVariance):
    """A fitted variance that asks the estimator for its predictions at new rows."""

    _of: EstimatorFit

    def __call__(self, new: Any = None) -> "pd.Series[float]":
        if new is not None:
            table = self._of._features.table(new)
            mean = self._of._features.predict(self._of.estimator, table)
            new = _with_prediction(self._of, table, mean)
        return super().__call__(new)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class EstimatorWithForm(EstimatorFit):
    """An estimator, unchanged, with a model of the variance of its misses.

    Attributes
    ----------
    variance : FittedVariance
        `.coef`, `.se` and `.sigma2`; call it on new rows for their variance.
    """

    _form: VarianceFit
    _plain: EstimatorFit
    _again: Callable[[EstimatorFit], "EstimatorWithForm"]

    @property
    def variance(self) -> FittedVariance:
        """The fitted form."""
        own = self._form.variance
        return EstimatorVariance(
            _job=own._job, _round=own._round, _weighted=own._weighted, _of=self._plain
        )

    @property
    def resid(self) -> "pd.Series[float]":
        """The out-of-fold residuals. Tests take them over their fitted SD."""
        return self._plain.resid

    @property
    def fitted(self) -> "pd.Series[float]":
        """The out-of-fold predictions."""
        return self._plain.fitted

    def plot(self) -> "Picture":
        """Draw the fitted spread around the residuals, and the residuals divided by it."""
        return self._form.plot()

    def _spread(self, keep: Ints | None = None) -> Callable[[pd.DataFrame, Floats], Floats]:
        form = self._form
        if keep is not None:
            with collecting(quiet=True):
                form = form._refit(np.isin(form._model.positions, keep))
        return lambda table, mean: np.sqrt(
            form.variance(_with_prediction(self, table, mean)).to_numpy()
        )

    def _refit(self, keep: Ints, rng: np.random.Generator) -> EstimatorFit:
        with collecting(quiet=True):
            return self._again(self._plain._refit(keep, rng))

    def _blocks(self) -> Sequence[Block]:
        return [*self._plain._blocks()[:1], *self._form.variance._blocks()]


def _stand_in(fit: EstimatorFit) -> LinearModel:
    table = fit._model.data.assign(**{"(y)": fit._y, PREDICTION: fit.fitted.to_numpy()})
    model = linear_model(f"`(y)` ~ 1 + offset(`{PREDICTION}`)", table)
    return replace(model, labelled=fit._model.labelled)


def with_form(
    model: EstimatorFit, fgls: Callable[..., VarianceFit], z: Any, **options: Any
) -> EstimatorWithForm:
    """`fgls` for an estimator. z is by default the predictions, or its one factor for groups."""
    plain = model._plain if isinstance(model, EstimatorWithForm) else model
    if z is None:
        factors = [term.code for term in plain._model.design.terms if term.factor]
        groups = as_form(options["form"]).name == "groups"
        z = (factors if len(factors) == 1 else None) if groups else "fitted"
    form = fgls(_stand_in(plain), z, **options)
    held = {field.name: getattr(plain, field.name) for field in fields(plain)}
    used, weighted = plain._model.take(form._model.positions), form._model
    assert weighted.weights is not None
    held["_model"] = replace(
        used, resid=used.e * np.sqrt(weighted.weights), estimated=weighted.estimated
    )
    return EstimatorWithForm(
        **held,
        _form=form,
        _plain=plain,
        _again=lambda part: with_form(part, fgls, z, **options),
    )
