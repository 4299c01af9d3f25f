"""The site's builder, on small notebooks made here. CI also builds the whole site."""

import base64
import inspect
import io
import shutil

import lxml.html
import nbformat
import pytest
from matplotlib.figure import Figure
from nbformat.v4 import new_code_cell as code
from nbformat.v4 import new_markdown_cell as text
from nbformat.v4 import new_notebook, new_output

import hetnb as hn

for needed in ("markdown_it", "mdit_py_plugins", "docstring_parser"):
    pytest.importorskip(needed)

from tools.website import vendor  # noqa: E402
from tools.website.build import build, public_names, render  # noqa: E402
from tools.website.check import check  # noqa: E402


def write(root, name, *cells):
    path = root / "nbs" / name
    path.parent.mkdir(parents=True, exist_ok=True)
    nbformat.write(new_notebook(cells=list(cells)), path)


def pages_of(root):
    return {page.url: page for page in render(root, {"ols": hn.ols})}


def tree(page):
    return lxml.html.fromstring(f"<main>{page.body}</main>")


def shows(**data):
    return [new_output("execute_result", {k.replace("_", "/"): v for k, v in data.items()})]


def test_a_derivation_stands_beside_its_code_and_outputs_are_kept(tmp_path):
    png = io.BytesIO()
    Figure(figsize=(2, 1), dpi=50).savefig(png)
    write(
        tmp_path,
        "3_detect/01_a.ipynb",
        text("# A test\n\nUse `hn.ols(f, d)`."),
        code("#| default_exp detect.a"),
        code("#| export\nimport math"),
        text("## The step\n\nHere $a_1 < b_1$."),
        code("#| export\ndef step(): ..."),
        code("#| hide\nhidden = 1", outputs=shows(text_plain="hidden")),
        code("panel", outputs=shows(image_png=base64.b64encode(png.getvalue()).decode())),
        code("#| echo: false\nunseen", outputs=shows(text_plain="<b>text</b>")),
    )
    page = pages_of(tmp_path)["3_detect/01_a.html"]
    html = tree(page)
    left, right = html.find_class("step")[0]
    assert left.findtext(".//x-tex") == "a_1 < b_1"
    assert "hetnb.detect.a" in right.text_content() and "def step" in right.text_content()
    assert "import math" in html.find_class("imports")[0].text_content()
    assert not any(word in page.body for word in ("hidden", "unseen", "#|", "<b>"))
    assert html.xpath("//img/@width") == ["100"]
    assert list(page.files.values()) == [png.getvalue()]
    assert html.xpath("//a/@href") == ["../reference/regression.html#ols"]
    assert (page.title, page.problems) == ("A test", [])


def test_solutions_stay_off_the_site_even_if_linked(tmp_path):
    write(tmp_path, "course/_solutions/lab1.ipynb", text("# Answers"))
    write(tmp_path, "course/lab1.ipynb", text("# Lab\n\n[see](_solutions/lab1.ipynb)"))
    pages = pages_of(tmp_path)
    assert [url for url in pages if url.startswith("course")] == ["course/lab1.html"]
    assert not pages["course/lab1.html"].files
    assert "stays off the site" in pages["course/lab1.html"].problems[0]


def test_pages_follow_the_parts_and_link_to_each_other(tmp_path):
    write(tmp_path, "index.ipynb", text("# Tour\n\n[on](5_remedy/b.ipynb#By-hand)"))
    write(tmp_path, "5_remedy/b.ipynb", text("# B\n## By hand\n## By hand"))
    write(tmp_path, "0_base/a.ipynb", text("# A"))
    pages = pages_of(tmp_path)
    assert [page.title for page in pages.values() if page.source] == ["Tour", "A", "B"]
    assert tree(pages["index.html"]).xpath("//a/@href") == ["5_remedy/b.html#by-hand"]
    assert tree(pages["5_remedy/b.html"]).xpath("//h2/@id") == ["by-hand", "by-hand-1"]


def test_stale_names_saved_errors_and_missing_titles_are_problems(tmp_path):
    failed = new_output("error", ename="KeyError", evalue="", traceback=[])
    write(tmp_path, "a.ipynb", text("Call `hn.gone()`."), code("x", outputs=[failed]))
    assert pages_of(tmp_path)["a.html"].problems == [
        "hn.gone is not a public name",
        "a saved output is an error: KeyError",
        "has no title",
    ]


def test_each_second_level_heading_starts_a_slide(tmp_path):
    write(
        tmp_path,
        "course/slides/one.ipynb",
        text("# Title\n\n## First\n\n```python\n## a comment\n```\n\n### Within"),
        code("#| echo: false\nunseen", outputs=shows(text_plain="42")),
        text("## Second"),
    )
    slides = [s.text_content() for s in tree(pages_of(tmp_path)["course/slides/one.html"])]
    assert [slide.split()[0] for slide in slides] == ["Title", "First", "Second"]
    assert "42" in slides[1] and "unseen" not in slides[1]


def test_the_reference_has_every_name_and_what_real_results_offer(tmp_path):
    problems = []
    pages = render(tmp_path, public_names(problems))
    assert problems + [problem for page in pages for problem in page.problems] == []
    entries = {s[0].get("id"): s for page in pages for s in tree(page).find_class("entry")}
    for name in hn.__all__:
        assert ">>> import hetnb as hn" in entries[name].text_content(), name

    fit = hn.ols("Species ~ Elevation + Adjacent", hn.datasets.load("gala"))
    better = hn.fgls(fit, "Elevation", form="power")
    for result in fit, better, better.variance, hn.white(fit), hn.diagnose(fit):
        listed = entries[type(result).__name__].text_content()
        for name in dir(result):
            member = inspect.getattr_static(result, name)
            if not name.startswith("_") and not isinstance(member, classmethod):
                assert f".{name}" in listed, (type(result), name)


@pytest.mark.parametrize(
    "html, problem",
    [
        ('<a href="sub/b.html#here">a</a><a href="https://example.org">b</a>', None),
        ('<img src="data:image/png;base64,AA"><a href="#">top</a>', None),
        ('<a href="sub/c.html">a</a>', "broken link"),
        ('<a href="sub/">file:// shows no index</a>', "broken link"),
        ('<a href="/sub/b.html">file:// has another root</a>', "broken link"),
        ('<a href="../outside.html">a</a>', "broken link"),
        ('<img src="gone.png">', "broken link"),
        ('<a href="sub/b.html#there">a</a>', "broken anchor"),
        ('<a href="#here">a</a>', "broken anchor"),
        ('<script src="https://example.org/a.js"></script>', "network"),
        ('<link rel="stylesheet" href="//example.org/a.css">', "network"),
        ('<img srcset="sub/b.html 1x, https://example.org/a.png 2x">', "network"),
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


@pytest.mark.skipif(
    not (shutil.which("node") and vendor.MODULES.exists()),
    reason="needs KaTeX, which tools/build_site.py fetches",
)
def test_formulas_are_typeset_and_bad_ones_reported(tmp_path):
    write(tmp_path, "a.ipynb", text("# A\n\n$a < b$ and $\\nosuch$\n\n$$\\sum_i e_i^2$$"))
    page = pages_of(tmp_path)["a.html"]
    vendor.typeset([page])
    assert [len(tree(page).find_class(name)) for name in ("katex", "katex-display")] == [2, 1]
    assert len(page.problems) == 1 and "nosuch" in page.problems[0]
