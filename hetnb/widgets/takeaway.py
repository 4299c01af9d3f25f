"""What a reader can take away: a table, the report, a script and a notebook.

A script must run in a fresh interpreter. Where no line can load the table again, the table is
written into it. Whatever came from the user's data goes in through `repr`, so it stays text.
"""

import base64
import json
import pickle
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hetnb.base.display import as_cell
from hetnb.base.errors import InputError, collecting
from hetnb.regression._fit import Fit
from hetnb.widgets.subject import Subject, fitted_to

IMPORT = "import hetnb as hn"
MOST_CELLS = 500_000  # of a table that is written into a script


@dataclass(frozen=True)
class Download:
    name: str
    content: bytes


def table_file(name: str, table: pd.DataFrame) -> Download:
    """Every row, at full precision, in a file that Excel opens."""
    flat = table.rename_axis([n or "name" for n in table.index.names]).reset_index(
        allow_duplicates=True
    )
    for j, dtype in enumerate(flat.dtypes):
        if dtype.kind == "O":
            flat.isetitem(j, [as_cell(c) if isinstance(c, str) else c for c in flat.iloc[:, j]])
    text = flat.to_csv(index=False, header=[as_cell(str(c)) for c in flat.columns])
    return Download(f"hetnb-{name}.csv", text.encode("utf-8-sig", "replace"))


def counted_from_0(table: pd.DataFrame) -> bool:
    return table.index.equals(pd.RangeIndex(len(table)))


def with_rows(table: pd.DataFrame, source: pd.DataFrame, positions: Any) -> pd.DataFrame:
    """A table about some rows, beside those rows of the data."""
    counted = counted_from_0(source)
    whole = pd.concat([table, source.iloc[positions].set_axis(table.index)], axis=1)
    if table.index.nlevels > 1 or table.index.name:
        return whole
    return whole.rename_axis("row (counting from 0)" if counted else "row")


def _values(column: Any) -> str:
    """A column or an index, as Python."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        order = f"{column.dtype.categories.tolist()!r}, {column.dtype.ordered}"
        return f"pd.Categorical({_values(column.astype(object))}, {order})"
    values = [None if pd.isna(v) else v for v in column.astype(object)]
    plain = [v if isinstance(v, int | float | None) else str(v) for v in values]
    if column.dtype.kind == "M":
        return f"pd.to_datetime({plain!r}, format='ISO8601')"
    return repr(plain)


def _written_out(table: pd.DataFrame) -> list[str]:
    columns = [f"    {name!r}: {_values(column)}," for name, column in table.items()]
    counted = counted_from_0(table)
    index = "" if counted else f", index={_values(table.index.to_flat_index())}"
    opening = ["import pandas as pd", "from numpy import inf", "", "data = pd.DataFrame({"]
    return [*opening, *columns, f"}}{index})"]


def _fitting(subject: Subject) -> str:
    """The line that makes the user's own fit from its table; empty if none does."""
    fit, known = subject.fit, subject.model.dependence
    if type(fit) is not Fit:
        return ""
    options: dict[str, Any] = {}
    if known:
        options = {"cluster": list(known.cluster_names) or None, "time": known.time_name}
    try:
        with collecting(quiet=True):
            again = fitted_to(subject.model.source, "", fit.formula, **options)
    except InputError:
        return ""
    same = np.array_equal(again.model.e, subject.model.e)
    return again.setup[1] if same and not (known and not again.model.dependence) else ""


def is_whole(subject: Subject | None) -> bool:
    """Whether the subject's own lines make `fit` from nothing."""
    return subject is None or bool(subject.setup and subject.setup[0])


def opening_lines(subject: Subject | None, *, travels: bool = False) -> list[str]:
    """Lines that make `hn` and `fit` in a fresh interpreter, even one far from an upload."""
    if subject is None:
        return [IMPORT]
    source = subject.model.source
    small = source.size <= MOST_CELLS
    if is_whole(subject) and not (travels and subject.uploaded and small):
        return [IMPORT, *subject.setup]
    if not small:
        raise InputError(
            f"The table has over {MOST_CELLS:,} cells, too many to write into the code. Select the "
            "lines under the results, and run them where your model is called fit."
        )
    if fitting := subject.setup[1] if subject.setup else _fitting(subject):
        return [IMPORT, *_written_out(source), fitting]
    fit = subject.fit if type(subject.fit).__module__.startswith("hetnb.") else subject.model
    packed = base64.b64encode(pickle.dumps(fit)).decode()
    note = "# Your model is not a formula on a table, so it is stored here as it was."
    return [
        "import base64, pickle",
        IMPORT,
        note,
        f"fit = pickle.loads(base64.b64decode({packed!r}))",
    ]


def script_file(subject: Subject | None, calls: Sequence[str]) -> Download:
    return Download("", "\n".join([*opening_lines(subject), *calls]).encode())


def notebook(cells: Sequence[tuple[str, str]]) -> str:
    """The text of a notebook. Each cell is "code" or "markdown", and its source."""
    unrun: dict[str, Any] = {"code": {"outputs": [], "execution_count": None}, "markdown": {}}
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    whole = {
        "cells": [
            {
                "cell_type": kind,
                "id": f"cell-{i}",
                "metadata": {},
                "source": source,
                **unrun[kind],
            }
            for i, (kind, source) in enumerate(cells)
        ],
        "metadata": {"title": "hetnb", "kernelspec": kernel},
        "nbformat": 4,
        "nbformat_minor": 5,
    }
    return json.dumps(whole, indent=1)


def notebook_file(subject: Subject | None, steps: Mapping[str, Sequence[str]]) -> Download:
    """A notebook with the data and the model, and then each step under its title."""
    cells = [
        (
            "markdown",
            "# Is the variance constant?\n\nRun the cells in order to repeat the analysis.",
        ),
        ("code", "\n".join(opening_lines(subject, travels=True))),
    ]
    for title, calls in steps.items():
        cells += [("markdown", f"## {title}"), ("code", "\n".join(calls))]
    return Download("hetnb-analysis.ipynb", notebook(cells).encode())


def report_file(subject: Subject, report: Any) -> Download:
    """The report as one page, whose code loads the data if that is known."""
    if is_whole(subject):
        report = replace(report, _setup="\n".join(opening_lines(subject)))
    with tempfile.TemporaryDirectory() as folder:
        report.save(path := Path(folder, "hetnb-report.html"))
        return Download(path.name, path.read_bytes())
