"""`explore_scan`: tune K, ρ, Nₛ and both α's, and watch the inclusion rates respond.

The seed is fixed, so each setting meets the same splits as far as it can. Every split names
something, so nothing is marked as selected until the bootstrap for these very settings is in.
"""

import copy
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from hetnb.base.arguments import Floats, check_choice, check_count
from hetnb.base.display import Block, in_words, p_text, printable
from hetnb.base.look import BAND, BLUE, GREY, RED, SKY, label, plain
from hetnb.base.results import Selection
from hetnb.drivers.subset_scan._job import RULES, ScanJob
from hetnb.drivers.subset_scan._result import ADJUSTMENTS, SubsetScan
from hetnb.widgets.agreement import Claim
from hetnb.widgets.background import current_task, progress
from hetnb.widgets.controls import Columns, Control, Menu, Slider, level_slider, menu_of
from hetnb.widgets.panel import Panel, Tables, View
from hetnb.widgets.panes import (
    Pane,
    dots,
    drawn_rows,
    jittered,
    limits,
    name_levels,
    note_sample,
    short,
    strokes,
)
from hetnb.widgets.subject import Subject, as_subject, call, simulated
from hetnb.widgets.takeaway import with_rows


def rate_axes(ax: Axes, names: list[str]) -> None:
    """A line for each covariate."""
    rows = range(0, len(names), 1 + len(names) // 31)
    ax.set_yticks(rows, [plain(short(names[j], 13)) for j in rows])
    ax.tick_params(axis="y", labelsize=8.5 if len(rows) < 18 else 7)
    ax.set(xlim=(-0.03, 1.03), ylim=(len(names) - 0.4, -0.6))
    reading = "Grey bars, after the bootstrap: how high chance goes. Diamonds are selected."
    label(ax, "Which covariates?", reading, x="Inclusion rate: share of the splits")


def mark_rates(ax: Axes, rates: "pd.Series[float]", j: int, scan: SubsetScan | None) -> None:
    """The rates, with a rule under covariate j."""
    x, y, chosen = rates.to_numpy(), np.arange(len(rates)), np.zeros(len(rates), bool)
    if scan is not None:
        chance = np.quantile(scan.null_rates.to_numpy(), 1 - scan.level, axis=0)
        strokes(ax, 0, y, chance, y, color=BAND, lw=min(10, 140 / len(y)))
        chosen = rates.index.isin(scan.selected)
    ax.axhline(j, color=SKY, lw=1, ls=":")
    ax.plot(x[~chosen], y[~chosen], "o", color=BLUE, ms=5)
    ax.plot(x[chosen], y[chosen], "D", color=RED, ms=6)


def places(job: ScanJob, j: int) -> Floats:
    """Where each row goes along covariate j."""
    x = job.covariates.values[j]
    return jittered(x) if j in job.covariates.levels else np.asarray(x)


def residual_axes(ax: Axes, job: ScanJob, j: int) -> None:
    """The residuals along covariate j."""
    x, e, name = places(job, j), job.model.e, short(job.covariates.names[j])
    rows = drawn_rows(x, e)
    dots(ax, x[rows], e[rows])
    note_sample(ax, len(rows), len(e))
    ax.set(xlim=limits(x), ylim=limits([np.abs(e).max(), -np.abs(e).max()]))
    if levels := job.covariates.levels.get(j):
        name_levels(ax, levels)
    reading = "A box holds 90% of its interval's residuals. Diamonds are the relevant records."
    label(ax, f"Spread along {name}", reading, x=name, y=job.model.e_label)


def mark_intervals(ax: Axes, job: ScanJob, j: int, scan: SubsetScan | None) -> None:
    """A box for each interval of covariate j, and its relevant records."""
    x, e = places(job, j), job.model.e
    interval = (job.usual.cut if scan is None else scan._evidence.counter.cut).interval(j)
    groups = [interval == k for k in range(interval.max() + 1)]
    low, high = (np.array([end(x[rows]) for rows in groups]) for end in (np.min, np.max))
    edges = np.r_[low[0], (high[:-1] + low[1:]) / 2, high[-1]]
    reach = np.array([np.quantile(np.abs(e[rows]), 0.9) for rows in groups])
    ax.stairs(reach, edges, baseline=-reach, fill=True, color=GREY, alpha=0.13)
    for side in reach, -reach:
        strokes(ax, edges[:-1], side, edges[1:], side, color="black", lw=1.3)
    for side in edges[:-1], edges[1:]:
        strokes(ax, side, -reach, side, reach, color="black", lw=0.6)
    if scan is not None:
        found = scan._intervals()
        found = found[found["excess"] & (found["covariate"] == job.covariates.names[j])]
        for large in map(scan._evidence.counter.large_rows, found.index, found["cutoff"]):
            rows = np.intersect1d(large, drawn_rows(x, e))
            dots(ax, x[rows], e[rows], among=len(e), color=RED, marker="D", alpha=1)


EVIDENCE = ("z", "K", "rho", "n_splits", "alpha", "null", "rule", "n_boot")
RESAMPLES = (99, 199, 499, 999, 1999, 4999, 9999, 19999)
MISSES = (
    "The scan counts large residuals in K intervals, so it has less power for a smooth trend."
)
SEES = "The scan can see a narrow stretch of large residuals, which a trend and a bend miss."


def scan_controls(subject: Subject) -> dict[str, Control]:
    """A control for each argument of the scan, and one for the covariate to draw."""
    thresholds = (0.01, 0.025, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5)
    return {
        "K": Slider("K, intervals for each covariate", range(2, 13), {"auto": "auto"}),
        "rho": Slider("ρ, the reference set's share", [k / 20 for k in range(2, 19)]),
        "n_splits": Slider("Nₛ, random splits", [5, 10, 20, 30, 50, 75, 100, 150, 200, 500]),
        "alpha": Slider("α, the scan's threshold", thresholds, {"search all": None}),
        "level": level_slider(),
        "covariate": Menu("Covariate to draw", {"": None}).only_for("table"),
        "z": Columns("z, the covariates to scan", subject.model, "the model's own").fold(),
        "rule": Menu(
            "Rule", {"own statistics": "own", "paper: inclusion rates": "paper"}
        ).fold(),
        "adjust": Menu(
            "Adjustment for many tests", {v: k for k, v in ADJUSTMENTS.items()}
        ).fold(),
        "null": menu_of("Null distribution of a count", ["hypergeometric", "wallenius"]).fold(),
        "n_boot": Slider("Number of resamples", RESAMPLES, {"as needed": None}).fold(),
    }


def scan_blocks(rates: "pd.Series[float]", j: int, scan: SubsetScan | None) -> list[Block]:
    """The six most suspect covariates and covariate j, with p-values if they are in."""
    ranked = rates if scan is None else scan.table["statistic"]
    top = np.argsort(-ranked.to_numpy(), kind="stable")[:6].tolist()
    rows = top + [j] * (j not in top)
    part = [f"The table has {len(rows)} of {len(rates)} covariates; .table has all."]
    part *= len(rows) < len(rates)
    if scan is None:
        return [rates.to_frame().iloc[rows], *part]
    table = scan.to_frame()[scan._columns()]
    settings = (
        f"Global test: {p_text(scan.pvalue)}, from {scan.n_boot:,} resamples at K = {scan.K}."
    )
    return [table.iloc[rows], settings, *part]


def bootstrap(job: ScanJob) -> SubsetScan:
    """Every stage, so that another level or adjustment never has to wait."""
    job = copy.copy(job)
    job.cancelled = current_task().cancelled
    return job.run(n_jobs=-2, progress=progress, ahead=True)  # one core is left to the browser


def selection_headline(found: Selection) -> str:
    """Whom a method names, in a few words."""
    if found.selected:
        return f"The spread changes with {in_words(found.selected, 6)}"
    return "No covariate is named"


class ScanPanel(Panel):
    """The panel of `explore_scan`."""

    _NAME, _TITLE, _DOING = "scan", "Subset scan", "Scanning the splits"
    _DEPENDENT = ("covariate",)

    def __init__(self, subject: Subject, rng: int) -> None:
        self._fit, self._rng = subject.fit, rng
        self._evidence: list[Any] = []
        self._panes = Pane(400, 400, (96, 12, 62, 48)), Pane(500, 400)
        super().__init__(subject, scan_controls(subject))

    def _arguments(self) -> dict[str, Any]:
        names = (
            "z",
            "K",
            "rho",
            "n_splits",
            "alpha",
            "level",
            "null",
            "adjust",
            "rule",
            "n_boot",
        )
        return {name: self._controls[name].value for name in names} | {"rng": self._rng}

    def _adapt(self) -> None:
        """Keep the bootstrap only if it is the one that these settings need."""
        arguments = self._arguments()
        before, self._evidence = self._evidence, [arguments[name] for name in EVIDENCE]
        if before == self._evidence:
            self._work.spare("bootstrap")
        self._job = self._keep("job", arguments, partial(ScanJob, self._fit, **arguments))
        menu: Any = self._controls["covariate"]
        menu.offer({printable(name): name for name in self._job.covariates.names})

    def _view(self) -> View:
        arguments, job = self._arguments(), self._job
        key = self._evidence, job.n_boot
        rates = self._keep("rates", self._evidence, job.inclusion_rates)
        scan = self._work.peek(
            "bootstrap", key, partial(bootstrap, job), "Running the bootstrap"
        )
        if scan is not None:
            scan = scan.at(arguments["level"], arguments["adjust"])
            rates = scan.table["inclusion_rate"]
        z, j = arguments.pop("z"), job.covariates.names.index(self.settings["covariate"])
        left, right = self._panes
        left.scenery(z, partial(rate_axes, names=job.covariates.names))
        right.scenery((z, j), partial(residual_axes, job=job, j=j))
        plots = [
            left.frame(partial(mark_rates, rates=rates, j=j, scan=scan)),
            right.frame(partial(mark_intervals, job=job, j=j, scan=scan)),
        ]
        blocks = scan_blocks(rates, j, scan)
        if arguments["n_boot"] is None:
            del arguments["n_boot"]
        calls = [call("hn.subset_scan", z, on="fit", **arguments)]
        if scan is None:
            lead = (
                "Every split names something. There are no p-values until the bootstrap ends."
            )
            if arguments["K"] == "auto":
                lead += (
                    f" These rates are for K = {job.tried[:2][-1]}; the bootstrap chooses K."
                )
            return View(
                None, "Inclusion rates, before the bootstrap", lead, plots, blocks, calls
            )
        claim = Claim(scan.pvalue <= scan.level, scan.level, MISSES, SEES, scan.selected, z)
        tables: Tables = {"table": scan.to_frame, "records": partial(self._records, scan)}
        return View(
            scan, selection_headline(scan), scan._reading(), plots, blocks, calls, tables, claim
        )

    def _records(self, scan: SubsetScan) -> pd.DataFrame:
        records, source = scan.records, self._job.model.source
        if not source.index.is_unique:
            return records
        return with_rows(records, source, source.index.get_indexer(records.index))


def explore_scan(
    model: Any = None,
    z: Any = None,
    *,
    K: int | str = 3,
    rho: float = 0.5,
    n_splits: int = 50,
    alpha: Any = None,
    level: float = 0.05,
    null: str = "hypergeometric",
    adjust: str | None = None,
    rule: str = "own",
    covariate: str | None = None,
    n_boot: int | None = None,
    rng: int = 0,
) -> Panel:
    """Tune the subset scan live. Rates follow at once, and p-values when the bootstrap is in.

    Parameters
    ----------
    model : fit, optional
        By default a simulated sample whose spread is widest at both ends of x1.
    z, K, rho, n_splits, alpha, level, null, adjust, rule, n_boot
        Where the controls start; as in `subset_scan`, except that `z` cannot be a table.
    covariate : str, optional
        The covariate whose intervals are drawn.
    rng : int
        As in `subset_scan`. It stays fixed.

    Returns
    -------
    Panel
        With `.widget`, `.set(...)`, `.result`, `.code`, `.wait()` and `.close()`.

    Examples
    --------
    >>> import hetnb as hn
    >>> fit = hn.ols("spending ~ income + under18 + urban", hn.datasets.load("education49"))
    >>> panel = hn.explore_scan(fit, n_splits=200, level=0.1, rule="paper")
    >>> panel.result.selected
    ['income']
    >>> panel.set(K=2).code
    "hn.subset_scan(fit, K=2, rho=0.5, n_splits=200, alpha=None, level=0.1, ..., rng=0)"
    >>> panel.close()
    """
    subject = (
        simulated("zhou", n=400, variance="1+3x1^2") if model is None else as_subject(model)
    )
    panel = ScanPanel(subject, check_count(rng, "rng", 0))
    start = {"K": K, "rho": rho, "n_splits": n_splits, "alpha": alpha, "level": level}
    usual = RULES[check_choice(rule, "rule", RULES)]
    start |= {"z": z, "null": null, "adjust": adjust or usual, "rule": rule, "n_boot": n_boot}
    return panel._start(**start, **({} if covariate is None else {"covariate": covariate}))
