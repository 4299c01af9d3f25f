"""Slow work runs on threads, and is dropped as soon as it is out of date.

A panel asks for each thing that it needs by a name and a key. A quick answer comes back at once.
A slow one raises `Pending`, and the panel is refreshed when it is in. Tasks only compute: all
else happens under `LOCK`. A task stops at its next report of progress; one that never reports runs
to its end unheeded, and holds nothing up.
"""

import threading
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any, TypeVar

from hetnb.base.errors import collecting, warn

LOCK = threading.RLock()
GRACE = 0.04  # seconds for which a refresh waits, before it says that it is working
PAUSE = 0.3  # seconds between steps of the bar, and before work that a drag would only restart
_T = TypeVar("_T")


class Pending(Exception):
    """What was asked for is still being made, or was stopped."""


class Task(threading.Thread):
    """One computation. `doing` names it on the page, and `share` is how much of it is done."""

    def __init__(
        self, work: "Work", slot: str, key: object, make: Callable[[], Any], doing: str
    ) -> None:
        super().__init__(name="hetnb-panel", daemon=True)
        self.work, self.slot, self.key, self.make, self.doing = work, slot, key, make, doing
        self.cancelled, self.done = threading.Event(), threading.Event()
        self.pause, self.due, self.collected, self.slow = 0.0, 0.0, False, False
        self.share: float | None = None
        self.value: Any = None
        self.error: Exception | None = None
        self.notes: list[str] = []

    def run(self) -> None:
        if self.cancelled.wait(self.pause):
            return
        with self.work.turns[self.slot], collecting(quiet=True) as self.notes:
            try:
                self.due = time.monotonic() + PAUSE
                progress(0, 0)
                self.value = self.make()
            except CancelledError:
                return
            except Exception as error:
                self.error = error
        self.slow = time.thread_time() > 2 * GRACE
        self.done.set()
        with LOCK:
            if not (self.collected or self.cancelled.is_set()):
                self.work.finished()

    @property
    def running(self) -> bool:
        return self.is_alive() and not (self.collected or self.cancelled.is_set())

    def collect(self) -> Any:
        """The value or the error, with the warnings given on the way."""
        self.collected = True
        for note in self.notes:
            warn(note)
        if self.error:
            raise self.error
        return self.value


def current_task() -> Task:
    task = threading.current_thread()
    assert isinstance(task, Task)
    return task


def progress(done: int, total: int) -> None:
    """For a method's `progress`. Within a task it moves the bar, and raises once cancelled."""
    if not isinstance(task := threading.current_thread(), Task):
        return
    if task.cancelled.is_set():
        raise CancelledError
    if total and time.monotonic() >= task.due:
        task.share, task.due = done / total, time.monotonic() + PAUSE
        with LOCK:
            task.work.moved()


class Work:
    """The latest task of each name. `finished` and `moved` are called under the lock."""

    def __init__(self, finished: Callable[[], None], moved: Callable[[], None]) -> None:
        self.finished, self.moved = finished, moved
        self.tasks: dict[str, Task] = {}
        self.threads: list[Task] = []
        # Two, so that a task that cannot be stopped delays nobody, and a drag piles up none.
        self.turns: dict[str, threading.Semaphore] = defaultdict(lambda: threading.Semaphore(2))
        self._asked: set[str] = set()
        self._deadline = 0.0

    @contextmanager
    def round(self) -> Iterator[None]:
        """One refresh. Unfinished work that it does not ask for is dropped."""
        self._asked, self._deadline = set(), time.monotonic() + GRACE
        try:
            yield
        finally:
            for name in self.tasks.keys() - self._asked:
                if not self.tasks[name].collected:
                    self.tasks.pop(name).cancelled.set()

    def spare(self, name: str) -> None:
        """Let a task go on, although this round may not get as far as asking for it."""
        self._asked.add(name)

    def _task(
        self, name: str, key: object, make: Callable[[], Any], doing: str, pause: float
    ) -> Task:
        self._asked.add(name)
        if (old := self.tasks.get(name)) and old.key == key:
            return old
        if old:
            old.cancelled.set()
        self.tasks[name] = task = Task(self, name, key, make, doing)
        self.threads = [*filter(Task.is_alive, self.threads), task]
        # Where the last one was slow, the page is told first: a busy thread would delay that.
        task.pause = max(pause, GRACE * bool(old and old.slow))
        task.start()
        return task

    def get(self, name: str, key: object, make: Callable[[], _T], doing: str) -> _T:
        """What `make` returns, made again only when the key changes."""
        task = self._task(name, key, make, doing, 0)
        patience = max(0, self._deadline - time.monotonic())
        if not task.done.wait(patience * (task.running and not task.pause)):
            raise Pending
        value: _T = task.collect()
        return value

    def peek(
        self, name: str, key: object, make: Callable[[], _T], doing: str, pause: float = 1
    ) -> _T | None:
        """The same, or None until it is in. It starts after that share of `PAUSE`."""
        task = self._task(name, key, make, doing, pause * PAUSE)
        value: _T | None = task.collect() if task.done.is_set() else None
        return value

    @property
    def running(self) -> list[Task]:
        return [task for task in self.tasks.values() if task.running]

    @property
    def stopped(self) -> list[Task]:
        return [t for t in self.tasks.values() if t.cancelled.is_set() and not t.collected]

    def stop(self) -> None:
        """Cancel what is running. It stays stopped until its key changes, or `resume`."""
        for task in self.running:
            task.cancelled.set()

    def resume(self) -> None:
        """Forget what was stopped, so that the next refresh starts it again."""
        for task in self.stopped:
            del self.tasks[task.slot]

    def join(self) -> None:
        """Wait until no thread is left. Not to be called while holding the lock."""
        while alive := [thread for thread in self.threads if thread.is_alive()]:
            alive[0].join()
