"""What the benchmarks share: timing, a process of one's own, and the table that they leave."""

import json
import os
import platform
import resource
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

TABLES = Path(__file__).resolve().parents[2] / "nbs" / "tables"
THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")


def seconds(task: Callable[[], object], repeats: int = 3) -> float:
    """The shortest wall time of a few runs."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        task()
        times.append(time.perf_counter() - start)
    return min(times)


def cpu_seconds(task: Callable[[], object]) -> float:
    """The processor time of one run."""
    start = time.process_time()
    task()
    return time.process_time() - start


def peak_mib() -> float:
    """The most resident memory that this process has held."""
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (2**20 if sys.platform == "darwin" else 2**10)


def in_own_process(script: str, *arguments: str) -> dict[str, Any]:
    """Run a script on one thread. Its last line of output is a JSON object."""
    env = os.environ | dict.fromkeys(THREADS, "1")
    command = [sys.executable, script, *arguments]
    done = subprocess.run(command, env=env, check=True, stdout=subprocess.PIPE, text=True)
    return json.loads(done.stdout.splitlines()[-1])


def hardware() -> str:
    """The processor, its cores and the Python version."""
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    processor = names[0] if names else platform.machine()
    return f"{processor}, {os.cpu_count()} cores, Python {platform.python_version()}"


def record(name: str, rows: list[tuple[str, float, str]]) -> None:
    """Print (measure, value, target) rows, and keep them as the benchmark's table."""
    import pandas as pd

    table = pd.DataFrame(rows, columns=["measure", "value", "target"])
    print(table.to_string(index=False, float_format="{:.4g}".format))
    path = TABLES / f"benchmark_{name}.csv"
    table.assign(hardware=hardware()).to_csv(path, index=False, float_format="%.4g")
