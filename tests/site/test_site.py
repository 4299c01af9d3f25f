"""What the site's builder does before and after Quarto. test_built_site.py runs Quarto."""

import inspect
import os
import re
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from nbformat.v4 import new_code_cell as code
from nbformat.v4 import new_markdown_cell as text
from nbformat.v4 import new_notebook, new_output

import hetnb as hn
from hetnb.widgets.slider import FRAMES
from tools.website.build import build, read_pages
from tools.website.check import check
from tools.website.pages import Page, contents

ROOT = Path(__file__).parents[2]


def write(folder, name, *cells):
    (folder / name).parent.mkdir(parents=True, exist_ok=True)
    nbformat.write(new_notebook(cells=list(cells)), folder / name)


def pages_of(root, executed=None):
    return {page.url: page for page in read_pages(root, executed)[0]}


def outline(entries):
    return [e.get("text") or (e["section"], outline(e["contents"])) for e in entries]


def test_the_sidebar_is_in_reading_order():
    titles = {
        "2_detect/01_a": "First",
        "2_detect/09_b": "Appendix: last",
        "2_detect/more_tests/01_c": "Third",
        "2_detect/10_d": "Second",
        "7_new_part/1_weights/01_e": "Fourth",
        "course/lab1": "Lab",
        "glossary": "Glossary",
        "index": "hetnb",
    }
    pages = [Page(f"{name}.html", title=title) for name, title in titles.items()]
    detect = ["First", "Second", ("More tests", ["Third"]), "Appendix: last"]
    assert outline(contents(pages)) == [
        "The tour",
        ("2\u2002Is the variance constant?", detect),
        ("7\u2002New part", [("Weights", ["Fourth"])]),
        "Glossary",
        ("The course", ["Lab"]),
    ]


def test_an_executed_copy_is_shown_in_place_of_the_saved_outputs(tmp_path):
    for folder, word in ("nbs", "stale"), ("run", "fresh"):
        printed = new_output("stream", text=word)
        write(tmp_path / folder, "a.ipynb", text("# A"), code("x", outputs=[printed]))
    assert "stale" in pages_of(tmp_path)["a.html"].text
    assert "fresh" in pages_of(tmp_path, tmp_path / "run")["a.html"].text


def test_saved_errors_and_missing_titles_are_problems(tmp_path):
    failed = new_output("error", ename="KeyError", evalue="", traceback=[])
    write(tmp_path, "nbs/a.ipynb", text("Words."), code("x", outputs=[failed]))
    problems = pages_of(tmp_path)["a.html"].problems
    assert problems == ["an output is an error: KeyError", "has no title"]


def test_no_frames_are_committed():
    assert [p for p in ROOT.glob("nbs/**/*.ipynb") if FRAMES.encode() in p.read_bytes()] == []


def test_the_reference_has_every_name_and_what_real_results_offer(tmp_path):
    pages = pages_of(tmp_path).values()
    assert [problem for page in pages for problem in page.problems] == []
    pieces = re.split(r"\{#(\w+) \.entry\}", "".join(page.text for page in pages))
    entries = dict(zip(pieces[1::2], pieces[2::2]))
    for name in hn.__all__:
        assert ">>> import hetnb as hn" in entries[name], name

    fit = hn.ols("Species ~ Elevation + Adjacent", hn.datasets.load("gala"))
    better = hn.fgls(fit, "Elevation", form="power")
    for result in fit, better, better.variance, hn.white(fit), hn.diagnose(fit):
        for name in dir(result):
            member = inspect.getattr_static(result, name)
            if not name.startswith("_") and not isinstance(member, classmethod):
                assert f"`.{name}" in entries[type(result).__name__], (type(result), name)


def test_without_quarto_one_line_says_how_to_install_it(tmp_path):
    command = [sys.executable, ROOT / "tools/build_site.py", tmp_path]
    done = subprocess.run(
        command, env=os.environ | {"PATH": ""}, capture_output=True, text=True
    )
    (line,) = done.stderr.splitlines()
    assert done.returncode == 1 and "install -c conda-forge quarto" in line


@pytest.mark.parametrize(
    "html, problem",
    [
        ('<a href="sub/b.html#here">a</a><a href="https://example.org">b</a>', None),
        ('<img src="data:image/png;base64,AA" alt="A"><a href="#">top</a>', None),
        ('<img src="data:image/png;base64,AA">', "no alt text"),
        ('<img src="data:image/png;base64,AA" alt=" ">', "no alt text"),
        ('<a href="sub/c.html">a</a>', "broken link"),
        ('<a href="sub/">file:// shows no index</a>', "broken link"),
        ('<a href="/sub/b.html">file:// has another root</a>', "broken link"),
        ('<a href="../outside.html">a</a>', "broken link"),
        ('<img src="gone.png" alt="A">', "broken link"),
        ('<a href="sub/b.html#there">a</a>', "broken anchor"),
        ('<a href="#here">a</a>', "broken anchor"),
        ('<script src="https://example.org/a.js"></script>', "network"),
        ('<link rel="stylesheet" href="//example.org/a.css">', "network"),
        ('<img srcset="sub/b.html 1x, https://example.org/a.png 2x" alt="A">', "network"),
        ('<iframe src="https://example.org"></iframe>', "network"),
        ('<style>@import "https://example.org/a.css";</style>', "network"),
        ('<p style="background: url(https://example.org/a.png)">a</p>', "network"),
    ],
)
def test_the_check(tmp_path, html, problem):
    site = tmp_path / "site"
    (site / "sub").mkdir(parents=True)
    for path in site / "sub/b.html", tmp_path / "outside.html":
        path.write_text('<h1 id="here">B</h1>')
    (site / "a.html").write_text(html)
    assert [problem in line for line in check(site)] == ([True] if problem else [])


def test_the_check_reads_style_sheets(tmp_path):
    (tmp_path / "a.css").write_text("@font-face { src: url('https://example.org/a.woff2') }")
    assert check(tmp_path) == ["a.css: loads from the network: https://example.org/a.woff2"]


def test_a_folder_of_other_files_is_not_replaced(tmp_path):
    (tmp_path / "thesis.txt").write_text("mine")
    with pytest.raises(SystemExit, match="not an earlier build"):
        build(tmp_path, tmp_path)
    assert (tmp_path / "thesis.txt").read_text() == "mine"
