"""Edit, export and run the notebooks.

python tools/nb.py get NB > cells.py    the notebook as text, one `# %%` block a cell
python tools/nb.py put NB < cells.py    write that text back, then sync the notebook
python tools/nb.py sync [NB ...]        format, and export to hetnb/
python tools/nb.py check                sync everything, and fail if that changed a file
python tools/nb.py run [NB ...]         execute in a fresh kernel, and keep the outputs
python tools/nb.py figures NB FOLDER    save the notebook's figures, to look at
"""

import base64
import hashlib
import re
import subprocess
import sys
from pathlib import Path

import nbformat
from nbformat import NotebookNode

ROOT = Path(__file__).resolve().parent.parent
PACKAGE = ROOT / "hetnb"
KERNEL = {"name": "python3", "display_name": "Python 3", "language": "python"}
WIDGET = "application/vnd.jupyter.widget-view+json"


def notebooks() -> list[Path]:
    found = (ROOT / "nbs").rglob("*.ipynb")
    return sorted(path for path in found if ".ipynb_checkpoints" not in path.parts)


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
    data = output.get("data", {})
    if "text/plain" in data:
        data["text/plain"] = re.sub(r" at 0x[0-9a-f]+", "", data["text/plain"])
    return data.pop(WIDGET, None) is None or "image/png" in data


def module_of(path: Path) -> Path | None:
    code = "\n".join(c.source for c in nbformat.read(path, 4).cells if c.cell_type == "code")
    target = re.search(r"(?m)^#\| *default_exp +(\S+)", code)
    return PACKAGE / (target[1].replace(".", "/") + ".py") if target else None


def ruff(paths: list[Path]) -> None:
    for verb in (["check", "--select", "I", "--fix"], ["format"]):
        if paths:
            subprocess.run([sys.executable, "-m", "ruff", *verb, "-q", *paths], check=True)


def sync(paths: list[Path]) -> None:
    from nbdev.export import nb_export

    ruff(paths)
    modules = []
    for path in paths:
        save(nbformat.read(path, 4), path)
        if module := module_of(path):
            nb_export(str(path), str(PACKAGE))
            modules.append(module)
    ruff(modules)


def remove_orphans() -> None:
    """Delete exported modules whose notebook is gone or renamed."""
    wanted = {module_of(path) for path in notebooks()}
    for module in set(PACKAGE.rglob("*.py")) - wanted:
        if module.name != "__init__.py":
            module.unlink()


def check() -> None:
    def contents() -> dict[Path, bytes]:
        return {path: path.read_bytes() for path in [*notebooks(), *PACKAGE.rglob("*.py")]}

    before = contents()
    main("sync")
    after = contents()
    if changed := sorted(
        p for p in before.keys() | after.keys() if before.get(p) != after.get(p)
    ):
        names = "".join(f"\n  {path.relative_to(ROOT)}" for path in changed)
        sys.exit(
            f"hetnb/ was out of step with nbs/. These are now rewritten; commit them:{names}"
        )


def execute(nb: NotebookNode, folder: Path) -> None:
    import nbclient

    options = {"record_timing": False, "store_widget_state": False, "coalesce_streams": True}
    quiet = ["--log-level=ERROR", "--HistoryManager.hist_file=:memory:"]
    nbclient.execute(nb, cwd=str(folder), timeout=600, extra_arguments=quiet, **options)


def run(path: Path) -> None:
    nb = nbformat.read(path, 4)
    execute(nb, path.parent)
    save(nb, path)


def figures(path: Path, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    outputs = [out for cell in nbformat.read(path, 4).cells for out in cell.get("outputs", [])]
    pictures = [out.data["image/png"] for out in outputs if "image/png" in out.get("data", {})]
    for number, picture in enumerate(pictures, 1):
        target = folder / f"{path.stem}-{number}.png"
        target.write_bytes(base64.b64decode(picture))
        print(target)


def main(verb: str = "", *names: str) -> None:
    paths = [Path(name).resolve() for name in names]
    match verb, paths:
        case "get", [path]:
            sys.stdout.write(get(path))
        case "put", [path]:
            put(path, sys.stdin.read())
            sync([path])
        case "sync", _:
            sync(paths or notebooks())
            if not paths:
                remove_orphans()
        case "check", []:
            check()
        case "run", _:
            for path in paths or notebooks():
                run(path)
        case "figures", [path, folder]:
            figures(path, folder)
        case _:
            sys.exit(__doc__)


if __name__ == "__main__":
    main(*sys.argv[1:])
