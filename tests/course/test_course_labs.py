"""The students' labs: in step with their sources, free of solutions, and fit to hand in.

test_notebooks.py runs both versions of every lab.
"""

import re
from pathlib import Path

import nbformat
import pytest
from nbconvert import HTMLExporter

import hetnb as hn
from hetnb.launch import copy_notebooks
from tools import course

each_lab = pytest.mark.parametrize("source", course.sources(), ids=lambda path: path.stem)


def text(nb):
    return "\n".join(cell.source for cell in nb.cells)


def pictures(nb):
    return len(
        re.findall(r'<img[^>]+src="data:image/png', HTMLExporter().from_notebook_node(nb)[0])
    )


def test_each_lab_has_one_source():
    students = sorted(path.name for path in course.COURSE.glob("*.ipynb"))
    assert students == [path.name for path in course.sources()] and len(students) == 6


@each_lab
def test_the_students_version_is_in_step(source):
    written = nbformat.read(course.COURSE / source.name, 4)
    assert written == course.for_students(source), "Run python tools/course.py"


@each_lab
def test_it_asks_everything_and_answers_nothing(source):
    nb, lab = nbformat.read(course.COURSE / source.name, 4), hn.lab(int(source.name[3]))
    checks = [cell.source for cell in nb.cells if "lab.check(" in cell.source]
    blanks = [re.fullmatch(r'(\w+) = \.\.\.\n\nlab\.check\("(\w+)", \1\)', c) for c in checks]
    assert all(blanks)
    assert [blank[2] for blank in blanks] == re.findall(r"\*\*Exercise (\w+)\.", text(nb))
    assert re.findall(r'(?m)^lab\.clicker\("(.+)"\)', text(nb)) == list(lab._key.QUESTIONS)
    assert not any(cell.get("outputs") for cell in nb.cells)
    for cell in nbformat.read(source, 4).cells:
        assert not (cell.metadata.get("tags") and cell.source in [c.source for c in nb.cells])
    assert "For the instructor" not in text(nb) and "assert" not in text(nb)


@pytest.mark.parametrize("tag, code", [("solutoin", "x = 1"), ("solution", "x = 1")])
def test_a_cell_that_could_leak_is_refused(tag, code, tmp_path):
    cell = nbformat.v4.new_code_cell(code, metadata={"tags": [tag]})
    nbformat.write(nbformat.v4.new_notebook(cells=[cell]), tmp_path / "lab.ipynb")
    with pytest.raises(ValueError, match=cell.id):
        course.for_students(tmp_path / "lab.ipynb")


def test_hetnb_lab_copies_no_solutions(tmp_path):
    copy_notebooks(tmp_path)
    copied = [
        path.read_text(encoding="utf-8") for path in (tmp_path / "course").rglob("*.ipynb")
    ]
    assert len(list((tmp_path / "course").glob("lab*.ipynb"))) == 6
    assert not any('"solution"' in nb or "default_exp course.key_" in nb for nb in copied)


@each_lab
def test_a_finished_lab_exports_with_its_figures(source):
    nb = nbformat.read(source, 4)
    code = "\n".join(cell.source for cell in nb.cells if cell.cell_type == "code")
    drawn = re.findall(
        r"(?m)^(?:hn\.(?:explore_\w+|\w+_plot)\(.*|.*\.plot\(\)|qq|figure)$", code
    )
    assert pictures(nb) == len(drawn) >= 2


def test_live_widgets_export_as_pictures_and_text():
    """As JupyterLab saves a notebook: with each widget's view, and without its state."""
    pytest.importorskip("ipykernel")
    import nbclient

    nb = nbclient.execute(nbformat.read(course.sources()[1], 4), store_widget_state=False)
    page = HTMLExporter().from_notebook_node(nb)[0]
    assert "widget-view+json" in nbformat.writes(nb) and pictures(nb) == 2
    assert "Question 2.1" in page and "7 of 7 are right" in page


@pytest.mark.parametrize(
    "path",
    [*sorted(course.COURSE.glob("lab*.ipynb")), *sorted(course.COURSE.glob("[_s]*/l*.ipynb"))],
    ids=lambda path: f"{path.parent.name}/{path.stem}",
)
def test_it_links_to_derivations_and_describes_its_pictures(path):
    nb = nbformat.read(path, 4)
    links = re.findall(r"\]\(([^):#]+\.ipynb)", text(nb))
    assert len(links) >= 4 and [to for to in links if not (path.parent / to).exists()] == []
    for cell in nb.cells:
        if any("image/png" in output.get("data", {}) for output in cell.get("outputs", [])):
            assert re.search(r"#\| fig-alt: |\balt=|chapter_slider", cell.source), cell.id


def test_a_lab_that_a_student_saved_with_version_1_still_runs_and_passes():
    """Its outputs are those of version 1. Never run it again in place."""
    pytest.importorskip("ipykernel")
    import nbclient

    def marks(nb):
        checks = [cell for cell in nb.cells if "lab.check(" in cell.source]
        return [cell.outputs[-1].data["text/plain"] for cell in checks]

    nb = nbformat.read(Path(__file__).parent.parent / "released" / "saved_lab2.ipynb", 4)
    saved = marks(nb)
    nbclient.execute(nb, store_widget_state=False)
    assert marks(nb) == saved and len(saved) == 7
    assert "7 of 7 are right" in nb.cells[-1].outputs[-1].data["text/plain"]
