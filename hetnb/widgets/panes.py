"""Keep what stands still, and draw only what moves.

Axes, titles and fixed points are scenery, drawn once. The axes then cannot rescale during a drag:
whatever moves on the screen moved in the method.
"""

import io
import textwrap
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import AutoLocator, Formatter, MaxNLocator
from numpy.typing import ArrayLike, NDArray
from PIL import Image

from hetnb.base.arguments import Floats, Ints
from hetnb.base.look import BLUE, GREY, plain
from hetnb.widgets.vector import Plot, marks_of, scenery_of, trace

Pixels: TypeAlias = NDArray[np.uint8]
Painter: TypeAlias = Callable[[Axes], object]
Span: TypeAlias = tuple[float, float]
WIDTH, HEIGHT, DPI = 900, 360, 100


class Compact(Formatter):
    """Tick labels that fit a fixed margin: 40k for 40000."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        axis: Any = self.axis
        reach = np.abs(axis.get_view_interval()).max()
        for least, unit, suffix in (1e9, 1e9, "G"), (1e6, 1e6, "M"), (1e4, 1e3, "k"):
            if x and least <= reach < 1e12:
                return self.fix_minus(f"{x / unit:.6g}{suffix}")
        return self.fix_minus(f"{x:.6g}" if abs(x) > 1e-10 * reach else "0")


def few_ticks(axis: Any) -> None:
    axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    axis.set_major_formatter(Compact())


class Pane:
    """One plot with a fixed layout. The size and margins are a still picture's, in pixels."""

    def __init__(
        self,
        width: int,
        height: int = HEIGHT,
        margins: tuple[int, int, int, int] = (72, 12, 62, 48),
    ) -> None:
        left, right, top, bottom = margins
        figure = Figure((width / DPI + 1e-9, height / DPI + 1e-9), DPI, facecolor="white")
        figure.set_layout_engine("none")
        self.figure = figure
        figure.subplots_adjust(
            left / width, bottom / height, 1 - right / width, 1 - top / height
        )
        self.ax: Axes = figure.add_subplot()
        self.ax.spines[["top", "right"]].set_visible(False)
        # Fixed places spare Matplotlib from measuring every tick label to make room.
        self.ax.xaxis.set_label_coords(0.5, -25 / (height - top - bottom))
        self.ax.yaxis.set_label_coords((18 - left) / (width - left - right), 0.5)
        self._key: object = None
        self._scenery = ""
        self._moving: list[Artist] = []

    def _wipe(self) -> None:
        """Empty the plot. `Axes.clear` would also throw away the ticks, which are slow to make."""
        for artist in filter(None, [*marks_of(self.ax), self.ax.get_legend()]):
            artist.remove()
        for axis in self.ax.xaxis, self.ax.yaxis:
            few_ticks(axis)
        self._moving = []
        self.ax.containers.clear()
        self.ax.relim()
        self.ax.set_autoscale_on(True)

    def scenery(self, key: object, paint: Painter) -> None:
        """Paint what stands still, unless it is already there for an equal key."""
        if not self._scenery or key != self._key:
            self._scenery = ""
            self._wipe()
            paint(self.ax)
            self._key, self._scenery = key, scenery_of(self.ax)
            self.ax.set_autoscale_on(False)

    def frame(self, paint: Painter = id) -> Plot:
        """The scenery, with what `paint` adds drawn over it. That stays until the next frame."""
        for artist in self._moving:
            artist.remove()
        before = set(marks_of(self.ax))
        try:
            paint(self.ax)
        finally:
            self._moving = [artist for artist in marks_of(self.ax) if artist not in before]
        return Plot(self._scenery, trace(self.ax, self._moving))

    def span(self, xs: Sequence[float], ys: Sequence[float]) -> tuple[Span, Span]:
        """The ends of a drag, from shares of the plot's sides to its own units, in order."""
        to_data = self.ax.transAxes + self.ax.transData.inverted()
        x, y = to_data.transform(np.column_stack([xs, ys])).T
        return (min(x), max(x)), (min(y), max(y))

    def pixels(self) -> Pixels:
        """The last frame, for a still picture."""
        self.ax.tick_params(labelsize=8.5)
        return pixels_of(self.figure)


def pixels_of(figure: Figure) -> Pixels:
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return np.array(canvas.buffer_rgba())


def plots_of(figure: Figure) -> list[Plot]:
    """Each panel of a method's own picture."""
    for axis in (axis for ax in figure.axes for axis in (ax.xaxis, ax.yaxis)):
        if type(axis.get_major_locator()) is AutoLocator:  # fewer ticks, for a narrow box
            few_ticks(axis)
    return [Plot(scenery_of(ax)) for ax in figure.axes]


def to_still(pixels: Pixels, caption: str) -> bytes:
    """A small file, with a caption under the picture."""
    lines = textwrap.wrap(plain(caption), pixels.shape[1] * 2 // 13)
    strip = Figure(
        (pixels.shape[1] / DPI + 1e-9, 0.15 * len(lines) + 0.1), DPI, facecolor="white"
    )
    strip.text(0.012, 0.5, "\n".join(lines), size=8, color=GREY, va="center")
    whole = Image.fromarray(np.vstack([pixels, pixels_of(strip)]))
    buffer = io.BytesIO()
    small = whole.convert("RGB").quantize(
        256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE
    )
    small.save(buffer, "png", optimize=True)
    return buffer.getvalue()


MOST_DRAWN = 2000


def drawn_rows(*columns: Floats) -> Ints:
    """All the rows, or a fixed sample of them that includes each column's extremes."""
    n = len(columns[0])
    if n <= MOST_DRAWN:
        return np.arange(n)
    ends = [np.argpartition(column, (10, n - 10))[np.r_[:10, -10:0]] for column in columns]
    sample = np.random.default_rng(0).choice(n, MOST_DRAWN, replace=False)
    return np.unique(np.concatenate([sample, *ends]))


def note_sample(ax: Axes, drawn: int, n: int) -> None:
    """Say so if only some rows are drawn."""
    if drawn < n:
        note = f"{drawn:,} of {n:,} rows"
        ax.text(1, 0.01, note, transform=ax.transAxes, ha="right", size=8, color=GREY)


def dots(ax: Axes, x: ArrayLike, y: ArrayLike, *, among: int = 0, **style: Any) -> None:
    """Points of one size and colour, which shrink as their number (or `among`) grows."""
    n = among or np.size(x)
    size, alpha = (
        np.interp(n, [50, 500, 2000], [5, 3.6, 2.6]),
        np.interp(n, [50, 2000], [0.8, 0.5]),
    )
    usual: Any = {"marker": "o", "ms": size, "mew": 0, "color": BLUE, "alpha": alpha}
    ax.plot(x, y, ls="", **usual | style)


def strokes(ax: Axes, x0: Any, y0: Any, x1: Any, y1: Any, **style: Any) -> None:
    """Many straight segments, drawn as one broken line."""
    x0, y0, x1, y1, gap = np.broadcast_arrays(x0, y0, x1, y1, np.nan)
    x, y = (np.column_stack([a, b, gap]).ravel() for a, b in ((x0, x1), (y0, y1)))
    ax.plot(x, y, solid_capstyle="butt", **style)


def limits(values: ArrayLike, room: float = 0.05) -> tuple[float, float]:
    """An axis that holds these values with some room to spare."""
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    spare = room * (high - low) or room * abs(high) or 1
    return low - spare, high + spare


def short(name: object, most: int = 30) -> str:
    """A name cut to fit an axis."""
    text = str(name)
    return text if len(text) <= most else f"{text[: most - 1]}…"


def name_levels(ax: Axes, levels: Sequence[str]) -> None:
    """Put a factor's levels along the horizontal axis."""
    places = range(0, len(levels), 1 + len(levels) // 8)
    ax.set_xticks(places, [plain(short(levels[i], 36 // len(places))) for i in places])


def jittered(codes: Floats) -> Floats:
    """A factor's codes, spread sideways in the same way each time."""
    return np.asarray(codes + np.random.default_rng(0).uniform(-0.3, 0.3, len(codes)))
