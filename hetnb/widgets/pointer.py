"""A transparent sheet over a panel's picture, which reports clicks and drags.

An image widget knows nothing of the mouse, and an ipympl canvas is slow to redraw, so the
canvas only listens. It swallows every key, Tab too, so it is there only while the mouse is over
it.
"""

from collections.abc import Callable, Sequence
from typing import Any

import ipywidgets as widgets
import matplotlib
from matplotlib.figure import Figure

from hetnb.widgets.panel import styled
from hetnb.widgets.panes import DPI, Pane

SHEET_STYLE = """<style>
.hetnb-screen {position: relative}
.hetnb-screen .hetnb-picture {margin: 0; max-width: none; flex: none}
.hetnb-screen .hetnb-sheet {position: absolute; left: 0; top: 0; margin: 0; visibility: hidden}
.hetnb-screen:hover .hetnb-sheet {visibility: visible}
.hetnb-sheet * {margin: 0 !important; outline: none !important; cursor: crosshair !important}
</style>"""
Span = tuple[float, float]


class Pointer:
    """Calls `respond(pane, xs, ys)` with the ends of a drag, in that pane's own units."""

    def __init__(
        self, panes: Sequence[Pane], respond: Callable[[Pane, Span, Span], None]
    ) -> None:
        backend = matplotlib.get_backend()
        from ipympl.backend_nbagg import Canvas, FigureManager

        matplotlib.use(backend)  # importing ipympl takes over the user's own plots
        self.panes, self.respond = panes, respond
        self.width = sum(pane.ax.figure.bbox.width for pane in panes)
        size = self.width / DPI, panes[0].ax.figure.bbox.height / DPI
        self.sheet = styled(Canvas(Figure(size, DPI, facecolor="none")), "sheet")
        self.toolbar = FigureManager(self.sheet, 0).toolbar
        for part in "toolbar_visible", "header_visible", "footer_visible", "resizable":
            setattr(self.sheet, part, False)
        self.start: tuple[float, float] | None = None
        self.sheet.mpl_connect("button_press_event", self._press)
        self.sheet.mpl_connect("motion_notify_event", self._move)
        self.sheet.mpl_connect("button_release_event", self._release)
        self.sheet.observe(lambda change: self.toolbar.close(), "comm")

    def over(self, image: Any) -> Any:
        """The image, under the sheet."""
        return styled(widgets.Box([image, self.sheet, widgets.HTML(SHEET_STYLE)]), "screen")

    def _press(self, event: Any) -> None:
        self.start = event.x, event.y

    def _move(self, event: Any) -> None:
        if self.start:
            self.toolbar.draw_rubberband(event, *self.start, event.x, event.y)

    def _release(self, event: Any) -> None:
        start, self.start = self.start, None
        self.toolbar.remove_rubberband()
        if start is None:
            return
        scale = self.width / self.sheet.figure.bbox.width  # not 1 on a screen with fine pixels
        xs, ys = [scale * start[0], scale * event.x], [scale * start[1], scale * event.y]
        for pane in self.panes:
            if xs[0] < (width := pane.ax.figure.bbox.width):
                x, y = pane.ax.transData.inverted().transform(list(zip(xs, ys))).T
                self.respond(pane, (min(x), max(x)), (min(y), max(y)))
                return
            xs = [x - width for x in xs]
