"""Run the notebooks as a student gets them.

Installs a wheel of the project, with the `lab` extra and nothing else, in a new environment. Then
copies the notebooks out with `hetnb lab`, and runs each from top to bottom in a fresh kernel that
can reach nothing beyond this computer. With --quick a kernel is emptied and used again, which
saves importing the libraries each time. With --nbdev, nbdev is then added to that environment, and
its own `nbdev-test` runs every notebook of the project there, with its folded solutions.
"""

import argparse
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from importlib.metadata import version
from pathlib import Path

import nb as notebook_tool
import nbformat
from jupyter_client import AsyncKernelManager

ROOT = Path(__file__).resolve().parent.parent
GUARD = """
def _guard():
    import os, sys, hetnb

    def offline(event, arguments):
        if event in ("socket.connect", "socket.getaddrinfo"):
            address = arguments[1] if event == "socket.connect" else arguments
            if isinstance(address, tuple) and address[0] not in ("127.0.0.1", "localhost", "::1"):
                raise OSError("a notebook tried to use the network")

    assert hetnb.__file__.startswith(os.environ.get("HETNB_INSTALLED_IN", "")), hetnb.__file__
    if not hasattr(sys, "hetnb_offline"):
        sys.hetnb_offline = sys.addaudithook(offline)

_guard()
"""
LAB_SECONDS = 60


@cache
def kept_kernel() -> AsyncKernelManager:
    """This process's kernel. It ends when the process does."""
    return AsyncKernelManager()


def rehearse(path: Path, quick: bool) -> tuple[float, str]:
    """Run a notebook in place. Returns the seconds that it took, and its error if it has one."""
    nb, start = nbformat.read(path, 4), time.perf_counter()
    nb.cells.insert(0, nbformat.v4.new_code_cell(f"%reset -f\n%cd -q {path.parent}\n{GUARD}"))
    try:
        notebook_tool.execute(nb, path.parent, kept_kernel() if quick else None)
    except Exception as error:
        return time.perf_counter() - start, str(error)[-800:]
    del nb.cells[0]
    notebook_tool.save(nb, path)
    return time.perf_counter() - start, ""


def rehearse_all(
    lessons: Path, patterns: list[str], quick: bool
) -> tuple[list[Path], list[Path]]:
    """Run those whose path matches a pattern. Returns those that passed, and that failed."""
    found = sorted(path.relative_to(lessons) for path in lessons.rglob("*.ipynb"))
    paths = [path for path in found if re.search("|".join(patterns), path.as_posix())]
    passed, failed = [], []
    with ProcessPoolExecutor() as pool:
        for path, (seconds, problem) in zip(
            paths, pool.map(partial(rehearse, quick=quick), [lessons / p for p in paths])
        ):
            if path.name.startswith("lab") and seconds > LAB_SECONDS:
                problem = problem or f"a lab should take under {LAB_SECONDS} s"
            (failed if problem else passed).append(path)
            print(f"{seconds:5.1f} s  {path}  {problem}", flush=True)
    print(f"{len(passed)} passed, {len(failed)} failed", *failed, sep="\n  ")
    return passed, failed


def keep_outputs(run: Path, original: Path) -> None:
    """Unless the original has been edited meanwhile."""
    ours, theirs = (nbformat.read(path, 4).cells for path in (run, original))
    if [cell.source for cell in ours] == [cell.source for cell in theirs]:
        original.write_bytes(run.read_bytes())


def install(folder: Path) -> Path:
    """Make the environment that kernels now start in, and return its copy of the notebooks."""
    os.environ.pop("PYTHONPATH", None)
    uv, venv = [sys.executable, "-m", "uv", "-q"], folder / "venv"
    programs = venv / ("Scripts" if os.name == "nt" else "bin")
    python = programs / "python"
    for command in (
        [*uv, "venv", "--python", sys.executable, venv],
        [
            *uv,
            "pip",
            "install",
            "--python",
            python,
            "--reinstall-package",
            "hetnb",
            f"{ROOT}[lab]",
        ],
        [python, "-m", "ipykernel", "install", "--sys-prefix"],
        [programs / "hetnb", "lab", "lessons", "--copy-only"],
    ):
        subprocess.run(command, cwd=folder, check=True, stdout=subprocess.DEVNULL)
    os.environ.update(JUPYTER_PATH=str(venv / "share/jupyter"), HETNB_INSTALLED_IN=str(venv))
    return folder / "lessons"


def with_solutions(folder: Path) -> Path:
    """A copy of the notebooks, in which each folded solution is also a cell at the end."""
    copy = Path(shutil.copytree(ROOT / "nbs", folder / "nbs"))
    for path in copy.rglob("*.ipynb"):
        nb = nbformat.read(path, 4)
        texts = [cell.source for cell in nb.cells if cell.cell_type == "markdown"]
        for part in re.findall(r"(?s)<details>(.*?)</details>", "\n".join(texts)):
            codes = re.findall(r"(?s)```python\n(.*?)```", part)
            nb.cells += [nbformat.v4.new_code_cell(code) for code in codes]
        nbformat.write(nb, path)
    return copy


def nbdev_test(venv: Path) -> bool:
    """Whether the stock command passes, with no library beyond nbdev and the `lab` extra."""
    programs = venv / ("Scripts" if os.name == "nt" else "bin")
    pins = [f"{name}=={version(name)}" for name in ("nbdev", "execnb", "fastcore")]
    add = ["pip", "install", "--python", programs / "python", *pins]
    subprocess.run([sys.executable, "-m", "uv", "-q", *add], check=True)
    command = [programs / "nbdev-test", with_solutions(venv.parent)]
    return subprocess.run(command, cwd=ROOT).returncode == 0


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("patterns", nargs="*", help="run only notebooks whose path matches")
    parser.add_argument("--quick", action="store_true", help="use each kernel again")
    parser.add_argument("--nbdev", action="store_true", help="then run nbdev-test there")
    after = parser.add_mutually_exclusive_group()
    after.add_argument(
        "--keep", action="store_true", help="save the outputs in nbs/, except in the labs"
    )
    after.add_argument(
        "--into", type=Path, help="save copies, with every slider's frames, for the site"
    )
    options = parser.parse_args()
    os.environ["HETNB_FRAMES"] = "1" if options.into else ""
    with tempfile.TemporaryDirectory() as temporary:
        lessons = install(Path(temporary).resolve())
        passed, failed = rehearse_all(lessons, options.patterns, options.quick)
        for path in passed:
            if options.into:
                (options.into / path).parent.mkdir(parents=True, exist_ok=True)
                shutil.copy(lessons / path, options.into / path)
            elif options.keep and not path.name.startswith("lab"):
                keep_outputs(lessons / path, ROOT / "nbs" / path)
        if options.nbdev and not nbdev_test(lessons.parent / "venv"):
            return 1
    return int(bool(failed) or not passed)


if __name__ == "__main__":
    sys.exit(main())
