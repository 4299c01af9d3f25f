"""Run the tests on other versions: python tools/versions.py oldest|newest [PYTEST ARGUMENTS].

oldest   the lowest version of each dependency that settings.ini allows, on Python 3.11
newest   the latest dependencies, on the newest Python that uv can find (or UV_PYTHON)

Each gets a throwaway environment. Needs uv, which the dev extra installs.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
UV = [sys.executable, "-m", "uv"]


def main(which: str = "", *arguments: str) -> int:
    if which not in ("oldest", "newest"):
        sys.exit(__doc__)
    python = "3.11" if which == "oldest" else os.environ.get("UV_PYTHON", ">=3.13")
    resolution = "lowest-direct" if which == "oldest" else "highest"
    with tempfile.TemporaryDirectory() as folder:
        inside = str(Path(folder, "Scripts" if os.name == "nt" else "bin", "python"))
        subprocess.run([*UV, "venv", "--seed", "--python", python, folder], check=True)
        install = ["pip", "install", "--python", inside, "--resolution", resolution]
        subprocess.run([*UV, *install, "-e", ".[test]"], cwd=ROOT, check=True)
        env = os.environ | {"NUMBA_CACHE_DIR": str(Path(folder, "numba"))}
        return subprocess.run(
            [inside, "-m", "pytest", "-q", *arguments], cwd=ROOT, env=env
        ).returncode


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
