"""Turn labs 1 to 3 into R Markdown, and run them in R.

python tools/course.py               also writes the students' versions, in nbs/course/r/
python tools/r_labs.py [RSCRIPT]     knits the solutions for several IDs, and records R's answers

A lab's prose, exercises, questions and order come from the instructor's notebook. Beside it,
NAME.r.toml has what only R needs:

[code]    R for each code cell, under the cell's id. A solution's check is added to it.
[words]   prose that is about Python, and what replaces it. In the first, … stands for anything.

A cell with no R, or words that are not in the notebook, stop the run: neither can drift unseen.
"""

import hashlib
import json
import re
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

import nbformat
from nbformat import NotebookNode

from hetnb.course.labs import key_of
from hetnb.course.rmarkdown import r_files

ROOT = Path(__file__).resolve().parent.parent
COURSE = ROOT / "nbs" / "course"
RECORD = ROOT / "tests" / "reference" / "r_labs.json"
STUDENTS = ["demo", "abc12", "xyz89", "00123", "s0", "zoë o'neil"]
HEAD = """\
---
title: {}
subtitle: {}
output:
  html_document:
    math_method: mathml
---"""
HAND_IN = """\
**To hand in:** press *Knit*, check your ID and your answers in the table below, and hand in the
HTML file."""


def sources() -> list[Path]:
    """The instructor's notebooks that have R beside them."""
    found = sorted((COURSE / "_instructor").glob("lab*.r.toml"))
    return [path.with_name(path.name.replace(".r.toml", ".ipynb")) for path in found]


def chunk(code: str) -> str:
    return f"```{{r}}\n{code}\n```"


def reworded(text: str, words: dict[str, str]) -> str:
    """Without its tables of R and Python, and with each passage replaced."""
    text = re.sub(r"(?m)^\| in R \| here \|\n(\|.*\n)+\n?", "", text)
    for old, new in words.items():
        pattern = r"\s+".join(".*?" if w == "…" else re.escape(w) for w in old.split())
        if not (found := re.search(pattern, text, re.S)):
            raise ValueError(f"The notebook no longer says {old!r}. Mend its .r.toml file.")
        text = text[: found.start()] + new + text[found.end() :]
    return text


def in_r(cell: NotebookNode, number: int, code: dict[str, str], solved: bool) -> str:
    """One cell, as Markdown."""
    blank = "solution" in cell.metadata.get("tags", []) and not solved
    if cell.cell_type == "markdown":
        return "*Write your answer here.*" if blank else str(cell.source)
    if cell.source == "lab.progress()":
        return f"{HAND_IN}\n\n{chunk('progress()')}"
    if asked := re.fullmatch(r'lab\.clicker\("(.+)"\)', cell.source):
        question = key_of(number).QUESTIONS[asked[1]]
        vote = f'vote("{asked[1]}", "{question.right * solved}")'
        choices = "\n".join(map("{}.  {}".format, question.letters, question.choices))
        return f"**Question {asked[1]}.** {question.text}\n\n{choices}\n\n{chunk(vote)}"
    if cell.id not in code:
        raise ValueError(
            f"Cell {cell.id} of lab {number} has no R. Add it to the .r.toml file."
        )
    if check := re.search(r'lab\.(check\("\w+", (\w+)\))\Z', cell.source):
        return chunk(f"{f'{check[2]} <- NA' if blank else code[cell.id]}\n\n{check[1]}")
    return chunk(code[cell.id])


def r_markdown(source: Path, solved: bool = False) -> str:
    """A lab for the student, or with its solutions. Links start from nbs/course/r/."""
    r = tomllib.loads(source.with_suffix(".r.toml").read_text(encoding="utf-8"))
    first, *cells = nbformat.read(source, 4).cells
    titles = (json.dumps(line[2:], ensure_ascii=False) for line in first.source.split("\n\n"))
    parts = [
        in_r(cell, int(source.name[3]), r["code"], solved)
        for cell in cells
        if "instructor" not in cell.metadata.get("tags", [])
    ]
    return reworded("\n\n".join([HEAD.format(*titles), *parts]) + "\n", r["words"])


def write_all() -> None:
    for source in sources():
        path = COURSE / "r" / f"{source.stem}.Rmd"
        path.write_text(r_markdown(source), encoding="utf-8", newline="\n")


def fingerprint(source: Path) -> str:
    """Of all the R that a solved lab runs."""
    chunks = re.findall(r"(?s)```\{r\}(.*?)```", r_markdown(source, solved=True))
    code = "".join(chunks) + (COURSE / "r" / "lab.R").read_text(encoding="utf-8")
    return hashlib.sha256(code.encode()).hexdigest()[:12]


KNIT = """
for (file in list.files(pattern = "^run.*Rmd$")) {
  run <- new.env()
  rmarkdown::render(file, envir = run, quiet = TRUE)
  write.csv(.lab$marks, sub("Rmd$", "csv", file))
}
cat(R.version.string)
"""


def knit(source: Path, rscript: str, folder: Path) -> dict[str, object]:
    """Knit the blank lab, and the solved one for each student. Returns what R marked."""
    import pandas as pd

    for name, text in r_files(int(source.name[3]), STUDENTS, ROOT / "nbs").items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")
    solved = r_markdown(source, solved=True)
    texts = {s: solved.replace('student = "demo"', f'student = "{s}"') for s in STUDENTS}
    texts["blank"] = (folder / f"{source.stem}.Rmd").read_text(encoding="utf-8")
    for i, text in enumerate(texts.values()):
        (folder / f"run{i}.Rmd").write_text(text, encoding="utf-8")
    version = subprocess.check_output([rscript, "-e", KNIT], cwd=folder, text=True)
    marks = {
        who: pd.read_csv(folder / f"run{i}.csv", index_col=0, dtype=str, na_filter=False)
        for i, who in enumerate(texts)
    }
    rows = {who: {n: " | ".join(row) for n, row in t.iterrows()} for who, t in marks.items()}
    return {"r": version, "fingerprint": fingerprint(source), "marks": rows}


def main(rscript: str = "Rscript") -> None:
    record = {}
    for source in sources():
        with tempfile.TemporaryDirectory() as folder:
            record[source.stem] = knit(source, rscript, Path(folder))
    RECORD.write_text(json.dumps(record, indent=1) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main(*sys.argv[1:])
