"""`explore`: every panel, in the order of the four questions, on your model or on chosen data.

A panel is built when it is first opened. When the model changes the panels go at once, and the
settings that somebody chose pass to the new ones.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, Self

from hetnb.base.arguments import check_choice
from hetnb.base.display import printable
from hetnb.base.errors import collecting
from hetnb.formula.syntax import backquote
from hetnb.report.diagnose import Report, diagnose
from hetnb.widgets import takeaway
from hetnb.widgets.agreement import disagreement
from hetnb.widgets.background import LOCK, Pending, Work, progress
from hetnb.widgets.chooser import Chooser, Start
from hetnb.widgets.controls import MOST_NAMES, states
from hetnb.widgets.diagnosis_panel import open_diagnosis, open_identify, open_ratios
from hetnb.widgets.form_panel import explore_form
from hetnb.widgets.harm_panel import explore_harm
from hetnb.widgets.lineup_panel import explore_lineup
from hetnb.widgets.link import from_query, to_query
from hetnb.widgets.messages import explain, reword
from hetnb.widgets.page import Live
from hetnb.widgets.panel import Panel
from hetnb.widgets.remedies_panel import open_remedies
from hetnb.widgets.scan_panel import explore_scan
from hetnb.widgets.search_panel import explore_search
from hetnb.widgets.subject import Subject, as_subject, call
from hetnb.widgets.takeaway import Download
from hetnb.widgets.tests_panel import explore_tests

PANELS: dict[str, tuple[str, Callable[..., Panel]]] = {
    "diagnosis": ("Diagnosis", open_diagnosis),
    "lineup": ("Line-up", explore_lineup),
    "tests": ("Tests", explore_tests),
    "identify": ("Identify", open_identify),
    "scan": ("Subset scan", explore_scan),
    "ratios": ("Information ratios", open_ratios),
    "harm": ("Consequences", explore_harm),
    "remedies": ("Remedies", open_remedies),
    "form": ("Skedastic form", explore_form),
    "search": ("Forward search", explore_search),
}
QUESTIONS = {
    "The answer": ["diagnosis"],
    "1  Is it constant?": ["lineup", "tests"],
    "2  Which covariates drive it?": ["identify", "scan", "ratios"],
    "3  What do I do about it?": ["harm", "remedies", "form"],
    "4  Only outliers?": ["search"],
}
Settings = dict[str, dict[str, Any]]  # by panel


def columns_of(table: Any) -> list[dict[str, Any]]:
    """Each column as a formula spells it, and whether it holds numbers."""
    return [
        {"name": printable(backquote(str(name))), "numeric": dtype.kind in "iuf"}
        for name, dtype in table.dtypes.head(MOST_NAMES).items()
    ]


class Workbench(Live):
    """The panels, one at a time. Leave it as a cell's last line to show it.

    Attributes
    ----------
    widget : ipywidgets.Widget
    panel : Panel or None
        The panel that is showing; None while the data or the formula cannot be used.
    """

    def __init__(self, source: Subject | Chooser, name: str, settings: dict[str, Any]) -> None:
        super().__init__()
        self._chooser = source if isinstance(source, Chooser) else None
        self._subject = None if isinstance(source, Chooser) else replace(source, hosted=True)
        self._name, self._first, self._problem = name, {name: settings}, ""
        self._panels: dict[str, Panel] = {}
        self._retired: list[Work] = []
        self._chosen: Settings = {}
        self._by_table: dict[str, Settings] = {}
        self._tied: dict[str, set[str]] = {}  # which of those name columns
        self._slot = self._chooser.slot if self._chooser else ""
        self._verdict: Report | None = None
        self._served, self._notes = False, list[str]()

    @property
    def panel(self) -> Panel | None:
        return self._until(lambda: not self._stale)._panels.get(self._name)

    def open(self, panel: str) -> Panel | None:
        """Show the panel of this name, and return it."""
        with LOCK:
            self._name = check_choice(panel, "panel", PANELS)
            self._refresh()
        return self._settle().panel

    def _start(self) -> Self:
        try:
            self._refresh()
            return self if self._served else self._settle()
        except BaseException:
            self._retire()
            raise

    def _follow(self, state: dict[str, Any]) -> Self:
        """Be a page of its own, whose address holds its state, and start from that address."""
        assert self._chooser
        self._served, state = True, dict(state)
        if (name := str(state.pop("panel", self._name))) in PANELS:
            self._name = name
        for key in list(state):
            panel, dot, setting = key.partition(".")
            if dot and panel in PANELS:
                self._chosen.setdefault(panel, {})[setting] = state.pop(key)
        self._notes = self._chooser.restore(state)
        self._slot = self._chooser.slot
        return self._start()

    def _link(self) -> str | None:
        if not (self._served and self._chooser):
            return None
        chosen = self._chosen | {name: panel._chosen() for name, panel in self._panels.items()}
        settings = {
            f"{p}.{name}": value for p, some in chosen.items() for name, value in some.items()
        }
        return to_query({**self._chooser.chosen(), "panel": self._name, **settings})

    def _members(self) -> Sequence[Live]:
        return [self, *self._panels.values()]

    def _showing(self) -> Sequence[Live]:
        return [self, *filter(None, [self._panels.get(self._name)])]

    def _works(self) -> list[Work]:
        return [*super()._works(), *self._retired]

    def _retire(self) -> None:
        with LOCK:
            super()._retire()
            self._change(None)

    def _change(self, subject: Subject | None) -> None:
        """Drop the panels, and keep those of their settings that may suit another model."""
        for name, panel in self._panels.items():
            chosen = panel._chosen()
            scopes = {n: panel._controls[n].scope for n in chosen if n in panel._controls}
            self._chosen[name] = {
                n: chosen[n] for n, scope in scopes.items() if scope != "model"
            }
            self._tied[name] = {n for n, scope in scopes.items() if scope == "table"}
            panel._retire()
            self._retired = [w for w in self._retired if any(t.is_alive() for t in w.threads)]
            self._retired += panel._works()
        self._panels, self._subject, self._verdict = {}, subject, None

    def _change_table(self, slot: str) -> None:
        """Put away the settings that name columns, and bring out those for this table."""
        away = self._by_table[self._slot] = {}
        for name, tied in self._tied.items():
            away[name] = {n: self._chosen[name].pop(n) for n in tied if n in self._chosen[name]}
        for name, chosen in self._by_table.get(slot, {}).items():
            self._chosen[name] |= chosen
            self._tied[name] |= chosen.keys()
        self._slot = slot

    def _load(self, chooser: Chooser) -> None:
        subject, self._problem, self._stale = None, "", False
        try:
            subject = chooser.subject(self._work)
        except Pending:
            self._stale = True
        except Exception as error:
            self._problem = explain(error)
        if subject is not self._subject:
            self._change(subject)
        if chooser.slot != self._slot:
            self._change_table(chooser.slot)

    def _build(self, subject: Subject) -> None:
        name, given = self._name, self._first.get(self._name, {})
        self._panels[name] = panel = PANELS[name][1](subject, **given)
        panel._touched |= given.keys() & panel._controls.keys()
        self._first[name] = {key: given[key] for key in given.keys() - panel._controls.keys()}
        panel._restore(self._chosen.pop(name, {}))
        panel._refresh()
        panel._watcher = self._publish

    def _refresh(self) -> None:
        with LOCK:
            if self._closed:
                return
            with self._work.round(), collecting(quiet=True):
                if self._chooser:
                    self._load(self._chooser)
                if self._subject and self._name not in self._panels:
                    self._build(self._subject)
                if self._subject and "diagnosis" not in self._panels:
                    self._verdict = self._work.peek(
                        "verdict", self._subject, self._diagnosing(), ""
                    )
            self._publish()

    def _diagnosing(self) -> Callable[[], Report | None]:
        """The diagnosis that its panel would give, while that has not been opened."""
        assert self._subject
        fit, settings = self._subject.fit, self._diagnosis_settings()

        def run() -> Report | None:
            try:
                return diagnose(fit, **settings, progress=progress)
            except (ValueError, TypeError):  # the Diagnosis panel says why
                return None

        return run

    def _diagnosis_settings(self) -> dict[str, Any]:
        panel = self._panels.get("diagnosis")
        chosen = panel._chosen() if panel else self._chosen.get("diagnosis", {})
        return {name: chosen[name] for name in ("z", "level") if chosen.get(name) is not None}

    def _report(self) -> Report | None:
        if panel := self._panels.get("diagnosis"):
            return None if panel._stale else panel._shown.result
        return self._verdict

    def _hear(self, event: dict[str, Any], buffers: Sequence[memoryview]) -> None:
        panel = self._panels.get(self._name)
        if "open" in event:
            self._name = check_choice(event["open"], "panel", PANELS)
        elif event.get("panel") == "head" and self._chooser:
            self._notes = []
            content = bytes(buffers[event["buffer"]]) if "buffer" in event else b""
            self._chooser.hear(event["name"], event["value"], content)
        elif panel and event.get("panel") == self._name:
            return panel._hear(event, buffers)
        return self._refresh()

    def _head(self) -> dict[str, Any]:
        chooser, report = self._chooser, self._report()
        loaded = chooser.table if chooser else None
        model = None if chooser or not self._subject else self._subject.model
        table = loaded.data if loaded else model.source if model else None
        notes = (
            [f"Warning: {note}" for note in loaded.data.attrs.get("notes", ())]
            if loaded
            else []
        )
        described = getattr(model, "formula", None) or "Residuals of another model"
        if model and model.dependence:
            described += f"; {reword(model.dependence.arguments)}"
        return {
            "tabs": [
                [question, [[n, PANELS[n][0]] for n in names]]
                for question, names in QUESTIONS.items()
            ],
            "open": self._name,
            "verdict": report and report.verdict,
            "controls": states(chooser.controls) if chooser else [],
            "model": model and printable(described),
            "size": "" if table is None else f"{len(table):,} rows, {table.shape[1]:,} columns",
            "about": loaded.about if loaded else "",
            "columns": [] if table is None else columns_of(table),
            "notes": [printable(reword(note, table)) for note in [*self._notes, *notes]],
            "unread": bool(self._problem and table is None),
        }

    def _parts(self) -> dict[str, Any]:
        own = {"head": self._head(), "link": self._link()}
        if (panel := self._panels.get(self._name)) is None:
            answer = {"panel": "", "message": printable(reword(self._problem))}
            return own | {
                "answer": answer,
                "controls": [],
                "scenery": [],
                "marks": [],
                "text": "",
                "keep": None,
            }
        parts, report, claim = panel._parts(), self._report(), panel._shown.claim
        parts["answer"]["note"] = (
            printable(disagreement(report, claim)) if report and claim else ""
        )
        return own | parts

    def _download(self, kind: str) -> Callable[[], Download]:
        subject, report = self._subject, self._report()
        if kind == "report" and subject:
            run = partial(
                diagnose, subject.fit, **self._diagnosis_settings(), progress=progress
            )
            return lambda: takeaway.report_file(subject, report or run())
        if kind == "notebook":
            steps = {"Diagnosis": [call("hn.diagnose", on="fit", **self._diagnosis_settings())]}
            for panel in filter(None, map(self._panels.get, PANELS)):
                if panel._shown.calls and not panel._stale:
                    steps[panel._TITLE] = list(panel._shown.calls)
            return partial(takeaway.notebook_file, subject, steps)
        return self._panels[self._name]._download(kind)

    def __repr__(self) -> str:
        return repr(self.panel) if self.panel else "The workbench, with no model."

    def _still(self) -> dict[str, Any]:
        return self.panel._still() if self.panel else {"text/plain": repr(self)}


def served(start: Start | None, chosen: dict[str, Any], folder: Path, query: str) -> Workbench:
    """The workbench of `hetnb explore`: as the address says, or else as the command line chose."""
    return Workbench(Chooser(start, folder), "diagnosis", {})._follow(
        from_query(query) or chosen
    )


def explore(model: Any = None, *, panel: str | None = None, **settings: Any) -> Workbench:
    """Open the live workbench: the diagnosis, and a panel for each method behind it.

    It needs a running Jupyter kernel. A saved notebook keeps a still picture.

    Parameters
    ----------
    model : fit, optional
        Any model that `diagnose` takes. Without one, the workbench offers the bundled data, the
        simulated scenarios and a file upload.
    panel : str, optional
        The panel to start on: "diagnosis", "lineup", "tests", "identify", "scan", "ratios",
        "harm", "remedies", "form" or "search". By default the diagnosis; or the tests, if
        settings are given.
    **settings
        Where that panel's controls start, as in its own function, such as `explore_scan`.

    Returns
    -------
    Workbench
        With `.widget`, `.panel`, `.open(name)`, `.wait()` and `.close()`.

    Examples
    --------
    >>> import hetnb as hn
    >>> fit = hn.ols("Species ~ Elevation + Adjacent", hn.datasets.load("gala"))
    >>> bench = hn.explore(fit)
    >>> bench.panel.result.verdict
    'yes'
    >>> bench.open("tests").set(test="white").result.name
    'White'
    >>> bench.close()
    """
    name = check_choice(panel or ("tests" if settings else "diagnosis"), "panel", PANELS)
    return Workbench(Chooser() if model is None else as_subject(model), name, settings)._start()
