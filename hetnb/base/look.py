"""One palette, one kind of panel, and a line on each saying how to read it.

The colours are Okabe and Ito's, which colour-blind readers can tell apart. Figures are made
without pyplot, so drawing one changes no global setting and opens no window.
"""

import io
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import AutoLocator
from numpy.typing import ArrayLike

from hetnb.base.display import printable, width
from hetnb.base.fonts import add_fallbacks, drawable, fallbacks_in_use, shortened

BLUE, ORANGE, SKY, RED = "#0072B2", "#E69F00", "#56B4E9", "#D55E00"
GREEN, PURPLE, GREY, BAND = "#009E73", "#CC79A7", "#5F6368", "#DDE1E6"
PALETTE = (BLUE, ORANGE, GREEN, PURPLE, SKY, RED, GREY)
MOST_POINTS = 5000


class Picture(Figure):
    """A Matplotlib figure that shows itself in a notebook."""

    def draw(self, renderer: RendererBase) -> None:
        """As any figure, with the fonts that its names need."""
        for text in self.findobj(Text) if fallbacks_in_use else ():
            add_fallbacks(text)
        super().draw(renderer)

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png", dpi=self.dpi, metadata={"Software": None})
        return buffer.getvalue()

    def show(self, warn: bool = True) -> None:
        """Open the figure in a window, from a script or a terminal."""
        import matplotlib.pyplot as plt

        plt.figure(FigureClass=lambda **options: self)  # type: ignore[arg-type]
        plt.show()


def panels(
    columns: int = 1, rows: int = 1, *, size: tuple[float, float] = (4.8, 3.6), **shared: Any
) -> tuple[Picture, list[Axes]]:
    """A figure and a flat list of its panels, each `size` inches. Takes sharex and sharey."""
    figure = Picture(figsize=(size[0] * columns, size[1] * rows), dpi=90, layout="constrained")
    FigureCanvasAgg(figure)
    axes = list(figure.subplots(rows, columns, squeeze=False, **shared).flat)
    for ax in axes:
        ax.spines[["top", "right"]].set_visible(False)
        ax.tick_params(labelsize=9)
        ax.set_prop_cycle(color=PALETTE)
    return figure, axes


def plain(text: object) -> str:
    """Text that Matplotlib will draw as it is."""
    return drawable(printable(str(text))).replace("$", r"\$")


def _wrapped(text: str, letters: int) -> list[str]:
    """Lines of about this width. A word that is longer than a line loses its middle."""
    text = " ".join(shortened(word, int(0.8 * letters)) for word in printable(text).split(" "))
    share = len(text) / width(text) if text else 1
    return [plain(line) for line in textwrap.wrap(text, int(letters * share))]


def name_levels(ax: Axes, names: Sequence[str]) -> None:
    """Name the places 0, 1, ... of the x axis: upright if crowded, and only some if very many."""
    step = -(-len(names) // 30)
    shown = [shortened(name, 18) for name in names[::step]]
    crowded = len(shown) * (max(map(width, shown)) + 1) > 40
    ax.set_xticks(range(0, len(names), step), [*map(plain, shown)], rotation=90 * crowded)
    if len(shown) > 15:
        ax.tick_params("x", labelsize=7)


def label(ax: Axes, title: str, reading: str = "", *, x: str = "", y: str = "") -> None:
    """Title a panel, say how to read it, and name its axes. Nothing is read as mathematics."""
    cell = ax.get_subplotspec()
    share = len(cell.colspan) / cell.get_gridspec().ncols if cell else ax.get_position().width
    inches = share * ax.figure.bbox.width / ax.figure.dpi - 0.95
    lines = _wrapped(reading, max(24, int(15.3 * inches)))
    heading = "\n".join(_wrapped(title, max(18, int(12 * inches))))
    ax.set_title(heading, loc="left", size=10.5, weight="bold", y=1, pad=7 + 11 * len(lines))
    place: dict[str, Any] = {"xycoords": "axes fraction", "textcoords": "offset points"}
    ax.annotate("\n".join(lines), (0, 1), (0, 4), size=8.5, color=GREY, va="bottom", **place)
    ax.set_xlabel(plain(shortened(x, max(48, int(14 * inches)))), size=9.5)
    ax.set_ylabel(plain(y), size=9.5)


def scatter(ax: Axes, x: ArrayLike, y: ArrayLike, **style: Any) -> None:
    """Draw points, smaller and fainter as they grow in number."""
    xs, ys = np.asarray(x), np.asarray(y)
    n = len(xs)
    if n and xs.dtype.kind in "iuf" and type(ax.xaxis.get_major_locator()) is AutoLocator:
        far, span = float(np.abs(xs).max()), float(xs.max()) - float(xs.min())
        if far >= 1e4 or span < 0.02:  # long numbers need fewer ticks
            ax.locator_params("x", nbins=5)
    if n > MOST_POINTS:
        sample = np.random.default_rng(0).choice(n, MOST_POINTS, replace=False)
        ends = [np.argpartition(v, (10, n - 10))[np.r_[:10, -10:0]] for v in (xs, ys)]
        shown = np.unique(np.concatenate([sample, *ends]))
        xs, ys = xs[shown], ys[shown]
        note = f"{len(shown):,} of {n:,} rows, extremes included"
        ax.text(1, 0.01, note, transform=ax.transAxes, ha="right", size=8, color=GREY)
    size, alpha = (
        np.interp(n, [50, 500, 3000], [22, 11, 5]),
        np.interp(n, [50, 3000], [0.8, 0.35]),
    )
    ax.scatter(xs, ys, **{"s": size, "alpha": alpha, "color": BLUE, "linewidths": 0, **style})
