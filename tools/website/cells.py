"""A notebook as a page or as slides, with the outputs that were saved in it."""

import ast
import base64
import hashlib
import json
import re
import struct
from collections.abc import Iterator
from html import escape
from pathlib import Path
from typing import Any

from .prose import PARSER, Prose, code_block

DIRECTIVE = re.compile(r"(?m)^# ?\| *(.*?) *$\n?")
Cell = dict[str, Any]


def run_lab(path: Path) -> list[Cell]:
    """A student's lab is kept without outputs. Run it, blanks and all, for its figures."""
    import nbclient
    import nbformat

    lab = nbclient.execute(nbformat.read(path, 4), cwd=str(path.parent), timeout=300)
    cells: list[Cell] = json.loads(nbformat.writes(lab))["cells"]
    for cell in cells:
        if "outputs" in cell:  # a warning names the kernel's temporary file
            cell["outputs"] = [out for out in cell["outputs"] if out.get("name") != "stderr"]
    return cells


def read_cells(path: Path) -> list[Cell]:
    """The cells, each with its `#|` lines taken from `source` into `directives`."""
    text = path.read_text(encoding="utf-8")
    if path.suffix == ".md":
        return [{"cell_type": "markdown", "source": text, "directives": []}]
    cells: list[Cell] = json.loads(text)["cells"]
    if path.match("course/lab*.ipynb") and any(cell["cell_type"] == "code" for cell in cells):
        cells = run_lab(path)
    for cell in cells:
        source, code = "".join(cell["source"]), cell["cell_type"] == "code"
        cell["directives"] = DIRECTIVE.findall(source) if code else []
        cell["source"] = DIRECTIVE.sub("", source).strip("\n") if code else source
    return cells


def exported_module(cells: list[Cell]) -> str:
    lines = [line.split() for cell in cells for line in cell["directives"]]
    return next((f"hetnb.{line[1]}" for line in lines if line[:1] == ["default_exp"]), "")


def kind(cell: Cell) -> str:
    """One of prose, imports, exported, story and hidden."""
    directives = set(cell["directives"])
    if directives & {"hide", "include: false"} or not cell["source"].strip():
        return "hidden"
    if cell["cell_type"] != "code":
        return "prose" if cell["cell_type"] == "markdown" else "hidden"
    if not directives & {"export", "exports", "exporti"}:
        return "story"
    statements = ast.parse(cell["source"]).body
    plain = all(isinstance(s, ast.Import | ast.ImportFrom | ast.If) for s in statements)
    return "imports" if plain else "exported"


def picture(encoded: str, prose: Prose) -> str:
    page, png = prose.page, base64.b64decode(encoded)
    url = f"figures/{hashlib.sha1(png).hexdigest()[:16]}.png"
    page.files[url] = png
    width, height = struct.unpack(">II", png[16:24])
    alt = escape(f"Figure: {page.headings[-1][2]}" if page.headings else "Figure")
    return f'<img src="{page.to(url)}" width="{width}" height="{height}" alt="{alt}">'


def output_html(output: Cell, prose: Prose) -> str:
    data = {key: "".join(value) for key, value in output.get("data", {}).items()}
    if output["output_type"] == "error":
        prose.page.problems.append(f"a saved output is an error: {output['ename']}")
        return ""
    if "text/html" in data:
        return data["text/html"]
    if "text/markdown" in data:
        return prose(data["text/markdown"])
    if "image/png" in data:
        return picture(data["image/png"], prose)
    text = "".join(output.get("text", data.get("text/plain", "")))
    text = re.sub(r"\x1b\[[0-9;]*[A-Za-z]", "", text)
    return f'<pre class="{output.get("name", "stdout")}">{escape(text.rstrip())}</pre>'


def story_html(cell: Cell, prose: Prose) -> str:
    """A cell that is run for what it shows."""
    code = "" if "echo: false" in cell["directives"] else code_block(cell["source"])
    outputs = [] if "output: false" in cell["directives"] else cell["outputs"]
    shown = "".join(f'<div class="output">{output_html(o, prose)}</div>' for o in outputs)
    return f'<div class="story">{code}{shown}</div>' if code or shown else ""


def page_html(cells: list[Cell], prose: Prose) -> str:
    """The cells in order, with each step of the derivation beside the code that follows it."""
    rows: list[tuple[str, list[str]]] = []  # what is on the left, and the code on the right
    imports, last = [], ""
    for cell in cells:
        match now := kind(cell):
            case "prose":
                rows.append((f'<div class="prose">{prose(cell["source"])}</div>', []))
            case "story":
                rows.append((story_html(cell, prose), []))
            case "exported":
                if last not in ("prose", "exported"):
                    rows.append(("", []))
                rows[-1][1].append(code_block(cell["source"]))
            case "imports":
                imports.append(code_block(cell["source"]))
        if now not in ("hidden", "imports"):
            last = now
    label = f'<p class="label">exported to {prose.page.module}</p>'
    html = [
        f'<div class="step">{left}<div class="exported">{label}{"".join(code)}</div></div>'
        if code
        else left
        for left, code in rows
    ]
    if imports:
        summary = f"<summary>What {prose.page.module} imports</summary>"
        html.append(f'<details class="imports">{summary}{"".join(imports)}</details>')
    return "\n".join(html)


def split_at_headings(text: str) -> Iterator[tuple[bool, str]]:
    """Pieces of Markdown, and whether each starts with a heading of level 1 or 2."""
    starts = {
        token.map[0]
        for token in PARSER.parse(text)
        if token.type == "heading_open" and token.tag in ("h1", "h2") and token.map
    }
    lines, cuts = text.split("\n"), sorted(starts | {0})
    for start, end in zip(cuts, [*cuts[1:], len(lines)]):
        yield start in starts, "\n".join(lines[start:end])


def slides_html(cells: list[Cell], prose: Prose) -> str:
    slides = [""]
    for cell in cells:
        if kind(cell) == "prose":
            for new, text in split_at_headings(cell["source"]):
                slides += [""] * new
                slides[-1] += prose(text)
        elif kind(cell) != "hidden":
            slides[-1] += story_html(cell, prose)
    return "\n".join(
        f'<section><div class="fits">{slide}</div></section>' for slide in slides if slide
    )
