"""Run the notebooks as a student gets them: python tools/rehearse.py [PART OF A NAME ...].

Installs the project in a temporary folder, copies the notebooks out with `hetnb lab`, and runs each
from top to bottom in a fresh kernel that can reach nothing beyond this computer.
"""

import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import nbclient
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
    """The seconds that a notebook takes, and its error if it has one."""
    nb, start, problem = nbformat.read(path, 4), time.perf_counter(), ""
    nb.cells.insert(0, nbformat.v4.new_code_cell(GUARD))
    try:
        nbclient.execute(
            nb, cwd=str(path.parent), timeout=600, extra_arguments=["--log-level=ERROR"]
        )
    except Exception as error:
        problem = str(error)[-800:]
    return time.perf_counter() - start, problem


def install(folder: Path) -> Path:
    """Install into a folder, and return where the notebooks were copied to."""
    pip = [sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--no-build-isolation"]
    subprocess.run([*pip, "--target", folder / "site", ROOT], check=True)
    os.environ["PYTHONPATH"] = str(folder / "site")
    lab = [sys.executable, folder / "site" / "bin" / "hetnb", "lab", "lessons", "--copy-only"]
    subprocess.run(lab, cwd=folder, check=True)
    return folder / "lessons"


def main(*names: str) -> int:
    failed = 0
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
            failed += bool(problem)
            print(f"{seconds:5.1f} s  {path.relative_to(lessons)}  {problem}", flush=True)
    print(f"{len(paths) - failed} passed, {failed} failed")
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
