"""Run the notebooks as a student gets them: python tools/rehearse.py [--keep] [PART OF A NAME ...].

Installs the project in a temporary folder, copies the notebooks out with `hetnb lab`, and runs each
from top to bottom in a fresh kernel that can reach nothing beyond this computer. --keep saves the
new outputs in nbs/, except in the students' labs.
"""

import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import nb as notebook_tool
import nbformat

ROOT = Path(__file__).resolve().parent.parent
LAB_SECONDS = 60
GUARD = """
def _guard():
    import os, sys, hetnb

    def offline(event, arguments):
        if event in ("socket.connect", "socket.getaddrinfo"):
            address = arguments[1] if event == "socket.connect" else arguments
            if isinstance(address, tuple) and address[0] not in ("127.0.0.1", "localhost", "::1"):
                raise OSError("a notebook tried to use the network")

    assert hetnb.__file__.startswith(os.environ["PYTHONPATH"]), hetnb.__file__
    sys.addaudithook(offline)

_guard()
"""


def rehearse(path: Path) -> tuple[float, str]:
    """Run a notebook in place. Returns the seconds that it took, and its error if it has one."""
    nb, start = nbformat.read(path, 4), time.perf_counter()
    nb.cells.insert(0, nbformat.v4.new_code_cell(GUARD))
    try:
        notebook_tool.execute(nb, path.parent)
    except Exception as error:
        return time.perf_counter() - start, str(error)[-800:]
    del nb.cells[0]
    notebook_tool.save(nb, path)
    return time.perf_counter() - start, ""


def keep_outputs(run: Path, original: Path) -> None:
    """Unless the original has been edited meanwhile."""
    ours, theirs = (nbformat.read(path, 4).cells for path in (run, original))
    if [cell.source for cell in ours] == [cell.source for cell in theirs]:
        original.write_bytes(run.read_bytes())


def install(folder: Path) -> Path:
    """Install into a folder, and return where the notebooks were copied to."""
    pip = [sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--no-build-isolation"]
    subprocess.run([*pip, "--target", folder / "site", ROOT], check=True)
    os.environ["PYTHONPATH"] = str(folder / "site")
    lab = [sys.executable, folder / "site" / "bin" / "hetnb", "lab", "lessons", "--copy-only"]
    subprocess.run(lab, cwd=folder, check=True)
    return folder / "lessons"


def main(*arguments: str) -> int:
    failed, names = 0, [argument for argument in arguments if argument != "--keep"]
    with tempfile.TemporaryDirectory() as temporary, ProcessPoolExecutor() as pool:
        lessons = install(Path(temporary))
        paths = [
            p
            for p in sorted(lessons.rglob("*.ipynb"))
            if any(n in str(p) for n in names or [""])
        ]
        for path, (seconds, problem) in zip(paths, pool.map(rehearse, paths)):
            if path.name.startswith("lab") and seconds > LAB_SECONDS:
                problem = problem or f"a lab should take under {LAB_SECONDS} s"
            if "--keep" in arguments and not problem and not path.name.startswith("lab"):
                keep_outputs(path, ROOT / "nbs" / path.relative_to(lessons))
            failed += bool(problem)
            print(f"{seconds:5.1f} s  {path.relative_to(lessons)}  {problem}", flush=True)
    print(f"{len(paths) - failed} passed, {failed} failed")
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
