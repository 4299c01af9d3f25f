"""Every split of every resample, shared among threads.

Threads draw no random numbers, and their answers are added in a fixed order, so the result is
the same to the last digit on any number of cores.
"""

import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from itertools import cycle, islice
from numbers import Integral
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from hetnb.base.arguments import Floats, Ints, Mask
from hetnb.base.errors import InputError
from hetnb.drivers.subset_scan._residuals import AsFitted, Refitted
from hetnb.drivers.subset_scan._splitter import SortedResiduals, Splitter, largest_first

PIECE = 50  # resamples refitted in one task


def count_threads(n_jobs: object) -> int:
    """The number of threads; -1 is one for each core, -2 one fewer, and so on."""
    if isinstance(n_jobs, bool) or not isinstance(n_jobs, Integral) or n_jobs == 0:
        raise InputError(f"n_jobs must be a number of cores, or -1 for all, not {n_jobs!r}.")
    if int(n_jobs) > 0:
        return int(n_jobs)
    from joblib import cpu_count

    return max(1, int(cpu_count()) + 1 + int(n_jobs))


@contextmanager
def _workers(threads: int, leaving: threading.Event) -> Iterator[Callable[..., Iterator[Any]]]:
    """Give a `map` that runs on threads, and leave none of them behind."""
    if threads == 1:
        yield map
        return
    pool = ThreadPoolExecutor(threads, thread_name_prefix="hetnb-scan")
    try:
        yield pool.map
    finally:
        leaving.set()
        pool.shutdown(cancel_futures=True)


# Another statistic, to be calibrated on the same resamples.
Passenger: TypeAlias = Callable[[Ints, Callable[[], bool]], Floats]


class Tally(NamedTuple):
    """What the splits found. Sample 0 is the observed one, and the rest are resamples."""

    rates: Floats  # [splitter, sample, covariate]
    own: Floats  # [splitter, sample, covariate]
    scores: Floats  # [splitter, sample]
    extras: Floats  # [passenger, sample]

    def joined(self, later: "Tally") -> "Tally":
        """With the resamples of a later stage."""
        return Tally(*(np.concatenate([a, b[:, 1:]], axis=1) for a, b in zip(self, later)))


def _sorted_residuals(
    residuals: AsFitted | Refitted, version: int, block: Ints, observed: bool, run: Any
) -> SortedResiduals:
    """The resamples' residuals. With `observed`, the first is the sample itself."""

    def piece(start: int) -> SortedResiduals:
        e = residuals.resampled(block[start : start + PIECE], version)
        if observed and not start:
            e[0] = residuals.samples[version]
        return largest_first(e)

    pieces = run(piece, range(0, len(block), PIECE))
    return SortedResiduals(*map(np.concatenate, zip(*pieces)))


def resample(
    residuals: AsFitted | Refitted,
    splitters: Sequence[Splitter],
    splits: Mask,
    blocks: Iterator[Ints],
    passengers: Sequence[Passenger] = (),
    threads: int = 1,
    advance: Callable[[int], object] = int,
    cancelled: Callable[[], bool] = bool,
) -> Tally:
    """Scan every split of every sample. `advance` hears how many scans have just ended."""
    leaving, found = threading.Event(), list[Tally]()

    def stopped() -> bool:
        return leaving.is_set() or cancelled()

    with _workers(threads, leaving) as run:
        for block in blocks:
            versions = range(len(residuals.samples))
            resid = [_sorted_residuals(residuals, v, block, not found, run) for v in versions]
            turns = list(zip(splits, cycle(resid)))
            tasks: list[Any] = [partial(carry, block, stopped) for carry in passengers]
            tasks += [partial(s.scan, *turn, stopped) for s in splitters for turn in turns]
            answers = run(lambda task: task(), tasks)
            extras = np.reshape([next(answers) for _ in passengers], (-1, len(block)))
            means = []
            for _ in splitters:
                sums: list[Any] = [0, 0, 0]
                for answer in islice(answers, len(splits)):
                    if cancelled():
                        raise CancelledError("The subset scan was cancelled.")
                    sums = list(map(np.add, sums, [answer.subsets, answer.own, answer.scores]))
                    advance(len(block))
                means.append([total / len(splits) for total in sums])
            rates, own, scores = map(np.array, zip(*means))
            found.append(Tally(rates, own, scores, extras))
    return Tally(*(np.concatenate(parts, axis=1) for parts in zip(*found)))
