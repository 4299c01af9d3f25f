"""Edit a notebook as text, and run it.

python tools/nb.py get NB > cells.py    the notebook as text, one `# %%` block a cell
python tools/nb.py put NB < cells.py    write that text back, format it, and export it
python tools/nb.py run NB [NB ...]      execute in a fresh kernel, and keep the outputs
"""

import hashlib
import re
import subprocess
import sys
from pathlib import Path

import nbformat
from nbformat import NotebookNode

ROOT = Path(__file__).resolve().parent.parent
KERNEL = {"name": "python3", "display_name": "python3", "language": "python"}
WIDGET = "application/vnd.jupyter.widget-view+json"


def get(path: Path) -> str:
    import jupytext

    nb = nbformat.read(path, 4)
    nb.metadata = {"jupytext": {"notebook_metadata_filter": "-all"}}
    for cell in nb.cells:
        cell.metadata["id"] = cell.id
    return jupytext.writes(nb, "py:percent")


def new_id(cell: NotebookNode, taken: set[str]) -> str:
    """Name a cell after what it defines, since ids show in the exported module."""
    defined = re.search(r"(?m)^(?:def|class) _*([A-Za-z0-9_]{1,50})", cell.source)
    name = defined[1] if defined else hashlib.sha1(cell.source.encode()).hexdigest()[:8]
    while name in taken:
        name += "_"
    return name


def put(path: Path, text: str) -> None:
    """Replace the cells. One whose source is unchanged keeps its outputs."""
    import jupytext

    nb = nbformat.read(path, 4) if path.exists() else nbformat.v4.new_notebook()
    old = {(cell.id, cell.source): cell for cell in nb.cells}
    cells = jupytext.reads(text, "py:percent").cells
    taken = {cell.metadata["id"] for cell in cells if "id" in cell.metadata}
    for cell in cells:
        cell.id = cell.metadata.pop("id", None) or new_id(cell, taken)
        taken.add(cell.id)
        cell.metadata = {k: v for k, v in cell.metadata.items() if k in ("tags", "slideshow")}
        if "outputs" in (same := old.get((cell.id, cell.source), {})):
            cell.outputs = same["outputs"]
    nb.cells = cells
    save(nb, path)


def save(nb: NotebookNode, path: Path) -> None:
    """Write a notebook without what changes from run to run."""
    nb.metadata = NotebookNode(kernelspec=KERNEL)
    for cell in nb.cells:
        if cell.cell_type == "code":
            cell.execution_count = None
            cell.outputs = [output for output in cell.outputs if tidy(output)]
    path.parent.mkdir(parents=True, exist_ok=True)
    nbformat.write(nb, path)


def tidy(output: NotebookNode) -> bool:
    """Strip an output of paths, addresses and widget ids. False if nothing is left."""
    if "execution_count" in output:
        output.execution_count = None
    if output.output_type == "stream":
        output.text = re.sub(r"(?m)^\S+:\d+: (\w+Warning: .*\n)(?:  .*\n)?", r"\1", output.text)
    if "metadata" in output:
        output.metadata = {}
    data = output.get("data", {})
    if "text/plain" in data:
        data["text/plain"] = re.sub(r" at 0x[0-9a-f]+", "", data["text/plain"])
    return data.pop(WIDGET, None) is None or "image/png" in data


def export(path: Path) -> None:
    """Format a notebook, and write its module as nbdev-export would."""
    from nbdev.export import nb_export

    for verb in (["check", "--select", "I", "--fix"], ["format"]):
        subprocess.run([sys.executable, "-m", "ruff", *verb, "-q", path], check=True)
    save(nbformat.read(path, 4), path)
    nb_export(str(path), str(ROOT / "hetnb"))


def execute(nb: NotebookNode, folder: Path, kernel: object = None) -> None:
    """In a fresh kernel, or in that of a kernel manager, which is left running."""
    import nbclient

    options = {"record_timing": False, "store_widget_state": False, "coalesce_streams": True}
    quiet = ["--log-level=ERROR", "--HistoryManager.hist_file=:memory:"]
    nbclient.execute(
        nb, cwd=str(folder), km=kernel, timeout=600, extra_arguments=quiet, **options
    )


def run(path: Path) -> None:
    nb = nbformat.read(path, 4)
    execute(nb, path.parent)
    save(nb, path)


def main(verb: str = "", *names: str) -> None:
    paths = [Path(name).resolve() for name in names]
    match verb, paths:
        case "get", [path]:
            sys.stdout.buffer.write(get(path).encode())
        case "put", [path]:
            put(path, sys.stdin.buffer.read().decode().replace("\r\n", "\n"))
            export(path)
        case "run", [_, *_]:
            for path in paths:
                run(path)
        case _:
            sys.exit(__doc__)


if __name__ == "__main__":
    main(*sys.argv[1:])
