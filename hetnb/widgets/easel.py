"""One figure that is drawn on again and again, with its axes kept as pixels between drawings."""

import io
from collections.abc import Callable
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from PIL import Image

from hetnb.base.look import PALETTE, panels


def axes_state(ax: Axes) -> list[Any]:
    """All that decides how a panel's axes look."""
    state: list[Any] = [ax.axison, ax.get_xlim(), ax.get_ylim()]
    for axis in ax.xaxis, ax.yaxis:
        ticks = list(axis.get_majorticklocs())
        state += [ticks, axis.get_major_formatter().format_ticks(ticks), axis.get_label_text()]
    return state


class Easel:
    """Panels side by side. The first drawing fixes the layout, so that nothing jumps."""

    def __init__(self, count: int, size: tuple[float, float]) -> None:
        self.figure, self.axes = panels(count, size=size)
        self._canvas: Any = self.figure.canvas
        self._furniture = set(self._artists())
        self._state: object = None
        self._background: Any = None

    def _artists(self) -> list[Artist]:
        return [a for part in (*self.axes, self.figure) for a in part.get_children()]

    def _wipe(self) -> None:
        """`Axes.clear` would also throw away the ticks, which are slow to make."""
        for artist in self._artists():
            if artist not in self._furniture:
                artist.remove()
        for ax in self.axes:
            ax.containers.clear()
            ax.set_prop_cycle(color=PALETTE)
            ax.relim()
            ax.set_autoscale_on(True)

    def _moving(self) -> list[Artist]:
        still = {self.figure.patch, *self.axes}
        for ax in self.axes:
            still |= {ax.patch, ax.xaxis, ax.yaxis, *ax.spines.values()}
        moving = [a for a in self._artists() if a not in still and a.get_visible()]
        return sorted(moving, key=lambda artist: artist.get_zorder())

    def paint(self, draw: Callable[..., object], values: dict[str, Any]) -> Image.Image:
        """The picture that `draw(*axes, **values)` makes."""
        self._wipe()
        draw(*self.axes, **values)
        if self._background is None:
            self.figure.draw_without_rendering()
            self.figure.set_layout_engine("none")
        moving, state = self._moving(), [axes_state(ax) for ax in self.axes]
        if state != self._state:
            self._paint_background(moving)
            self._state = state
        self._canvas.restore_region(self._background)
        for artist in moving:
            self.figure.draw_artist(artist)
        size, pixels = self._canvas.get_width_height(), self._canvas.buffer_rgba()
        return Image.frombuffer("RGBA", size, pixels).convert("RGB")

    def _paint_background(self, moving: list[Artist]) -> None:
        for artist in moving:
            artist.set_animated(True)
        images = [image for ax in self.axes for image in ax.images if image.get_visible()]
        for image in images:  # Matplotlib draws an image even when it is animated
            image.set_visible(False)
        self._canvas.draw()
        self._background = self._canvas.copy_from_bbox(self.figure.bbox)
        for image in images:
            image.set_visible(True)


def png(picture: Image.Image, *, small: bool = False) -> bytes:
    """Encode quickly for a slider, or compactly for a file."""
    buffer = io.BytesIO()
    if small:
        picture = picture.quantize(256, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE)
    picture.save(buffer, "png", compress_level=6 if small else 1)
    return buffer.getvalue()
