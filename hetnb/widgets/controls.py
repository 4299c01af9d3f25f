"""Sliders, menus and boxes that hold a method's arguments exactly.

A panel's printed call must give the numbers shown. So a slider steps through a list, which any
value given in Python joins, and nothing is rounded. A typed `z` is parsed, and never run.
"""

from collections.abc import Callable, Iterable, Mapping
from numbers import Real
from typing import Any, Literal, Self

import numpy as np

from hetnb.base.display import printable
from hetnb.base.errors import InputError, unknown
from hetnb.formula.syntax import backquote
from hetnb.regression._model import Model

LEVELS = (0.001, 0.005, 0.01, 0.025, 0.05, 0.1, 0.15, 0.2)
MOST_NAMES = 200
Scope = Literal["any", "table", "model"]


class Control:
    """One setting, and how the page draws it.

    `scope` is what its value makes sense for: any data, this table, or only this model.
    """

    kind = ""
    scope: Scope = "any"

    def __init__(self, meaning: str, value: Any = None) -> None:
        self.meaning, self._value = meaning, value
        self.hidden = self.disabled = self.folded = False

    @property
    def value(self) -> Any:
        """The setting, as the method takes it."""
        return self._value

    def put(self, value: Any) -> None:
        """Change the setting from Python."""
        self._value = value

    def hear(self, value: Any) -> None:
        """Change it as the page asks."""
        self.put(value)

    def fold(self) -> Self:
        """Put it among the settings that few will need."""
        self.folded = True
        return self

    def only_for(self, scope: Scope) -> Self:
        self.scope = scope
        return self

    def parts(self, name: str) -> dict[str, "Control"]:
        """What is drawn for it, by name."""
        return {} if self.hidden else {name: self}

    def _shown(self) -> dict[str, Any]:
        return {"value": self.value}

    def state(self, name: str) -> dict[str, Any]:
        """All that the page needs."""
        flags = {"disabled": self.disabled, "folded": self.folded}
        label = printable(self.meaning)
        return {"name": name, "kind": self.kind, "label": label, **flags, **self._shown()}


def states(controls: Mapping[str, Control]) -> list[dict[str, Any]]:
    """The page's description of the controls that apply."""
    return [part.state(n) for key, c in controls.items() for n, part in c.parts(key).items()]


class Switch(Control):
    """A box to tick."""

    kind = "switch"

    def __init__(self, meaning: str) -> None:
        super().__init__(meaning, False)

    def put(self, value: Any) -> None:
        self._value = bool(value)


class Button(Control):
    """A button that calls `respond`."""

    kind = "button"

    def __init__(self, action: str, respond: Callable[[], object]) -> None:
        super().__init__(action)
        self.respond = respond

    def hear(self, value: Any) -> None:
        self.respond()


class Menu(Control):
    """One of a few values. `choices` maps what is shown to the value, and `groups` to a heading."""

    kind = "menu"

    def __init__(self, meaning: str, choices: Mapping[str, Any]) -> None:
        super().__init__(meaning)
        self.choices, self.chosen = dict(choices), next(iter(choices))
        self.groups: dict[str, str] = {}

    @property
    def value(self) -> Any:
        return self.choices[self.chosen]

    def offer(self, choices: Mapping[str, Any]) -> None:
        """Change the choices. The present value stays if it is among them."""
        value, self.choices = self.value, dict(choices)
        self.chosen = self._find(value) or next(iter(choices))

    def _find(self, value: Any) -> str | None:
        wanted = np.array(value, object)
        same = (
            k for k, v in self.choices.items() if np.array_equal(np.array(v, object), wanted)
        )
        return next(same, None)

    def put(self, value: Any) -> None:
        shown = self._find(value)
        self.chosen = self.admit(value) if shown is None else shown

    def admit(self, value: Any) -> str:
        """Add a value that is not on offer, and say how it is shown; or refuse it."""
        raise unknown(value, f"a choice for “{self.meaning}”", self.choices.values())

    def hear(self, value: Any) -> None:
        if value in self.choices:  # the choices may have changed while the message travelled
            self.chosen = value

    def _shown(self) -> dict[str, Any]:
        return {"value": self.chosen, "options": list(self.choices), "groups": self.groups}


def menu_of(meaning: str, values: Iterable[str]) -> Menu:
    """A menu that shows its values as they are."""
    return Menu(meaning, {value: value for value in values})


class Slider(Menu):
    """Steps through numbers, and any other values that `named` has words for."""

    kind = "slider"

    def __init__(
        self, meaning: str, numbers: Iterable[float], named: Mapping[str, Any] | None = None
    ) -> None:
        steps = {f"{x:,}" if isinstance(x, int) else f"{x:.4g}": x for x in numbers}
        super().__init__(meaning, {**(named or {}), **steps})

    def admit(self, value: Any) -> str:
        """Give the value a step of its own. Whether it is valid is for the method to say."""
        value = value.item() if isinstance(value, np.generic) else value
        shown = f"{value:.4g}" if isinstance(value, float) else printable(str(value))
        steps = sorted(
            {**self.choices, shown: value}.items(),
            key=lambda step: float(step[1]) if isinstance(step[1], Real) else -np.inf,
        )
        self.choices = dict(steps)
        return shown


class Count(Control):
    """A slider over every whole number in a range."""

    kind, scope = "count", "model"

    def __init__(self, meaning: str, low: int, high: int) -> None:
        super().__init__(meaning, low)
        self.span(low, high)

    def span(self, low: int, high: int) -> None:
        """Change the range."""
        self.low, self.high = int(low), int(high)
        self.hear(self._value)

    def put(self, value: Any) -> None:
        low, high = self.low, self.high
        if not isinstance(value, int | np.integer) or not low <= value <= high:
            raise InputError(
                f"“{self.meaning}” must be a whole number from {low} to {high}, not {value!r}."
            )
        self._value = int(value)

    def hear(self, value: Any) -> None:
        self._value = min(max(int(value), self.low), self.high)

    def _shown(self) -> dict[str, Any]:
        return {"value": self.value, "min": self.low, "max": self.high}


def level_slider() -> Slider:
    """The significance level, labelled alike in every panel."""
    return Slider("α, the significance level", LEVELS)


class TextBox(Control):
    """A box that waits for Enter, with `names` to suggest. An empty one is None."""

    kind = "text"

    def __init__(self, meaning: str, empty: str, names: Iterable[str] = ()) -> None:
        super().__init__(meaning, "")
        self.empty, self.names, self.hint = empty, list(names), ""

    @property
    def value(self) -> str | None:
        text: str = self._value
        return text if text in self.names else text.strip() or None

    def put(self, value: Any) -> None:
        self._value = "" if value is None else str(value)

    def _shown(self) -> dict[str, Any]:
        words = {"placeholder": self.empty, "hint": self.hint}
        return {"value": self._value, "options": self.names[:MOST_NAMES], **words}


class Columns(TextBox):
    """A column's name or a one-sided formula."""

    scope = "table"

    def __init__(self, meaning: str, model: Model, empty: str) -> None:
        self.columns = [str(name) for name in model.source.columns]
        super().__init__(meaning, empty, ["fitted"] * (model.fitted is not None) + self.columns)
        self.hint = "A column, or a formula such as ~ a + log(b). Press Enter."

    def put(self, value: Any) -> None:
        if isinstance(value, list | tuple) and all(isinstance(name, str) for name in value):
            value = "~ " + " + ".join(backquote(v) if v in self.columns else v for v in value)
        if value is not None and not isinstance(value, str):
            raise InputError(
                "A panel takes a column's name, a list of names or a formula, not a "
                f"{type(value).__name__}. Put the values in the data, and name that column."
            )
        super().put(value)
