"""hetnb mark and hetnb assign, from the command line to the files that they write."""

import csv
import json
import os
import shutil
import sys
import types
from functools import cache
from importlib import util
from pathlib import Path

import nbformat
import pytest

import hetnb as hn
from hetnb.cli import main
from hetnb.course import handout
from hetnb.course.exercises import Exercise
from hetnb.course.labs import KEYS
from hetnb.course.printed import Printed, checks
from hetnb.course.record import MIME
from hetnb.course.roster import read_roster
from hetnb.course.saved import SavedCell, read_cells
from hetnb.course.written import prompts
from hetnb.launch import shipped_notebooks

SAVED = Path(__file__).parent / "saved"
CANVAS = """\
Student,ID,SIS User ID,SIS Login ID,Section,Lab 1 (55),Current Score
,,,,,Manual Posting,
    Points Possible,,,,,5.00,(read only)
"Lee, Ann",101,00123,ALee,A,4.00,80
"Núñez, Bo",102,00124,bn2,A,,70
"Roy, Cy",103,00125,cr3,B,,
"Sun, Di",104,00126,ds4,B,,
"Tam, Ed",105,00127,et5,B,,
"Student, Test",106,,9f8e7d,B,,
"""


def template(number):
    return handout.template(number, shipped_notebooks())


@cache
def exercises(number, student, term):
    return hn.lab(number, student, term=term)._exercises


def worked(student, answers=None, *, number=2, words="", term=None, feedback=True):
    """A lab as it is saved after a run. An answer that is not given here is right."""
    lab = hn.lab(number, student, term=term, feedback=feedback)
    lab._exercises = exercises(number, student, term)
    nb = json.loads(template(number).read_bytes())
    for cell in nb["cells"]:
        source = "".join(cell["source"]).replace('"demo"', json.dumps(student))
        cell["source"], last = source.replace(handout.BLANK, words), source.split("\n")[-1]
        if last.startswith("lab.check"):
            name = last.split('"')[1]
            shown = lab.check(name, (answers or {}).get(name, lab._exercises[name].answer))
        elif last in ("lab", "lab.progress()"):
            shown = lab if last == "lab" else lab.progress()
        else:
            continue
        cell["outputs"] = [{"data": {"text/plain": repr(shown), **shown._repr_mimebundle_()}}]
    return json.dumps(nb)


@pytest.fixture
def mark(tmp_path, monkeypatch, capsys):
    """Put these files in a folder and mark it. Gives the rows by ID, and what was printed."""
    monkeypatch.chdir(tmp_path)

    def run(files, *flags, number=2, folder="in"):
        for name, content in files.items():
            (path := Path("in", name)).parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        assert main(["mark", str(number), folder, *flags]) == 0
        return {row["SIS Login ID"]: row for row in rows("marks.csv")}, capsys.readouterr().out

    return run


def rows(name):
    with open(name, encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def page():
    return Path("marks.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("number", [n + 1 for n in range(len(KEYS)) if n + 1 != 4])
def test_a_right_lab_gets_every_point_and_its_sentences_are_shown(number, mark):
    marks, _ = mark({"a.ipynb": worked("s0", number=number, words="A fan.")}, number=number)
    names = list(exercises(number, "s0", None))
    assert [marks["s0"][name] for name in names] == ["1"] * len(names)
    assert marks["s0"][f"Lab {number}"] == str(len(names)) and "<p>A fan.</p>" in page()


def test_slips_and_carried_errors_are_scored_and_counted(mark):
    files = {
        "a.ipynb": worked("s0", {"2a": 0.5, "2b": 35, "2d": 9, "2e": ..., "2f": [1, 2]}),
        "b.ipynb": worked("s1", {"2d": 9}),
        "c.ipynb": worked("s2", {"2d": 3}),
    }
    row = mark(files)[0]["s0"]
    assert [row[f"2{x}"] for x in "abcdefg"] == ["0", "0.5", "1", "0", "0", "0", "1"]
    assert (row["Lab 2"], row["File"]) == ("2.5", "a.ipynb") and "2d: One too many" in row[
        "Slips"
    ]
    assert page().index(">2<td>2d<td>One too many") < page().index(">1<td>2d<td>Those are")
    assert mark({}, "--carried", "1")[0]["s0"]["Lab 2"] == "3"


def test_the_key_is_recomputed_so_a_borrowed_notebook_fails(mark):
    marks, _ = mark({"b.ipynb": worked("s0").replace("s0", "s1")})
    # 2b and 2c follow from the borrowed 2a, and 2d is the same for everybody.
    assert [marks["s1"][f"2{x}"] for x in "abcdefg"] == ["0", "0.5", "0.5", "1", "0", "0", "0"]


def test_a_class_with_every_kind_of_trouble(mark):
    Path("roster.csv").write_text(CANVAS, encoding="utf-8")
    files = {
        "leeann_101_1_lab2.ipynb": worked("alee", {"2g": ...}),
        "leeann_101_2_lab2-1.ipynb": worked("ALEE "),
        "nunezbo_LATE_102_3_lab2.ipynb": worked("bn2")[:900],
        "roycy_103_4_lab2.ipynb": template(2).read_bytes(),
        "Di Sun_77_assignsubmission_file/lab2.ipynb": worked("alee"),
        "visitor.ipynb": worked("s0"),
        "lab3.ipynb": template(3).read_bytes(),
        "empty.ipynb": "",
        "report.pdf": b"%PDF-1.4\xff",
        "other.ipynb": '{"cells": []}',
        "later.ipynb": worked("s0").replace('"version": 1', '"version": 2'),
        "mangled.ipynb": worked("s0").replace('"clicks": {}', '"clicks": 3'),
        ".ipynb_checkpoints/x.ipynb": "",
    }
    marks, said = mark(files, "--roster", "roster.csv")
    assert list(marks["bn2"].items())[:5] == [
        ("Student", "Núñez, Bo"),
        ("ID", "102"),
        ("SIS User ID", "00124"),
        ("SIS Login ID", "bn2"),
        ("Section", "A"),
    ]
    expected = {
        "ALee": ("7", "named after ds4"),
        "bn2": ("", "damaged"),
        "cr3": ("0", "Blank"),
        "ds4": ("", "Missing"),
        "et5": ("", "Missing"),
    }
    assert list(marks) == list(expected) and marks["ALee"]["File"].endswith("lab2-1.ipynb")
    for student, (total, words) in expected.items():
        assert marks[student]["Lab 2"] == total and words in marks[student]["Problems"]
    rest = {row["File"]: row for row in rows("marks_unmatched.csv")}
    assert rest["visitor.ipynb"]["Lab 2"] == "7" and len(rest) == 7
    for words in [
        *("Duplicate", "not on the roster", "is lab 3", "is empty", "not a notebook"),
        *("not one of the labs", "A newer hetnb", "its record"),
    ]:
        assert words in said and words in page()


def test_of_two_full_hand_ins_the_later_counts(mark):
    mark({"a.ipynb": worked("s0", {"2d": 9}), "b.ipynb": worked("s0")})
    os.utime("in/b.ipynb", (0, 0))
    assert mark({})[0]["s0"]["File"] == "a.ipynb"


def test_a_zip_file_is_a_folder_and_a_folder_may_hold_the_results(mark):
    marks, _ = mark({"x/a.ipynb": worked("s0").encode("utf-16")})
    assert mark({}, folder=shutil.make_archive("all", "zip", "in"))[0] == marks
    os.remove("all.zip")
    assert "no student" not in mark({}, folder=".")[1] and marks["s0"]["Lab 2"] == "7"


def test_a_check_outranks_a_stale_table_and_the_table_fills_its_gaps(mark):
    old, new = (json.loads(worked("s0", {"2d": df})) for df in (9, 8))
    new["cells"][-1] = old["cells"][-1]
    for cell in new["cells"]:
        if '"2a"' in cell["source"]:
            cell["outputs"] = []
    assert mark({"a.ipynb": json.dumps(new)})[0]["s0"]["Lab 2"] == "7"


def test_terms_and_feedback_unlike_the_rest_are_pointed_out(mark):
    files = {f"{s}.ipynb": worked(s, term="fall", feedback=False) for s in ("s1", "s2")}
    marks, _ = mark({**files, "s0.ipynb": worked("s0")})
    assert [row["Lab 2"] for row in marks.values()] == ["7"] * 3 and not marks["s1"]["Problems"]
    assert "not 'fall'" in marks["s0"]["Problems"] and "feedback on" in marks["s0"]["Problems"]
    assert [row["Lab 2"] for row in mark({}, "--term", "Fall")[0].values()] == ["2", "7", "7"]


def test_students_text_stays_text_and_is_never_run(mark):
    words = "<script>alert(1)</script> {{ 7 * 7 }} \x1b[2J\udc80"
    text = worked("=1+1", {"2a": "<b>"}, words=words)
    marks, said = mark({"@a.ipynb": text.replace("r2 = ...", "open('ran', 'w')  # <i>")})
    (row,) = marks.values()
    assert not any(cell.startswith(tuple("=+-@")) for cell in row.values())
    assert (row["Student"], row["File"]) == ("'=1+1", "'@a.ipynb")
    assert "&lt;script&gt;alert(1)&lt;/script&gt; {{ 7 * 7 }} \\x1b" in page()
    assert "&lt;i&gt;" in page() and "&lt;b&gt;" in page() and "<script" not in page()
    assert not Path("ran").exists()


@pytest.mark.parametrize(
    "name, points, first_right",
    [
        ("version1_lab1.json", "11111", "0 of the 1"),
        ("version1_lab2.json", "1111111", "0 of the 1"),
        ("version1_lab2_sanitised.html", "1111111", "0 of the 1"),
        ("version1_lab3.json", "110111", "1 of the 1"),
        ("version1_lab3_unrun.json", "000000", "0 of the 0"),
        ("version1_lab5.json", "11101", "0 of the 1"),
        ("record1_lab2.json", "1100000", "0 of the 1"),
    ],
)
def test_stored_hand_ins_keep_their_marks(name, points, first_right, mark):
    number = int(name.partition("lab")[2][0])
    row = mark({name: (SAVED / name).read_bytes()}, number=number)[0]["s0"]
    assert "".join(row[exercise] for exercise in exercises(number, "s0", None)) == points
    assert page().partition(" who answered")[0].endswith(first_right)
    assert ("<article>" in page()) == ("unrun" not in name) == (not row["Problems"])


def test_the_lab_that_a_student_saved_with_version_1(mark):
    saved = SAVED.parent.parent / "released" / "saved_lab2.ipynb"
    assert mark({"a.ipynb": saved.read_bytes()})[0]["abc12"]["Lab 2"] == "7"
    assert "I used the studentised" in page()


def test_a_printed_status_settles_only_what_the_printed_digits_cannot():
    exercise = Exercise("", 3.23512, "", {"ddof": 3.23534})
    statuses = [
        exercise.judge(Printed(text, status).given(exercise))[0]
        for text, status in [("3.235", "slip"), ("3.235", "right"), ("3.3", "right")]
    ]
    assert statuses == ["slip", "right", "wrong"]
    assert checks("3f: ✓ Right. You gave 7.9,\n4650.") == {"3f": Printed("7.9, 4650", "right")}


def test_writing_is_found_in_new_cells_and_without_ids():
    lab = read_cells(template(4).read_bytes())
    cells = []
    for cell in lab:
        cells.append(SavedCell("", cell.is_code, cell.source))
        if cell.source == handout.BLANK:
            cells += [SavedCell("", False, "One."), SavedCell("", True, "# Two.")]
    assert [prompt.answer(cells) for prompt in prompts(lab)] == ["One.\n\nTwo."] * 2
    assert [prompt.answer(lab) for prompt in prompts(lab)] == ["", ""]


@pytest.mark.parametrize(
    "text, handed_in, ids",
    [
        ("abc12\ns0\n", [], ["abc12", "s0"]),
        ("amy\nBob\n", ["amy"], ["amy", "bob"]),
        ("id\n00123\n00124\n", [], ["00123", "00124"]),
        ("00123\n00124\n", [], ["00123", "00124"]),
        ("Ann Lee;abc12\nBo Ng;s0\n", ["s0"], ["abc12", "s0"]),
        ("Name,ID number,Email address\nAnn,1,ab@x.edu\nBo,2,s0@x.edu\n", ["s0"], ["ab", "s0"]),
        (CANVAS, ["00124"], [f"0012{i}" for i in range(3, 8)]),
    ],
)
def test_rosters_as_people_keep_them(text, handed_in, ids, tmp_path):
    (tmp_path / "roster.csv").write_text(text, encoding="utf-8")
    assert read_roster(tmp_path / "roster.csv", handed_in).ids == ids


def test_a_roster_reports_what_it_leaves_out(tmp_path):
    (tmp_path / "roster.csv").write_text("name,id\nAnn,123\nBo,\nAnn again,123\n")
    roster = read_roster(tmp_path / "roster.csv")
    assert roster.by_id("00123") == "123" and roster.students["123"]["ID"] == ""
    assert "no id for Bo" in roster.notes[1] and "123 more than once" in roster.notes[2]


@pytest.mark.parametrize(
    "flags, words",
    [
        ("mark 99 in", "no lab 99"),
        ("mark 2 nowhere", "no folder"),
        ("mark 2 none", "no files"),
        ("mark 2 in --out m.html", ".csv"),
        ("mark 2 in --out r.csv --roster r.csv", "over the roster"),
        ("mark 2 in --roster r.csv", "--id-column"),
        ("mark 2 in --roster r.csv --id-column c", "not a column"),
        ("mark 2 in --carried 2", "from 0 to 1"),
        ("assign 2 --out r.csv", "Name another file"),
    ],
)
def test_refusals(flags, words, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    os.mkdir("none")
    Path("in").write_text("")
    Path("r.csv").write_text("a,b\nx,y\n")
    assert main(flags.split()) == 2 and words in capsys.readouterr().err


@pytest.mark.parametrize("number", range(1, len(KEYS) + 1))
def test_an_assigned_lab_opens_with_the_instructors_choices(number, tmp_path):
    flags = ["--term", 'Fall "27"', "--no-feedback", "--out", str(tmp_path / "lab.ipynb")]
    assert main(["assign", str(number), *flags]) == 0
    cells = nbformat.read(tmp_path / "lab.ipynb", 4).cells
    exec(next(cell.source for cell in cells if "hn.lab(" in cell.source), names := {})  # noqa: S102
    record = names["lab"]._repr_mimebundle_()[MIME]
    assert (record["term"], record["feedback"]) == ('fall "27"', False)


@pytest.mark.parametrize("source", ["", "https://example.edu/hetnb.whl"])
def test_the_first_cell_installs_on_colab_and_keeps_its_widgets(source, monkeypatch):
    text = handout.assigned(template(1), term=None, feedback=True, source=source)
    code = next(cell.source for cell in read_cells(text.encode()) if cell.is_code)
    calls, done = [], types.SimpleNamespace(returncode=0)
    monkeypatch.setattr("subprocess.run", lambda pip, **options: calls.append(pip[-1]) or done)
    monkeypatch.setattr(util, "find_spec", lambda name: None)
    exec(code, {})  # noqa: S102
    assert calls == []
    files = types.SimpleNamespace(upload=lambda: {"hetnb.whl": b""})
    monkeypatch.setitem(sys.modules, "google", types.ModuleType("google"))
    monkeypatch.setitem(sys.modules, "google.colab", types.SimpleNamespace(files=files))
    exec(code, {})  # noqa: S102
    assert calls[0] == (source or "hetnb.whl") and calls[1].startswith("ipywidgets==")
