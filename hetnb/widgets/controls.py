"""Sliders, menus and boxes that hold a method's arguments exactly.

A panel's printed call must give the numbers shown. So a slider steps through a list, which any
value given in Python joins, and nothing is rounded. A typed `z` is parsed, and never run.
"""

from collections.abc import Callable, Iterable, Mapping
from numbers import Real
from typing import Any

import ipywidgets as widgets
import numpy as np

from hetnb.base.display import printable
from hetnb.base.errors import InputError, unknown
from hetnb.formula.syntax import backquote
from hetnb.regression._model import Model

LEVELS = (0.001, 0.005, 0.01, 0.025, 0.05, 0.1, 0.15, 0.2)


def labelled(meaning: str) -> dict[str, Any]:
    """The options that label a widget. Jupyter would read $ and \\ in a label as mathematics."""
    text = printable(meaning).replace("$", "＄").replace("\\", "＼")
    return {"description": text, "tooltip": text}


class Control:
    """A widget that holds one setting."""

    def __init__(self, widget: Any) -> None:
        self.widget = widget

    @property
    def value(self) -> Any:
        """The setting, as the method takes it."""
        return self.widget.value

    def put(self, value: Any) -> None:
        """Change the setting from Python."""
        self.widget.value = value

    def watch(self, respond: Callable[[], None]) -> None:
        """Call `respond` after each change."""
        self.widget.observe(lambda change: respond(), "value")


class Switch(Control):
    """A box to tick."""

    def __init__(self, meaning: str) -> None:
        super().__init__(widgets.Checkbox(**labelled(meaning), indent=False))

    def put(self, value: Any) -> None:
        self.widget.value = bool(value)


def button(action: str, respond: Callable[[], object]) -> Any:
    """A button that calls `respond`."""
    widget = widgets.Button(description=action)
    widget.on_click(lambda _: respond())
    return widget


class Menu(Control):
    """One of a few values. `choices` maps what is shown to the value."""

    kind = widgets.Dropdown

    def __init__(self, meaning: str, choices: Mapping[str, Any]) -> None:
        self.meaning, self.choices = meaning, dict(choices)
        super().__init__(self.kind(options=list(choices), **labelled(meaning)))

    @property
    def value(self) -> Any:
        return self.choices[self.widget.value]

    def offer(self, choices: Mapping[str, Any]) -> None:
        """Change the choices. The present one stays if it is among them."""
        if dict(choices) != self.choices:
            shown, self.choices = self.widget.value, dict(choices)
            with self.widget.hold_sync():
                self.widget.options = list(choices)
                self.widget.value = shown if shown in choices else next(iter(choices))

    def put(self, value: Any) -> None:
        for shown, choice in self.choices.items():
            if np.array_equal(np.array(choice, object), np.array(value, object)):
                self.widget.value = shown
                return
        self.admit(value)

    def admit(self, value: Any) -> None:
        """Deal with a value that is not on offer."""
        raise unknown(value, f"a choice for “{self.meaning}”", self.choices.values())


class Slider(Menu):
    """Steps through numbers, and any other values that `named` has words for."""

    kind = widgets.SelectionSlider

    def __init__(
        self, meaning: str, numbers: Iterable[float], named: Mapping[str, Any] | None = None
    ) -> None:
        super().__init__(meaning, {**(named or {}), **{f"{x:.4g}": x for x in numbers}})

    def admit(self, value: Any) -> None:
        """Give the value a step of its own. Whether it is valid is for the method to say."""
        value = value.item() if isinstance(value, np.generic) else value
        shown = f"{value:.4g}" if isinstance(value, float) else printable(str(value))
        steps = sorted(
            {**self.choices, shown: value}.items(),
            key=lambda step: float(step[1]) if isinstance(step[1], Real) else -np.inf,
        )
        self.offer(dict(steps))
        self.widget.value = shown


class Count(Control):
    """A slider over every whole number in a range."""

    def __init__(self, meaning: str, low: int, high: int) -> None:
        self.meaning = meaning
        super().__init__(widgets.IntSlider(low, low, high, **labelled(meaning)))

    def span(self, low: int, high: int) -> None:
        """Change the range."""
        with self.widget.hold_trait_notifications():
            self.widget.min, self.widget.max = low, high
            self.widget.value = min(max(self.value, low), high)

    def put(self, value: Any) -> None:
        low, high = self.widget.min, self.widget.max
        if not isinstance(value, int | np.integer) or not low <= value <= high:
            raise InputError(
                f"“{self.meaning}” must be a whole number from {low} to {high}, not {value!r}."
            )
        self.widget.value = int(value)


def level_slider() -> Slider:
    """The significance level, labelled alike in every panel."""
    return Slider("α, the significance level", LEVELS)


class Columns(Control):
    """A column's name or a one-sided formula. An empty box is None."""

    def __init__(self, meaning: str, model: Model, empty: str) -> None:
        self.names = [str(name) for name in model.source.columns]
        box = widgets.Combobox(
            options=["fitted"] * (model.fitted is not None) + self.names[:200],
            placeholder=empty,
            continuous_update=False,
            **labelled(meaning),
        )
        super().__init__(box)

    @property
    def value(self) -> str | None:
        text: str = self.widget.value
        return text if text in self.names else text.strip() or None

    def put(self, value: Any) -> None:
        if isinstance(value, list | tuple) and all(isinstance(name, str) for name in value):
            value = "~ " + " + ".join(backquote(v) if v in self.names else v for v in value)
        if value is not None and not isinstance(value, str):
            raise InputError(
                "A panel takes a column's name, a list of names or a formula, not a "
                f"{type(value).__name__}. Put the values in the data, and name that column."
            )
        self.widget.value = value or ""
