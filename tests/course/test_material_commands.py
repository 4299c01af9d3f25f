"""hetnb exam, hetnb project and hetnb rmarkdown, as an instructor types them."""

from pathlib import Path

import pandas as pd
import pytest

import hetnb as hn
from hetnb.cli import main


@pytest.fixture(autouse=True)
def roster(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("class.csv").write_text("Name,NetID\nAmy,00123\nBo,../B2\nCy,=1+1\n")


def files(folder):
    return {p.relative_to(folder).as_posix(): p for p in Path(folder).rglob("*") if p.is_file()}


def handed_out(folder):
    return "".join(p.read_text(encoding="utf-8") for p in files(f"{folder}/students").values())


def test_exam(capsys):
    assert main(["exam"]) == 0 and "forward_step" in capsys.readouterr().out
    assert (
        main(["exam", "blue kettle", "--questions", "white", "outliers", "--versions", "2"])
        == 0
    )
    assert len(files("exam")) == 6 and "Answer" not in handed_out("exam")
    paper = hn.exam("blue kettle", ["white", "outliers"], version=2)
    assert Path("exam/solutions2.html").read_text(encoding="utf-8") == paper.solutions.to_html()
    assert pd.read_csv("exam/key2.csv")["marks"].sum() == paper.marks


def test_project(capsys):
    assert (
        main(["project", "class.csv", "--term", "blue kettle", "--book", "https://b.test/"])
        == 0
    )
    assert "look up" not in capsys.readouterr().out and len(files("project")) == 5
    table = hn.read("project/students/project-..%2Fb2.csv")
    own = hn.project("../b2", term="blue kettle").reset_index()
    assert table.to_dict("list") == own.to_dict("list")
    key = pd.read_csv("project/key.csv", dtype=str)
    assert key["student"].tolist() == ["00123", "../b2", "'=1+1"]
    assert key["cause"][0] == hn.project_key("00123", term="blue kettle")["cause"].item()
    assert "(https://b.test/course/lab6_look_alikes.html)" in handed_out("project")
    assert "kettle" not in handed_out("project")


def test_rmarkdown_with_and_without_feedback():
    assert main(["rmarkdown", "2", "class.csv"]) == 0
    assert main(["rmarkdown", "2", "class.csv", "--no-feedback", "--out", "graded"]) == 0
    assert files("r-lab").keys() == files("graded").keys() >= {"students/data/gala.csv"}
    answer = f"{pd.read_csv('graded/key.csv')['2b'][0]:.12f}"[:9]
    assert answer in handed_out("r-lab") and answer not in handed_out("graded")
    assert "Isabela, by far" in handed_out("r-lab") and "Isabela, by far" not in handed_out(
        "graded"
    )
    assert "White (`2_detect/03_white`)" in handed_out("r-lab")


@pytest.mark.parametrize(
    "arguments, words",
    [
        (["rmarkdown", "4", "class.csv"], "no R version"),
        (["project", "nobody.csv"], "nobody.csv"),
        (["exam", "--questions", "white"], "Give a seed"),
        (["exam", "1", "--versions", "0"], "at least 1"),
        (["exam", "1", "--questions", "white", "--out", "."], "not empty"),
        (["exam", "1", "--questions", "white", "--out", "class.csv"], "Cannot write"),
    ],
)
def test_refusals_leave_nothing_behind(arguments, words, capsys):
    assert main(arguments) == 2 and words in capsys.readouterr().err
    assert list(files(".")) == ["class.csv"]
