"""Each covariate against its resamples, the global test, and one covariate's intervals."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from hetnb.base.arguments import Floats
from hetnb.base.display import p_text
from hetnb.base.errors import unknown
from hetnb.base.look import BAND, BLUE, GREY, RED, Picture, label, panels, plain, scatter
from hetnb.base.results import Selection
from hetnb.drivers.subset_scan._evidence import Evidence, ScanBootstrap

MOST_COVARIATES = 30


def _short(name: str, width: int = 22) -> str:
    return plain(name if len(name) <= width else f"{name[: width - 1]}…")


def draw_dots(ax: Axes, result: Selection, values: Floats, title: str, x: str) -> None:
    """Draw values by [sample, covariate]: the sample's as dots, and the resamples' as bars."""
    names, highest = (
        result.table.index,
        np.argsort(-result.table["statistic"].to_numpy(), kind="stable"),
    )
    shown = np.sort(highest[:MOST_COVARIATES])
    y, seen, null = np.arange(len(shown)), values[0, shown], values[1:, shown]
    chosen = names[shown].isin(result.selected)
    ax.hlines(
        y,
        np.minimum(null.min(axis=0), 0),
        np.quantile(null, 1 - result.level, axis=0),
        color=BAND,
        lw=6,
    )
    reading = (
        f"A bar holds {100 * (1 - result.level):.3g}% of the resamples. Diamonds are selected."
    )
    if len(shown) < len(names):
        reading += f" The highest {len(shown)} of {len(names)}."
    ax.plot(seen[~chosen], y[~chosen], "o", color=BLUE, ms=5)
    ax.plot(seen[chosen], y[chosen], "D", color=RED, ms=6)
    ax.set_yticks(y, [_short(name) for name in names[shown]], size=9 if len(y) < 16 else 8)
    ax.set_ylim(len(y) - 0.4, -0.6)
    label(ax, title, reading, x=x)


def draw_global(ax: Axes, result: Selection, scores: Floats) -> None:
    """Draw the global statistic among those of the resamples."""
    ax.hist(scores[1:], bins=25, color=BAND)
    ax.axvline(scores[0], color=BLUE, lw=2)
    reading = f"If so, the line is among the grey. Here {p_text(result.pvalue)}."
    label(ax, "Is the variance constant?", reading, x="Global statistic", y="Resamples")


def draw_covariate(
    ax: Axes,
    result: Selection,
    bootstrap: ScanBootstrap,
    evidence: Evidence,
    table: pd.DataFrame,
    name: str,
) -> None:
    """Draw the residuals along one covariate, with its intervals and any relevant records."""
    e, counter = bootstrap.e, evidence.counter
    if name not in (names := counter.covariates.names):
        raise unknown(name, "a covariate of this scan", names)
    j = names.index(name)
    x, interval = counter.covariates.values[j], counter.cut.interval(j)
    groups = [interval == k for k in range(interval.max() + 1)]
    low, high = (np.array([end(x[rows]) for rows in groups]) for end in (np.min, np.max))
    between = (high[:-1] + low[1:]) / 2
    before = low[0] if low[0] < high[0] else 2 * low[0] - between[0]
    after = high[-1] if low[-1] < high[-1] else 2 * high[-1] - between[-1]
    edges = np.concatenate([[before], between, [after]])
    if levels := counter.covariates.levels.get(j):
        every = slice(None, None, len(low) // 20 + 1)
        words = [_short(levels[int(code)], 14) for code in low[every]]
        ax.set_xticks(low[every], words, rotation=45 if len(words) > 5 else 0)
        x = x + np.random.default_rng(0).uniform(-0.3, 0.3, len(x))
    reach = np.array([np.quantile(np.abs(e[rows]), 0.9) for rows in groups])
    ax.bar(edges[:-1], 2 * reach, np.diff(edges), -reach, align="edge", color=BAND, ec="white")
    ax.use_sticky_edges = False
    ax.axhline(0, color=GREY, lw=0.8)
    marked = np.zeros(len(e), dtype=bool)
    table = table[table["excess"] & (table["covariate"] == name)]
    for cell, cutoff in zip(table.index, table["cutoff"]):
        marked[counter.large_rows(cell, cutoff)] = True
    scatter(ax, x[~marked], e[~marked], zorder=3)
    reading = (
        "A box holds 90% of its interval's residuals; equal heights suggest constant variance."
    )
    if marked.any():
        scatter(ax, x[marked], e[marked], color=RED, marker="D", s=16, zorder=3)
        reading += " Diamonds are the relevant records."
    adjusted = p_text(result.table["adjusted"].iloc[j])
    title = f"Spread along {name} (adjusted {adjusted})"
    label(ax, title, reading, x=name, y=bootstrap.e_label)


def picture(
    result: Selection,
    bootstrap: ScanBootstrap,
    evidence: Evidence,
    intervals: pd.DataFrame,
    covariate: str | None,
) -> Picture:
    """The figure behind `result.plot(covariate)`."""
    if covariate is not None:
        figure, (ax,) = panels(size=(6.8, 3.8))
        draw_covariate(ax, result, bootstrap, evidence, intervals, covariate)
        return figure
    own, height = (
        bootstrap.rule == "own",
        max(3.2, 1.3 + 0.15 * min(len(result.table), MOST_COVARIATES)),
    )
    figure, axes = panels(2 + own, size=(3.9 if own else 4.8, height))
    title = "Which dominate?" if own else "Which covariates?"
    draw_dots(axes[0], result, evidence.rates, title, "Inclusion rate: share of the splits")
    axes[0].set_xlim(-0.03, 1.03)
    if own:
        x = "Own statistic, in SDs above chance"
        draw_dots(axes[1], result, evidence.statistics, "Which covariates?", x)
    draw_global(axes[-1], result, evidence.scores)
    return figure
