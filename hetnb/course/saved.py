"""A saved notebook, or a page exported from one, as plain cells. Nothing in it is ever run."""

import json
import re
from dataclasses import dataclass, field
from html import unescape
from typing import Any

from hetnb.base.errors import InputError
from hetnb.course.record import MIME


@dataclass(frozen=True)
class SavedCell:
    """A cell, with the records in its outputs, and the text of the outputs that have none."""

    id: str
    is_code: bool
    source: str
    count: int = 0
    records: list[Any] = field(default_factory=list)
    texts: list[str] = field(default_factory=list)
    error: str = ""


def read_cells(content: bytes) -> list[SavedCell]:
    """The cells of a file, whatever its name."""
    if not content.strip():
        raise InputError("The file is empty.")
    if re.match(rb"(?i)\W*<!doctype html", content) and b'class="jp-Cell ' in content:
        return _from_page(content.decode(errors="replace"))
    try:
        return [_from_json(cell) for cell in json.loads(content)["cells"]]
    except (ValueError, LookupError, TypeError, AttributeError, OverflowError, RecursionError):
        if b'"cell_type"' in content:
            raise InputError("The notebook is damaged or cut short.") from None
        raise InputError("The file is not a notebook. Ask for the saved .ipynb.") from None


def _from_json(cell: dict[str, Any]) -> SavedCell:
    outputs = cell.get("outputs") or []
    shown = [output.get("data") or {"text/plain": output.get("text", "")} for output in outputs]
    return SavedCell(
        id=str(cell.get("id") or cell.get("metadata", {}).get("id", "")),  # Colab's place
        is_code=cell["cell_type"] == "code",
        source="".join(cell["source"]),
        count=int(cell.get("execution_count") or 0),
        records=[data[MIME] for data in shown if MIME in data],
        texts=["".join(data.get("text/plain", "")) for data in shown if MIME not in data],
        error="".join(str(output.get("ename", "")) for output in outputs),
    )


def _words(markup: str) -> str:
    """The text of some HTML. A sanitised export has escaped its own tags, so this goes twice."""
    for _ in range(2):
        markup = re.sub(r"(?s)<(style|script)\b.*?(?:</\1>|\Z)", "", markup)
        markup = re.sub(r"</(p|h\d|tr)>", "\n", re.sub(r"</t[dh]>\s*", "  ", markup))
        markup = unescape(re.sub(r"</?[a-zA-Z][^<>]*>", "", markup))
    return markup.strip()


def _from_page(page: str) -> list[SavedCell]:
    cells = []
    for part in re.split(r'(?=<div class="jp-Cell )', page)[1:]:
        opening = part.partition(">")[0]
        typed, *outputs = re.split(r'(?=<div class="jp-OutputArea-child)', part)
        name = re.search(r'cell-id=([\w-]+)"', opening)
        cells.append(
            SavedCell(
                id=name[1] if name else "",
                is_code="jp-CodeCell" in opening,
                source=re.sub(r"\AIn\s\[.*?\]:\s*", "", _words(typed)),
                texts=[re.sub(r"\AOut\[.*?\]:\s*", "", _words(output)) for output in outputs],
            )
        )
    return cells
