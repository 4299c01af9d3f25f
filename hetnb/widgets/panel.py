"""Controls, a picture, the numbers, and the call that reproduces them.

Jupyter hides an exception raised by a control, and would leave the old picture by the new
settings. So the loop catches everything, blanks the output and shows the message.
"""

import base64
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Self, TypeVar

import ipywidgets as widgets
import numpy as np

from hetnb.base.display import Block, Code, to_html, to_text
from hetnb.base.errors import InputError, collecting, unknown, warn
from hetnb.widgets.controls import Control
from hetnb.widgets.panes import HEIGHT, WIDTH, Pixels, to_png, to_still
from hetnb.widgets.subject import Subject, call

STYLE = """<style>
.hetnb-panel {max-width: 904px}
.hetnb-panel > * {flex-shrink: 0}
.hetnb-controls {grid-template-columns: repeat(auto-fill, minmax(205px, 1fr)); gap: 0 14px;
  align-items: end; overflow: visible}
.hetnb-controls .widget-gridbox {display: contents}
.hetnb-controls .widget-inline-hbox {width: auto; height: auto; flex-wrap: wrap; overflow: visible}
.hetnb-controls .widget-inline-hbox .widget-label {width: 100%; height: 20px; line-height: 22px;
  margin: 0; text-align: left}
.hetnb-controls .widget-checkbox .widget-label {display: none}
.hetnb-controls .widget-inline-hbox .widget-readout {min-width: 66px; max-width: 90px}
.hetnb-controls .widget-hslider .slider-container {flex: 1 1 80px}
.hetnb-controls .widget-dropdown select, .hetnb-controls .widget-text input {height: 28px}
.hetnb-controls .widget-hprogress .progress {flex: 1 1 100%; height: 14px; margin: 7px 0}
.hetnb-controls .widget-slider .noUi-handle {border: 2px solid #0072B2}
.hetnb-controls .hetnb-formula {grid-column: 1 / -1}
.hetnb-controls .hetnb-parameter-0 {grid-column-start: 1}
.hetnb-panel .hetnb-tabs {margin: 4px 0 8px}
.hetnb-controls .widget-button, .hetnb-controls .widget-upload {width: auto}
.hetnb-panel :focus-visible {outline: 2px solid #E69F00 !important; outline-offset: 1px}
.hetnb-panel .widget-html-content {line-height: 1.45; min-width: 0}
.hetnb-panel .widget-html {margin: 0 2px}
.hetnb-panel .hetnb {max-width: none !important}
.hetnb-panel .hetnb p {margin: 0 0 6px; overflow-wrap: anywhere}
.hetnb-panel .hetnb table {float: left; margin: 0 22px 8px 0; border-collapse: collapse}
.hetnb-panel .hetnb th, .hetnb-panel .hetnb td {padding: 1px 7px}
.hetnb-panel .hetnb thead {border-bottom: 1px solid #888}
.hetnb-panel .hetnb pre {clear: both; margin: 0; padding: 6px 8px; white-space: pre-wrap;
  word-break: normal; overflow-wrap: anywhere; background: #8882; user-select: all}
.hetnb-message p {border-left: 4px solid #E69F00; background: #E69F0022; padding: 6px 10px}
</style>"""


def styled(widget: Any, name: str) -> Any:
    """The widget, with a class for the style sheet and the tests to find it by."""
    widget.add_class(f"hetnb-{name}")
    return widget


def alert(message: str) -> str:
    """A message that a screen reader announces. An empty one takes no room."""
    return f'<div role="alert">{to_html([message])}</div>' if message else ""


def explain(error: Exception) -> str:
    """A refusal in its own words, and anything else by name."""
    if isinstance(error, InputError):
        return str(error)
    return f"This failed unexpectedly, with {type(error).__name__}: {error}"


def dispose(widget: Any) -> None:
    """Close a widget and all that it holds."""
    for part in getattr(widget, "children", ()):
        dispose(part)
    for part in widget, widget.layout, getattr(widget, "style", None):
        if part is not None:
            part.close()


_T = TypeVar("_T")


@dataclass(frozen=True)
class View:
    """A panel's answer to its settings."""

    result: Any
    frames: Sequence[Pixels]
    blocks: Sequence[Block]
    calls: Sequence[str]


class Panel:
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

    _DEPENDENT: tuple[str, ...] = ()

    def __init__(
        self, name: str, subject: Subject | None, controls: dict[str, Control], *extras: Any
    ) -> None:
        self._name, self._controls = name, controls
        self._setup = subject.setup if subject else ()
        self._given: Sequence[str] = getattr(subject.fit, "warnings", ()) if subject else ()
        self._lock, self._busy, self._closed = threading.RLock(), False, False
        self._kept: dict[str, tuple[object, Any, list[str]]] = {}
        self._result: Any = None
        self._blocks: list[Block] = []
        self.code = self.message = ""
        self._pixels: Pixels = np.full((HEIGHT, WIDTH, 4), 255, np.uint8)
        for key, control in controls.items():
            styled(control.widget, key)
            control.watch(self._refresh)
        self._image = styled(widgets.Image(layout={"width": f"{WIDTH}px"}), "picture")
        self._alert = styled(widgets.HTML(), "message")
        self._text = styled(widgets.HTML(layout={"min_height": "200px"}), "numbers")
        grid = widgets.GridBox([*(control.widget for control in controls.values()), *extras])
        parts = [styled(grid, "controls"), self._alert, self._screen(), self._text]
        self.widget = styled(styled(widgets.VBox([*parts, widgets.HTML(STYLE)]), "panel"), name)
        self.widget.observe(lambda change: self.close(), "comm")

    @property
    def settings(self) -> dict[str, Any]:
        return {name: control.value for name, control in self._controls.items()}

    @property
    def result(self) -> Any:
        return self.wait()._result

    def set(self, **settings: Any) -> Self:
        """Move controls from Python, and redraw once."""
        for name in settings.keys() - self._controls.keys():
            raise unknown(name, "a setting of this panel", self._controls)
        later = {name: settings.pop(name) for name in self._DEPENDENT if name in settings}
        with self._lock:
            try:
                with self._quietly():
                    for name, value in settings.items():
                        self._controls[name].put(value)
            finally:
                self._refresh(**later)
        return self

    def wait(self) -> Self:
        """Wait for any work in the background, so that a still picture includes it."""
        return self

    def close(self) -> None:
        """Stop any work in the background, and remove the panel from the page."""
        with self._lock:
            closed, self._closed = self._closed, True
        if not closed:
            dispose(self.widget)

    def _start(self, **settings: Any) -> Self:
        """Take the first settings. A panel that cannot start leaves nothing behind."""
        try:
            return self.set(**settings)
        except BaseException:
            self.close()
            raise

    def _screen(self) -> Any:
        """The widget that holds the picture."""
        return self._image

    def _adapt(self) -> None:
        """Bring the dependent controls into line with the others."""

    def _view(self) -> View:
        raise NotImplementedError

    def _keep(self, name: str, key: object, make: Callable[[], _T]) -> _T:
        """What `make` returns, made again only when the key changes."""
        if name not in self._kept or self._kept[name][0] != key:
            with collecting(quiet=True) as notes:
                self._kept[name] = key, make(), notes
        for note in self._kept[name][2]:
            warn(note)
        kept: _T = self._kept[name][1]
        return kept

    @contextmanager
    def _quietly(self) -> Iterator[None]:
        """While the panel moves its own controls, it does not respond to them."""
        before, self._busy = self._busy, True
        try:
            yield
        finally:
            self._busy = before

    def _refresh(self, **later: Any) -> None:
        with self._lock:
            if self._busy or self._closed:
                return
            with self._quietly(), collecting(quiet=True) as notes:
                try:
                    self._adapt()
                    for name, value in later.items():
                        self._controls[name].put(value)
                    view, self.message = self._view(), ""
                except Exception as error:
                    view = View(None, [np.full_like(self._pixels, 255)], [], [])
                    self.message = explain(error)
            self._show(view, notes)

    def _show(self, view: View, notes: list[str]) -> None:
        self._result, self._pixels = view.result, np.hstack(view.frames)
        self._image.value = to_png(self._pixels)
        self.code = "\n".join([*self._setup, *view.calls]) if view.calls else ""
        doubts = dict.fromkeys([*self._given, *notes, *getattr(view.result, "warnings", ())])
        self._blocks = [*view.blocks, *(f"Warning: {doubt}" for doubt in doubts)]
        self._blocks += [Code(self.code)] if self.code else []
        self._text.value, self._alert.value = to_html(self._blocks), alert(self.message)

    def __repr__(self) -> str:
        return to_text([self.message] if self.message else self._blocks)

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        """The live widget, with a picture and plain text for wherever that cannot run."""
        with self._lock:
            state = self.message or call("Settings", **self.settings)
            still = to_still(self._pixels, f"A still picture; run the cell to use it. {state}")
            live = {} if self._closed else self.widget._repr_mimebundle_(**options)
            return {
                **live,
                "text/plain": repr(self),
                "image/png": base64.b64encode(still).decode(),
            }
