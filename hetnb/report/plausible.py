"""Which columns of a table are plainly time, and which might be clusters.

Whole numbers are often measurements, such as age, and a few categories are often a predictor, such
as occupation. One that was left out of the model is no cluster. So they count only if they are
named like a label, or laid out like one.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from hetnb.base.arguments import Ints
from hetnb.base.errors import InputError
from hetnb.regression._dependence import time_ranks
from hetnb.regression._model import LinearModel, Model

FEWEST_GROUPS = 6
_TIME = re.compile(
    "time|date|datetime|timestamp|year|yr|quarter|qtr|month|week|day|period|wave|t"
)
_LABEL = re.compile(
    "(p|h|hh|sch|user)?id|(nr|code|fips|zip|cluster|group|unit|subject|subj|patient|person"
    "|individual|family|household|school|class|classroom|teacher|firm|company|plant|store|hospital"
    "|clinic|center|centre|site|village|city|town|county|district|state|province|region|country"
    "|block|plot|batch|litter|chick|rat|animal|herd|team)(id)?"
)


def _last_word(name: str) -> str:
    words = re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", name)
    return str(words[-1]).lower() if words else ""


def is_time(column: "pd.Series[Any]") -> bool:
    """Whether a column holds dates, or is named for time."""
    dated = column.dtype.kind == "M" or isinstance(column.dtype, pd.PeriodDtype)
    return dated or bool(_TIME.fullmatch(_last_word(str(column.name))))


def response_columns(model: Model) -> set[str]:
    """The columns that the response is made from."""
    text = model.response if isinstance(model, LinearModel) else ""
    names = (name for name in model.source if isinstance(name, str))
    return {n for n in names if re.search(rf"(?<![\w.]){re.escape(n)}(?![\w.(])", text)}


def other_columns(model: Model) -> "Iterator[pd.Series[Any]]":
    """Each named column but the response's, in the rows in use."""
    data, response = model.data, response_columns(model)
    for name, column in data.loc[:, ~data.columns.duplicated(keep=False)].items():
        if isinstance(name, str) and name not in response:
            yield column


def time_columns(model: Model) -> dict[str, Ints]:
    """The ranks of each complete column of times."""
    found = {}
    for column in filter(is_time, other_columns(model)):
        with suppress(InputError):
            if not column.hasnans and (time := time_ranks(column)).max() >= 2:
                found[str(column.name)] = time
    return found


def _may_be_labels(column: "pd.Series[Any]") -> bool:
    """A quick look at the first rows."""
    if column.dtype.kind in "bcm":
        return False
    if column.dtype.kind != "f":
        return True
    head = column.head(1000).to_numpy(float, na_value=np.nan)
    return is_time(column) or bool((head == np.round(head)).all())


def _laid_out_as_labels(codes: Ints) -> bool:
    """Each value in one stretch of rows, or all of them equally common."""
    return bool((np.diff(codes) >= 0).all() or np.ptp(np.bincount(codes)) == 0)


def _lopsided(codes: Ints) -> bool:
    """Whether one value is so common that the column is a category or a count."""
    sizes = np.bincount(codes)
    return bool(sizes.max() > (3 * sizes.mean() if len(sizes) < 20 else len(codes) / 2))


def group_columns(model: Model) -> dict[str, Ints]:
    """The codes of each complete column that might name clusters."""
    modelled = {
        name for term in model.design.terms if not term.factor for name in term.variables
    }
    found: dict[str, Ints] = {}
    for column in filter(_may_be_labels, other_columns(model)):
        try:
            codes, levels = pd.factorize(column)
        except TypeError:  # cells that hold lists
            continue
        if codes.min() < 0 or not FEWEST_GROUPS <= len(levels) <= 0.75 * model.n:
            continue
        if _lopsided(codes):
            continue
        name = str(column.name)
        measured = column.dtype.kind in "iuf" or getattr(column.dtype, "ordered", False)
        named = is_time(column) or _LABEL.fullmatch(_last_word(name))
        many = not measured and len(levels) >= 20
        if many or named or (name not in modelled and _laid_out_as_labels(codes)):
            found[name] = codes
    return found
