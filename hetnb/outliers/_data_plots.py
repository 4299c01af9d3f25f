"""A step of the search on the scatter: prediction bands in two spaces, and brushing."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from hetnb.base.arguments import Floats, Mask
from hetnb.base.look import BAND, BLUE, GREY, MOST_POINTS, ORANGE, RED, label, scatter
from hetnb.outliers._steps import Steps


def draw_intervals(ax: Axes, steps: Steps, x: Floats, fit: Floats, half: Floats) -> None:
    """Draw the fit and its band, following the rows in the order of the scene's variable.

    With several variables there is no one curve, so each observation gets its own interval.
    """
    order = np.argsort(steps.scene.x)
    if len(order) > 1000:  # even in rank and even in value, so that sparse ends stay smooth
        ranked = steps.scene.x[order]
        by_value = np.searchsorted(ranked, np.linspace(ranked[0], ranked[-1], 500))
        order = order[np.union1d(by_value, np.linspace(0, len(order) - 1, 500).astype(int))]
    x, fit, half = x[order], fit[order], half[order]
    if not steps.scene.smooth:
        ax.vlines(x, fit - half, fit + half, color=BAND, lw=1.5, zorder=0)
        ax.plot(x, fit, ls="", marker="_", ms=3, color=GREY, zorder=1)
        return
    ax.plot(x, fit, color=GREY, lw=1.2)
    ax.plot(x, np.column_stack([fit - half, fit + half]), color=GREY, lw=0.9, ls="--")


def draw_marked(ax: Axes, x: Floats, y: Floats, rows: Mask, name: str, **style: Any) -> None:
    """Draw some rows with a marker of their own, and count them in the legend."""
    chosen = np.flatnonzero(rows)
    shown = chosen[:: 1 + len(chosen) // MOST_POINTS]
    if len(chosen):
        ax.scatter(x[shown], y[shown], label=f"{name} ({len(chosen):,})", zorder=3, **style)
        ax.legend(fontsize=8.5, loc="best", edgecolor=BAND, facecolor="#F4F5F7")


def draw_outliers(ax: Axes, steps: Steps, x: Floats, y: Floats) -> None:
    """Draw the rows, with the outliers as crosses."""
    scatter(ax, x[~steps.outlying], y[~steps.outlying])
    draw_marked(ax, x, y, steps.outlying, "outliers", color=RED, marker="x", s=26, lw=1.1)


def draw_data(ax: Axes, steps: Steps) -> None:
    """Draw the data alone."""
    scene = steps.scene
    draw_outliers(ax, steps, scene.x, scene.y)
    label(ax, "The data", x=scene.x_name, y=scene.y_name)


def draw_band(ax: Axes, steps: Steps, m: int) -> None:
    """Draw the data with the 99% prediction band of step m."""
    scene = steps.scene
    draw_intervals(ax, steps, scene.x, *steps.band(m))
    draw_outliers(ax, steps, scene.x, scene.y)
    reading = "About 1 good observation in 100 falls outside it."
    label(
        ax,
        f"99% prediction band from {m:,} observations",
        reading,
        x=scene.x_name,
        y=scene.y_name,
    )


def draw_weighted_band(ax: Axes, steps: Steps, m: int) -> None:
    """Draw `draw_band` with everything multiplied by the root of its weight."""
    scene, root = steps.scene, np.sqrt(steps.weights(m))
    fit, half = steps.band(m)
    draw_intervals(ax, steps, root * scene.x, root * fit, root * half)
    draw_outliers(ax, steps, root * scene.x, root * scene.y)
    reading = "Here the variance is constant, so the band has an even width."
    names = {"x": f"√w × {scene.x_name}", "y": f"√w × {scene.y_name}"}
    label(ax, f"The band from {m:,} observations, in weighted space", reading, **names)


def draw_brush(ax: Axes, steps: Steps, first: int, last: int) -> None:
    """Mark the rows inside, entering from step `first` to `last`, and outside."""
    scene, (inside, entering, outside) = steps.scene, steps.brush(first, last)
    draw_intervals(ax, steps, scene.x, *steps.band(last))
    scatter(
        ax, scene.x[inside], scene.y[inside], color=BLUE, label=f"inside ({inside.sum():,})"
    )
    hollow = {"facecolors": "none", "edgecolors": "black", "s": 16, "lw": 0.6}
    draw_marked(ax, scene.x, scene.y, outside, "outside", **hollow)
    draw_marked(ax, scene.x, scene.y, entering, "entering", color=ORANGE, marker="D", s=26)
    title = f"Step {last:,}" if first == last else f"Steps {first:,} to {last:,}"
    reading = f"Grey: the fit and 99% band at step {last:,}."
    label(ax, title, reading, x=scene.x_name, y=scene.y_name)
