"""Slow work runs on threads, and is dropped as soon as it is out of date."""

import threading

import pytest

from hetnb.base.errors import collecting, warn
from hetnb.widgets.background import LOCK, Pending, Work, progress


def test_a_task_that_cannot_be_stopped_holds_up_nobody_and_is_not_heard():
    finished, started, go = [], threading.Event(), threading.Event()
    work = Work(lambda: finished.append(work.tasks["job"].key), lambda: None)
    with LOCK, work.round(), pytest.raises(Pending):
        work.get("job", "slow", lambda: (started.set(), go.wait(60)), "")
    assert started.wait(60)
    asked = threading.Event()
    with LOCK, work.round():
        work.peek("job", "quick", lambda: asked.wait(60) and (warn("A doubt.") or 7), "", 0)
    asked.set()
    work.tasks["job"].join()
    assert finished == ["quick"]
    go.set()
    work.join()
    with collecting(quiet=True) as notes:
        assert work.get("job", "quick", None, "") == 7
    assert finished == ["quick"] and notes == ["A doubt."]


def test_stopped_work_stays_stopped_until_it_is_resumed():
    def endless():
        while True:
            progress(1, 2)
            threading.Event().wait(0.001)

    work = Work(lambda: None, lambda: None)
    work.peek("job", 1, endless, "", 0)
    work.stop()
    work.join()
    assert work.peek("job", 1, endless, "", 0) is None and work.stopped and not work.running
    work.resume()
    work.peek("job", 1, lambda: "done", "", 0)
    work.join()
    assert work.get("job", 1, None, "") == "done"
