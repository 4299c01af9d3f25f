"""A menu of data sets and scenarios, a file upload, and a formula box.

An upload goes through `hn.read`, and is never written to disk. Each option that the reader's
messages may ask for has a box.
"""

from collections.abc import Callable
from typing import Any

import ipywidgets as widgets
import pandas as pd

from hetnb.base.display import printable, to_html
from hetnb.base.errors import InputError, collecting, listing
from hetnb.data.catalogue import BUNDLED, datasets
from hetnb.data.scenarios import all_scenarios, simulate
from hetnb.io.read import read
from hetnb.io.sources import OPTIONS
from hetnb.widgets.controls import Menu, Slider, labelled
from hetnb.widgets.panel import alert, explain, styled
from hetnb.widgets.subject import Subject, call, fitted_to


def text_box(meaning: str, hint: str = "") -> Any:
    """A box that waits for Enter."""
    return widgets.Text(**labelled(meaning), placeholder=hint, continuous_update=False)


def reading_options(typed: dict[str, str]) -> dict[str, Any]:
    """The arguments of `read` that the filled boxes stand for."""
    options: dict[str, Any] = {}
    for option in OPTIONS:
        if text := typed[option.name]:
            try:
                options[option.name] = option.type(text)
            except ValueError:
                raise InputError(
                    f"{option.name} must be a whole number, not {text!r}."
                ) from None
    return options


class Chooser:
    """Calls `chosen` with a new subject, or with None while there is no usable model."""

    def __init__(self, chosen: Callable[[Subject | None], None]) -> None:
        self.chosen, self.busy, self.file = chosen, False, ("", b"")
        self.sources = {name: ("bundled", name) for name in BUNDLED}
        self.sources |= {f"simulated: {name}": ("simulated", name) for name in all_scenarios()}
        self.source = Menu("Data", self.sources)
        self.n = Slider("n, the sample size", (30, 50, 100, 200, 500, 1000, 2000, 5000))
        self.n.put(500)
        self.upload = styled(widgets.FileUpload(description="Upload a file"), "upload")
        self.formula = text_box("Model, as in R; press Enter", "y ~ x1 + x2")
        self.boxes = {option.name: text_box(option.name, "guess") for option in OPTIONS}
        for option in OPTIONS:
            self.boxes[option.name].tooltip = option.help
        self.alert, self.about = (
            styled(widgets.HTML(), "message"),
            styled(widgets.HTML(), "about"),
        )
        options = styled(widgets.GridBox(list(self.boxes.values())), "controls")
        self.options = widgets.Accordion([options], titles=["How to read the file"])
        top = [styled(self.source.widget, "data"), self.n.widget, self.upload]
        grid = styled(widgets.GridBox([*top, styled(self.formula, "formula")]), "controls")
        self.widget = styled(
            widgets.VBox([grid, self.options, self.alert, self.about]), "chooser"
        )
        self.source.watch(lambda: self.refresh(new_formula=True))
        self.n.watch(self.refresh)
        self.n.widget.continuous_update = False
        self.upload.observe(self._uploaded, "value")
        for box in self.formula, *self.boxes.values():
            box.observe(lambda change: self.refresh(), "value")

    def _uploaded(self, change: Any) -> None:
        if change.new:
            self.file = change.new[0]["name"], bytes(change.new[0]["content"])
            self.busy = True
            self.source.offer(
                {**self.sources, f"file: {printable(self.file[0])}": ("file", "")}
            )
            self.source.put(("file", ""))
            for box in self.boxes.values():
                box.value = ""
            self.busy = False
            self.refresh(new_formula=True)

    def _load(self) -> tuple[pd.DataFrame, str, str, list[str]]:
        """The table, the Python that loads it, its usual formula, and what to say about it."""
        kind, name = self.source.value
        if kind == "bundled":
            entry = BUNDLED[name]
            about = f"{entry.about}. Source: {entry.credit}."
            return datasets.load(name), call("hn.datasets.load", name), entry.formula, [about]
        if kind == "simulated":
            sample = simulate(name, n=self.n.value, rng=0)
            loading = call("hn.simulate", name, n=self.n.value, rng=0) + ".data"
            about = (all_scenarios()[name].__doc__ or "").split("\n")[0]
            return sample.data, loading, sample.formula, [about]
        options = reading_options({name: box.value for name, box in self.boxes.items()})
        data = read(self.file[1], name=self.file[0], **options)
        notes = [f"Warning: {note}" for note in data.attrs.get("notes", ())]
        about = f"{len(data):,} rows, with the columns {listing(data.columns, 40)}."
        return data, call("hn.read", self.file[0], **options), "", [about, *notes]

    def refresh(self, new_formula: bool = False) -> None:
        """Load and fit what the controls name."""
        if self.busy:
            return
        kind, subject, message = self.source.value[0], None, ""
        about: list[str] = []
        self.busy, self.n.widget.disabled = True, kind != "simulated"
        self.options.layout.display = None if kind == "file" else "none"
        try:
            with collecting(quiet=True):
                self.formula.value = "" if new_formula else self.formula.value
                data, loading, usual, about = self._load()
                self.formula.value = self.formula.value.strip() or usual
                if not self.formula.value:
                    raise InputError("Type a formula in these columns, like y ~ x1 + x2.")
                subject = fitted_to(data, loading, self.formula.value)
        except Exception as error:
            message = explain(error)
        finally:
            self.busy = False
        self.alert.value, self.about.value = alert(message), to_html(about)
        self.chosen(subject)
