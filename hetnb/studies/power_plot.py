"""`power_plot`: curves against the number of rows, or a board of methods and scenarios.

On the board, a rate of errors is white while it keeps to the level, and orange and bold once it
is more than three Monte Carlo errors above. Elsewhere darker blue is better.
"""

import textwrap
from collections.abc import Sequence
from itertools import cycle, product
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from hetnb.base.arguments import check_choice
from hetnb.base.errors import InputError, listing

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from hetnb.base.look import Picture


TITLES = {
    "power": "Rejects constant variance",
    "recall": "Drivers found",
    "precision": "Names that are right",
    "jaccard": "Overlap with the drivers",
    "fwer": "Blames an innocent",
    "names_any": "Names any covariate",
}


def _draw_curves(ax: "Axes", part: pd.DataFrame, measure: str, methods: list[str]) -> None:
    from hetnb.base.look import PALETTE, plain

    for i, (method, colour, marker) in enumerate(zip(methods, cycle(PALETTE), cycle("os^DvP"))):
        own = part[(part["method"] == method) & part[measure].notna()].sort_values("n")
        if len(own):
            beside = 1 + 0.012 * (i - (len(methods) - 1) / 2)  # so that bars do not hide bars
            bars = 200 * own[f"{measure}_se"].fillna(0) if f"{measure}_se" in own else None
            style: dict[str, Any] = {"color": colour, "marker": marker, "label": plain(method)}
            ax.errorbar(
                beside * own["n"], 100 * own[measure], bars, ms=4, elinewidth=0.8, **style
            )
    sizes = sorted(set(part["n"]))
    ax.set_xscale("log")
    ax.set_xticks(sizes, [f"{size:g}" for size in sizes])
    ax.minorticks_off()
    ax.set_ylim(-3, 103)


def _curves(table: pd.DataFrame, measures: list[str], level: float | None) -> "Picture":
    from hetnb.base.look import GREY, label, panels

    scenarios, methods = list(table["scenario"].unique()), list(table["method"].unique())
    if tall := len(scenarios) > 4 or len(scenarios) < len(measures):
        cells = list(product(scenarios, measures))
    else:
        cells = [(scenario, measure) for measure in measures for scenario in scenarios]
    columns = len(measures) if tall else len(scenarios)
    size = (5.4, 3.6) if columns == 1 else (3.5, 3.1)
    figure, axes = panels(columns, len(cells) // columns, size=size)
    handles: dict[str, Any] = {}
    for ax, (scenario, measure) in zip(axes, cells):
        part = table[table["scenario"] == scenario]
        _draw_curves(ax, part, measure, methods)
        reading = "Bars: two Monte Carlo errors."
        if level and _is_error(part, measure).all():
            ax.axhline(100 * level, color=GREY, ls="dashed", lw=1)
            reading = "Should not be above the dashed level."
        label(ax, str(scenario), reading, x="Rows", y=f"{TITLES[measure]}, %")
        handles |= dict(zip(*ax.get_legend_handles_labels()[::-1]))
    legend: dict[str, Any] = {"loc": "outside lower center", "frameon": False, "fontsize": 9}
    figure.legend(handles.values(), handles.keys(), ncols=columns + (columns > 2), **legend)
    return figure


def _is_error(table: pd.DataFrame, measure: str) -> "pd.Series[bool]":
    """The rows in which the measure counts mistakes."""
    constant = table["drivers"] == 0 if "drivers" in table else pd.Series(False, table.index)
    return (constant & (measure in ("power", "names_any"))) | (measure == "fwer")


def _draw_board(ax: "Axes", table: pd.DataFrame, measure: str, level: float | None) -> None:
    from matplotlib.colors import to_rgba

    from hetnb.base.look import BLUE, ORANGE, plain

    rows, known = list(table["row"].unique()), table[table[measure].notna()]
    methods = [method for method in table["method"].unique() if method in set(known["method"])]
    colours = np.zeros((len(rows), len(methods), 4))
    for cell, error in zip(known.to_dict("records"), _is_error(known, measure)):
        i, j, rate = rows.index(cell["row"]), methods.index(cell["method"]), cell[measure]
        luck = 3 * np.sqrt(level * (1 - level) / cell.get("reps", np.inf)) if level else np.inf
        excess = error and rate > (level or 0) + luck
        if excess or not error:
            colours[i, j] = to_rgba(ORANGE, 0.4 + 0.6 * rate) if error else to_rgba(BLUE, rate)
        text = f"{100 * rate:.0f}" + "*" * bool(cell.get("failures"))
        ink, weight = "w" if rate > 0.7 and not error else "k", "bold" if excess else "normal"
        ax.text(j, i, text, ha="center", va="center", size=8.5, color=ink, weight=weight)
    ax.imshow(colours, aspect="auto", interpolation="nearest")
    ax.set_xticks(
        range(len(methods)),
        map(plain, methods),
        rotation=50,
        rotation_mode="anchor",
        ha="right",
    )
    ax.set_yticks(range(len(rows)), rows)
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)


def _board(table: pd.DataFrame, measures: list[str], level: float | None) -> "Picture":
    from hetnb.base.look import GREY, panels, plain

    rows = [plain(f"{name}, n = {n:g}") for name, n in zip(table["scenario"], table["n"])]
    table = table.assign(row=rows)
    widths = [max(table.loc[table[m].notna(), "method"].nunique(), 4) for m in measures]
    left, below = (
        0.075 * table[name].astype(str).str.len().max() for name in ("row", "method")
    )
    inches = (
        (0.5 + left + 0.36 * sum(widths)) / len(measures),
        1.4 + below + 0.24 * len(set(rows)),
    )
    figure, axes = panels(len(measures), size=inches, sharey=True, width_ratios=widths)
    for ax, measure, width in zip(axes, measures, widths):
        _draw_board(ax, table, measure, level)
        title = textwrap.fill(f"{TITLES[measure]}, %", 4 * width)
        ax.set_title(title, loc="left", size=10.5, weight="bold")
    notes = ["Darker blue is better."]
    if level:
        notes.append(f"Orange: errors clearly above the level of {100 * level:g}%.")
    if "failures" in table and table.loc[table[measures].notna().any(axis=1), "failures"].any():
        notes.append("A star: some samples failed, and are left out.")
    note = textwrap.fill(" ".join(notes), int(15 * figure.get_figwidth()))
    figure.supxlabel(note, size=8.5, color=GREY)
    return figure


def power_plot(
    table: pd.DataFrame,
    measures: str | Sequence[str] | None = None,
    *,
    kind: str | None = None,
) -> "Picture":
    """Draw the table of a power study.

    Parameters
    ----------
    table : DataFrame
        From `hn.power_study`, or some of its rows. The level is read from a column `level` or
        else from `.attrs`; without it, excess errors are not marked.
    measures : str or list of str, optional
        Of "power", "recall", "precision", "jaccard", "fwer" and "names_any". By default power
        and, if any method names covariates, recall and fwer.
    kind : {"curves", "board"}, optional
        By default curves, if a scenario was run at several n.

    Examples
    --------
    >>> import hetnb as hn
    >>> table = hn.power_study(["identify", "white"], "trend", [50, 100], reps=5, rng=0, n_jobs=1)
    >>> len(hn.power_plot(table, ["power", "recall"]).axes)
    2
    """
    keys = ["method", "scenario", "n"]
    if not isinstance(table, pd.DataFrame) or not set(keys) <= set(table) or table.empty:
        raise InputError(f"table must hold rows from hn.power_study, with {listing(keys)}.")
    if table.duplicated(keys).any():
        raise InputError("Two rows have the same method, scenario and n. Relabel or drop one.")
    have = [name for name in TITLES if name in table and table[name].notna().any()]
    if measures is None:
        measures = [name for name in ("power", "recall", "fwer") if name in have]
    wanted = list(measures) if np.ndim(measures) else [str(measures)]
    if not wanted or not have:
        raise InputError("There is no measure to draw. Did every method fail?")
    wanted = [check_choice(name, "a measure that this table has", have) for name in wanted]
    levels = set(table["level"]) if "level" in table else {table.attrs.get("level")}
    if kind is None:
        kind = "curves" if table.groupby("scenario")["n"].nunique().max() > 1 else "board"
    draw = _curves if check_choice(kind, "kind", ("curves", "board")) == "curves" else _board
    return draw(
        table.reset_index(drop=True), wanted, levels.pop() if len(levels) == 1 else None
    )
