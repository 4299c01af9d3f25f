"""Controls, the answer, a picture, the numbers, and the call that reproduces them.

Jupyter hides an exception raised by a control, and would leave the old picture by the new
settings. So a refresh catches everything, blanks the output and shows the message.
"""

import base64
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Self, TypeVar

import numpy as np
import pandas as pd

from hetnb.base.display import Block, Code, to_text
from hetnb.base.errors import InputError, collecting, unknown
from hetnb.report.diagnose import diagnose
from hetnb.widgets import takeaway
from hetnb.widgets.agreement import Claim
from hetnb.widgets.background import LOCK, Pending, progress
from hetnb.widgets.controls import Control, states
from hetnb.widgets.messages import explain, reword, sections
from hetnb.widgets.page import Live
from hetnb.widgets.panes import HEIGHT, WIDTH, Pane, Pixels, Span, to_still
from hetnb.widgets.subject import Subject
from hetnb.widgets.takeaway import Download
from hetnb.widgets.vector import Plot

_T = TypeVar("_T")
Tables = Mapping[str, Callable[[], pd.DataFrame]]


@dataclass(frozen=True)
class View:
    """A panel's answer to its settings.

    `headline` is the answer in a few words, and `lead` says more. `plots` and `blocks` are None
    while they are being made, and the old ones stay, faded. `tables` makes
    each full table for a download.
    """

    result: Any = None
    headline: str = ""
    lead: str = ""
    plots: Sequence[Plot] | None = ()
    blocks: Sequence[Block] | None = ()
    calls: Sequence[str] = ()
    tables: Tables = field(default_factory=dict)
    claim: Claim | None = None
    tone: str = ""


class Panel(Live):
    """A live panel. Leave it as a cell's last line to show it.

    Attributes
    ----------
    widget : ipywidgets.Widget
        The whole panel, to place among other widgets.
    settings : dict
        What the controls hold, under the names that `set` takes.
    result
        What the method returned for these settings; None if it refused them.
    code : str
        The Python that reproduces the result.
    message : str
        Why there is no result; empty if there is one.
    """

    _NAME = _TITLE = _DOING = ""
    _DEPENDENT: tuple[str, ...] = ()  # controls whose choices follow from the others
    _UNLISTED: tuple[str, ...] = ()  # controls that are not settings
    _POINTER = ""  # "click" or "drag", if the plots listen
    _panes: Sequence[Pane] = ()

    def __init__(self, subject: Subject | None, controls: dict[str, Control]) -> None:
        super().__init__()
        self._subject, self._controls = subject, controls
        self._given: Sequence[str] = getattr(subject.fit, "warnings", ()) if subject else ()
        self._source = subject.model.source if subject else None
        self._shown, self._plots, self._message, self._text = View(), list[Plot](), "", ""
        self._blocks: list[Block] = []
        self._touched: set[str] = set()
        self._later: dict[str, Any] = {}
        self._wished: dict[str, Any] = {}
        self._refused: list[str] = []
        self._stale = True

    @property
    def settings(self) -> dict[str, Any]:
        return {
            name: c.value for name, c in self._controls.items() if name not in self._UNLISTED
        }

    @property
    def result(self) -> Any:
        return self.wait()._shown.result

    @property
    def message(self) -> str:
        return self._settle()._message

    @property
    def code(self) -> str:
        return "" if self._settle()._stale else self._code()

    def set(self, **settings: Any) -> Self:
        """Move controls from Python, and redraw once."""
        with LOCK:
            try:
                self._put(settings)
            finally:
                self._touched |= settings.keys() & self._controls.keys()
                self._work.resume()
                self._refresh()
        return self._settle()

    def _put(self, settings: dict[str, Any]) -> None:
        for name in settings.keys() - self._controls.keys():
            raise unknown(name, "a setting of this panel", self.settings)
        for name, value in settings.items():
            if name in self._DEPENDENT:
                self._later[name] = value
            else:
                self._controls[name].put(value)

    def _start(self, **settings: Any) -> Self:
        """Take the first settings. A panel that cannot start leaves nothing behind."""
        try:
            self._put(settings)
            if self._subject and self._subject.hosted:
                return self
            self._refresh()
            return self._settle()
        except BaseException:
            self._retire()
            raise

    def _chosen(self) -> dict[str, Any]:
        """The settings that somebody chose, to carry to another model or into a link."""
        now = {n: control.value for n, control in self._controls.items() if n in self._touched}
        return now | self._wished

    def _restore(self, chosen: Mapping[str, Any]) -> None:
        """Take settings from another model or a link. One that no longer fits is left, aloud."""
        self._wished = dict(chosen)
        self._grant([name for name in chosen if name not in self._DEPENDENT])

    def _grant(self, names: Sequence[str]) -> None:
        for name in names:
            value = self._wished.pop(name)
            try:
                self._controls[name].put(value)
                self._later.pop(name, None)
                self._touched.add(name)
            except (InputError, KeyError, TypeError):
                self._refused.append(f"The setting {name} = {value!r} does not apply here.")

    def _adapt(self) -> None:
        """Bring the dependent controls into line with the others."""

    def _view(self) -> View:
        raise NotImplementedError

    def _pointed(self, pane: Pane, xs: Span, ys: Span) -> None:
        """Respond to a click or a drag, given in the pane's own units."""

    def _pixels(self) -> Pixels:
        return np.hstack([pane.pixels() for pane in self._panes])

    def _keep(self, name: str, key: object, make: Callable[[], _T]) -> _T:
        """What `make` returns, made in the background, and again only when the key changes."""
        return self._work.get(name, key, make, self._DOING)

    def _refresh(self) -> None:
        with LOCK:
            if self._closed:
                return
            with self._work.round(), collecting(quiet=True) as notes:
                try:
                    self._adapt()
                    self._grant(list(self._wished))
                    while self._later:
                        name = next(iter(self._later))
                        self._controls[name].put(self._later.pop(name))
                    self._show(self._view(), notes)
                except Pending:
                    self._stale = True
                except Exception as error:
                    self._later = {}
                    self._show(View(), notes, explain(error))
            self._publish()

    def _show(self, view: View, notes: list[str], message: str = "") -> None:
        self._shown, self._message, self._stale = view, message, False
        self._plots = self._plots if view.plots is None else list(view.plots)
        kept = getattr(view.result, "warnings", ())
        doubts = dict.fromkeys([*self._refused, *self._given, *notes, *kept])
        self._blocks = [*(view.blocks or ()), *(f"Warning: {doubt}" for doubt in doubts)]
        if view.blocks is not None:
            self._text = sections(self._blocks, self._source)

    def _code(self) -> str:
        subject, calls = self._subject, self._shown.calls
        known = (
            takeaway.opening_lines(subject) if subject and takeaway.is_whole(subject) else []
        )
        return "\n".join([*known, *calls]) if calls else ""

    def _hear(self, event: dict[str, Any], buffers: Sequence[memoryview]) -> None:
        if "plot" in event:
            if self._plots and not self._stale:
                pane = self._panes[event["plot"]]
                self._pointed(pane, *pane.span(event["x"], event["y"]))
        else:
            for name, control in self._controls.items():
                if part := control.parts(name).get(event["name"]):
                    part.hear(event["value"])
                    self._touched |= {name} - set(self._UNLISTED)
        self._refused = []
        self._refresh()

    def _parts(self) -> dict[str, Any]:
        view, whole = self._shown, takeaway.is_whole(self._subject)
        answer = {
            "panel": self._NAME,
            "headline": view.headline,
            "lead": reword(view.lead, self._source),
            "tone": view.tone,
            "message": reword(self._message, self._source),
            "pointer": self._POINTER,
            "drawing": view.plots is None,
            "writing": view.blocks is None,
        }
        files = [
            *["report"] * bool(self._subject),
            *view.tables,
            *["notebook"] * bool(view.calls),
        ]
        code = self._code()
        if code and not (self._subject and whole):
            code = f"{takeaway.IMPORT}\n{code}"
        return {
            "controls": states(self._controls),
            "answer": answer,
            "scenery": [plot.scenery for plot in self._plots],
            "marks": [plot.marks for plot in self._plots],
            "text": self._text,
            "keep": {"files": files, "code": code, "whole": whole},
        }

    def _download(self, kind: str) -> Callable[[], Download]:
        subject, view = self._subject, self._shown
        if kind in view.tables:
            name = self._NAME if kind == "table" else kind
            return lambda: takeaway.table_file(name, view.tables[kind]())
        if kind == "report" and subject:
            return lambda: takeaway.report_file(
                subject, diagnose(subject.fit, progress=progress)
            )
        if kind == "notebook":
            return partial(takeaway.notebook_file, subject, {self._TITLE: view.calls})
        return partial(takeaway.script_file, subject, view.calls)

    def __repr__(self) -> str:
        self._until(lambda: not self._stale and self._shown.blocks is not None)
        view, code = self._shown, self._code()
        opening = " ".join(filter(None, [view.headline and f"{view.headline}.", view.lead]))
        blocks = [opening, *self._blocks, *[Code(code)] * bool(code)]
        return to_text([self._message] if self._message else blocks)

    def _still(self) -> dict[str, Any]:
        self._until(lambda: not self._stale and self._shown.plots is not None)
        text = repr(self)
        with LOCK:
            drawn = self._plots and not self._stale
            pixels = self._pixels() if drawn else np.full((HEIGHT, WIDTH, 4), 255, np.uint8)
            caption = f"A still picture; run the cell to use the controls. {self._message}"
            picture = base64.b64encode(to_still(pixels, caption)).decode()
        return {"text/plain": text, "image/png": picture}
