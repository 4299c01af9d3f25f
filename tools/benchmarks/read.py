"""hn.read beside pandas.read_csv, on clean files of 1,000,000 rows and 11 columns."""

import json
import sys
import tempfile
import time
import timeit
from pathlib import Path

import numpy as np
import pandas as pd
from harness import in_own_process, peak_mib, record

import hetnb as hn


def write(folder: Path) -> None:
    """One file of numbers, and one with a factor and some missing values."""
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.normal(size=(1_000_000, 11)).round(6)).add_prefix("x")
    table.to_csv(folder / "numbers.csv", index=False)
    table["x0"] = rng.choice(["north", "south", "east"], len(table))
    table["x10"] = table["x10"].mask(rng.random(len(table)) < 0.05)
    table.to_csv(folder / "mixed.csv", index=False)


def measure(reader: str, path: str) -> dict[str, float]:
    read = hn.read if reader == "hetnb" else pd.read_csv
    times = timeit.repeat(lambda: read(path), timer=time.process_time, number=1, repeat=4)
    return {"CPU time": min(times), "peak memory": peak_mib()}


def main() -> None:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        in_own_process(__file__, "write", folder)  # a child would inherit this process's peak
        for kind in ("numbers", "mixed"):
            path = f"{folder}/{kind}.csv"
            ours, theirs = (
                in_own_process(__file__, name, path) for name in ("hetnb", "pandas")
            )
            for what in ours:
                ratio = ours[what] / theirs[what]
                rows.append((f"hn.read / pandas.read_csv, {what}, {kind}", ratio, "about 1"))
    record("read", rows)


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["write", folder]:
            write(Path(folder))
            print("{}")
        case [reader, path]:
            print(json.dumps(measure(reader, path)))
        case _:
            main()
