"""From nbs/ and the package's docstrings, through Quarto, to a folder of pages."""

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import lxml.html

import hetnb

from . import cells, finish
from .check import check
from .pages import Page, contents, find_pages
from .reference import Reference

HERE = Path(__file__).parent
KATEX = "0.19.1"
CACHE = HERE.parent.parent / ".site_cache" / KATEX
MARKER = "assets/search-index.js"  # shows that a folder is a site, and so may be replaced
INSTALL = {
    "quarto": "Quarto: see https://quarto.org/docs/get-started, or run "
    "`micromamba install -c conda-forge quarto` and activate that environment",
    "node": "Node.js: see https://nodejs.org, or run `micromamba install -c conda-forge nodejs`",
    "npm": "npm: it comes with Node.js, from https://nodejs.org",
}


def missing() -> str:
    """One line on the first program that is needed and absent, or nothing."""
    return next(
        (f"The site needs {how}." for n, how in INSTALL.items() if not shutil.which(n)), ""
    )


def katex() -> Path:
    """Fetched from npm once, and never committed."""
    folder = CACHE / "node_modules/katex"
    flags = ["--no-save", "--ignore-scripts", "--no-audit", "--no-fund", "--silent"]
    command = [str(shutil.which("npm")), "install", *flags, "--prefix", CACHE, f"katex@{KATEX}"]
    if not folder.exists() and subprocess.run(command).returncode:
        sys.exit("npm could not fetch KaTeX. The first build needs the network.")
    return folder


def write(path: Path, content: str | bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)


def read_pages(root: Path, executed: Path | None = None) -> tuple[list[Page], dict[str, str]]:
    """Every page as Markdown, and the url of each public name."""
    pages = find_pages(root / "nbs")
    for page in pages:
        assert page.source
        copy = executed and executed / page.source.relative_to(root / "nbs")
        cells.read(page, copy if copy and copy.exists() else page.source)
    names = sorted(hetnb.__all__, key=str.lower)
    reference = Reference({name: getattr(hetnb, name) for name in names}, pages)
    return pages + reference.pages(), reference.entries


def render(pages: list[Page], sidebar: object, project: Path) -> Path:
    """Run Quarto on these pages, and return the folder that it wrote."""
    shutil.copytree(HERE / "quarto", project)
    write(project / "_sidebar.yml", json.dumps({"website": {"sidebar": {"contents": sidebar}}}))
    for page in pages:
        head = {
            "title": page.title or page.url,
            "format": "revealjs" if page.is_deck else "html",
        }
        head |= {"subtitle": page.subtitle} if page.subtitle else {}
        lines = [
            f"{key}: {json.dumps(value, ensure_ascii=False)}" for key, value in head.items()
        ]
        write(
            (project / page.url).with_suffix(".md"),
            "\n".join(["---", *lines, "---\n", page.text]),
        )
    done = subprocess.run(
        [str(shutil.which("quarto")), "render", project], capture_output=True, text=True
    )
    if done.returncode:
        sys.exit(f"Quarto failed:\n{done.stderr[-2000:]}")
    if not (project / "index.md").exists():  # Quarto has made one that redirects
        (project / "_site/index.html").unlink(missing_ok=True)
    return project / "_site"


def refuse_unless_replaceable(site: Path) -> None:
    if (
        site.exists()
        and not (site / MARKER).exists()
        and (site.is_file() or any(site.iterdir()))
    ):
        sys.exit(f"{site} is not an earlier build of the site. Name a new or empty folder.")


def build(
    root: Path, site: Path, executed: Path | None = None, only: Sequence[str] = ()
) -> list[str]:
    """Replace the folder `site`, and return what is wrong with the new one.

    `executed` holds copies of the notebooks, whose outputs are shown in place of the saved ones.
    `only` keeps the pages whose path matches one of these patterns.
    """
    refuse_unless_replaceable(site)
    every, entries = read_pages(root, executed)
    pages = [page for page in every if re.search("|".join(only), page.url)]
    pages.append(
        Page(
            "search.html",
            title="Search",
            text='<p id="count" role="status"></p><ol id="found"></ol>',
        )
    )
    sidebar, cores = contents(every), min(os.cpu_count() or 1, 1 + len(pages) // 10)
    with (
        tempfile.TemporaryDirectory() as work,
        ThreadPoolExecutor() as pool,
    ):  # Quarto uses one core
        shares = [
            pool.submit(render, pages[i::cores], sidebar, Path(work, str(i)))
            for i in range(cores)
        ]
        folders = [share.result() for share in shares]
        shutil.rmtree(site, ignore_errors=True)
        write(site / MARKER, "")
        for folder in folders:
            unused = shutil.ignore_patterns("search.json", "*.map")
            shutil.copytree(folder, site, ignore=unused, dirs_exist_ok=True)

    html, index = {}, []
    for page in pages:
        tree = lxml.html.document_fromstring((site / page.url).read_text(encoding="utf-8"))
        finish.link(tree, page, root, entries)
        finish.furnish(tree, page)
        index += finish.sections(tree, page) if page.url != "search.html" else []
        html[page.url] = lxml.html.tostring(tree, encoding="unicode", doctype="<!DOCTYPE html>")
    problems = finish.typeset(html, str(shutil.which("node")), katex())
    for page in pages:
        problems += [f"{page.url}: {problem}" for problem in dict.fromkeys(page.problems)]
        for url, content in (page.files | {page.url: html[page.url]}).items():
            write(site / url, content)
    write(site / MARKER, f"const SECTIONS = {json.dumps(index)};\n")
    shutil.copytree(HERE / "assets", site / "assets", dirs_exist_ok=True)
    shutil.copytree(katex() / "dist/fonts", site / "assets/katex/fonts")
    for name in ("LICENSE", "dist/katex.min.css"):
        shutil.copy(katex() / name, site / "assets/katex")
    return sorted(
        problems + check(site, {site / page.url for page in every if page not in pages})
    )
