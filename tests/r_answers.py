"""R's answers to calls, stored in reference/ with the script that made them.

After adding a call, record them again: `HETNB_RECORD_R=1 pytest FILE`, with Rscript on the PATH.
"""

import json
import os
import re
import subprocess
import tempfile
from pathlib import Path

import numpy as np

REFERENCE = Path(__file__).parent / "reference"


def record(name, setup, calls, tables):
    lines = [f'cat("=", sprintf("%.17g", numbers({{{call}}})), "\\n")' for call in calls]
    script = REFERENCE / f"{name}.R"
    script.write_text("\n".join([setup.strip(), *lines, ""]), encoding="utf-8")
    with tempfile.TemporaryDirectory() as folder:
        for file, table in tables.items():
            table.to_csv(Path(folder, file), index=False)
        done = subprocess.run(["Rscript", script], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    found = [[*map(float, line.split())] for line in re.findall("(?m)^= (.*)", done.stdout)]
    rows = [f"{json.dumps(call)}: {x}" for call, x in zip(calls, found, strict=True)]
    script.with_suffix(".json").write_text("{\n" + ",\n".join(rows) + "\n}\n", encoding="utf-8")


def r_answers(name, setup, calls, tables):
    """The numbers of each call, by its text. `setup` reads the tables and defines `numbers`."""
    if os.environ.get("HETNB_RECORD_R"):
        record(name, setup, list(dict.fromkeys(calls)), tables)
    stored = json.loads((REFERENCE / f"{name}.json").read_bytes())
    script = (REFERENCE / f"{name}.R").read_text(encoding="utf-8")
    assert script.startswith(setup.strip()) and not set(calls) - set(stored), __doc__
    return {call: np.array(values) for call, values in stored.items()}
