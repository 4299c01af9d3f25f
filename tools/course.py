"""Write the students' labs from the instructor's, and their R versions (see r_labs.py).

python tools/course.py

The sources are nbs/course/_instructor/lab*.ipynb. A cell's tag says what a student gets:

instructor   nothing
solution     code: a blank for the variable in its last line, `lab.check("2a", variable)`
             text: a place to write
no tag       the cell, without its outputs

The students' labs are one folder higher, so their links to the chapters lose one "../". Each
gains the shared cells of hetnb/course/handout.py: for Colab, for reopening, and for handing in.
"""

import re
from pathlib import Path

import nbformat
from nbformat import NotebookNode

from hetnb.course import handout

COURSE = Path(__file__).resolve().parent.parent / "nbs" / "course"
CHECK = re.compile(r'lab\.check\("\w+", (\w+)\)')


def sources() -> list[Path]:
    return sorted((COURSE / "_instructor").glob("lab*.ipynb"))


def blank(cell: NotebookNode) -> str:
    """What stands in place of a solution."""
    if cell.cell_type == "markdown":
        return handout.BLANK
    last = cell.source.rstrip().rpartition("\n")[2]
    if not (check := CHECK.fullmatch(last)):
        raise ValueError(
            f'Solution {cell.id} must end in lab.check("2a", variable), not {last!r}.'
        )
    return f"{check[1]} = ...\n\n{last}"


def add_shared_cells(cells: list[NotebookNode], name: str) -> None:
    """Put two before the first code, and one before the last cell."""
    if cells[-1].source != "lab.progress()":
        raise ValueError(f"The last cell that students see in {name} must be lab.progress().")
    text, code = nbformat.v4.new_markdown_cell, nbformat.v4.new_code_cell
    first = next(i for i, cell in enumerate(cells) if cell.cell_type == "code")
    cells[first:first] = text(handout.REOPEN, id="reopen"), code(handout.COLAB, id="colab")
    cells.insert(-1, text(handout.HAND_IN, id="hand-in"))


def for_students(source: Path) -> NotebookNode:
    nb = nbformat.read(source, 4)
    nb.cells = [cell for cell in nb.cells if "instructor" not in cell.metadata.get("tags", [])]
    for cell in nb.cells:
        tags = cell.metadata.pop("tags", [])
        if strange := set(tags) - {"solution"}:
            raise ValueError(f"Cell {cell.id} of {source.name} has an unknown tag: {strange}.")
        if tags:
            cell.source = blank(cell)
        if cell.cell_type == "code":
            cell.outputs, cell.execution_count = [], None
        else:
            cell.source = cell.source.replace("](../../", "](../")
    add_shared_cells(nb.cells, source.name)
    return nb


if __name__ == "__main__":
    from r_labs import write_all

    for source in sources():
        nbformat.write(for_students(source), COURSE / source.name)
    write_all()
