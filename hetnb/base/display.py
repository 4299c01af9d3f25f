"""One description of a result, drawn as text in a terminal and as HTML in a notebook.

All escaping happens here. A terminal obeys control characters, so they are spelt out; Jupyter
typesets what lies between dollar signs, except inside the wrapper's classes.
"""

import re
import textwrap
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from html import escape
from numbers import Integral, Real
from typing import TypeAlias

import numpy as np
import pandas as pd


@dataclass(frozen=True)
class Heading:
    """The title of what follows."""

    text: str


@dataclass(frozen=True)
class Code:
    """Lines to paste, never wrapped."""

    text: str


Block: TypeAlias = str | Heading | Code | pd.DataFrame


def number(value: object) -> str:
    """A value as it is shown in a table or a sentence."""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, Integral) or not isinstance(value, Real):
        return "" if value is None else str(value)
    x = float(value)
    if np.isnan(x):
        return "NaN"
    return f"{x:.0f}" if 1e3 <= abs(x) < 1e9 else f"{x:.4g}"


def p_text(pvalue: float) -> str:
    """'p = 0.021', for a sentence."""
    return "p < 1e-300" if pvalue < 1e-300 else f"p = {pvalue:.3g}"


def in_words(items: Iterable[object], most: int = 8) -> str:
    """'a, b and c', counting those beyond the first few."""
    words = [str(item) for item in items]
    if len(words) > most:
        words = [*words[: most - 1], f"{len(words) - most + 1:,} more"]
    return (
        " and ".join([", ".join(words[:-1]), words[-1]]) if len(words) > 1 else "".join(words)
    )


def printable(text: str) -> str:
    """Spell out control characters, line ends included."""
    controls = "[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]"
    return re.sub(controls, lambda found: ascii(found[0])[1:-1], text)


def as_cell(text: str) -> str:
    """Text that no spreadsheet takes for a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def width(text: str) -> int:
    """How many letters wide it is. An East Asian character takes two."""
    return len(text) + sum(unicodedata.east_asian_width(c) in "WF" for c in text if c > "\x7f")


def _cell(value: object, column: str) -> str:
    """A p-value that underflowed is not shown as 0."""
    is_p = re.fullmatch(r"p|p \(.*\)|.*pvalue.*|adjusted|marginal", column)
    return (
        "<1e-300"
        if is_p and isinstance(value, float) and 0 <= value < 1e-300
        else number(value)
    )


def _columns(table: pd.DataFrame) -> list[tuple[list[str], bool]]:
    """Each column as strings under its header, and whether it holds numbers."""
    labels = [table.index.name or "", *table.index]
    columns = [([printable(str(label)) for label in labels], False)]
    for name, column in table.items():
        cells = [
            printable(cell) for cell in [str(name), *(_cell(v, str(name)) for v in column)]
        ]
        columns.append((cells, any(isinstance(value, Real) for value in column)))
    return columns


def _table_text(table: pd.DataFrame) -> str:
    padded = []
    for cells, numeric in _columns(table):
        widest = max(map(width, cells))
        gaps = [" " * (widest - width(cell)) for cell in cells]
        padded.append([gap + c if numeric else c + gap for c, gap in zip(cells, gaps)])
    return "\n".join("  " + "  ".join(row).rstrip() for row in zip(*padded))


def _code_lines(code: Code) -> str:
    return "\n".join(map(printable, code.text.split("\n")))


def to_text(blocks: Iterable[Block], width: int = 92) -> str:
    """Blocks as plain text."""
    lines = []
    for block in blocks:
        if isinstance(block, Heading):
            lines += ["", printable(block.text)]
        elif isinstance(block, Code):
            lines.append(textwrap.indent(_code_lines(block), "    "))
        elif isinstance(block, pd.DataFrame):
            lines.append(_table_text(block))
        else:
            lines.append(textwrap.fill(printable(block), width, break_on_hyphens=False))
    return "\n".join(lines).strip("\n")


def _unbroken(text: str) -> str:
    """Escaped text, in which no line can end inside a number such as 2e-09, or after 'p ='."""
    whole = r"(?:\bp (?:=|&lt;) |&lt;)?-?\b\d[\d.]{0,20}e[-+]\d+|\bp = \d[\d.]{0,20}"
    return re.sub(whole, r'<span style="white-space:nowrap">\g<0></span>', escape(text))


def _table_html(table: pd.DataFrame) -> str:
    columns = _columns(table)
    rows = []
    for i in range(len(table) + 1):
        row = ""
        for j, (cells, numeric) in enumerate(columns):
            tag, side = "td" if i and j else "th", "right" if numeric else "left"
            row += f'<{tag} style="text-align:{side}">{_unbroken(cells[i])}</{tag}>'
        rows.append(f"<tr>{row}</tr>")
    body = "".join(rows[1:])
    return f'<table style="margin-left:0"><thead>{rows[0]}</thead><tbody>{body}</tbody></table>'


def to_html(blocks: Iterable[Block]) -> str:
    """Blocks as a fragment of HTML, with every string escaped."""
    parts = []
    for block in blocks:
        if isinstance(block, Heading):
            parts.append(f"<h4>{escape(printable(block.text))}</h4>")
        elif isinstance(block, Code):
            parts.append(f"<pre><code>{escape(_code_lines(block))}</code></pre>")
        elif isinstance(block, pd.DataFrame):
            parts.append(_table_html(block))
        else:
            parts.append(f"<p>{_unbroken(printable(block))}</p>")
    wrapper = 'class="hetnb tex2jax_ignore mathjax_ignore" style="max-width:58em"'
    return f"<div {wrapper}>{''.join(parts)}</div>"


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result:
    """Something that shows as a short table with a sentence.

    Attributes
    ----------
    warnings : tuple of str
        Whatever was dropped, capped or doubtful.
    """

    warnings: tuple[str, ...] = field(default=())

    def _blocks(self) -> Sequence[Block]:
        raise NotImplementedError

    def to_frame(self) -> pd.DataFrame:
        """The numbers, as a DataFrame."""
        raise NotImplementedError

    def _page(self) -> list[Block]:
        return [*self._blocks(), *(f"Warning: {message}" for message in self.warnings)]

    def __repr__(self) -> str:
        return to_text(self._page())

    def _repr_html_(self) -> str:
        return to_html(self._page())


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Table(Result):
    """A result that is only a titled table and how to read it."""

    title: str
    table: pd.DataFrame
    _reading: Sequence[Block] = ()

    def _blocks(self) -> Sequence[Block]:
        return [Heading(self.title), self.table, *self._reading]

    def to_frame(self) -> pd.DataFrame:
        """The table."""
        return self.table.copy()
