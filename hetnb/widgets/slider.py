"""Turn a drawing function and the values of its parameters into a live figure."""

import base64
import html
import inspect
import itertools
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from numbers import Real
from typing import Any

import ipywidgets as widgets
from PIL import Image

from hetnb.base.errors import InputError, unknown
from hetnb.widgets.easel import Easel, png

# With HETNB_FRAMES set, an output also holds every picture of the grid, for pages with no Python.
FRAMES = "application/vnd.hetnb.frames+json"
GREEK = {"alpha": "α", "beta": "β", "gamma": "γ", "delta": "δ", "theta": "θ", "lam": "λ"}
GREEK |= {"mu": "μ", "nu": "ν", "rho": "ρ", "sigma": "σ", "tau": "τ", "phi": "φ"}
UNSEEN = "position: absolute; width: 1px; height: 1px; overflow: hidden; clip-path: inset(50%)"

Place = tuple[int, ...]


def live_view(widget: Any) -> dict[str, Any]:
    """What shows a widget. Those of ipywidgets 7, which Colab has, cannot give it themselves."""
    view = {"version_major": 2, "version_minor": 0, "model_id": widget.model_id}
    return {"application/vnd.jupyter.widget-view+json": view}


def is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


@dataclass(frozen=True)
class Grid:
    """One parameter: its label, its values, and the place among them at which it starts."""

    label: str
    values: list[Any]
    start: int

    @property
    def texts(self) -> list[str]:
        return [f"{v:.4g}" if isinstance(v, float) else str(v) for v in self.values]


def grid_of(parameter: inspect.Parameter, values: Any, label: str | None) -> Grid:
    """The slider starts on the function's default, or else on the first value."""
    name, default = parameter.name, parameter.default
    if isinstance(values, str) or not isinstance(values, Iterable) or not (steps := [*values]):
        raise InputError(f"{name} needs a list of the values to slide over, not {values!r}.")
    steps = [round(float(v), 12) + 0.0 if isinstance(v, float) else v for v in steps]
    if default is not parameter.empty and default not in steps:
        if not all(map(is_number, [default, *steps])):
            raise InputError(f"The default of {name}, {default!r}, is not among its values.")
        steps = sorted([*steps, default])
    start = 0 if default is parameter.empty else steps.index(default)
    return Grid(label or GREEK.get(name, name.replace("_", " ")), steps, start)


class LiveFigure:
    """Sliders above a picture. Where no kernel runs, it shows as the picture alone.

    Attributes
    ----------
    widget : ipywidgets.VBox
        The sliders and the picture.
    """

    def __init__(
        self, draw: Callable[..., object], grids: dict[str, Grid], easel: Easel, alt: str
    ) -> None:
        self._draw, self._grids, self._easel, self._alt = draw, grids, easel, alt
        self._picture = lru_cache(64)(self._paint)
        self._sliders = {name: self._slider(grid) for name, grid in grids.items()}
        self._image = widgets.Image(value=png(self._picture(self._place)))
        self._image.layout.max_width, self._image.layout.align_self = "100%", "flex-start"
        self._problem = widgets.HTML()
        parts = [*self._sliders.values(), self._image.add_class("hetnb-picture"), self._problem]
        # An Image widget takes no alt text, and a tooltip on one breaks it.
        parts.append(widgets.HTML(f'<p style="{UNSEEN}">{html.escape(alt)}</p>'))
        self.widget = widgets.VBox(parts)

    def _slider(self, grid: Grid) -> widgets.SelectionSlider:
        control = widgets.SelectionSlider(
            options=list(zip(grid.texts, itertools.count())),
            value=grid.start,
            description=grid.label,
            style={"description_width": "12em"},
            layout={"width": "40em", "max_width": "98%"},
        )
        control.observe(self._redraw, "value")
        return control.add_class("hetnb-slider")

    @property
    def _place(self) -> Place:
        return tuple(control.value for control in self._sliders.values())

    def _values_at(self, place: Place) -> dict[str, Any]:
        return {name: grid.values[i] for (name, grid), i in zip(self._grids.items(), place)}

    @property
    def values(self) -> dict[str, Any]:
        """Where the sliders stand."""
        return self._values_at(self._place)

    def _paint(self, place: Place) -> Image.Image:
        return self._easel.paint(self._draw, self._values_at(place))

    def _redraw(self, change: object) -> None:
        try:
            self._image.value, self._problem.value = png(self._picture(self._place)), ""
        except Exception as error:  # Jupyter would hide it, and leave the old picture up
            words = f"The picture is out of date. {type(error).__name__}: {error}"
            self._problem.value = f'<p role="alert">{html.escape(words)}</p>'

    def close(self) -> None:
        """Remove the widgets from the page."""
        for part in (*self.widget.children, self.widget):
            part.close()

    def _encoded(self, place: Place) -> str:
        return base64.b64encode(png(self._picture(place), small=True)).decode()

    def _frames(self) -> dict[str, Any]:
        """Every picture, with the last slider changing fastest."""
        grids = self._grids.values()
        places = itertools.product(*(range(len(grid.values)) for grid in grids))
        return {
            "alt": self._alt,
            "sliders": [{"label": g.label, "values": g.texts, "start": g.start} for g in grids],
            "frames": [self._encoded(place) for place in places],
        }

    def __repr__(self) -> str:
        at = [f"{g.label} = {g.texts[i]}" for g, i in zip(self._grids.values(), self._place)]
        return f"{self._alt} Run the cell to move the sliders from {', '.join(at)}.".strip()

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        still = {"text/plain": repr(self), "image/png": self._encoded(self._place)}
        frames = {FRAMES: self._frames()} if os.environ.get("HETNB_FRAMES") else {}
        return {**live_view(self.widget), **still, **frames}


def slider(
    draw: Callable[..., object],
    /,
    *,
    alt: str = "",
    labels: Mapping[str, str] | None = None,
    size: tuple[float, float] | None = None,
    **grids: Iterable[Any],
) -> LiveFigure:
    """Make a figure that is drawn again whenever one of its sliders moves.

    Parameters
    ----------
    draw : function
        Takes a Matplotlib axes for each panel, and then the parameters. A parameter's default is
        where its slider starts. Fix the axes' limits and draw any random numbers outside it, so
        that only the parameter's effect moves.
    alt : str
        What the picture shows, for a reader who cannot see it.
    labels : dict, optional
        Words for the sliders, by parameter. Otherwise `rho` shows as ρ, and so on.
    size : pair of floats, optional
        The width and height of one panel, in inches.
    **grids
        For each parameter, the values to slide over: numbers or words.

    Examples
    --------
    >>> import numpy as np
    >>> import hetnb as hn
    >>> x, noise = np.linspace(1, 4, 200), np.random.default_rng(0).normal(size=200)
    >>> def fan(ax, power=1):
    ...     ax.scatter(x, x**power * noise)
    ...     ax.set_ylim(-30, 30)
    >>> hn.slider(fan, power=[0, 0.5, 1, 1.5, 2], alt="Errors that fan out with x.").values
    {'power': 1}
    """
    parameters, labels = inspect.signature(draw).parameters, labels or {}
    for name in [*grids, *labels]:
        if name not in parameters:
            raise unknown(name, "a parameter of the drawing function", list(parameters))
    first = itertools.takewhile(
        lambda p: p.name not in grids and p.default is p.empty, parameters.values()
    )
    if not (count := len(list(first))) or not grids:
        raise InputError(
            "The drawing function takes an axes and then its parameters, and each parameter "
            "needs its values: hn.slider(draw, power=[0, 1, 2]) for def draw(ax, power)."
        )
    made = {name: grid_of(parameters[name], v, labels.get(name)) for name, v in grids.items()}
    easel = Easel(count, size or {1: (6.4, 3.6), 2: (4.6, 3.6)}.get(count, (3.4, 3.4)))
    return LiveFigure(draw, made, easel, alt)
