"""Rerun the benchmarks, one after another: python tools/benchmark.py [NAME ...].

Each prints its ratios and rewrites its table in nbs/tables/. Use an otherwise idle machine.
"""

import subprocess
import sys
from pathlib import Path

FOLDER = Path(__file__).resolve().parent / "benchmarks"


def main(*names: str) -> int:
    known = sorted(path.stem for path in FOLDER.glob("*.py") if path.stem != "harness")
    if strangers := set(names) - set(known):
        sys.exit(
            f"No benchmark is named {', '.join(strangers)}. There are: {', '.join(known)}."
        )
    failed = 0
    for name in names or known:
        print(f"\n== {name}", flush=True)
        failed |= subprocess.run([sys.executable, FOLDER / f"{name}.py"]).returncode
    return failed


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
