"""A fitted variance function as one line of text, for a table in a paper."""

from collections.abc import Sequence

import numpy as np

from hetnb.base.arguments import Floats
from hetnb.base.display import in_words, number
from hetnb.remedy.weights._forms import VarianceForm

MOST_SHOWN = 6  # groups; more would not fit in a cell


def _line(start: float, slopes: Floats, names: Sequence[str]) -> str:
    terms = [f"{number(slope)} {name}" for slope, name in zip(slopes, names)]
    return " + ".join([number(start), *terms]).replace("+ -", "- ")


def equation(
    form: VarianceForm, names: tuple[str, ...], Z: Floats, coef: Floats, log_sigma2: float
) -> str:
    """sigma² g(z), with its numbers."""
    if form.name == "exp":
        return f"exp({_line(log_sigma2, coef, names)})"
    sigma2 = float(np.exp(log_sigma2))
    scale, sizes = (
        number(sigma2),
        [f"abs({n})" if m else n for n, m in zip(names, Z.min(axis=0) < 0)],
    )
    if form.name == "power":
        return " × ".join([scale, *(f"{z}^{number(power)}" for z, power in zip(sizes, coef))])
    if form.name == "const_power":
        return f"{scale} × ({number(coef[0])} + {sizes[0]}^{number(coef[1] / 2)})²"
    if form.name == "one_plus_exp":
        return f"{scale} × (1 + exp({_line(coef[0], coef[1:], names)}))"
    if form.name == "linear":
        return _line(sigma2 * coef[0], sigma2 * coef[1:], names)
    if form.name == "abs":
        return f"({_line(sigma2**0.5 * coef[0], sigma2**0.5 * coef[1:], names)})²"
    if form.name == "kernel":
        return f"smooth in {names[0]}, bandwidth {number(coef[0])}"
    labels = list(form.parameters(names, Z))
    if form.name != "groups":
        return f"{form.name} in {in_words(names)}: " + ", ".join(
            f"{label} = {number(value)}" for label, value in zip(labels, coef)
        )
    if len(coef) > MOST_SHOWN:
        low, high = number(sigma2 * coef.min()), number(sigma2 * coef.max())
        return f"{len(coef):,} groups, from {low} to {high}"
    return "by group: " + ", ".join(
        f"{number(sigma2 * ratio)} ({label})" for label, ratio in zip(labels, coef)
    )
