"""A short, close fit over a wide range, as of a calibration line, and the weights usual for it."""

from dataclasses import dataclass, replace

import numpy as np

from hetnb.base.arguments import Floats, Mask
from hetnb.formula.syntax import backquote, r_number
from hetnb.regression._fit import Fit
from hetnb.regression._model import LinearModel, Model
from hetnb.remedy.choosing.mattering import likelihood_gains

MOST_ROWS, DRAWS = 100, 4999


@dataclass(frozen=True, eq=False)
class Calibration:
    """The better of the weights 1/x and 1/x², with the p-value for its beating no weights."""

    name: str
    x: Floats
    weights: str
    weighted: LinearModel
    pvalue: float

    @property
    def lowest(self) -> Mask:
        """The observations at the smallest x above 0."""
        return np.asarray(self.x == self.x[self.x > 0].min())

    def miss(self, model: LinearModel) -> float:
        """How far a fit is from their mean response, as a share of it."""
        y = model.y[self.lowest].mean()
        return float(abs(model.fitted[self.lowest].mean() / y - 1)) if y else np.nan


def _one_predictor(model: LinearModel) -> tuple[str, Floats] | None:
    terms = model.design.terms
    if not terms or len({term.variables for term in terms}) > 1 or len(terms[0].variables) != 1:
        return None
    name = terms[0].variables[0]
    plain = terms[0].code == backquote(name) and not terms[0].factor
    return (name, model.design.matrix[:, terms[0].columns[0]]) if plain else None


def calibration_of(model: Model) -> Calibration | None:
    """None unless the response rises closely with one predictor, which spans a factor of 10."""
    if not isinstance(model, LinearModel) or model.n > MOST_ROWS or model.recipe is None:
        return None
    if model.weights is not None or model.dependence or not (found := _one_predictor(model)):
        return None
    name, x = found
    if x.min() < 0 or x.max() < 10 * (least := x[x > 0].min()) or Fit.of(model).r2 < 0.9:
        return None
    if model.fitted[x.argmax()] < model.fitted[x.argmin()]:
        return None
    X, size = model.solution.q(), np.maximum(x, least)  # a blank counts as the lowest standard
    Y = np.column_stack([model.e, np.random.default_rng(0).normal(size=(model.n, DRAWS))])
    gains = np.array([likelihood_gains(X, Y, size**-power) for power in (1.0, 2.0)])
    power, best = 1 + int(gains[:, 0].argmax()), gains.max(axis=0)
    text = backquote(name) if x.min() > 0 else f"pmax({backquote(name)}, {r_number(least)})"
    weighted = replace(model, weights=size ** -float(power))
    pvalue = float(np.mean(best >= best[0]))
    return Calibration(name, x, f"1/{text}{'^2' * (power == 2)}", weighted, pvalue)
