"""KaTeX and reveal.js: fetched from npm once, copied into the site, and never committed."""

import json
import os
import re
import shutil
import subprocess
import sys
from html import unescape
from pathlib import Path

from .pages import Page

HERE = Path(__file__).parent
CACHE = HERE.parent.parent / ".site_cache"
MODULES = CACHE / "node_modules"
COPIED = {
    "katex": ["LICENSE", "dist/katex.min.css", "dist/fonts"],
    "reveal.js": ["LICENSE", "dist/reveal.js", "dist/reveal.css"],
}
FORMULA = re.compile(r"<x-tex (inline|display)>(.*?)</x-tex>", re.S)


def program(name: str) -> str:
    return shutil.which(name) or sys.exit(f"The site needs Node.js, but {name} is not on PATH.")


def fetch() -> None:
    """Install the versions in package.json, unless they are there."""
    wanted, stamp = (HERE / "package.json").read_bytes(), MODULES / ".installed"
    if stamp.exists() and stamp.read_bytes() == wanted:
        return
    CACHE.mkdir(exist_ok=True)
    (CACHE / "package.json").write_bytes(wanted)
    flags = ["--no-package-lock", "--ignore-scripts", "--no-audit", "--no-fund"]
    command = [program("npm"), "install", *flags, "--loglevel=error"]
    if subprocess.run(command, cwd=CACHE).returncode:
        sys.exit("npm could not fetch KaTeX and reveal.js. The first build needs the network.")
    stamp.write_bytes(wanted)


def copy_into(assets: Path) -> None:
    for package, names in COPIED.items():
        (assets / package).mkdir(parents=True)
        for name in names:
            source = MODULES / package / name
            copy = shutil.copytree if source.is_dir() else shutil.copy
            copy(source, assets / package / source.name)


def typeset(pages: list[Page]) -> None:
    """Replace every formula by KaTeX's HTML, so that a reader's browser has nothing to run."""
    for page in pages:  # punctuation joins the formula before it, or it could start a line
        page.body = re.sub(r"</x-tex>([.,;:])(?=\s|<)", r"\\text{\1}</x-tex>", page.body)
    formulas = sorted({found for page in pages for found in FORMULA.findall(page.body)})
    answer = subprocess.run(
        [program("node"), HERE / "typeset.js"],
        input=json.dumps([[unescape(tex), kind == "display"] for kind, tex in formulas]),
        env={**os.environ, "NODE_PATH": str(MODULES)},
        stdout=subprocess.PIPE,
        encoding="utf-8",
        check=True,
    )
    results = dict(zip(formulas, json.loads(answer.stdout)))
    for page in pages:
        for kind, tex in FORMULA.findall(page.body):
            if error := results[kind, tex].get("error"):
                page.problems.append(f"cannot typeset ${unescape(tex)}$: {error}")
        page.body = FORMULA.sub(lambda m: results[m[1], m[2]].get("html", m[2]), page.body)
