"""A small site, rendered by Quarto and opened from disk in a browser with no network.

Without Quarto, Node.js or a browser these tests skip, unless HETNB_NEED_BROWSER is set.
"""

import base64
import os
from pathlib import Path
from urllib.parse import unquote, urlsplit

import lxml.html
import nbformat
import pandas as pd
import pytest
from browser import chromium
from browser import missing as missing_for_browser
from nbformat.v4 import new_code_cell as code
from nbformat.v4 import new_markdown_cell as text
from nbformat.v4 import new_notebook, new_output

import hetnb as hn
from hetnb.widgets.slider import FRAMES
from tools.website.build import build, missing

pytestmark = pytest.mark.xdist_group("site")
CHAPTER, DECK = "2_detect/01_a.html", "course/slides/one.html"
SOLUTION = """<details><summary>Solution</summary>

It is $\\sum_i e_i^2$, by **hand**:

```python
assert 1 < 2
```
</details>"""
FAULTS = """# Faults

Call `hn.gone()` on $\\nosuch$. [Answers](course/_instructor/lab.ipynb), [none](none.ipynb),
[no section](2_detect/01_a.ipynb#Nowhere), [a section](2_detect/01_a.ipynb#By-hand-1),
[a table](tables/sizes.csv).
"""


def give_up(reason):
    (pytest.fail if os.environ.get("HETNB_NEED_BROWSER") else pytest.skip)(reason)


def shows(source, data):
    return code(source, outputs=[new_output("display_data", data)])


@pytest.fixture(scope="module")
def live():
    """The output of a figure with two sliders, as a kernel gives it with HETNB_FRAMES set."""

    def draw(ax, rho=0.5, shape="line"):
        ax.set_title(f"{rho} {shape}")

    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("HETNB_FRAMES", "1")
        figure = hn.slider(draw, rho=[0, 0.5, 1], shape=["line", "<b>U"], alt='A "fan" & more.')
        return figure._repr_mimebundle_()


@pytest.fixture(scope="module")
def built(tmp_path_factory, live):
    if reason := missing():
        give_up(reason)
    root, still = tmp_path_factory.mktemp("site"), {"image/png": live["image/png"]}
    wide = pd.DataFrame([range(1000, 1030)])
    notebooks = {
        "2_detect/01_a": [
            text("# White's test\n\n> Is it heteroscedastic?\n\nUse `hn.ols(f, d)`.\n- a\n- b"),
            code("#| default_exp detect.a"),
            code("#| export\nimport math"),
            text("## The step\n\nHere $a_1 < b_1$, if homoscedastic."),
            code("#| export\ndef step(): ..."),
            shows("#| hide\nsecret = 1", {"text/plain": "secret"}),
            shows('#| fig-alt: "Dots: a <fan>"\n#| code-fold: true\ndrawing = 1', still),
            shows("#| echo: false\nunseen", {"text/plain": "<b>text</b>" + " wide" * 60}),
            text("## By hand\n\nAs Breusch-Pagan, studentised.\n\n$$" + "x + " * 60 + "x$$"),
            shows("wide", {"text/html": wide.to_html()}),
            text(
                "## By hand\n\n"
                + "| column " * 20
                + "|\n"
                + "|---" * 20
                + "|\n"
                + "| 1 " * 20
                + "|"
            ),
            shows("hn.slider(draw)", live),
            text(SOLUTION),
        ],
        "course/slides/one": [
            text("# Title\n\n## First\n\n```python\n## a comment\n```\n\n### Within\n\n$x$"),
            text("## Second\n\n" + "A long paragraph.\n\n" * 8),
            shows("#| echo: false\nunseen", live),
            text("Say this.", metadata={"slideshow": {"slide_type": "notes"}}),
            text("## Third"),
            code("scan()", outputs=[new_output("stream", name="stderr", text="Compiling")]),
        ],
        "course/_instructor/lab": [text("# Answers")],
        "index": [text(FAULTS), shows("figure", still)],
    }
    for name, cells in notebooks.items():
        (path := root / f"nbs/{name}.ipynb").parent.mkdir(parents=True, exist_ok=True)
        nbformat.write(new_notebook(cells=cells), path)
    (root / "nbs/tables").mkdir()
    (root / "nbs/tables/sizes.csv").write_text("n\n1\n")
    return root / "out", build(root, root / "out", only=[CHAPTER, DECK, "^index"])


@pytest.fixture(scope="module")
def browser():
    if lacking := missing_for_browser():
        give_up(f"The browser tests need {', '.join(lacking)}.")
    with chromium() as running:
        yield running


@pytest.fixture
def visit(built, browser):
    """Opens a page from disk. The test fails if it has an error or asks for anything remote."""
    page, faults = browser.new_page(), []
    page.on("pageerror", lambda error: faults.append(error))
    page.on("console", lambda said: said.type == "error" and faults.append(said.text))
    page.on("request", lambda r: r.url.startswith(("file:", "data:")) or faults.append(r.url))

    def go(url, width=1440):
        page.set_viewport_size({"width": width, "height": 900})
        page.goto(f"{built[0].as_uri()}/{url}")
        return page

    yield go
    page.close()
    assert faults == []


def tree(built, url):
    return lxml.html.parse(built[0] / url).getroot()


def frame_shown(page, live):
    """Which of the slider's frames the picture is."""
    source = page.locator(".live img").evaluate("async i => (await i.decode(), i.currentSrc)")
    png = Path(unquote(urlsplit(source).path)).read_bytes()
    return live[FRAMES]["frames"].index(base64.b64encode(png).decode())


def test_every_fault_is_listed_at_once(built):
    expected = [
        "broken anchor: 2_detect/01_a.html#nowhere",
        "broken link: none.ipynb",
        "cannot typeset $\\nosuch$",
        "hn.gone is not a public name",
        "links to course/_instructor/lab.ipynb, which stays off the site",
        "picture 1, under “the top”, has no alt text",
    ]
    assert len(built[1]) == len(expected), built[1]
    assert all(
        line.startswith(f"index.html: {start}") for line, start in zip(built[1], expected)
    )


def test_linked_files_come_along_but_solutions_do_not(built):
    assert (built[0] / "files/nbs/tables/sizes.csv").read_text() == "n\n1\n"
    assert not list(built[0].rglob("*_instructor*"))


def test_a_chapter_keeps_its_outputs_and_obeys_its_directives(built):
    main = tree(built, CHAPTER).find(".//main")
    words = main.text_content()
    assert not any(word in words for word in ("secret", "unseen", "#|", ":::"))
    assert (
        "<b>text</b>" in words and "import math" in main.find_class("imports")[0].text_content()
    )
    assert main.xpath(".//img/@alt") == ["Dots: a <fan>", 'A "fan" & more.']
    assert main.xpath(".//code/a[text()]/@href") == ["../reference/regression.html#ols"]
    assert main.xpath("./ul/li/text()") == ["a", "b"]


def test_a_derivation_stands_beside_its_code(visit):
    page = visit(CHAPTER)
    left, right = page.locator(".step > .prose"), page.locator(".step > .exported")
    assert left.locator(".katex").count() == 1 and "def step" in right.inner_text()
    a, b = left.bounding_box(), right.bounding_box()
    assert a["y"] == b["y"] and a["x"] + a["width"] <= b["x"]


def test_the_sidebar_lists_the_sections_of_the_open_page(visit):
    link = visit(CHAPTER).locator(".sidebar-item #TOC a").first
    assert link.is_visible() and link.get_attribute("href") == "#the-step"


def test_solutions_and_folded_code_open_on_a_click(visit):
    page = visit(CHAPTER)
    solution = page.locator("details", has_text="Solution")
    folded = page.locator("details", has_text="drawing")
    parts = [solution.locator(s) for s in (".katex", "strong", "pre.python")] + [
        folded.locator("pre")
    ]
    assert not any(part.is_visible() for part in parts)
    for box in solution, folded:
        box.locator("summary").click()
    assert all(part.is_visible() for part in parts)


@pytest.mark.parametrize("url", [CHAPTER, "search.html?q=test", DECK])
def test_nothing_overflows_a_phone(visit, url):
    assert visit(url, 390).evaluate("document.documentElement.scrollWidth") == 390


@pytest.mark.parametrize("url", [CHAPTER, f"{DECK}#/second"])
def test_sliders_switch_frames_by_keyboard_and_mouse(visit, live, url):
    page = visit(url)
    rho, shape = (page.get_by_role("slider", name=name) for name in ("ρ", "shape"))
    assert frame_shown(page, live) == 2
    rho.press("ArrowRight")
    assert frame_shown(page, live) == 4
    page.keyboard.press("Tab")
    page.keyboard.press("End")
    assert frame_shown(page, live) == 5
    assert shape.get_attribute("aria-valuetext") == "<b>U"
    assert page.locator(".live img").get_attribute("alt").endswith("(ρ = 1, shape = <b>U)")
    rho.click(position={"x": 2, "y": 10})
    assert frame_shown(page, live) == 1


def test_a_deck_fits_its_slides_and_takes_the_keys_back_from_a_slider(visit, live):
    page = visit(f"{DECK}#/second")
    headings = page.locator(".slides > section > :is(h1, h2)").all_text_contents()
    assert headings == ["Title", "First", "Second", "Third"]
    page.get_by_role("slider", name="ρ").press("Home")
    assert page.evaluate("Reveal.getCurrentSlide().scrollHeight") <= 720
    for key, slide in ("Escape", "second"), ("ArrowRight", "third"), ("ArrowLeft", "second"):
        page.keyboard.press(key)
        assert page.evaluate("Reveal.getCurrentSlide().id") == slide
    assert frame_shown(page, live) == 0
    assert "Say this." in page.evaluate("Reveal.getSlideNotes()")
    assert not page.get_by_text("Say this.").is_visible() and "Compiling" not in page.content()


@pytest.mark.parametrize(
    "query, found",
    [
        ("heteroskedasticity", [CHAPTER]),
        ("homoskedastic", [f"{CHAPTER}#the-step"]),
        ("Breusch–Pagan studentized", [f"{CHAPTER}#by-hand"]),
        ("White’s heteroscedastic", [CHAPTER]),
        ("paragraph", [f"{DECK}#second"]),
        ("<img src=x> kurtosis", []),
    ],
)
def test_search_from_disk(visit, query, found):
    page = visit(CHAPTER)
    page.get_by_role("searchbox").fill(query)
    with page.expect_navigation():
        page.keyboard.press("Enter")
    assert query in page.locator("#count").inner_text()
    assert [a.get_attribute("href") for a in page.locator("#found a").all()] == found
