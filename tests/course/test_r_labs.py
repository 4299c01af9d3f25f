"""The R Markdown labs: in step with the notebooks, free of Python, and with the same answers.

R itself is not needed. `python tools/r_labs.py` knits the labs, and records what R answered.
"""

import io
import json
import re

import nbformat
import pandas as pd
import pytest

import hetnb as hn
from hetnb.course.rmarkdown import r_files
from tools import r_labs

RECORD = json.loads(r_labs.RECORD.read_text(encoding="utf-8"))
PYTHON = r"\b(?:hn|np|stats|lab|fit|better)\.[a-z_]{2}|Python|pandas|\bcell\b|panel|\.r2| @"
each_lab = pytest.mark.parametrize("source", r_labs.sources(), ids=lambda path: path.stem)


def test_labs_1_to_3_have_r_versions():
    assert [source.name[:4] for source in r_labs.sources()] == ["lab1", "lab2", "lab3"]


@each_lab
def test_it_is_in_step_and_asks_everything(source):
    text, lab = r_labs.r_markdown(source), hn.lab(int(source.name[3]))
    written = (r_labs.COURSE / "r" / f"{source.stem}.Rmd").read_text(encoding="utf-8")
    assert written == text, "Run python tools/course.py"
    blanks = re.findall(r'\{r\}\n(\w+) <- NA\n\ncheck\("(\w+)", \1\)', text)
    assert [name for _, name in blanks] == list(lab._exercises)
    assert re.findall(r'vote\("(.+)", ""\)', text) == list(lab._key.QUESTIONS)
    links = re.findall(r"\]\((\.\..+?)\)", text)
    assert len(links) >= 4 and all((r_labs.COURSE / "r" / to).exists() for to in links)


@each_lab
def test_r_gave_the_keys_answers(source):
    run = RECORD[source.stem]
    assert run["fingerprint"] == r_labs.fingerprint(source), "Run python tools/r_labs.py"
    assert set(run["marks"]["blank"].values()) == {" | to do"}
    for student in r_labs.STUDENTS:
        exercises = hn.lab(int(source.name[3]), student)._exercises
        for (name, exercise), mark in zip(
            exercises.items(), run["marks"][student].values(), strict=True
        ):
            given, status = mark.split(" | ")
            numbers = [float(number) for number in given.split(", ")]
            answer = list(exercise.answer) if len(numbers) == 2 else [exercise.answer]
            # 1c is a simulation, and 3e the end of another optimiser's search.
            slack = exercise.margin or (1e-5 if name == "3e" else 0)
            assert status == "right" and numbers == pytest.approx(answer, rel=1e-6, abs=slack)


@each_lab
def test_a_student_gets_the_same_table_and_reads_no_python(source):
    number = int(source.name[3])
    made = r_files(number, ["a/b"], r_labs.ROOT / "nbs", term="spring")
    table = pd.read_csv(io.StringIO(made[f"data/lab{number}-a%2Fb.csv"]))
    own = hn.lab(number, "a/b", term="spring").data
    assert table.to_dict("list") == own.to_dict("list")
    words = made[source.stem + ".Rmd"] + made[f"data/key-lab{number}-a%2Fb.csv"]
    assert re.findall(PYTHON, words + made[f"data/questions{number}.csv"]) == []


def test_the_key_for_r_accepts_what_follows_from_a_rounded_answer():
    key = pd.read_csv(
        io.StringIO(r_files(2, ["s0"], r_labs.ROOT / "nbs")["data/key-lab2-s0.csv"])
    )
    assert (
        15.05 in key.query("exercise == '2b' and status == 'right'")["first"].round(9).tolist()
    )


def test_a_change_to_the_notebook_cannot_pass_unseen():
    with pytest.raises(ValueError, match="has no R"):
        r_labs.in_r(nbformat.v4.new_code_cell("x = 1"), 1, {}, solved=False)
    with pytest.raises(ValueError, match="no longer says"):
        r_labs.reworded("Run the chunk.", {"Run … cell.": ""})
