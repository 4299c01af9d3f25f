"""`hetnb diagnose` on CSV files of 100,000 and 1,000,000 rows and 10 predictors.

The command's time includes its imports and reading the file. statsmodels' White test is timed
alone, on a model that is already fitted. Each runs in a process of its own, on one thread.
"""

import json
import sys
import tempfile
import time
from pathlib import Path

from harness import in_own_process, peak_mib, record


def command(path: str) -> dict[str, float]:
    start = time.perf_counter()
    from hetnb.cli import main

    assert main(["diagnose", path, "y ~ ."]) == 0
    return {"seconds": time.perf_counter() - start, "mib": peak_mib()}


def write(folder: str) -> dict[str, float]:
    from classical import table

    data = table()
    for rows in (100_000, 1_000_000):
        data[:rows].to_csv(Path(folder) / f"{rows}.csv", index=False, float_format="%.6f")
    return {}


def white_alone(_: str) -> dict[str, float]:
    import statsmodels.api as sm
    from classical import table
    from statsmodels.stats.diagnostic import het_white

    data = table()
    fit = sm.OLS(data["y"].to_numpy(), sm.add_constant(data.iloc[:, 1:].to_numpy())).fit()
    start = time.perf_counter()
    het_white(fit.resid, fit.model.exog)
    return {"seconds": time.perf_counter() - start}


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        in_own_process(__file__, "write", folder)
        small, large = (
            in_own_process(__file__, "command", f"{folder}/{n}.csv") for n in (10**5, 10**6)
        )
    white = in_own_process(__file__, "white_alone", "")
    rows = [
        ("time, ten times the rows", large["seconds"] / small["seconds"], "at most 13"),
        ("peak memory, ten times the rows", large["mib"] / small["mib"], "at most 13"),
        (
            "time over statsmodels' White test alone",
            large["seconds"] / white["seconds"],
            "below 1",
        ),
        ("1,000,000 rows, seconds", large["seconds"], ""),
        ("1,000,000 rows, peak MiB", large["mib"], ""),
    ]
    record("command_line", rows)


if __name__ == "__main__":
    jobs = {job.__name__: job for job in (command, write, white_alone)}
    print(json.dumps(jobs[sys.argv[1]](sys.argv[2]))) if sys.argv[1:] else main()
