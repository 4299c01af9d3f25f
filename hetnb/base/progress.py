"""A bar that appears once a run has lasted long enough to wonder about.

`progress` is True (a bar, except in a quiet run), False, or a function of the steps done and
the steps in all. Whatever that function raises stops the run, which is how a widget cancels.
"""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeAlias

from hetnb.base import errors
from hetnb.base.errors import InputError

Progress: TypeAlias = bool | Callable[[int, int], object]
PATIENCE = 1.5


def _bar(title: str, done: int, total: int, unit: str) -> Any:
    from tqdm.auto import tqdm

    return tqdm(desc=title, initial=done, total=total, unit=unit, leave=False)


@contextmanager
def tracking(
    total: int,
    title: str,
    progress: Progress = True,
    *,
    unit: str = "step",
    patience: float = PATIENCE,
) -> Iterator[Callable[[int], None]]:
    """Give a function `advance(steps)`, to call from one thread as the work gets done."""
    if not isinstance(progress, bool) and not callable(progress):
        raise InputError(
            f"progress must be True, False or a function of (done, total), not {progress!r}."
        )
    shown = progress is True and not any(quiet for _, quiet in errors._collectors.get())
    due, done, bar = time.monotonic() + patience, 0, None

    def advance(steps: int) -> None:
        nonlocal done, bar
        done += steps
        if callable(progress):
            progress(done, total)
        elif bar is not None:
            bar.update(steps)
        elif shown and done < total and time.monotonic() >= due:
            bar = _bar(title, done, total, unit)

    try:
        yield advance
    finally:
        if bar is not None:
            bar.close()
