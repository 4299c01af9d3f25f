"""The cells that every lab shares, and a copy of a lab as an instructor sets it."""

import json
from pathlib import Path

from hetnb.base.errors import InputError
from hetnb.course.draws import term_name
from hetnb.course.labs import check_lab

BLANK = "*Double-click here, and write your answer.*"

COLAB = """\
#| hide
# On Google Colab this installs hetnb. Anywhere else it does nothing.
import subprocess
import sys
from importlib import metadata, util

source = ""  # the address of hetnb, or nothing to upload your instructor's .whl file
if "google.colab" in sys.modules and not util.find_spec("hetnb"):
    from google.colab import files

    own = f"ipywidgets=={metadata.version('ipywidgets')}"  # Colab draws no other version
    for package in source or next(iter(files.upload())), own:
        pip = [sys.executable, "-m", "pip", "install", "-q", package]
        done = subprocess.run(pip, capture_output=True, text=True)
        if done.returncode:
            raise RuntimeError(f"hetnb was not installed. {done.stderr}")"""

REOPEN = """\
**Coming back to a saved lab?** Choose *Run > Run All Cells* first. Until then Python has forgotten
your work, and buttons and sliders may say "model not found". Your answers and clicks are kept."""

HAND_IN = """\
**To hand in:**

1. Choose *Run > Run All Cells*. If it stops at an error, mend that cell and run all again.
   Check your ID and your answers in the table below.
2. Choose *File > Save Notebook*.
3. Hand in this `.ipynb` file itself. If it is on a server, get it with *File > Download*.

Do not clear the outputs, and do not export to HTML or PDF: your answers are read from the outputs
of the saved notebook."""


def template(number: int, notebooks: Path) -> Path:
    """The students' version of a lab, among the shipped notebooks."""
    return next((notebooks / "course").glob(f"lab{check_lab(number)}_*.ipynb"))


def assigned(lab: Path, *, term: str | None, feedback: bool, source: str | None) -> str:
    """The text of a lab, with the instructor's choices in its first cells."""
    options = (
        f", term={json.dumps(name, ensure_ascii=False)}" if (name := term_name(term)) else ""
    )
    options += ", feedback=False" * (not feedback)
    changes = {'student="demo")': f'student="demo"{options})'}
    if source:
        changes['source = ""'] = f"source = {source!r}"
    notebook = json.loads(lab.read_bytes())
    for cell in notebook["cells"]:
        for old, new in changes.items():
            if cell["cell_type"] == "code":
                cell["source"] = [line.replace(old, new) for line in cell["source"]]
    return json.dumps(notebook, indent=1, ensure_ascii=False) + "\n"


def write_new(path: Path, text: str) -> None:
    """Write a file that does not exist yet, since one that does may hold somebody's work."""
    try:
        with path.open("x", encoding="utf-8", newline="\n") as file:
            file.write(text)
    except OSError as error:
        raise InputError(
            f"Cannot write {str(path)!r}: {error.strerror}. Name another file with --out."
        ) from None
