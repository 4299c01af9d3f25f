"""The forward search against n calls of `np.linalg.lstsq(X, y)`, and its memory.

Usage: python tools/benchmarks/forward_search.py [FOLDER]

The real trade table is timed too if it is in FOLDER or in hetnb's cache. Nothing is downloaded.
"""

import json
import os
import sys
import tempfile
import time
import timeit
import tracemalloc
from collections.abc import Callable

import numpy as np
import pandas as pd
from harness import in_own_process, record

import hetnb as hn

Z = "~ log(quantity)"


def seconds(task: Callable[[], object], repeats: int) -> float:
    """The least processor time of a few runs. On one thread, other work does not disturb it."""
    return min(timeit.repeat(task, timer=time.process_time, repeat=repeats, number=1))


def simulated(n: int) -> pd.DataFrame:
    """Trade data with 1% of outliers."""
    return hn.simulate("trade", n, rng=0, planted=n // 100).data


def ratio(data: pd.DataFrame, repeats: int) -> float:
    """The whole call, start and decision included, over n least-squares fits."""
    fit, n = hn.ols("value ~ quantity", data), len(data)
    X, y, calls = (
        np.column_stack([np.ones(n), data.quantity]),
        data.value.to_numpy(),
        min(n, 1100),
    )
    search = seconds(lambda: hn.forward_search(fit, Z, rng=0, progress=False), repeats)
    fits = seconds(lambda: [np.linalg.lstsq(X, y)[0] for _ in range(calls)], repeats)
    return search / (fits * n / calls)


def bytes_a_row(n: int) -> float:
    """The most memory held in NumPy arrays and Python objects during a search, over n."""
    fit = hn.ols("value ~ quantity", simulated(n))
    tracemalloc.start()
    hn.forward_search(fit, Z, rng=0, progress=False)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / n


def warm(folder: str | None) -> dict[str, list[tuple[str, float, str]]]:
    """Every measure that is taken after compilation."""
    rows = [("simulated, n = 1,100: time over n lstsq", ratio(simulated(1100), 7), "")]
    try:
        data = hn.datasets.load("tradeH", folder=folder)
        data["quantity"] /= data.quantity.max()
        rows.append(("tradeH: time over n lstsq", ratio(data, 7), "at most 1"))
    except hn.InputError as error:
        print(f"Skipped tradeH. {error}", file=sys.stderr)
    rows.append(("n = 10,000: time over n lstsq", ratio(simulated(10_000), 3), "at most 0.75"))
    rows.append(("n = 100,000: time over n lstsq", ratio(simulated(100_000), 1), ""))
    for n in (10_000, 100_000):
        rows.append((f"n = {n:,}: peak bytes a row", bytes_a_row(n), "not growing with n"))
    return {"rows": rows}


def cold() -> dict[str, float]:
    """The first call, with nothing compiled."""
    fit, search = hn.ols("value ~ quantity", simulated(200)), hn.forward_search
    return {"seconds": seconds(lambda: search(fit, Z, rng=0), 1)}


def main(arguments: list[str]) -> None:
    if arguments[:1] == ["--cold"]:
        print(json.dumps(cold()))
    elif arguments[:1] == ["--warm"]:
        print(json.dumps(warm(arguments[1] if arguments[1:] else None)))
    else:
        rows = in_own_process(__file__, "--warm", *arguments)["rows"]
        with tempfile.TemporaryDirectory() as os.environ["NUMBA_CACHE_DIR"]:
            first = in_own_process(__file__, "--cold")["seconds"]
        record(
            "forward_search",
            [*rows, ("processor seconds to compile on the first call", first, "")],
        )


if __name__ == "__main__":
    main(sys.argv[1:])
