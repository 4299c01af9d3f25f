"""`explore`: all six panels, on your model or on data that you choose.

A panel is built when it is first opened, and keeps its settings until the model changes.
"""

from collections.abc import Callable
from typing import Any, Self

import ipywidgets as widgets

from hetnb.base.arguments import check_choice
from hetnb.widgets.chooser import Chooser
from hetnb.widgets.form_panel import explore_form
from hetnb.widgets.harm_panel import explore_harm
from hetnb.widgets.lineup_panel import explore_lineup
from hetnb.widgets.panel import STYLE, Panel, dispose, styled
from hetnb.widgets.scan_panel import explore_scan
from hetnb.widgets.search_panel import explore_search
from hetnb.widgets.subject import Subject, as_subject
from hetnb.widgets.tests_panel import explore_tests

PANELS: dict[str, tuple[str, Callable[..., Panel]]] = {
    "lineup": ("Line-up", explore_lineup),
    "tests": ("Tests", explore_tests),
    "scan": ("Subset scan", explore_scan),
    "harm": ("Consequences", explore_harm),
    "form": ("Skedastic form", explore_form),
    "search": ("Forward search", explore_search),
}


class Workbench:
    """The panels, one at a time. Leave it as a cell's last line to show it.

    Attributes
    ----------
    widget : ipywidgets.Widget
    panel : Panel or None
        The panel that is showing; None while the data or the formula cannot be used.
    """

    def __init__(self, model: Any, name: str, settings: dict[str, Any]) -> None:
        self._subject = None if model is None else as_subject(model)
        self._panels: dict[str, Panel] = {}
        self._first, self._closed = {name: settings}, False
        self._chooser = Chooser(self._change) if model is None else None
        titles = [(title, key) for key, (title, _) in PANELS.items()]
        self._tabs = widgets.ToggleButtons(
            options=titles, value=name, style={"button_width": "144px"}
        )
        self._tabs.observe(lambda change: self._show(), "value")
        self._body = widgets.VBox()
        top = [self._chooser.widget] if self._chooser else []
        parts = [*top, styled(self._tabs, "tabs"), self._body, widgets.HTML(STYLE)]
        self.widget = styled(styled(widgets.VBox(parts), "panel"), "workbench")
        self.widget.observe(lambda change: self.close(), "comm")
        try:
            self._chooser.refresh() if self._chooser else self._show()
        except BaseException:
            self.close()
            raise

    @property
    def panel(self) -> Panel | None:
        return self._panels.get(self._tabs.value)

    def open(self, panel: str) -> Panel | None:
        """Show the panel of this name, and return it."""
        self._tabs.value = check_choice(panel, "panel", PANELS)
        return self.panel

    def wait(self) -> Self:
        """Wait for any work in the background, so that a still picture includes it."""
        for panel in list(self._panels.values()):
            panel.wait()
        return self

    def close(self) -> None:
        """Close every panel, and remove the workbench from the page."""
        if not self._closed:
            self._closed = True
            self._change(None)
            dispose(self.widget)

    def _change(self, subject: Subject | None) -> None:
        old, self._panels, self._subject = self._panels, {}, subject
        self._body.children = []
        for panel in old.values():
            panel.close()
        self._show()

    def _show(self) -> None:
        name = self._tabs.value
        if self._subject is not None:
            if name not in self._panels:
                self._panels[name] = PANELS[name][1](self._subject, **self._first.pop(name, {}))
            self._body.children = [self._panels[name].widget]

    def __repr__(self) -> str:
        return repr(self.panel) if self.panel else "The workbench, with no model."

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        """The live widget, with the open panel's still picture."""
        live = {} if self._closed else self.widget._repr_mimebundle_(**options)
        still = self.panel._repr_mimebundle_(**options) if self.panel else {}
        return {**still, **live, "text/plain": repr(self)}


def explore(model: Any = None, *, panel: str = "tests", **settings: Any) -> Workbench:
    """Open the live workbench: move a control, and watch the method respond.

    It needs a running Jupyter kernel. A saved notebook keeps a still picture.

    Parameters
    ----------
    model : fit, optional
        A hetnb fit, a statsmodels OLS or WLS result, or `from_residuals(...)`. Without one, the
        workbench offers the bundled data, the simulated scenarios and a file upload.
    panel : "lineup", "tests", "scan", "harm", "form" or "search"
        The panel to start on. Each is also a function of its own, such as `explore_scan`.
    **settings
        That function's arguments.

    Returns
    -------
    Workbench
        With `.widget`, `.panel`, `.open(name)`, `.wait()` and `.close()`.

    Examples
    --------
    >>> import hetnb as hn
    >>> fit = hn.ols("Species ~ Elevation + Adjacent", hn.datasets.load("gala"))
    >>> bench = hn.explore(fit, panel="tests", test="white")
    >>> bench.panel.result.name
    'White'
    >>> bench.open("form").result.variance.form
    'exp'
    >>> bench.close()
    """
    return Workbench(model, check_choice(panel, "panel", PANELS), settings)
