"""The subset scan's speed and memory, as ratios within one run.

Run as `python tools/benchmarks/scan.py`. One-core figures are ratios of processor time, which
other programs disturb less. The two-core figure is a ratio of wall time and needs idle cores.
"""

import time
import tracemalloc
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import numpy as np
from harness import record, seconds

import hetnb as hn
from hetnb.drivers.subset_scan._job import ScanJob

N, P, N_SPLITS, N_BOOT = 1000, 25, 50, 199


def processor_seconds(task: Callable[[], object], repeats: int = 1) -> float:
    start = time.process_time()
    for _ in range(repeats):
        task()
    return (time.process_time() - start) / repeats


def analysis(X: np.ndarray, **options: Any) -> Callable[[], object]:
    """One calibrated analysis of noise, with every resample run."""
    model = hn.from_residuals(np.random.default_rng(1).normal(size=len(X)), X)
    settings = {"n_splits": N_SPLITS, "n_boot": N_BOOT, "n_jobs": 1} | options
    return partial(hn.subset_scan, model, rng=0, progress=False, **settings)


def whole_analysis() -> float:
    """The mean time at the defaults, early stopping and all, over the paper's scenarios."""
    names = ["constant", "fan", "circle", "mixed"] * 2
    samples = [hn.simulate(name, N, rng=seed) for seed, name in enumerate(names)]
    scan = partial(hn.subset_scan, rng=0, n_jobs=1, progress=False)
    fits = [hn.ols(sample.formula, sample.data) for sample in samples]
    return float(np.mean([processor_seconds(partial(scan, fit)) for fit in fits]))


def peak_bytes(task: Callable[[], object]) -> int:
    tracemalloc.start()
    task()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def sort_on_threads(values: np.ndarray, threads: int) -> None:
    """Work that shares out perfectly: its gain shows whether two cores were really free."""
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(lambda _: values.argsort(kind="stable")[0], range(20)))


def main() -> None:
    rng = np.random.default_rng(0)
    X, tall = rng.normal(size=(N, P)), rng.normal(size=(100 * N, P))
    model = hn.from_residuals(rng.normal(size=N), X)
    tasks = {
        "argsort": (partial(np.argsort, X, axis=0, kind="stable"), 200),
        "default": (analysis(X), 1),
        "wallenius": (analysis(X, null="wallenius"), 1),
        "tied": (analysis(X.round(1)), 1),
        "both": (analysis(X.round(1), null="wallenius"), 1),
        "paper": (analysis(X, rule="paper", n_boot=499), 1),
        "paper, wallenius": (analysis(X, rule="paper", n_boot=499, null="wallenius"), 1),
        "paper, tied": (analysis(X.round(1), rule="paper", n_boot=499), 1),
        "paper, both": (analysis(X.round(1), rule="paper", n_boot=499, null="wallenius"), 1),
        "binary": (analysis(1.0 * (np.linspace(-1, 1, P) < X)), 1),
        "rates": (lambda: ScanJob(model, rng=0).inclusion_rates(), 20),
    }
    analysis(X, null="wallenius", n_splits=1)()  # compile
    analysis(X, n_splits=1)()
    rounds = [
        {name: processor_seconds(*task) for name, task in tasks.items()} for _ in range(2)
    ]
    t = {name: min(times[name] for times in rounds) for name in tasks}
    whole = whole_analysis()
    ten = 5 * processor_seconds(analysis(tall[: 10 * N], n_splits=N_SPLITS // 5))
    shared = [analysis(X, n_jobs=k) for k in (1, 2)]
    shared += [partial(sort_on_threads, tall[:, 0].copy(), k) for k in (1, 2)]
    walls = [[seconds(task, repeats=1) for task in shared] for _ in range(2)]
    one, two, sort_one, sort_two = np.min(walls, axis=0)
    small, large = (peak_bytes(analysis(tall[:n], n_splits=1)) for n in (10 * N, 100 * N))
    splits = N_SPLITS * (N_BOOT + 1)
    record(
        "scan",
        [
            (
                "splits in the time of one argsort",
                splits * t["argsort"] / t["default"],
                ">= 40",
            ),
            ("the same under the paper's rule", N_SPLITS * 500 * t["argsort"] / t["paper"], ""),
            ("time at the defaults / the paper's rule", whole / t["paper"], "<= 0.5"),
            ("speed on two cores / one", one / two, ">= 1.6"),
            ("the same for plain sorting (2 if both cores are idle)", sort_one / sort_two, ""),
            ("time with the Wallenius null / default", t["wallenius"] / t["default"], "<= 3"),
            ("time with rounded covariates / default", t["tied"] / t["default"], "<= 3"),
            (
                "time with both / the quicker alone",
                t["both"] / min(t["tied"], t["wallenius"]),
                "<= 3",
            ),
            ("paper's rule: both / rounded alone", t["paper, both"] / t["paper, tied"], "<= 3"),
            (
                "paper's rule: both / Wallenius alone",
                t["paper, both"] / t["paper, wallenius"],
                "<= 3",
            ),
            ("time with binary covariates / default", t["binary"] / t["default"], "<= 3"),
            ("time with 10,000 rows / 1,000", ten / t["default"], "<= 15"),
            ("peak memory with 100,000 rows / 10,000", large / small, "<= 10"),
            ("seconds for a whole analysis, one core", whole, ""),
            ("milliseconds for the inclusion rates alone", 1000 * t["rates"], ""),
        ],
    )


if __name__ == "__main__":
    main()
