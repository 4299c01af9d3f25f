"""Every remedy worth trying, each able to fit itself and to say how it was made."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from hetnb.base.arguments import Floats, Ints
from hetnb.base.display import in_words, number
from hetnb.base.errors import InputError
from hetnb.formula.design import Design, Term
from hetnb.formula.syntax import backquote
from hetnb.regression._fit import Fit
from hetnb.regression._model import LinearModel
from hetnb.remedy.intervals._held_out import fold_band
from hetnb.remedy.transformations._box_cox import box_cox
from hetnb.remedy.transformations._powers import (
    transformed,
)
from hetnb.remedy.weights._fgls import estimated_fit

SPLINE_DF = 3
MOST_REACH = 10  # times the largest response, for the top of a back-transformed interval


def part(model: LinearModel, keep: Ints | None) -> LinearModel:
    """The model on some of its rows, with only the columns that they need."""
    if keep is None:
        return model
    some = model.take(keep)
    some = replace(some, design=some.design.narrowed())
    design = some.design.narrowed(some.solution.kept)  # aliased columns slow every refit
    return some if design is some.design else replace(some, design=design)


@dataclass(frozen=True, eq=False)
class Candidate:
    """The fit as it is. `words` describe a candidate in a sentence."""

    words: str

    def fit(self, model: LinearModel, keep: Ints | None = None) -> Fit:
        """The candidate, fitted to all the model's rows or to some."""
        return Fit.of(part(model, keep))

    def band(self, fit: Fit, model: LinearModel, coverage: float, fold: Ints) -> Floats:
        """Intervals for a fold from the other rows, in the units of the model's response."""
        return fold_band(fit, fold, coverage)

    def own_band(self, fit: Fit, model: LinearModel, coverage: float) -> Floats:
        """Its intervals at the model's own rows, in the units of the model's response."""
        return fit.predict(coverage=coverage, weights=model.weights).to_numpy()

    def log_jacobian(self, model: LinearModel) -> float:
        """What puts its likelihood on the scale of the model's response."""
        return 0.0

    def explosion(self, fit: Fit, model: LinearModel) -> str:
        """How its fit to the model runs wild at the edge of the data; empty if it does not."""
        return ""


@dataclass(frozen=True, eq=False)
class Reweighting(Candidate):
    """Weights from a variance form. `z` is a list of terms, or a table in the model's rows."""

    form: str
    z: list[str] | pd.DataFrame
    unsuited: str = ""

    def fit(self, model: LinearModel, keep: Ints | None = None) -> Fit:
        if self.unsuited:
            raise InputError(self.unsuited)
        z = self.z if keep is None or isinstance(self.z, list) else self.z.take(keep)
        return estimated_fit(part(model, keep), z, form=self.form)

    def explosion(self, fit: Fit, model: LinearModel) -> str:
        # Nothing that stays within a range has a standard deviation above half of that range.
        sd = fit.sigma / np.sqrt(fit.weights.to_numpy())
        before = model.sigma / np.sqrt(1 if model.weights is None else model.weights)
        if not (sd > np.maximum(np.ptp(model.y) / 2, 2 * before)).any():
            return ""
        return (
            f"Its fitted SD reaches {number(sd.max())}, for a response that runs only from "
            f"{number(model.y.min())} to {number(model.y.max())}."
        )

    @property
    def call(self) -> str:
        """The code that fits it. A table cannot be written out, and is called z."""
        z = repr(self.z) if isinstance(self.z, list) else "z"
        return f"hn.fgls(fit, {z}, form={self.form!r})"


@dataclass(frozen=True, eq=False)
class Transformation(Candidate):
    """A power of the response, or the reason why there is none.

    If `tuned`, the power is Box-Cox's own, and so each fold estimates it afresh. `rescaled` is the
    model with any `logs` of predictors. If `favoured`, it wins a tie with weights.
    """

    power: float
    unsuited: str = ""
    tuned: bool = False
    rescaled: LinearModel | None = None
    logs: tuple[str, ...] = ()
    favoured: bool = False

    def fit(self, model: LinearModel, keep: Ints | None = None) -> Fit:
        if self.unsuited:
            raise InputError(self.unsuited)
        return Fit.of(transformed(part(self.rescaled or model, keep), self.power))

    def band(self, fit: Fit, model: LinearModel, coverage: float, fold: Ints) -> Floats:
        power = self.power
        if self.tuned:
            power = box_cox(model.take(np.delete(np.arange(model.n), fold))).rounded
            fit = Fit.of(transformed(model, power))
        return _undone(fold_band(fit, fold, coverage), power)

    def explosion(self, fit: Fit, model: LinearModel) -> str:
        top = self.own_band(fit, model, 0.95).max()
        if top <= MOST_REACH * model.y.max():
            return ""
        return (
            f"In the original units an interval reaches "
            f"{number(top) if top < np.inf else 'infinity'}, "
            f"for a response of at most {number(model.y.max())}."
        )

    def own_band(self, fit: Fit, model: LinearModel, coverage: float) -> Floats:
        return _undone(super().own_band(fit, model, coverage), self.power)

    def log_jacobian(self, model: LinearModel) -> float:
        return float(np.sum(np.log(abs(self.power) or 1) + (self.power - 1) * np.log(model.y)))


def _undone(band: Floats, power: float) -> Floats:
    """fit, lower and upper of a power of the response, in the response's own units."""
    with np.errstate(divide="ignore", over="ignore"):
        band = np.maximum(band, 0) ** (1 / power) if power else np.exp(band)
    return band[:, [0, 2, 1]] if power < 0 else band


# Each key has a form, and the variance in words. The order breaks ties: first the easiest to
# explain, and last those that can turn negative or follow noise.
FORMS = {
    "groups": ("groups", "one variance for each level of {}"),
    "power": ("power", "a variance that is a power of {}"),
    "exp": ("exp", "a variance that is exponential in {}"),
    "power_fitted": ("power", "a variance that is a power of the fitted mean"),
    "exp_fitted": ("exp", "a variance that is exponential in the fitted mean"),
    "exp_squares": ("exp", "a log variance that is quadratic in {}"),
    "const_power": ("const_power", "a spread that is a constant plus a power of {}"),
    "one_plus_exp": ("one_plus_exp", "a variance that is a floor plus an exponential in {}"),
    "abs": ("abs", "a spread that is a straight line in {}"),
    "linear": ("linear", "a variance that is a straight line in {}"),
    "exp_spline": ("exp", "a log variance that is a natural spline in {}"),
    "kernel": ("kernel", "a variance that is a smooth curve in {}"),
}


def _as_argument(model: LinearModel, z: Any, Z: Design) -> list[str] | pd.DataFrame:
    """The columns Z, in a shape that `fgls` takes."""
    listed = isinstance(z, list | tuple | pd.Index) and all(isinstance(name, str) for name in z)
    if isinstance(z, str) or listed or z is None and model.recipe is not None:
        return [term.code for term in Z.terms]
    if z is None and all(term.variables for term in Z.terms):
        return list(dict.fromkeys(backquote(name) for t in Z.terms for name in t.variables))
    return pd.DataFrame(Z.matrix, model.rows, list(Z.names))


def _unsuited(key: str, model: LinearModel, Z: Design, smooth: list[bool]) -> str:
    """Why a form is not worth fitting to these columns; empty if it is."""
    extra = {"exp_squares": 1, "exp_spline": SPLINE_DF - 1}.get(key, 0)
    count = 1 if key.endswith("fitted") else len(Z.names) + sum(smooth) * extra
    reasons = {
        "groups": (any(smooth), "It needs z to be categorical."),
        "power": (Z.matrix.min() <= 0, "It needs every column of z to be above 0."),
        "power_fitted": (model.fitted.min() <= 0, "It needs every fitted value to be above 0."),
        "exp_squares": (not any(smooth), "z has no numeric column to square."),
        "exp_spline": (
            not 1 <= sum(smooth) <= 3 or model.df_resid < 20 * count,
            "It is tried for up to 3 numeric columns, with 20 observations a parameter.",
        ),
        "const_power": (
            count > 1 or Z.matrix.min() < 0 or not any(smooth),
            "It needs z to be one numeric column, not below 0.",
        ),
        "one_plus_exp": (
            count > 5 or not any(smooth),
            "It is tried for up to 5 columns, one numeric.",
        ),
        "kernel": (count > 1 or not any(smooth), "It needs z to be one numeric column."),
    }
    fails, reason = reasons.get(key, (False, ""))
    if not fails and count > min(model.df_resid / 4, 100):
        return f"{count} variance parameters are too many here. Name fewer columns in z."
    return reason * bool(fails)


def _is_smooth(term: Term, Z: Design) -> bool:
    """Whether a term is one column with more than two values."""
    x = Z.matrix[:, term.columns.start]
    return len(term.columns) == 1 and bool(((x > x.min()) & (x < x.max())).any())


def _spline_of(term: Term, Z: Design) -> str:
    """A numeric term's natural spline, if it has enough different values; else the term."""
    x = Z.matrix[:, term.columns.start]
    knots = np.quantile(x, np.linspace(0, 1, SPLINE_DF + 1))
    roomy = len(term.columns) == 1 and ":" not in term.code and (np.diff(knots) > 0).all()
    many = roomy and len(np.unique(x[:5000])) >= 2 * SPLINE_DF
    return f"ns({term.code}, {SPLINE_DF})" if many else term.code


def weightings(model: LinearModel, z: Any, Z: Design) -> dict[str, Reweighting]:
    """A candidate for each form. Z holds the columns that the argument z stands for."""
    given, smooth = _as_argument(model, z, Z), [_is_smooth(term, Z) for term in Z.terms]
    squares = [f"I({t.code}^2)" for t, s in zip(Z.terms, smooth) if s and ":" not in t.code]
    labels = in_words(
        ("the fitted mean" if t.label == "fitted" else t.label for t in Z.terms), 4
    )
    found = {}
    for key, (form, words) in FORMS.items():
        columns, reason = given, _unsuited(key, model, Z, smooth)
        if key.endswith("fitted"):
            columns, reason = (
                ["fitted"],
                "z is already the fitted mean." if Z.names == ("fitted",) else reason,
            )
        elif key == "exp_squares" and isinstance(given, list):
            columns = list(dict.fromkeys(given + squares))
        elif (
            key == "exp_spline"
            and isinstance(given, list)
            and given == [t.code for t in Z.terms]
        ):
            columns = [_spline_of(t, Z) for t in Z.terms]
            reason = reason or "z has too few different values." * (columns == given)
        elif key in ("exp_squares", "exp_spline"):
            reason = "z is not made of the table's columns. Add the curves to it yourself."
        if key == "exp_squares" and not all(smooth):
            words = "a variance that is exponential in {}, with squares of the numeric ones"
        if key == "exp_spline" and not all(smooth):
            words = "a variance that is exponential in {}, with splines of the numeric ones"
        found[key] = Reweighting(words.format(labels), form, columns, reason)
    return found
