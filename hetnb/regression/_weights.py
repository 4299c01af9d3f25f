"""Known weights: a number for each row, and the same rule again at new rows."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from hetnb.base.arguments import Floats, check_vector
from hetnb.base.errors import InputError, name_rows
from hetnb.formula.design import check_size
from hetnb.formula.evaluate import Evaluator, column_node
from hetnb.formula.syntax import Node
from hetnb.formula.values import one_column
from hetnb.io.frames import matching_rows


def has_labels(data: Any) -> bool:
    """Whether the user's rows have labels. Numbers that we invent must never align a Series."""
    parts = data.values() if isinstance(data, Mapping) else [data]
    return any(isinstance(part, pd.Series | pd.DataFrame) for part in parts)


def read_weights(
    weights: Any,
    data: pd.DataFrame,
    labelled: bool = True,
    memory: dict[str, Any] | None = None,
) -> Floats:
    """A weight for each row of the data, NaN where it is missing."""
    name = f"weights={weights!r}" if isinstance(weights, str) else "weights"
    if isinstance(weights, str):
        node, evaluator = column_node(weights, data), Evaluator(data, memory)
        value = evaluator.variable(node)
        evaluator.check(node, value, ~evaluator.holes(node, value))
        w = one_column(value, node.text).copy()
    elif labelled and (found := matching_rows(weights, data.index)) is not None:
        w = check_vector(weights, name)[found]
    else:
        w = check_vector(weights, name, len(data))
    if (bad := (w < 0) | np.isinf(w)).any():
        raise InputError(
            f"{name} is negative or infinite in {name_rows(data.index[bad])}. Weights are inverse "
            "variances; hn.fgls estimates ones that are sure to be positive."
        )
    if not (w > 0).any():
        raise InputError(f"{name} has no value above 0.")
    check_size(w[w > 0], name)
    return w


@dataclass(frozen=True, eq=False)
class Weighting:
    """An expression such as 1/x^2, what its functions learnt, and its value in every row.

    `columns` are those that new rows need for it.
    """

    text: str
    columns: frozenset[str]
    memory: dict[str, Any]
    values: Floats

    @classmethod
    def of(
        cls, weights: Any, data: pd.DataFrame, response: Node, memory: dict[str, Any], w: Floats
    ) -> Self | None:
        """None for bare numbers, and for weights made from the response, which new rows lack."""
        if not isinstance(weights, str):
            return None
        node, evaluator = column_node(weights, data), Evaluator(data, memory)
        columns = frozenset(evaluator.used(node))
        return (
            None
            if evaluator.used(response)[0] in columns
            else cls(node.text, columns, memory, w)
        )
