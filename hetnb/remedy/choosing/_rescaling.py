"""Which transformation to enter: a power of the response, or its log with logs of predictors."""

from dataclasses import replace

from hetnb.base.errors import InputError
from hetnb.formula.syntax import Node
from hetnb.regression._model import LinearModel
from hetnb.remedy.choosing._candidates import Transformation
from hetnb.remedy.choosing._judging import Comparison, JudgedRemedy
from hetnb.remedy.choosing._mending import MeanSearch
from hetnb.remedy.choosing._shapes import refitted, right_side
from hetnb.remedy.choosing.comparing import ladder_power
from hetnb.remedy.transformations._box_cox import box_cox
from hetnb.remedy.transformations._powers import positive_response, power_text, response_tree
from hetnb.remedy.transformations.ladder import RUNGS
from hetnb.remedy.weights.likelihood import log_likelihood


def _bent(node: Node) -> bool:
    curved = "^" in node.tags or node.kind == "call" and node.value != "I"
    return curved or any(map(_bent, node.parts))


def is_transformed(model: LinearModel) -> bool:
    """Whether the response is a log, a power or another curve of the data's columns."""
    try:
        return _bent(response_tree(model))
    except InputError:  # another library's text, which is not a column's name
        return True


def takes_a_log(model: LinearModel) -> bool:
    """Whether the log of the response makes sense. Weights and offsets are in its own units."""
    plain = model.weights is None and model.offset is None and model.design.intercept
    return plain and model.y.min() > 0 and not is_transformed(model)


def _power(model: LinearModel, sample: LinearModel, ladder: bool) -> Transformation:
    """A rung of the ladder, or else Box-Cox's rounded power, chosen on a sample of the rows."""
    try:
        if _bent(response_tree(model)):
            raise InputError("The response is already transformed.")
        positive_response(model)
        best = box_cox(sample)
        if best.rounded == 1:
            raise InputError("The Box-Cox interval holds 1, so no power is called for.")
        if abs(best.rounded) > 2:
            raise InputError(
                f"The best power, {best.power:.2g}, is too extreme to be believed."
            )
        power = best.rounded
        if ladder:
            power = ladder_power(dict(zip(RUNGS, best.profile(list(RUNGS))["loglik"])))
        if power == 1:
            raise InputError("No simple power fits better than the response as it is.")
        text = power_text(model, power)
        return Transformation(text, power, tuned=not ladder, favoured=ladder and power == 0)
    except InputError as error:
        return Transformation("a power of the response", 1, str(error))


def _both_logs(comparison: Comparison) -> Transformation | None:
    """The log of the response, with the logs of those predictors that then gain by it."""
    model = comparison.whole
    if not takes_a_log(model):
        return None
    found = MeanSearch.of(model, comparison.level).in_logs.with_logs()
    formula = f"{model.response} ~ {right_side(model, found.pieces)}"
    if not found.steps or (rescaled := refitted(model, formula)) is None:
        return None
    logs = tuple(text for text, _ in found.steps)
    return Transformation(power_text(model, 0), 0, rescaled=rescaled, logs=logs)


def transformation(comparison: Comparison, ranked: bool) -> JudgedRemedy:
    """The power of the response or, under the ranked rule, the logs if they fit as well."""
    power = _power(comparison.whole, comparison.model, ranked)
    alone = JudgedRemedy.of(power, comparison)
    if not ranked or (logs := _both_logs(comparison)) is None:
        return alone
    both = JudgedRemedy.of(replace(logs, favoured=power.favoured), comparison)
    better = not both.bic > alone.bic or bool(alone.unsafe)
    if not better and not 0 <= power.power < 1:  # logs are easier to read than a reciprocal
        heights = {
            0.0: both.loglik,
            1.0: log_likelihood(comparison.model),
            power.power: alone.loglik,
        }
        better = ladder_power(heights) == 0
    return both if better and not both.unsafe else alone
