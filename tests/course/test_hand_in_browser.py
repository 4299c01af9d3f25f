"""Lab 2 in a real JupyterLab with its default settings, offline: done, handed in and marked.

Only some of its cells are kept, for speed. tools/hub.py works the whole lab.
"""

import os
import re

import browser
import nbformat
import pandas as pd
import pytest
from student import Student

from hetnb.cli import main

pytestmark = pytest.mark.xdist_group("browser")
KEPT = r'hn\.lab|"2[ab]"|"2\.[14]"|your report|your answer\.|To hand in|lab\.progress'
OPEN = 'import hetnb as hn\nlab = hn.lab(2, student="s0")\nlab'


@pytest.fixture
def student(tmp_path):
    if lacking := browser.missing():
        give_up = pytest.fail if os.environ.get("HETNB_NEED_BROWSER") else pytest.skip
        give_up(f"The browser tests need {', '.join(lacking)}.")
    assert main(["assign", "2", "--out", str(path := tmp_path / "lab2.ipynb")]) == 0
    nb = nbformat.read(path, 4)
    nb.cells = [cell for cell in nb.cells if re.search(KEPT, cell.source)]
    nbformat.write(nb, path)
    arguments = [
        *("-m", "jupyterlab", "--no-browser", "--allow-root", "--ip=127.0.0.1"),
        f"--port={browser.free_port()}",
        "--LabApp.news_url=None",
        "--LabApp.extension_manager=readonly",
    ]
    with browser.chromium() as chromium, browser.server(arguments, tmp_path) as server:
        student = Student(chromium.new_page(viewport={"width": 1200, "height": 900}))
        student.page.goto(server.address.replace("/lab?", "/lab/tree/lab2.ipynb?"))
        yield student


def test_what_a_student_types_and_clicks_reaches_the_marks(student, tmp_path):
    student.idle()
    student.fill("hn.lab(2", OPEN)
    student.fill('lab.check("2a"', 'lab.check("2a", 0.215)')
    student.fill('lab.check("2b"', 'lab.check("2b", 70 * 0.215)')
    student.fill("write your answer", "Large houses vary more.")
    student.run_all()
    student.click("2.1", "A")
    student.click("2.1", "B")
    student.save()

    student.menu("Kernel", "Shut Down Kernel")  # and come back another day
    student.page.reload()
    student.idle()
    question = student.cell('lab.clicker("2.1")')
    lost = question.get_by_text("model not found")
    lost.wait_for(state="attached")
    shown = "e => [getComputedStyle(e).fontSize, getComputedStyle(e, '::before').content]"
    size, instead = lost.evaluate(shown)
    assert size == "0px" and "Run > Run All Cells" in instead
    assert "Your answer: B." in question.inner_text()

    student.run_all()
    student.click("2.4", "C")  # after the table of progress was made
    student.save()
    student.download(tmp_path / "in" / "mine.ipynb")

    assert main(["mark", "2", str(tmp_path / "in"), "--out", str(tmp_path / "m.csv")]) == 0
    (row,) = pd.read_csv(tmp_path / "m.csv").to_dict("records")
    assert [row[name] for name in ("Student", "Lab 2", "2a", "2b", "2c")] == ["s0", 2, 1, 1, 0]
    page = (tmp_path / "m.html").read_text(encoding="utf-8")
    assert "Large houses vary more." in page
    tallies = [line[:10] for line in page.split("<p>") if "who answered" in line]
    assert tallies[:4] == ["0 of the 1", "0 of the 0", "0 of the 0", "1 of the 1"]
