"""The panels that show a method's own report and picture: the diagnosis, and two ways to drivers.

The answer comes first. The picture, and the diagnosis's advice, follow from the background.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from matplotlib.figure import Figure

from hetnb.base.arguments import check_count
from hetnb.base.display import Block, in_words, p_text
from hetnb.base.results import Selection
from hetnb.drivers.identify._identify import identify
from hetnb.drivers.identify._result import Identification
from hetnb.drivers.information_ratio._information_ratio import information_ratio
from hetnb.report.diagnose import Report, diagnose
from hetnb.widgets import takeaway
from hetnb.widgets.agreement import Claim, summary_of
from hetnb.widgets.background import progress
from hetnb.widgets.controls import Columns, Control, Slider, Switch, level_slider, menu_of
from hetnb.widgets.panel import Panel, View
from hetnb.widgets.panes import Pixels, pixels_of, plots_of
from hetnb.widgets.scan_panel import RESAMPLES, selection_headline
from hetnb.widgets.subject import Subject, call
from hetnb.widgets.takeaway import Download
from hetnb.widgets.vector import Plot


def drawn(result: Any) -> tuple[Figure, list[Plot]]:
    figure = result.plot()
    return figure, plots_of(figure)


class ResultPanel(Panel):
    """A panel on a method that takes `z` and `level`, and whose result has a `.plot()`."""

    _subject: Subject

    def __init__(self, subject: Subject, **controls: Control) -> None:
        z = Columns("z, the covariates to test", subject.model, "the model's own")
        super().__init__(subject, {"level": level_slider(), "z": z, **controls})

    def _picture(self, result: Any) -> list[Plot] | None:
        made = self._work.peek("picture", result, partial(drawn, result), "Drawing", 0.12)
        if made is None:
            return None
        self._figure, plots = made
        return plots

    def _pixels(self) -> Pixels:
        return pixels_of(self._figure)

    def _selection(self, found: Selection, code: str, claim: Claim) -> View:
        """The result's own blocks, with its sentence moved to the top."""
        sentence, blocks = found._sentence(), list(found._blocks()[1:])
        rest = [b.removeprefix(sentence).strip() if isinstance(b, str) else b for b in blocks]
        if isinstance(
            found, Identification
        ):  # whose paragraph is only that sentence, and a caveat
            sentence = next(
                (b for b in blocks if isinstance(b, str) and sentence in b), sentence
            )
            rest = [block for block in blocks if block is not sentence]
        return View(
            found,
            selection_headline(found),
            sentence,
            self._picture(found),
            [block for block in rest if not isinstance(block, str) or block],
            [code],
            {"table": found.to_frame},
            replace(
                claim,
                rejects=found.pvalue <= found.level,
                level=found.level,
                selected=found.selected,
            ),
        )


def verdict_headline(report: Report) -> str:
    """The verdict, and the drivers."""
    drivers = in_words(report.drivers, 5)
    if report.verdict == "yes":
        return "Yes: the variance " + (
            f"changes with {drivers}" if drivers else "is not constant"
        )
    if report.verdict == "maybe":
        return "Maybe: the variance " + (
            f"may change with {drivers}" if drivers else "may not be constant"
        )
    return f"No evidence that the variance changes ({p_text(report.pvalue)})"


def report_blocks(report: Report) -> list[Block]:
    """The whole report, less the verdict that heads the page."""
    summary = summary_of(report)
    return [b for b in report._blocks()[1:] if not (isinstance(b, str) and b == summary)]


class DiagnosisPanel(ResultPanel):
    """`hn.diagnose`, whose report is the `.result`."""

    _NAME, _TITLE, _DOING = "diagnosis", "Diagnosis", "Diagnosing"

    def _view(self) -> View:
        options = {name: value for name, value in self.settings.items() if value is not None}
        code = call("hn.diagnose", on="fit", **options)
        report = self._keep(
            "report", code, partial(diagnose, self._subject.fit, **options, progress=progress)
        )
        plots = self._picture(report)
        blocks = None
        if plots is not None:
            blocks = self._work.peek(
                "text", report, partial(report_blocks, report), "Writing the report", 0
            )
        return View(
            report,
            verdict_headline(report),
            summary_of(report),
            plots,
            blocks,
            [f"report = {code}", "report"],
            {"table": report.to_frame},
            tone=report.verdict,
        )

    def _download(self, kind: str) -> Callable[[], Download]:
        if kind == "report" and self._shown.result:
            return partial(takeaway.report_file, self._subject, self._shown.result)
        return super()._download(kind)


class IdentifyPanel(ResultPanel):
    """`hn.identify`, the test behind the verdict."""

    _NAME, _TITLE, _DOING = "identify", "Identify", "Testing each covariate"

    def _view(self) -> View:
        z, level = self.settings["z"], self.settings["level"]
        code = call("hn.identify", z, on="fit", level=level)
        found = self._keep("found", code, partial(identify, self._subject.fit, z, level=level))
        return self._selection(found, code, Claim(z=z))


MISSES = "A ratio compares a covariate's ends with the average, and can miss a trend or a hump."
SEES = "The ratios need a large sample, and are swayed by a few large residuals."


class RatiosPanel(ResultPanel):
    """`hn.information_ratio`."""

    _NAME, _TITLE, _DOING = "ratios", "Information ratios", "Working out the ratios"

    def __init__(self, subject: Subject, rng: int) -> None:
        self._rng = rng
        super().__init__(
            subject,
            alternative=menu_of(
                "Alternative: the ratio against 1", ["greater", "two-sided", "less"]
            ),
            n_boot=Slider("Number of resamples", RESAMPLES, {"none": None}),
            screen=Switch("Weigh each covariate alone"),
        )

    def _view(self) -> View:
        options: dict[str, Any] = self.settings | {"rng": self._rng}
        z = options.pop("z")
        code = call("hn.information_ratio", z, on="fit", **options)
        found = self._keep(
            "found", code, partial(information_ratio, self._subject.fit, z, **options)
        )
        return self._selection(found, code, Claim(misses=MISSES, sees=SEES, z=z))


def open_diagnosis(subject: Subject, z: Any = None, *, level: float = 0.05) -> Panel:
    return DiagnosisPanel(subject)._start(z=z, level=level)


def open_identify(subject: Subject, z: Any = None, *, level: float = 0.05) -> Panel:
    return IdentifyPanel(subject)._start(z=z, level=level)


def open_ratios(
    subject: Subject,
    z: Any = None,
    *,
    level: float = 0.05,
    alternative: str = "greater",
    n_boot: int | None = None,
    screen: bool = False,
    rng: int = 0,
) -> Panel:
    panel = RatiosPanel(subject, check_count(rng, "rng", 0))
    return panel._start(z=z, level=level, alternative=alternative, n_boot=n_boot, screen=screen)
