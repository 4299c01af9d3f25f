"""The folders that `hetnb exam`, `hetnb project` and `hetnb rmarkdown` write.

In each, students/ is to hand out, and all that lies beside it is the instructor's.
"""

from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from hetnb.base.arguments import check_count
from hetnb.base.errors import InputError
from hetnb.course.exam.paper import exam
from hetnb.course.gradebook import as_text
from hetnb.course.handout import write_new
from hetnb.course.labs import answer_key
from hetnb.course.project import project, project_key
from hetnb.course.rmarkdown import as_csv, file_name, r_files, relinked


def for_spreadsheet(key: pd.DataFrame) -> str:
    """With a mark that tells Excel it is UTF-8, and with each ID kept as text."""
    return "\ufeff" + as_csv(key.rename(index=as_text), index=True)


def exam_files(seed: str, questions: Sequence[str] | None, versions: int) -> dict[str, str]:
    made = {}
    for version in range(1, check_count(versions, "--versions") + 1):
        paper = exam(seed, questions, version=version)
        made[f"students/paper{version}.html"] = paper.to_html()
        made[f"solutions{version}.html"] = paper.solutions.to_html()
        made[f"key{version}.csv"] = for_spreadsheet(paper.to_frame())
    return made


def project_files(
    students: Sequence[str], notebooks: Path, *, term: str | None, book: str | None
) -> dict[str, str]:
    brief = (notebooks / "course" / "project.md").read_text(encoding="utf-8")
    made = {"students/project.md": relinked(brief, "course", book)}
    for student in students:
        table = as_csv(project(student, term=term), index=True)
        made[f"students/project-{file_name(student)}.csv"] = table
    return made | {"key.csv": for_spreadsheet(project_key(students, term=term))}


def rmarkdown_files(
    number: int,
    students: Sequence[str],
    notebooks: Path,
    *,
    term: str | None,
    feedback: bool,
    book: str | None,
) -> dict[str, str]:
    made = r_files(number, students, notebooks, term=term, feedback=feedback, book=book)
    key = for_spreadsheet(answer_key(number, students, term=term))
    return {f"students/{name}": text for name, text in made.items()} | {"key.csv": key}


def write_folder(folder: Path, made: Mapping[str, str]) -> str:
    """Write into a new or empty folder, so that nothing is lost and no old key is left in it."""
    try:
        if folder.exists() and any(folder.iterdir()):
            raise InputError(f"{str(folder)!r} is not empty. Name another folder with --out.")
        for name, text in made.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            write_new(folder / name, text)
    except OSError as error:
        raise InputError(f"Cannot write in {str(folder)!r}: {error.strerror}.") from None
    return f"Wrote {len(made)} files. Hand out {folder / 'students'}, and keep the rest."
