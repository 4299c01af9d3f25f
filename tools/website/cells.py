"""A notebook as Quarto's Markdown, with each step of a derivation beside its code."""

import ast
import base64
import hashlib
import json
import re
import struct
from html import escape
from pathlib import Path
from typing import Any

import nbformat
from nbformat import NotebookNode

from hetnb.widgets.slider import FRAMES

from .pages import Page

DIRECTIVE = re.compile(r"(?m)^# ?\| *([\w-]+):? *(.*?) *$\n?")
TITLE = re.compile(r"\A\s*# (.*)\n*((?:>.*\n?)*)")


def fenced(text: str, attributes: str = ".python") -> str:
    fence = "`" * max(map(len, re.findall("`+", f"``{' ' + text}"))) + "`"
    return f"{fence}{{{attributes}}}\n{text}\n{fence}"


def div(name: str, *blocks: str) -> str:
    return "\n\n".join([f"::: {{.{name}}}", *blocks, ":::"])


def keep(encoded: str, page: Page) -> str:
    """Put a picture among the page's files, and return its address."""
    png = base64.b64decode(encoded)
    url = f"figures/{hashlib.sha1(png).hexdigest()[:16]}.png"
    page.files[url] = png
    return page.to(url)


def picture(data: dict[str, Any], alt: str, page: Page) -> str:
    """A still. If it has frames, assets/slider.js adds the controls that switch them."""
    own, is_slider, _ = data.get("text/plain", "").partition("Run the cell to move the sliders")
    alt = own.strip() if is_slider and own else alt
    width, height = struct.unpack(">II", base64.b64decode(data["image/png"])[16:24])
    size = f'width="{width}" height="{height}"'
    html = f'<img src="{keep(data["image/png"], page)}" {size} alt="{escape(alt)}">'
    if FRAMES not in data:
        return html
    grid = data[FRAMES] | {"frames": [keep(frame, page) for frame in data[FRAMES]["frames"]]}
    return f'<div class="live" data-grid="{escape(json.dumps(grid))}">{html}</div>'


def output_text(output: NotebookNode, alt: str, page: Page) -> str:
    data = output.get("data", {})
    if output.output_type == "error":
        page.problems.append(f"an output is an error: {output.ename}")
    if "text/html" in data:
        return fenced(data["text/html"], "=html")
    if "text/markdown" in data:
        return str(data["text/markdown"])
    if "image/png" in data:
        return fenced(picture(data, alt, page), "=html")
    text = re.sub(r"\x1b\[[0-9;]*[A-Za-z]", "", output.get("text", data.get("text/plain", "")))
    return fenced(
        f'<pre class="{output.get("name", "stdout")}">{escape(text.rstrip())}</pre>', "=html"
    )


def story(code: str, cell: NotebookNode, options: dict[str, str], page: Page) -> str:
    """A cell that is run for what it shows."""
    folding = "".join(f" {k}={v}" for k, v in options.items() if k.startswith("code-"))
    blocks = [fenced(code, f".python .cell-code{folding}")] * (options.get("echo") != "false")
    alt = re.sub(r"""^(["'])(.*)\1$""", r"\2", options.get("fig-alt", "")).replace('\\"', '"')
    if options.get("output") != "false":
        # A notice, such as that a kernel is being compiled, is not for a slide.
        shown = [o for o in cell.outputs if not (page.is_deck and o.get("name") == "stderr")]
        blocks += [div("output", output_text(output, alt, page)) for output in shown]
    return div("cell", *blocks) if blocks else ""


def step(prose: str, code: list[str], module: str) -> str:
    """A heading stays above the two columns, where the table of contents finds it."""
    blocks = re.finditer(r"(?ms)^```.*?^```|^(#+ )[^\n]*", prose)
    cut = max((block.end() for block in blocks if block[1]), default=0)
    exported = div("exported", f"[exported to {module}]{{.label}}", *map(fenced, code))
    beside = (
        div("step", div("prose", prose[cut:]), exported) if prose[cut:].strip() else exported
    )
    return f"{prose[:cut]}\n\n{beside}"


def read(page: Page, path: Path) -> None:
    """Give the page its title and text, from a notebook or a Markdown file."""
    text = path.read_text(encoding="utf-8")
    whole = [nbformat.v4.new_markdown_cell(text)]
    rows: list[tuple[str, list[str]]] = []  # Markdown, and the exported code that follows it
    imports, after_story = [], True
    for cell in whole if path.suffix == ".md" else nbformat.reads(text, 4).cells:
        if cell.cell_type == "markdown":
            spoken = cell.metadata.get("slideshow", {}).get("slide_type") == "notes"
            rows.append((div("notes", cell.source) if spoken else cell.source, []))
            after_story = False
            continue
        options = dict(DIRECTIVE.findall(cell.source))
        code = DIRECTIVE.sub("", cell.source).strip("\n")
        if "default_exp" in options:
            page.module = f"hetnb.{options['default_exp']}"
        if (
            "hide" in options
            or options.get("include") == "false"
            or not code
            or cell.cell_type == "raw"
        ):
            continue
        if not options.keys() & {"export", "exports", "exporti"}:
            rows.append((story(code, cell, options, page), []))
            after_story = True
        elif all(
            isinstance(s, ast.Import | ast.ImportFrom | ast.If) for s in ast.parse(code).body
        ):
            imports.append(code)
        else:
            rows += [("", [])] * after_story
            rows[-1][1].append(code)
            after_story = False
    text = "\n\n".join(step(left, code, page.module) if code else left for left, code in rows)
    if imports:
        folded = f'.python .cell-code code-fold=true code-summary="What {page.module} imports"'
        text += "\n\n" + div("cell .imports", fenced("\n".join(imports), folded))
    if title := TITLE.match(text):
        page.title, page.subtitle = title[1], " ".join(re.sub("(?m)^>", "", title[2]).split())
    else:
        page.problems.append("has no title")
    page.text = TITLE.sub("", text)
