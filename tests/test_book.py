"""Every chapter has the book's shape, words and links."""

import re
from pathlib import Path

import nbformat
import pytest

NBS = Path(__file__).parent.parent / "nbs"
CHAPTERS = sorted(p for p in NBS.glob("[1-9]_*/**/*.ipynb") if "checkpoint" not in p.name)
SHAPE = [
    "**After this chapter you can**",
    "**You need**",
    "## Try it",
    "**Predict first.**",
    "**For a report.**",
    "## When it fails",
    "## Summary",
    "## Exercises",
    "## Checks",
    "## Sources, and where next",
]
each_chapter = pytest.mark.parametrize(
    "path", CHAPTERS, ids=lambda p: f"{p.parent.name}/{p.stem}"
)


def source(path, kind):
    return "\n".join(c.source for c in nbformat.read(path, 4).cells if c.cell_type == kind)


@each_chapter
def test_a_chapter_has_every_part(path):
    prose, code = source(path, "markdown"), source(path, "code")
    if prose.startswith("# Appendix:"):
        assert SHAPE[0] in prose and ".ipynb" in prose
    else:
        assert [part for part in SHAPE if part not in prose] == []
        assert prose.count("<details><summary>Solution") >= 2 and "hn.slider(" in code


@each_chapter
def test_links_lead_somewhere(path):
    links = re.findall(r"\]\(([^):#]+\.(?:ipynb|md|png))", source(path, "markdown"))
    assert [link for link in links if not (path.parent / link).exists()] == []


@each_chapter
def test_each_figure_is_saved_and_has_a_text_alternative(path):
    for cell in nbformat.read(path, 4).cells:
        drawn = any("image/png" in output.get("data", {}) for output in cell.get("outputs", []))
        assert drawn == bool(re.search(r"#\| fig-alt: |\balt=", cell.source)) or (
            "hn.explore" in cell.source or cell.cell_type == "markdown"
        ), cell.id


@each_chapter
def test_the_fields_terms_are_used(path):
    ours = r"null laws?|exact law|wild rows?|five parts|contest"
    assert re.findall(rf"(?i)\b(?:{ours})\b", source(path, "markdown")) == []
