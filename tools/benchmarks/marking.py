"""`hetnb mark` on 200 students, for each of labs 1 to 3, in seconds of CPU time.

Each hand-in is the instructor's notebook with its figures, under another ID. It holds the demo
answers, so most are wrong, which is the longer way through a check. The command runs in a process
of its own, on one thread, and its time includes the imports.
"""

import json
import sys
import tempfile
import time
from pathlib import Path

from harness import TABLES, in_own_process, record

STUDENTS = 200


def command(number: str, folder: str) -> dict[str, float]:
    from hetnb.cli import main

    assert main(["mark", number, folder, "--out", f"{folder}/marks.csv"]) == 0
    assert len(Path(folder, "marks.csv").read_bytes().splitlines()) == STUDENTS + 1
    return {"seconds": time.process_time()}


def main() -> None:
    rows = []
    for number in "123":
        (source,) = (TABLES.parent / "course" / "_instructor").glob(f"lab{number}_*.ipynb")
        text = source.read_bytes()
        with tempfile.TemporaryDirectory() as folder:
            for i in range(STUDENTS):
                own = text.replace(b'"demo', b'"s%d' % i).replace(b"ID demo", b"ID s%d" % i)
                Path(folder, f"{i}.ipynb").write_bytes(own)
            seconds = in_own_process(__file__, number, folder)["seconds"]
        rows.append((f"lab {number}, seconds", seconds, "below 60"))
    record("marking", rows)


if __name__ == "__main__":
    print(json.dumps(command(*sys.argv[1:]))) if sys.argv[1:] else main()
