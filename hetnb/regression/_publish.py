"""The plug-in attributes through which maketables reads a fit. It is never imported here.

maketables escapes names for HTML, Word and Typst but not for LaTeX, and does not tell a plug-in
which it is writing. So by default a name is spelt in characters that are plain text in all four.
"""

import re
from dataclasses import dataclass
from typing import Any

import pandas as pd

from hetnb.base.display import printable
from hetnb.base.errors import listing, warn

_LATEX = {
    **{c: f"\\{c}" for c in "&%$#_{}"},
    **{c: f"{{{c}}}" for c in "[]"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
}
_LOOK_ALIKES = {"^": "ˆ", "~": "˜", "[": "(", "]": ")"}  # pdfLaTeX sets all of these
_WORDS = {"&": "and", "%": "pct", "$": "dollar", "#": "no.", "\\": "/", "{": "(", "}": ")"}
SPELLINGS = {
    "safe": str.maketrans(_LOOK_ALIKES | _WORDS),
    "exact": {},
    "latex": str.maketrans(_LATEX),
}


class TablePlugin:
    """maketables' attributes, for anything that can say which column it is."""

    def _column(self) -> "TableColumn":
        raise NotImplementedError

    @property
    def __maketables_coef_table__(self) -> pd.DataFrame:
        return self._column().coefficients()

    @property
    def __maketables_depvar__(self) -> str:
        column = self._column()
        return column.shown(column.response)

    @property
    def __maketables_var_labels__(self) -> dict[str, str]:
        return self._column().labels()

    @property
    def __maketables_vcov_info__(self) -> dict[str, Any]:
        return {"vcov_type": self.__maketables_stat__("se_type"), "clustervar": None}

    @property
    def __maketables_default_stat_keys__(self) -> list[str]:
        return ["N", "se_type", "Variance"]

    def __maketables_stat__(self, key: str) -> Any:
        column = self._column()
        value = column.facts.get(key)
        return column.shown(value) if isinstance(value, str) else value


@dataclass(frozen=True, eq=False)
class TableColumn(TablePlugin):
    """One model in a table. `products` names the coefficients that are interactions."""

    table: pd.DataFrame
    response: str
    facts: dict[str, Any]
    products: frozenset[str]
    spelling: str

    def _column(self) -> "TableColumn":
        return self

    def _spelt(self, text: str) -> str:
        text = printable(" ".join(text.replace("`", "").split()))
        if self.spelling == "safe" and any(c in text for c in _WORDS):
            warn(
                f"{listing([text])} is respelt, since LaTeX would read it as markup. To keep it, "
                "use fit.for_table(names='latex'), or names='exact' for Word and HTML."
            )
        return text.translate(SPELLINGS[self.spelling])

    def shown(self, text: str) -> str:
        """The text as the table will hold it."""
        spelt = self._spelt(text)
        return spelt.replace("_", " ") if self.spelling == "safe" else spelt

    def _row_names(self) -> list[str]:
        """Distinct names, in which maketables finds no interaction or level that is not there."""
        names: list[str] = []
        for name in self.table.index:
            text = "Intercept" if name == "(Intercept)" else self._spelt(name)
            if ":" in text and name not in self.products:
                text = f"({text})"
            text = re.sub(r"](?=:|$)", "] ", re.sub(":(?=:)", ": ", text))
            while text in names:
                text += "'"
            names.append(text)
        return names

    def labels(self) -> dict[str, str]:
        """Underscores stay in the row names, for `keep=` and `labels=`, and are shown as spaces."""
        if self.spelling != "safe":
            return {}
        runs = set()
        for name in self._row_names():
            parts = name.split(":")
            runs |= {":".join(parts[a:b]) for b in range(len(parts) + 1) for a in range(b)}
        return {run: run.replace("_", " ") for run in runs if "_" in run}

    def coefficients(self) -> pd.DataFrame:
        """The table under maketables' column names, without aliased coefficients."""
        theirs = {"coef": "b", "pvalue": "p", "lower": "ci95l", "upper": "ci95u"}
        table = self.table.drop(columns="df", errors="ignore").rename(columns=theirs)
        return table.set_axis(self._row_names()).dropna(subset="b")
