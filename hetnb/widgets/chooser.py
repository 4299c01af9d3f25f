"""The data and the model: a menu of tables, an upload, a formula, weights, clusters and time.

An upload goes through `hn.read`, and each option that the reader's messages may ask for has a box.
Each table remembers its model. Every file shares one, so that a corrected file keeps it.
"""

import hashlib
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from hetnb.base.display import printable
from hetnb.base.errors import InputError
from hetnb.data.catalogue import BUNDLED, datasets
from hetnb.data.scenarios import all_scenarios, simulate
from hetnb.io.read import read
from hetnb.io.sources import OPTIONS
from hetnb.widgets.background import Work
from hetnb.widgets.controls import MOST_NAMES, Control, Menu, Slider, TextBox
from hetnb.widgets.subject import Subject, call, fitted_to

MODEL = ("formula", "weights", "cluster", "cluster2", "time")
SIZES = (30, 50, 100, 200, 500, 1000, 2000, 5000)
GIVEN, UPLOAD = "given", "upload"


@dataclass(frozen=True, eq=False)
class Loaded:
    """A table, the Python that loads it (if any can), its usual formula, and words about it."""

    data: pd.DataFrame
    loading: str
    formula: str = ""
    about: str = ""


@dataclass(frozen=True)
class Start:
    """The file that the command line names."""

    name: str
    table: Loaded


def bundled_table(name: str) -> Loaded:
    entry = BUNDLED[name]
    about = f"{entry.about}. Source: {entry.credit}."
    return Loaded(datasets.load(name), call("hn.datasets.load", name), entry.formula, about)


def simulated_table(name: str, n: int) -> Loaded:
    sample, loading = simulate(name, n=n, rng=0), call("hn.simulate", name, n=n, rng=0)
    about = (all_scenarios()[name].__doc__ or "").split("\n")[0]
    return Loaded(sample.data, f"{loading}.data", sample.formula, about)


def uploaded_table(name: str, content: bytes, typed: dict[str, str]) -> Loaded:
    """The file, read with the options that the filled boxes stand for."""
    options: dict[str, Any] = {}
    for option in OPTIONS:
        if text := typed.get(option.name):
            try:
                options[option.name] = option.type(text)
            except ValueError:
                raise InputError(
                    f"{option.name} must be a whole number, not {text!r}."
                ) from None
    loading = call("hn.read", name, **options) + "  # run this in the file's folder"
    return Loaded(read(content, name=name, **options), loading)


class ColumnMenu(Menu):
    """A column of the table, or none. One that the table lacks stays, for the fit to refuse."""

    def __init__(self, meaning: str) -> None:
        super().__init__(meaning, {"(none)": None})
        self.fold()

    def admit(self, value: Any) -> str:
        self.choices[shown := printable(str(value))] = str(value)
        return shown

    def list_columns(self, names: list[str]) -> None:
        value = self.value
        self.offer(
            {"(none)": None, **{printable(name): name for name in names[: 5 * MOST_NAMES]}}
        )
        self.put(value)


class FileButton(Control):
    kind = "file"


class Chooser:
    """The controls, and the subject that they name. With a `folder`, an upload is kept there."""

    def __init__(self, start: Start | None = None, folder: Path | None = None) -> None:
        self.start, self.folder, self.file = start, folder, ("", b"")
        self.table: Loaded | None = None
        self.source = Menu("Data", {"": ""})
        self.n = Slider("Rows to simulate", SIZES)
        self.formula = TextBox("Model, as in R", "y ~ x1 + x2, then Enter")
        self.weights = TextBox(
            "Weights: inverse variances", "none; or a column, or 1/x^2"
        ).fold()
        self.columns = {
            "cluster": ColumnMenu("Clusters"),
            "cluster2": ColumnMenu("Second clusters"),
            "time": ColumnMenu("Time"),
        }
        self.boxes = {option.name: TextBox(option.name, "guess").fold() for option in OPTIONS}
        for option in OPTIONS:
            self.boxes[option.name].hint = option.help
        self.controls: dict[str, Control] = {
            "data": self.source,
            "n": self.n,
            "upload": FileButton("Upload a file"),
            "formula": self.formula,
            "weights": self.weights,
            **self.columns,
            **{f"read.{name}": box for name, box in self.boxes.items()},
        }
        self.n.put(500)
        self._list_sources()
        self.source.put(GIVEN if start else next(iter(BUNDLED)))
        self.slot, self._models = self._slot(), dict[str, dict[str, Any]]()

    def _list_sources(self) -> None:
        own = {self.start.name: GIVEN} if self.start else {}
        own |= {f"{self.file[0]} (uploaded)": UPLOAD} if self.file[0] else {}
        kinds = {
            "Your files": {f"file: {printable(name)}": value for name, value in own.items()},
            "Real data": {name: name for name in BUNDLED},
            "Simulated": {
                f"simulated: {name}": f"simulated:{name}" for name in all_scenarios()
            },
        }
        self.source.offer(
            {shown: value for kind in kinds.values() for shown, value in kind.items()}
        )
        self.source.groups = {shown: title for title, kind in kinds.items() for shown in kind}

    def _slot(self) -> str:
        return "file" if self.source.value in (GIVEN, UPLOAD) else str(self.source.value)

    def _put_model(self, model: dict[str, Any]) -> None:
        for name in MODEL:
            self.controls[name].put(model.get(name))

    def _switch(self) -> None:
        """Put away the last table's model, and bring out this one's."""
        if (slot := self._slot()) != self.slot:
            self._models[self.slot] = {name: self.controls[name].value for name in MODEL}
            self.slot = slot
            self._put_model(self._models.get(slot, {}))

    def _kept(self, name: str) -> Path | None:
        """Where an upload is kept. Its name, which a link supplies, is never a path."""
        digest = hashlib.sha256(name.encode(errors="replace")).hexdigest()
        return self.folder / digest if self.folder else None

    def _take(self, name: str, content: bytes) -> None:
        if name != self.file[0]:
            for box in self.boxes.values():
                box.put(None)
        self.file = name, content
        self._list_sources()
        self.source.put(UPLOAD)

    def hear(self, name: str, value: Any, content: bytes = b"") -> None:
        """Change a control as the page asks."""
        if name == "upload":
            self._take(value, content)
            if path := self._kept(value):
                path.write_bytes(content)
        else:
            self.controls[name].hear(value)
        self._switch()

    def chosen(self) -> dict[str, Any]:
        """What a link must hold to come back to this model."""
        chosen = {"upload": self.file[0]} if self.source.value == UPLOAD else {}
        for name, control in self.controls.items():
            if not control.hidden and control.value is not None:
                chosen[name] = control.value
        if self.table and chosen.get("formula") == self.table.formula:
            del chosen["formula"]
        return chosen

    def restore(self, chosen: dict[str, Any]) -> list[str]:
        """Follow a link. Returns what could not be followed."""
        lost, source = [], chosen.pop("data", self.source.value)
        name = str(chosen.pop("upload", ""))
        if source == UPLOAD and (path := self._kept(name)) and path.is_file():
            self._take(name, path.read_bytes())
        elif source in self.source.choices.values():
            self.source.put(source)
        elif source in (GIVEN, UPLOAD):  # the model waits for the file
            self._models["file"] = {key: chosen.get(key) for key in MODEL}
            return [f"This link is to a file that is not here. Upload {name or 'it'} to go on."]
        else:
            return [f"This link names the data {source!r}, which hetnb does not have."]
        self._switch()
        self._put_model(chosen)
        for key, value in chosen.items():
            if key in self.controls and (key != "n" or value in SIZES):
                self.controls[key].put(value)
            else:
                lost.append(f"This link's {key} = {value!r} does not apply here.")
        return lost

    def subject(self, work: Work) -> Subject:
        """Load and fit what the controls name."""
        source = self.source.value
        self.n.hidden = not source.startswith("simulated:")
        self.columns["cluster2"].hidden = self.columns["cluster"].value is None
        for box in self.boxes.values():
            box.hidden = source != UPLOAD
        self.table = None
        self.table = table = self._load(work, source)
        names = [str(name) for name in table.data.columns]
        self.weights.names = names
        for menu in self.columns.values():
            menu.list_columns(names)
        self.formula.put(self.formula.value or table.formula)
        formula, weights, first, second, time = (self.controls[name].value for name in MODEL)
        if not formula:
            raise InputError(
                "Type a formula in these columns, like y ~ x1 + x2, and press Enter."
            )
        options = {
            "weights": weights,
            "cluster": [first, second] if first and second else first,
            "time": time,
        }

        def fit() -> Subject:
            fitted = fitted_to(table.data, table.loading, formula, **options)
            return replace(fitted, uploaded=source == UPLOAD, hosted=True)

        return work.get("fit", (table, formula, options), fit, "Fitting the model")

    def _load(self, work: Work, source: str) -> Loaded:
        if self.start and source == GIVEN:
            return self.start.table
        make: partial[Loaded] = partial(bundled_table, source)
        if source == UPLOAD:
            typed = {name: box.value for name, box in self.boxes.items() if box.value}
            make = partial(uploaded_table, *self.file, typed)
        elif not self.n.hidden:
            make = partial(simulated_table, source.partition(":")[2], self.n.value)
        return work.get("table", make.args, make, "Reading the data")
