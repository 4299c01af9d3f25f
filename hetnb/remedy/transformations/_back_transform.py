"""Solve a response's formula for one of its columns, to predict in the original units.

At each node of the parsed response, one branch holds that column. The others are known: numbers,
summaries from the fitted data, or other columns of the new rows, as in log(cases/population).
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from hetnb.base.arguments import Floats
from hetnb.base.display import Result
from hetnb.base.errors import InputError, collecting, name_rows, unknown, warn
from hetnb.formula.evaluate import Evaluator
from hetnb.formula.functions import SUMMARIES
from hetnb.formula.syntax import Node
from hetnb.formula.values import as_numbers
from hetnb.regression._fit import Fit
from hetnb.regression._model import LinearModel, as_model
from hetnb.regression._new_rows import as_rows, new_rows
from hetnb.regression.prediction import mean_at
from hetnb.remedy.transformations._powers import response_tree
from hetnb.remedy.transformations.back_transform import Inverse, smear

_INVERSES = {
    "I": Inverse(lambda t: t),
    "log": Inverse(np.exp),
    "log2": Inverse(np.exp2),
    "log10": Inverse(lambda t: 10**t),
    "log1p": Inverse(np.expm1),
    "sqrt": Inverse(np.square, 0),
    "exp": Inverse(np.log, 0),
    "expm1": Inverse(np.log1p, -1),
    "asinh": Inverse(np.sinh),
    "sinh": Inverse(np.arcsinh),
    "atanh": Inverse(np.tanh),
    "tanh": Inverse(np.arctanh, -1, 1),
    "asin": Inverse(np.sin, -np.pi / 2, np.pi / 2),
    "atan": Inverse(np.tan, -np.pi / 2, np.pi / 2),
}


def _power_step(power: float, base: Floats, text: str) -> Inverse:
    """Undo base^power, on the side of 0 where the data lie."""
    if power > 0 and power % 2 == 1:
        return Inverse(lambda t: np.sign(t) * np.abs(t) ** (1 / power))
    if power == 0 or base.min() < 0 < base.max():
        raise InputError(
            f"{text} cannot be undone: different values give the same result, or it jumps at 0."
        )
    side = -1 if base.min() < 0 else 1
    ends = (-np.inf, 0) if side < 0 and power % 2 else (0, np.inf)
    return Inverse(lambda t: side * np.abs(t) ** (1 / power), *ends)


def _arithmetic_step(op: str, c: Floats, first: bool) -> Inverse:
    """Undo 'u op c' if u is first, or else 'c op u'."""
    undo: dict[str, Callable[[Floats], Floats]] = {
        "+": lambda t: t - c,
        "-": lambda t: t + c if first else c - t,
        "*": lambda t: t / c,
        "/": lambda t: t * c,
        "^": lambda t: np.log(t) / np.log(c),
    }
    return Inverse(undo[op], 0 if op == "^" else -np.inf)


def _name(node: Node) -> str:
    return str(node.value).removeprefix("np.")  # as statsmodels' formulas spell it


def _free(node: Node) -> list[str]:
    """The columns that a node takes row by row."""
    if node.kind == "name":
        return [] if node.value == "pi" else [str(node.value)]
    summary = node.kind == "call" and node.value in (*SUMMARIES, "quantile")
    return [] if summary else [name for part in node.parts for name in _free(part)]


def _bare(node: Node) -> Node:
    return _bare(node.parts[0]) if node.kind == "group" else node


def _halves(node: Node) -> tuple[Node, str, Node]:
    """A chain such as a + b - c, cut at its last operator."""
    text = node.text.removesuffix(node.parts[-1].text).rstrip().removesuffix(node.tags[-1])
    rest = replace(node, text=text.rstrip(), parts=node.parts[:-1], tags=node.tags[:-1])
    return rest if len(node.parts) > 2 else node.parts[0], node.tags[-1], node.parts[-1]


class _Unwrapper:
    """Lists the steps from a response back to one of its columns."""

    def __init__(self, model: LinearModel, column: str, new: pd.DataFrame) -> None:
        self.column, self.memory = column, {} if model.recipe is None else model.recipe.memory
        self.old, self.new = Evaluator(model.data, self.memory), Evaluator(new, self.memory)

    def known(self, node: Node) -> Floats:
        return np.asarray(as_numbers(self.new._walk(node), node.text))

    def fitted(self, node: Node) -> Floats:
        return np.asarray(as_numbers(self.old.variable(node), node.text))

    def steps(self, node: Node) -> Iterator[Inverse]:
        while node.kind != "name":
            found, node = self.chain(node) if node.kind == "chain" else self.call(node)
            yield from found

    def call(self, node: Node) -> tuple[list[Inverse], Node]:
        name, (inner, *others) = _name(node), node.parts
        if node.kind != "call" and name in ("", "+", "-"):
            return [Inverse(np.negative)] * (name == "-"), inner
        if self.column in _free(inner) and not any(map(_free, others)):
            if name in _INVERSES and not others:
                return [_INVERSES[name]], inner
            if name == "log":
                return [Inverse(lambda t: self.known(others[0]) ** t)], inner
            if name == "scale" and node.text in self.memory:
                middle, spread = self.memory[node.text]
                return [Inverse(lambda t: middle + spread * t)], inner
        raise self.refusal(node)

    def chain(self, node: Node) -> tuple[list[Inverse], Node]:
        left, op, right = _halves(node)
        first = self.column in _free(left)
        if first and self.column in _free(right):
            return self.odds(node, _bare(left), op, _bare(right))
        inner, other = (left, right) if first else (right, left)
        if op not in ("+", "-", "*", "/", "^") or op == "^" and _free(other):
            raise self.refusal(node)
        c = self.known(other)
        if op == "^" and first:
            return [_power_step(float(c), self.fitted(inner), node.text)], inner
        if op == "/" and not first:
            reciprocal = _power_step(-1, self.fitted(inner), node.text)
            return [_arithmetic_step("*", c, True), reciprocal], inner
        return [_arithmetic_step(op, c, first)], inner

    def odds(self, node: Node, top: Node, op: str, below: Node) -> tuple[list[Inverse], Node]:
        """u / (c - u)."""
        if op == "/" and below.kind == "chain":
            total, minus, again = _halves(below)
            odds = minus == "-" and _bare(again).text == top.text
            if odds and self.column not in _free(total) and self.fitted(node).min() >= 0:
                return [Inverse(lambda t: self.known(total) / (1 + 1 / t), 0)], top
        raise self.refusal(node)

    def refusal(self, node: Node) -> InputError:
        return InputError(
            f"{node.text} cannot be solved for {self.column!r}. Logs, roots, powers, odds and "
            "arithmetic can be, if the column appears once. Use .predict for the fitted scale."
        )


def response_column(model: LinearModel, response: str | None = None) -> str:
    """The column to solve for: the one named, or else the first in the response."""
    columns = _free(response_tree(model))
    if not columns:
        raise InputError(
            f"{model.response} names no column to solve for. Use .predict instead."
        )
    if response is not None and response not in columns:
        raise unknown(response, f"a column in {model.response}", columns)
    return columns[0] if response is None else response


def undo_response(
    model: LinearModel, band: pd.DataFrame, rows: pd.DataFrame, column: str
) -> pd.DataFrame:
    """A table of fit, lower and upper at these rows, in the units of one column."""
    values = band[["fit", "lower", "upper"]].to_numpy().T
    beyond = np.zeros(values.shape, bool)
    with np.errstate(all="ignore"):
        for step in _Unwrapper(model, column, rows).steps(response_tree(model)):
            beyond |= (values < step.low) | (values > step.high)
            values = step(values)
    if (odd := beyond[0] | np.isinf(values).any(axis=0)).any():
        warn(
            f"In {name_rows(band.index[odd])} the prediction or its interval runs past what "
            f"{model.response} can be, so it stops at the edge, which may be infinite."
        )
    ends = {"lower": values[1:].min(axis=0), "upper": values[1:].max(axis=0)}
    return pd.DataFrame({"median": values[0], **ends}, index=band.index)


def _typical_errors(e: Floats, most: int = 400) -> tuple[Floats, Floats]:
    """The residuals and their shares; for many, the mean of each narrow range of them."""
    if len(e) <= most:
        return e, np.full(len(e), 1 / len(e))
    bins = np.digitize(e, np.linspace(e.min(), e.max(), most))
    counts = np.bincount(bins)
    return np.bincount(bins, e)[counts > 0] / counts[counts > 0], counts[counts > 0] / len(e)


def _smeared(fit: Fit, new: Any, weights: Any, column: str) -> Floats:
    """The smearing estimate of the mean, with the residuals scaled to each row's own spread."""
    model = fit._model
    with collecting(quiet=True), np.errstate(all="ignore"):
        rows = new_rows(model, new)
        scale = np.sqrt(fit._noise(rows, weights)) / model.sigma
        steps = list(_Unwrapper(model, column, rows.table).steps(response_tree(model)))

        def undo(values: Floats) -> Floats:
            return reduce(lambda undone, step: step(undone), steps, values)

        return smear(undo, mean_at(model, rows)[0], scale, *_typical_errors(model.e))


def predict_original(
    model: Any,
    new: Any = None,
    interval: str = "prediction",
    coverage: float = 0.95,
    weights: Any = None,
    *,
    response: str | None = None,
    mean: bool = False,
) -> pd.DataFrame:
    """Predict in the original units after a transformed response: median, lower and upper.

    The centre is a median, if the errors are symmetric on the fitted scale. It is not the mean,
    which is larger after a log or a root. A "confidence" interval is for that median.

    Parameters
    ----------
    model
        A fit whose response is a log, root, power, reciprocal or log odds of a column, or any
        composition of these with arithmetic. Or the result of `box_cox` or `conformal`.
    new, interval, coverage, weights
        As in a fit's `predict`.
    response : str, optional
        The column to solve for, if the response has several; by default the first.
    mean : bool
        Also give the mean, by Duan's smearing estimate. After weights it follows the spread.

    Examples
    --------
    >>> import hetnb as hn
    >>> fit = hn.ols("log(price) ~ log(sqrft)", hn.datasets.load("hprice1"))
    >>> hn.predict_original(fit, {"sqrft": 2000}).round().to_dict("records")
    [{'median': 287.0, 'lower': 191.0, 'upper': 431.0}]
    """
    fit = inner if isinstance(inner := getattr(model, "fit", None), Fit) else model
    seen = as_model(fit).linear("Prediction")
    predictor: Any = fit if isinstance(fit, Result) else Fit.of(seen)
    band = predictor.predict(new, interval=interval, coverage=coverage, weights=weights)
    rows = seen.data if new is None else as_rows(new, seen)
    column = response_column(seen, response)
    table = undo_response(seen, band, rows, column)
    if mean:
        own = fit if isinstance(fit, Fit) else Fit.of(seen)
        table.insert(1, "mean", _smeared(own, new, weights, column))
    return table
