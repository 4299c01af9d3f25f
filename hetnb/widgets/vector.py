"""A Matplotlib plot as HTML and SVG, which fits any box, is sharp, and follows the theme.

Matplotlib's own SVG has one size, and spends most of its time laying out text. Here the browser
sets the words, and the marks are placed as shares of the plot's area: they spread with the box,
while points and lines keep their shape.
"""

import zlib
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from html import escape
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.colors import to_hex
from matplotlib.path import Path
from matplotlib.text import Annotation, Text
from matplotlib.transforms import Affine2D

from hetnb.base.look import BAND, BLUE, GREY, RED

GRID = 4000  # places along each side of a plot
THEMED = {
    "#000000": "ink",
    "#ffffff": "paper",
    GREY: "muted",
    BAND: "band",
    BLUE: "blue",
    RED: "red",
}
LETTERS = {Path.MOVETO: "M", Path.LINETO: "L", Path.CLOSEPOLY: "Z"}


@dataclass(frozen=True)
class Plot:
    """A `<figure>`, and the SVG that is drawn over it."""

    scenery: str
    marks: str = ""


@cache
def _colour(colour: Any) -> str:
    code = to_hex(colour)
    names = {key.lower(): name for key, name in THEMED.items()}
    return f"var(--{names[code]})" if code in names else code


def _words(text: str) -> str:
    """Undo `plain`, the wrapping of lines and the markup of a power of ten, and escape."""
    text = text.replace(r"$\mathdefault{", "").replace("}$", "").replace(r"\$", "$")
    return escape(text.replace("\n", " "))


def _outline(path: Path, transform: Any, digits: int = 0) -> str:
    flat = path.cleaned(transform, remove_nans=True, simplify=path.should_simplify)
    points = np.clip(flat.vertices, -25 * GRID, 25 * GRID).tolist()
    return "".join(
        "Z" if code == Path.CLOSEPOLY else f"{LETTERS[code]}{x:.{digits}f} {y:.{digits}f}"
        for (x, y), code in zip(points, np.asarray(flat.codes).tolist())
        if code in LETTERS
    )


def _paint(gc: Any, face: Any, unit: str = "em") -> str:
    """The style of a shape. Ten points are one em."""
    style, scale = "fill:none", 10 if unit else 1
    if face is not None:
        alpha = gc.get_alpha() if gc.get_forced_alpha() or len(face) < 4 else face[3]
        style = f"fill:{_colour(tuple(face[:3]))};fill-opacity:{alpha:.2g}"
    *edge, alpha = gc.get_rgb()
    if gc.get_linewidth() and alpha:
        style += f";stroke:{_colour(tuple(edge))};stroke-opacity:{alpha:.2g}"
        style += f";stroke-width:{gc.get_linewidth() / scale:.3g}{unit}"
        if (dashes := gc.get_dashes()[1]) is not None:
            style += f";stroke-dasharray:{' '.join(f'{d / scale:.2g}{unit}' for d in dashes)}"
    return style


class Tracer(RendererBase):
    """Collects SVG for what is drawn within one pair of axes."""

    def __init__(self, ax: Axes) -> None:
        super().__init__()
        self.ax, self.parts = ax, list[str]()
        box, self.point = ax.bbox, ax.figure.dpi / 72
        self.to_grid = Affine2D().translate(-box.x0, -box.y1)
        self.to_grid.scale(GRID / box.width, -GRID / box.height)

    def points_to_pixels(self, points: Any) -> Any:
        return points * self.point

    def get_canvas_width_height(self) -> tuple[float, float]:
        return self.ax.figure.bbox.width, self.ax.figure.bbox.height

    def _stretched(self, outlines: Iterable[str], style: str) -> None:
        paths = "".join(f'<path d="{outline}"/>' for outline in outlines)
        box = f'viewBox="0 0 {GRID} {GRID}" preserveAspectRatio="none"'
        self.parts.append(f'<svg class="hn-stretch" {box} style="{style}">{paths}</svg>')

    def draw_path(self, gc: Any, path: Path, transform: Any, rgbFace: Any = None) -> None:
        self._stretched([_outline(path, transform + self.to_grid)], _paint(gc, rgbFace))

    def draw_markers(
        self,
        gc: Any,
        marker_path: Path,
        marker_trans: Any,
        path: Path,
        trans: Any,
        rgbFace: Any = None,
    ) -> None:
        places = trans.transform(path.vertices)
        if len(places) == 1 and not places.any():  # a filled area, as Matplotlib passes it
            return self.draw_path(gc, marker_path, marker_trans, rgbFace)
        places = self.to_grid.transform(places)
        places = places[(np.abs(places - GRID / 2) < 0.52 * GRID).all(axis=1)].round()
        if not len(places):
            return None
        corners = marker_trans.transform(marker_path.vertices)
        if len(corners) == len(Path.unit_circle()):
            return self._dots(gc, rgbFace, places, np.ptp(corners[:, 0]) / self.point)
        upright = marker_trans + Affine2D().scale(1 / self.point, -1 / self.point)
        if len(corners) == 2:  # a dash, of which a band may have thousands
            dx, dy = (np.diff(self.to_grid.transform(corners), axis=0)[0]).round()
            starts = (places - [dx // 2, dy // 2]).ravel().tolist()
            outline = f"M%d %dl{dx:.0f} {dy:.0f}" * len(places) % tuple(starts)
            return self._stretched([outline], _paint(gc, None))
        shape = (
            f'<path d="{_outline(marker_path, upright, 1)}" style="{_paint(gc, rgbFace, "")}"/>'
        )
        name = f"hn-{zlib.crc32(shape.encode())}"
        box = 'width="1em" height="1em" viewBox="0 0 10 10" overflow="visible"'
        use = f'<use href="#{name}" x="%.2f%%" y="%.2f%%"/>' * len(places)
        self.parts.append(f'<defs><svg id="{name}" {box}>{shape}</svg></defs>')
        return self.parts.append(use % tuple((100 / GRID * places).ravel().tolist()))

    def _dots(self, gc: Any, face: Any, places: Any, size: float) -> None:
        """A dot is a line of no length with round ends. Separate paths darken where they meet."""
        rows = np.array_split(places, min(len(places), 8 + len(places) // 150))
        outlines = ["M%d %dh.1" * len(part) % tuple(part.ravel().tolist()) for part in rows]
        edge, colour = gc.get_linewidth(), tuple(gc.get_rgb())
        inside = (1, 1, 1, 1) if face is None or len(face) == 4 and not face[3] else (*face, 1)
        layers = [(colour, size + edge)] * bool(edge) + [(inside, size - edge)]
        for rgba, width in layers:
            stroke = f"stroke:{_colour(tuple(rgba[:3]))};stroke-opacity:{rgba[3]:.2g}"
            self._stretched(
                outlines, f"{stroke};stroke-width:{width / 10:.3g}em;stroke-linecap:round"
            )

    def write(self, text: Text) -> None:
        shift = ""
        place = text.get_transform().transform(text.get_unitless_position())
        if isinstance(text, Annotation):
            place, (dx, dy) = self.ax.transData.transform(text.xy), text.xyann
            shift = f'dx="{dx / 10}em" dy="{-dy / 10}em"' * (text.anncoords == "offset points")
        x, y = 100 / GRID * self.to_grid.transform(place)
        side = {"left": "start", "center": "middle", "right": "end"}[
            text.get_horizontalalignment()
        ]
        base = {"top": "hanging", "center": "central"}.get(text.get_verticalalignment(), "auto")
        style = (
            f"fill:{_colour(text.get_color())};font-size:{float(text.get_fontsize()) / 10:.2g}em;"
            f"font-weight:{text.get_fontweight()};text-anchor:{side};dominant-baseline:{base}"
        )
        at = f'x="{x:.2f}%" y="{y:.2f}%" {shift}'
        self.parts.append(f'<text {at} style="{style}">{_words(text.get_text())}</text>')


def _is_reading(artist: Artist) -> bool:
    """Whether this is the line that `label` puts under a title."""
    return isinstance(artist, Annotation) and artist.xycoords == "axes fraction"


def marks_of(ax: Axes) -> list[Artist]:
    """Whatever has been drawn on a pair of axes."""
    return [*ax.patches, *ax.collections, *ax.lines, *ax.artists, *ax.texts]


def trace(ax: Axes, artists: Iterable[Artist]) -> str:
    """The SVG of these artists."""
    ax.get_xlim()  # settles any automatic limits
    tracer = Tracer(ax)
    for artist in sorted(artists, key=lambda artist: artist.zorder):
        if not isinstance(artist, Text):
            artist.draw(tracer)
        elif not _is_reading(artist):
            tracer.write(artist)
    return "".join(tracer.parts)


def _ticks(axis: Any) -> list[tuple[float, str]]:
    """Each tick's place, as a percentage of the axis, and its label."""
    values, formatter = axis.get_majorticklocs(), axis.get_major_formatter()
    labels, offset = formatter.format_ticks(values), formatter.get_offset()
    labels = [f"{value:.8g}" for value in values] if offset else labels
    low, high, *places = axis.get_transform().transform(np.r_[axis.get_view_interval(), values])
    shares = (100 * (place - low) / (high - low) for place in places)
    return [(at, _words(label)) for at, label in zip(shares, labels) if -0.01 <= at <= 100.01]


def _key(ax: Axes) -> str:
    """The legend, as a line under the title."""
    if (legend := ax.get_legend()) is None:
        return ""
    entries = []
    for handle, name in zip(*ax.get_legend_handles_labels()):
        line: Any = handle[0] if isinstance(handle, tuple) else handle
        if hasattr(line, "get_marker"):
            dashes = {"--": "dashed", ":": "dotted"}.get(line.get_linestyle(), "solid")
            sign = {"o": "●", "s": "■", "D": "◆"}.get(line.get_marker(), "")
            colour = _colour(line.get_color())
            rule = "" if sign else f";border-top-style:{dashes}"
            swatch = f'<i aria-hidden="true" style="color:{colour}{rule}">{sign}</i>'
            entries.append(f"<span>{swatch}{_words(name)}</span>")
    return f'<span class="hn-key">{"".join(entries)}</span>' * legend.get_visible()


def scenery_of(ax: Axes) -> str:
    """The whole plot as a `<figure>`, with an empty layer for marks that move."""
    drawn = marks_of(ax)
    marks, title = trace(ax, drawn), _words(ax.get_title("left"))
    reading = "".join(_words(a.get_text()) for a in ax.texts if _is_reading(a))
    reading = reading.replace("Black is", "The thin line is")  # a dark theme draws it white
    across, up = _words(ax.get_xlabel()), _words(ax.get_ylabel())
    xs, ys = (_ticks(axis) * ax.axison for axis in (ax.xaxis, ax.yaxis))
    alt = [title] + [
        f"{side}: {name}{', ' * bool(name)}from {ticks[0][1]} to {ticks[-1][1]}"
        for side, name, ticks in (("Across", across, xs), ("Up", up, ys))
        if ticks
    ]
    crowded = " hn-slant" * (sum(len(label) + 1 for _, label in xs) > 42)
    left = max((len(label) for _, label in ys), default=0)
    ticks = [f'<span class="hn-tx" style="left:{at:.2f}%">{label}</span>' for at, label in xs]
    ticks += [
        f'<span class="hn-ty" style="bottom:{at:.2f}%">{label}</span>' for at, label in ys
    ]
    return (
        f'<figure class="hn-plot{crowded}{" hn-bare" * (not ax.axison)}" '
        f'style="--left:{left}">'
        f"<figcaption><b>{title}</b> {reading} {_key(ax)}</figcaption>"
        f'<div class="hn-axes" role="img" aria-label="{". ".join(alt)}. {reading}">'
        f'<div class="hn-up">{up}</div><div class="hn-area"><svg>{marks}</svg>'
        f'<svg class="hn-marks"></svg>{"".join(ticks)}</div>'
        f'<div class="hn-across">{across}</div></div></figure>'
    )
