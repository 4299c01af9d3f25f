"""A power of a model's response: its text as a formula, and the refit on the same design."""

import re
from dataclasses import replace

import numpy as np

from hetnb.base.arguments import Floats
from hetnb.base.errors import InputError, name_rows
from hetnb.formula.design import check_size
from hetnb.formula.syntax import Node, backquote, name_node, parse, r_number
from hetnb.regression._model import LinearModel
from hetnb.remedy.transformations.ladder import RUNGS


def response_tree(model: LinearModel) -> Node:
    """The response as a parsed expression."""
    if model.recipe is not None:
        return parse(model.response)
    if model.response in model.source.columns:
        return name_node(model.response)
    quoted = r"""(?<![\w.])Q\(\s*(['"])(.*?)\1\s*\)"""  # statsmodels' way to write an odd name
    return parse(re.sub(quoted, lambda found: backquote(found[2]), model.response))


def power_text(model: LinearModel, power: float, shift: float = 0) -> str:
    """The response, shifted and raised to a power, in the language of formulas."""
    node = response_tree(model)
    if node.kind == "call" and node.value == "I" and (shift or power != 1):
        node = node.parts[0]
    text = (
        f"{node.text} {'-' if shift < 0 else '+'} {r_number(abs(shift))}"
        if shift
        else node.text
    )
    atom = f"({text})" if shift or node.kind in ("chain", "prefix") else text
    pattern = "I({text})" if shift and power == 1 else RUNGS.get(power)
    return (pattern or f"I({{atom}}^{r_number(power)})").format(text=text, atom=atom)


def positive_response(model: LinearModel, shift: float = 0) -> Floats:
    """The response plus the shift, if a power of it makes sense."""
    if model.offset is not None:
        raise InputError("An offset is in the response's own units, so no power can be taken.")
    if (bad := model.y + shift <= 0).any():
        raise InputError(
            f"A power needs a response above 0, but {power_text(model, 1, shift)} is 0 or less in "
            f"{name_rows(model.rows[bad])}. Add a constant, as shift= does, or use hn.fgls."
        )
    return model.y + shift


def transformed(model: LinearModel, power: float, shift: float = 0) -> LinearModel:
    """The same regression for a power of the response; for 0, its log."""
    y, response = positive_response(model, shift), power_text(model, power, shift)
    with np.errstate(over="ignore"):
        y = y**power if power else np.log(y)
    check_size(y, response)
    right = model.formula.removeprefix(model.response).partition("~")[2]
    right = right or " " + " + ".join(term.code for term in model.design.terms)
    return replace(
        model, y=y, response=response, formula=f"{response} ~{right}", estimated=None
    )
