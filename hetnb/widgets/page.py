"""The one widget that shows a panel or the workbench, and what those two have in common.

Python holds all the state and sends it as the parts below; page.js draws them, and sends back
what the reader does, one batch at a time. A change is one message each way.
"""

import sys
from collections.abc import Callable, Sequence
from functools import cached_property
from importlib.resources import files
from typing import Any, Self
from weakref import WeakKeyDictionary

import anywidget
import ipywidgets as widgets
import traitlets
from IPython.core.getipython import get_ipython

from hetnb.widgets.background import LOCK, Work
from hetnb.widgets.messages import explain
from hetnb.widgets.slider import live_view
from hetnb.widgets.takeaway import Download

PARTS = (
    "head",
    "controls",
    "answer",
    "scenery",
    "marks",
    "text",
    "keep",
    "status",
    "link",
    "heard",
)


class LivePage(anywidget.AnyWidget):
    _esm = files("hetnb.widgets").joinpath("page.js").read_text(encoding="utf-8")
    _css = files("hetnb.widgets").joinpath("page.css").read_text(encoding="utf-8")
    head, controls, answer, scenery, marks, text, keep, status, link, heard = (
        traitlets.Any(None).tag(sync=True) for _ in PARTS
    )


_CELLS: "WeakKeyDictionary[Live, str]" = WeakKeyDictionary()


def _stop_for_cell(info: Any) -> None:
    for live in [live for live, cell in _CELLS.items() if cell == info.cell_id]:
        live._stop()


def _stop_on_rerun(live: "Live") -> None:
    """Stop its work when the cell that is running now is run again."""
    shell: Any = get_ipython()
    request = getattr(shell, "parent_header", None) or {}
    if cell := request.get("metadata", {}).get("cellId"):
        _CELLS[live] = cell
        if _stop_for_cell not in shell.events.callbacks["pre_run_cell"]:
            shell.events.register("pre_run_cell", _stop_for_cell)


class Live:
    """Something with a page and work in the background."""

    def __init__(self) -> None:
        self._work = Work(self._refresh, self._publish)
        self._downloads = Work(self._deliver, self._publish)
        self._page: LivePage | None = None
        self._watcher: Callable[[], None] | None = None
        self._asked: tuple[str, Callable[[], Download]] | None = None
        self._closed = self._stale = self._holding = False
        _stop_on_rerun(self)

    @cached_property
    def widget(self) -> Any:
        with LOCK:
            self._page = LivePage(**self._state())
            self._page.on_msg(lambda page, batch, buffers: self._receive(batch, buffers))
            box = widgets.VBox([self._page])
            box.observe(self._widget_closed, "comm")
            if self._closed:
                self._remove(box)
            return box

    def wait(self) -> Self:
        """Wait for any work in the background, so that a still picture includes it."""
        self._resume()
        return self._until(lambda: False)

    def close(self) -> None:
        """Stop any work in the background, and remove it from the page."""
        self._retire()
        for work in self._works():
            work.join()

    def _refresh(self) -> None:
        """Bring the results into line with the controls, as far as can be done at once."""
        raise NotImplementedError

    def _parts(self) -> dict[str, Any]:
        raise NotImplementedError

    def _hear(self, event: dict[str, Any], buffers: Sequence[memoryview]) -> None:
        raise NotImplementedError

    def _download(self, kind: str) -> Callable[[], Download]:
        raise NotImplementedError

    def _still(self) -> dict[str, Any]:
        """A picture and plain text, for wherever the widget cannot run."""
        raise NotImplementedError

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        self._resume()
        return self._still() | ({} if self._closed else live_view(self.widget))

    def _members(self) -> Sequence["Live"]:
        """This, and whatever works for it."""
        return [self]

    def _showing(self) -> Sequence["Live"]:
        """Those members that the page is showing."""
        return [self]

    def _works(self) -> list[Work]:
        return [work for live in self._members() for work in (live._work, live._downloads)]

    def _until(self, done: Callable[[], bool]) -> Self:
        """Wait until `done`, or until nothing runs. An interrupt stops the work too."""
        try:
            while True:
                with LOCK:
                    running = [task for work in self._works() for task in work.running]
                    if self._closed or done() or not running:
                        return self
                running[0].join(0.01)
        except KeyboardInterrupt:
            self._stop()
            raise

    def _settle(self) -> Self:
        """Wait until what is shown answers the controls, though more may be on its way."""
        return self._until(lambda: not any(live._stale for live in self._showing()))

    def _stop(self) -> None:
        with LOCK:
            for work in self._works():
                work.stop()
            self._publish()

    def _resume(self) -> None:
        with LOCK:
            for live in self._showing():
                if live._work.stopped:
                    live._work.resume()
                    live._refresh()

    def _retire(self) -> None:
        """Close, without waiting for the threads."""
        with LOCK:
            if not self._closed:
                self._closed = True
                self._stop()
                if self._page:
                    self._remove(self.widget)

    def _widget_closed(self, change: object) -> None:
        if not (self._closed or sys.is_finalizing()):  # in either case, waiting could hang
            self.close()

    def _remove(self, box: Any) -> None:
        for widget in box, *box.children:
            widget.layout.close()
            widget.close()

    def _status(self) -> dict[str, Any]:
        works = [self._downloads, *(live._work for live in self._showing())]
        running = [task for work in works for task in work.running if task.doing]
        stopped = [task for work in works[1:] for task in work.stopped if task.doing]
        task = next(iter(running + stopped), None)
        return {
            "doing": task and task.doing,
            "share": task and task.share,
            "stopped": bool(stopped and not running),
            "stale": any(live._stale for live in self._showing()),
        }

    def _state(self) -> dict[str, Any]:
        return {**self._parts(), "status": self._status()}

    def _publish(self, **more: Any) -> None:
        if self._closed or self._holding:
            return
        if self._page:
            with self._page.hold_sync():
                for name, value in (self._state() | more).items():
                    setattr(self._page, name, value)
        if self._watcher:
            self._watcher()

    def _receive(self, batch: dict[str, Any], buffers: Sequence[memoryview] = ()) -> None:
        """Act on what the reader did, and answer with one message."""
        with LOCK:
            self._holding = True
            try:
                for event in batch["events"]:
                    self._act(event, buffers)
            finally:
                self._holding = False
                self._publish(heard=batch["id"])

    def _act(self, event: dict[str, Any], buffers: Sequence[memoryview]) -> None:
        if "stop" in event:
            self._stop()
        elif "resume" in event:
            self._resume()
        elif (
            "hello" in event and self._page
        ):  # a page that opened late may have missed a change
            self._page.send_state(PARTS)
        elif "download" in event:
            self._asked = event["to"], self._download(event["download"])
            self._deliver()
        else:
            self._hear(event, buffers)

    def _deliver(self) -> None:
        """Send the download that was asked for, once it is made."""
        assert self._asked and self._page
        to, make = self._asked
        try:
            file = self._downloads.peek("file", make, make, "Preparing the download", 0)
        except Exception as error:
            self._page.send({"to": to, "error": explain(error)})
        else:
            if file:
                self._page.send({"to": to, "name": file.name}, [file.content])
        self._publish()
