"""A response with limits: which kind it is, and the model that is made for that kind."""

from dataclasses import dataclass

from hetnb.base.arguments import Floats
from hetnb.base.display import number
from hetnb.regression._model import LinearModel
from hetnb.remedy.choosing._rescaling import is_transformed
from hetnb.remedy.choosing.limits import OFTEN, Limits, limits_of, share_beyond


@dataclass(frozen=True)
class Kind:
    """What the values look like, the model for them, and statsmodels' family if it is a GLM."""

    looks: str
    model: str
    family: str = ""


STAY_POSITIVE = "a GLM with a log link (Poisson for a count, else gamma) stays above 0."
_FRACTIONAL = "a fractional logit (R's glm with quasibinomial), or beta regression"
_TOBIT = "censored (Tobit) regression, as in R's AER::tobit"
KINDS = {
    "binary": Kind(
        "takes only two values, so its mean fixes its variance",
        "logistic regression (R's glm with binomial)",
        "Binomial",
    ),
    "count": Kind(
        "holds whole numbers from 0, like a count",
        "a count model (Poisson or negative binomial regression)",
        "Poisson",
    ),
    "zeros": Kind(
        "reaches 0 but is never negative, so it has no log",
        "a log link (R's glm with quasipoisson), or a two-part model if the zeros are a case apart",
        "Poisson",
    ),
    "proportion": Kind("lies between 0 and 1, like a proportion", _FRACTIONAL, "Binomial"),
    "percentage": Kind("lies between 0 and 100, like a percentage", _FRACTIONAL, "Binomial"),
    "rating": Kind(
        "holds only whole numbers from {low} to {high}, like a rating",
        "ordered logistic regression (R's MASS::polr), or binomial regression for a count out of "
        "a total",
    ),
    "ceiling": Kind("piles up at its largest value, {high}, like a censored one", _TOBIT),
    "floor": Kind("piles up at its smallest value, {low}, like a censored one", _TOBIT),
}


def response_limits(model: LinearModel) -> Limits:
    """The limits of the response as it is modelled. A transformed one is taken to have none."""
    limits = limits_of(model.y)
    return Limits("any") if limits.kind != "binary" and is_transformed(model) else limits


def overshoot(band: Floats, limits: Limits) -> str:
    """'40% of its intervals start below 0', if that happens often; `band` is fit, lower, upper."""
    lower, upper = band[:, 1], band[:, 2]
    if (share := share_beyond(lower, upper, limits)) < OFTEN:
        return ""
    sides = [f"below {number(limits.low)}"] * bool((lower < limits.low).any())
    sides += [f"above {number(limits.high)}"] * bool((upper > limits.high).any())
    return f"{share:.0%} of its prediction intervals reach {' or '.join(sides)}"


def looks_like(model: LinearModel, limits: Limits) -> str:
    """'visits holds whole numbers from 0, like a count'."""
    ends = {"low": number(limits.low), "high": number(limits.high)}
    return f"{model.response} {KINDS[limits.kind].looks.format(**ends)}"


def caution(model: LinearModel, band: Floats) -> str:
    """What to add to advice whose intervals often hold impossible values; else nothing."""
    limits = response_limits(model)
    if not (often := overshoot(band, limits)):
        return ""
    text = f" Still, {often}, where {model.response} never is."
    if limits.kind in KINDS:
        return f"{text} Since {looks_like(model, limits)}, consider {KINDS[limits.kind].model}."
    return f"{text} By contrast, {STAY_POSITIVE}"
