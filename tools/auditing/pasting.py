"""Run a report's code as its reader would, and keep what each line gives."""

import ast
from contextlib import redirect_stdout
from dataclasses import dataclass
from io import StringIO
from typing import Any

import pandas as pd

import hetnb as hn


def run(code: str, names: dict[str, Any]) -> list[Any]:
    """The value of each statement that has one. The code is hetnb's own, and never a user's."""
    values = []
    for statement in ast.parse(code).body:
        line = ast.unparse(statement)
        if isinstance(statement, ast.Expr):
            line = f"_ = {line}"
        with redirect_stdout(StringIO()):
            exec(line, names)  # noqa: S102
        if " = " in line:
            values.append(names.get(line.partition(" = ")[0]))
    return values


@dataclass
class Pasted:
    """A report's sentences and code, the names that the code leaves, and what it gave."""

    report: hn.Report
    text: str
    code: str
    names: dict[str, Any]
    values: list[Any]

    @classmethod
    def of(cls, report: hn.Report, data: pd.DataFrame, fit: Any) -> "Pasted":
        """`fit` is the model that was diagnosed, for a report that does not make its own."""
        names = {"hn": hn, "data": data, "fit": fit, "report": report}
        text = " ".join(str(report).split())
        return cls(report, text, report.code, names, run(report.code, names))

    @property
    def fit(self) -> hn.Fit:
        """The model that the report is about."""
        return self.names["fit"]

    def value(self, call: str, **changed: Any) -> Any:
        """What one of the report's calls gives, perhaps with other data."""
        return run(call, self.names | changed)[0]
