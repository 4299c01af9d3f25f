"""From nbs/ and the package's docstrings to a folder of pages."""

import json
import re
import shutil
import sys
from html import unescape
from itertools import groupby
from pathlib import Path
from typing import Any

import jinja2
from pygments.formatters import HtmlFormatter

from . import vendor
from .cells import exported_module, page_html, read_cells, slides_html
from .check import check
from .pages import Page, find_pages, in_order
from .prose import Prose
from .reference import Reference

HERE = Path(__file__).parent
MARKER = "assets/search-index.js"  # shows that a folder is a site, and so may be replaced


def public_names(problems: list[str]) -> dict[str, Any]:
    import hetnb

    public = {}
    for name in sorted(hetnb.__all__, key=str.lower):
        try:
            public[name] = getattr(hetnb, name)
        except (ImportError, AttributeError) as error:
            problems.append(f"hn.{name} cannot be imported: {error}")
    return public


def render(root: Path, public: dict[str, Any]) -> list[Page]:
    """Every page's body, with its formulas still in TeX."""
    pages = find_pages(root / "nbs")
    cells = {page.url: read_cells(page.source) for page in pages if page.source}
    for page in pages:
        page.module = exported_module(cells[page.url])
    reference = Reference(public, {page.module: page for page in pages if page.module})
    for page in pages:
        to_html = slides_html if page.is_deck else page_html
        page.body = to_html(cells[page.url], Prose(page, root, reference.entries))
        if not page.title:
            page.problems.append("has no title")
    return in_order(pages + reference.pages(root))


def search_index(pages: list[Page]) -> str:
    """A script that lists [url, page, heading, words] for each section of each page."""
    rows = []
    for page in pages:
        text = re.sub(r"<(pre|style)\b.*?</\1>|\\", " ", page.body, flags=re.S)
        pieces = re.split(r'<h[12] id="([^"]*)">.*?</h[12]>', text, flags=re.S)
        titles = {anchor: title for _, anchor, title in page.headings}
        for anchor, html in zip(pieces[1::2], pieces[2::2]):
            html = re.sub(r"</?(?:a|code|em|strong|x-tex)\b[^>]*>", "", html)
            words = " ".join(unescape(re.sub(r"<[^>]*>", " ", html)).split())
            rows.append([f"{page.url}#{anchor}", page.title, titles.get(anchor, ""), words])
    return f"const SECTIONS = {json.dumps(rows)};\n"


def write(path: Path, content: str | bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)


def write_pages(pages: list[Page], site: Path) -> None:
    loader = jinja2.FileSystemLoader(HERE / "templates")
    templates = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True)
    sections = [(title, list(group)) for title, group in groupby(pages, lambda p: p.section)]
    jobs = [("search.html", Page("search.html", title="Search"), None, None)] + [
        ("deck.html" if page.is_deck else "page.html", page, before, after)
        for before, page, after in zip([None, *pages], pages, [*pages[1:], None])
    ]
    for template, page, before, after in jobs:
        top = "../" * page.url.count("/")
        facts = {"page": page, "before": before, "after": after, "top": top}
        write(
            site / page.url, templates.get_template(template).render(facts, sections=sections)
        )
        for url, content in page.files.items():
            write(site / url, content)


def build(root: Path, site: Path) -> list[str]:
    """Replace the folder `site`, and return what is wrong with the new one."""
    if (
        site.exists()
        and not (site / MARKER).exists()
        and (site.is_file() or any(site.iterdir()))
    ):
        sys.exit(f"{site} is not an earlier build of the site. Name a new or empty folder.")
    vendor.fetch()
    problems: list[str] = []
    pages = render(root, public_names(problems))
    index = search_index(pages)
    vendor.typeset(pages)

    if site.exists():
        shutil.rmtree(site)
    write(site / MARKER, index)
    shutil.copytree(HERE / "assets", site / "assets", dirs_exist_ok=True)
    colours = HtmlFormatter(style="xcode").get_token_style_defs(".code")
    write(site / "assets/code.css", "\n".join(colours))
    vendor.copy_into(site / "assets")
    write_pages(pages, site)
    problems += [f"{page.url}: {problem}" for page in pages for problem in page.problems]
    return problems + check(site)
