"""The lectures: notes on every slide, fifty minutes at most, and the book's own sliders."""

import re
from pathlib import Path

import nbformat
import pytest

import hetnb as hn
from hetnb.course.slides import chapter_slider

NBS = Path(__file__).parents[2] / "nbs"
LECTURES = sorted((NBS / "course" / "slides").glob("lecture*.ipynb"))
each_lecture = pytest.mark.parametrize("path", LECTURES, ids=lambda path: path.stem)


@each_lecture
def test_every_slide_has_notes_and_they_fit_the_hour(path):
    prose = [c for c in nbformat.read(path, 4).cells if c.cell_type == "markdown"][1:]
    kinds = [cell.metadata.slideshow.slide_type for cell in prose]
    assert kinds == ["slide", "notes"] * (len(prose) // 2)
    assert all(cell.source.startswith("## ") for cell in prose[::2])
    minutes = [int(re.match(r"\*\*Notes \((\d+) min\)", c.source)[1]) for c in prose[1::2]]
    assert 40 <= sum(minutes) < 50
    # The speaker's window has no style sheet for formulas.
    assert not any("$" in cell.source for cell in prose[1::2])


@each_lecture
def test_a_lecture_has_sliders_that_work_on_the_site_and_no_panel(path):
    code = [c for c in nbformat.read(path, 4).cells if c.cell_type == "code"]
    sliders = [cell for cell in code if re.search(r"(?m)^(hn\.|chapter_)slider\(", cell.source)]
    assert len(sliders) >= 4 and all("image/png" in c.outputs[-1].data for c in sliders)
    assert not any("hn.explore" in cell.source for cell in code)


def test_a_chapters_slider_starts_where_it_is_told(capsys):
    chapter = str(NBS / "5_outliers" / "01_masking.ipynb")
    assert chapter_slider(chapter, outliers=2).values == {"outliers": 2}
    assert capsys.readouterr().out == ""


def test_a_missing_chapter_or_slider_is_named():
    with pytest.raises(hn.InputError, match="hetnb lab"):
        chapter_slider("gone.ipynb")
    with pytest.raises(hn.InputError, match="no slider"):
        chapter_slider(str(NBS / "glossary.ipynb"))
