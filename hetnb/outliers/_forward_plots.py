"""Anything that the search computes, drawn against the size of the subset."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from scipy import special

from hetnb.base.arguments import Floats, Ints
from hetnb.base.look import BLUE, GREY, ORANGE, RED, SKY, label
from hetnb.outliers._steps import Steps
from hetnb.outliers.envelopes import breaks, envelope, final_part

COVERAGES = (0.01, 0.5, 0.99, 0.999, 0.9999, 0.99999)
ENVELOPES = "Envelopes: 1, 50 (dashed), 99, 99.9, 99.99 and 99.999%."
STEP = "Subset size m"


def some_steps(first: int, last: int, most: int = 300) -> Ints:
    """The steps from first to last, thinned if they are many, but never the last 50."""
    spaced = np.linspace(first, last, most).round().astype(int)
    return np.union1d(spaced, np.arange(max(first, last - 50), last + 1))


def draw_envelopes(
    ax: Axes, first: int, n: int, p: int, coverages: tuple[float, ...], nu: float = np.inf
) -> float:
    """Draw envelopes for a sample of n rows, and return their highest point."""
    m = some_steps(first, n - 1)
    lines = envelope(m, n, p, np.array(coverages)[:, None], nu)
    for coverage, line in zip(coverages, lines):
        ax.plot(m, line, color=GREY, lw=0.7, ls="--" if coverage == 0.5 else "-")
    ax.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    return float(lines[:, -1].max())


def cap(ax: Axes, values: Floats, low: float, high: float) -> str:
    """Stop the vertical axis at `high`. If the values go on, return a sentence that says so.

    One gross outlier would otherwise flatten everything else.
    """
    peak = float(np.max(values))
    if peak <= high:
        return ""
    ax.set_ylim(low, high)
    return f" The curve goes off the scale, to {peak:.3g}."


def mark_decision(ax: Axes, steps: Steps, first: int) -> None:
    """Mark the start of the final part, the signal and the clean size."""
    signal, clean = steps.decision.signal, steps.decision.clean
    marks = [("final part", final_part(steps.n), GREY, ":")]
    if signal is not None:
        marks.append(("signal", signal, ORANGE, "-"))
    if clean < steps.n:
        marks.append(("clean size", clean, RED, "--"))
    for name, m, colour, style in marks:
        if m >= first:
            ax.axvline(m, color=colour, ls=style, lw=1.1, label=f"{name}, {m:,}", zorder=1)
    ax.legend(fontsize=8.5, loc="best", edgecolor="none")


def draw_mdr(ax: Axes, steps: Steps, first: int | None = None) -> None:
    """Draw r(m) in its envelopes, from step `first` or from where watching began."""
    title = "The nearest observation outside" if first is None else f"From step {first:,}"
    first = steps.init if first is None else first
    r = steps.trace.r[first : steps.n]
    top = draw_envelopes(ax, first, steps.n, steps.p, COVERAGES, steps.nu)
    ax.plot(np.arange(first, steps.n), r, color=BLUE, lw=1.6)
    mark_decision(ax, steps, first)
    beyond = cap(ax, r, min(1.2, r.min()), 1.25 * top)
    label(ax, title, ENVELOPES + beyond, x=STEP, y="Minimum deletion residual")


def draw_chosen(ax: Axes, steps: Steps, first: int, last: int) -> None:
    """Draw r(m) with a range of steps shaded."""
    draw_mdr(ax, steps, first if first < steps.init else None)
    ax.axvspan(first - 0.5, last + 0.5, color=SKY, alpha=0.4, lw=3, zorder=0)


def draw_scores(ax: Axes, steps: Steps) -> None:
    """Draw r(m) as a normal quantile."""
    score = steps.path.score.loc[steps.init : steps.n - 1]
    for coverage in COVERAGES:
        style = "--" if coverage == 0.5 else "-"
        ax.axhline(special.ndtri(coverage), color=GREY, lw=0.7, ls=style)
    ax.plot(score.index, score, color=BLUE, lw=1.6)
    mark_decision(ax, steps, steps.init)
    beyond = cap(ax, score.to_numpy(), min(-3, score.min()) - 0.3, 12)
    label(
        ax, "The curve, as a normal quantile", ENVELOPES + beyond, x=STEP, y="Normal quantile"
    )


def draw_stage(ax: Axes, steps: Steps, t: int) -> None:
    """Draw the search up to step t - 1 in the envelopes of a sample of t rows."""
    signal, r = steps.decision.signal or t, steps.trace.r
    first = max(steps.trace.first, signal - 30)
    top = draw_envelopes(ax, first, t, steps.p, (0.01, 0.5, 0.99, 0.999), steps.nu)
    ax.plot(np.arange(first, t), r[first:t], color=BLUE, lw=1.6)
    over = breaks(r, steps.p, signal, t, steps.nu)
    ax.scatter(over, np.minimum(r[over], 1.97 * top), color=RED, marker="x", zorder=3)
    beyond = cap(ax, r[first:t], 1.2, 2 * top)
    verdict = "It breaks out at the cross." if over.size else "It passes."
    reading = f"{verdict}{beyond} Envelopes: 1%, 50%, 99% and 99.9%."
    label(ax, f"As a sample of {t:,}", reading, x=STEP, y="Minimum deletion residual")


def draw_parameter(ax: Axes, steps: Steps, column: str) -> None:
    """Draw one column of the path."""
    path = steps.path.loc[steps.init :]
    ax.plot(path.index, path[column], color=BLUE, lw=1.4)
    reading = "" if steps.decision.clean == steps.n else "Upright line: the clean size."
    if column == "s2":
        ax.plot(path.index, path.sigma2, color=GREY, ls="--", lw=1.2)
        ax.set_yscale("log")
        reading = "Grey: with the tails allowed for."
    if steps.decision.clean < steps.n:
        ax.axvline(steps.decision.clean, color=RED, ls="--", lw=1.1)
    label(ax, column, reading, x=STEP)


def draw_rows(ax: Axes, m: Ints, values: Floats, outlying: Floats) -> None:
    """Draw a line for each column of `values`, with those of `outlying` in bold."""
    ax.plot(m, values, color=BLUE, lw=0.5, alpha=0.35)
    ax.plot(m, outlying, color=RED, lw=1.5 if outlying.shape[1] < 10 else 0.9)
    ax.xaxis.set_major_locator(MaxNLocator(6, integer=True))


def some_rows(steps: Steps, most: int) -> tuple[Ints, Ints, str]:
    """Up to `most` good rows and as many outliers, the same each time, and a note of that."""
    rng = np.random.default_rng(0)
    good, bad = (rng.permutation(np.flatnonzero(k)) for k in (~steps.outlying, steps.outlying))
    shown = [
        f"{most} of {len(rows):,}" if len(rows) > most else f"{len(rows)}"
        for rows in (good, bad)
    ]
    return (
        good[:most],
        bad[:most],
        f"Thin: {shown[0]} good observations. Bold: {shown[1]} outliers.",
    )


def draw_residuals(ax: Axes, steps: Steps) -> None:
    """Draw each row's scaled residual along the search."""
    m, (good, bad, note) = some_steps(steps.init, steps.n, 100), some_rows(steps, 300)
    scaled = np.array([steps.scaled(k)[np.r_[good, bad]] for k in m])
    draw_rows(ax, m, scaled[:, : len(good)], scaled[:, len(good) :])
    if np.abs(scaled).max() > 15:
        ax.set_yscale("symlog", linthresh=5, linscale=1.5)
        ticks = [
            t for t in (-100, -20, -5, -2, 0, 2, 5, 20, 100) if abs(t) <= np.abs(scaled).max()
        ]
        limits = ax.get_ylim()
        ax.set(yticks=ticks, yticklabels=ticks, ylim=limits)
    label(ax, "Residuals along the search", note, x=STEP, y="Weighted residual / clean s")


def draw_weights(ax: Axes, steps: Steps) -> None:
    """Draw each row's weight over the last 50 steps."""
    m = np.arange(max(steps.trace.first, steps.n - 50), steps.n + 1)
    good, bad, note = some_rows(steps, 100)
    weights = np.array([steps.weights(k)[np.r_[good, bad]] for k in m.tolist()])
    draw_rows(ax, m, weights[:, : len(good)], weights[:, len(good) :])
    ax.set_yscale("log")
    reading = f"Parallel lines mean a stable variance function. {note}"
    label(ax, "Weights along the search", reading, x=STEP, y="Weight")
