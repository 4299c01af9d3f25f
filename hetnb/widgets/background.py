"""One subset scan at a time, with a progress bar, dropped as soon as it is out of date.

A new job cancels the old one, whose late answer is thrown away. A job waits a moment before it
starts, so a drag starts none until it pauses. Closing waits for every thread to end.
"""

import threading
import time
from collections.abc import Callable
from concurrent.futures import CancelledError

import ipywidgets as widgets

from hetnb.base.errors import collecting
from hetnb.drivers.subset_scan._job import ScanJob
from hetnb.drivers.subset_scan._result import SubsetScan
from hetnb.widgets.controls import labelled

PAUSE = 0.3  # seconds before a job starts, and between steps of the bar


class Calibration:
    """Runs the latest job. `finished` is called on its thread, holding `lock`."""

    def __init__(self, finished: Callable[[], None]) -> None:
        self.finished, self.lock = finished, threading.RLock()
        self.bar = widgets.FloatProgress(
            0, min=0, max=100, **labelled("Bootstrap, for the p-values")
        )
        self.job: ScanJob | None = None
        self.outcome: SubsetScan | Exception | None = None
        self.threads: list[threading.Thread] = []

    def cancel(self) -> None:
        """Forget the job and its outcome. Its thread ends by itself."""
        with self.lock:
            if self.job:
                self.job.cancel()
            self.job, self.outcome, self.bar.value = None, None, 0

    def start(self, job: ScanJob) -> None:
        """Replace the job."""
        with self.lock:
            self.cancel()
            thread = threading.Thread(
                target=self._run, args=[job], name="hetnb-panel", daemon=True
            )
            self.job, self.threads = (
                job,
                [*filter(threading.Thread.is_alive, self.threads), thread],
            )
            thread.start()

    def join(self) -> None:
        """Wait until no thread is left. Not to be called while holding the lock."""
        while running := [thread for thread in self.threads if thread.is_alive()]:
            running[0].join()

    def _run(self, job: ScanJob) -> None:
        if job.cancelled.wait(PAUSE):
            return
        due = 0.0

        def progress(done: int, total: int) -> None:
            nonlocal due
            if time.monotonic() >= due:
                with self.lock:
                    if job is self.job:
                        self.bar.value, due = 100 * done / total, time.monotonic() + PAUSE

        outcome: SubsetScan | Exception
        try:
            with collecting(quiet=True):
                # One core is left to the browser.
                outcome = job.run(n_jobs=-2, progress=progress, ahead=True)
        except CancelledError:
            return
        except Exception as error:
            outcome = error
        with self.lock:
            if job is self.job:
                self.outcome = outcome
                self.finished()
                self.bar.value = 100
