"""One slider a parameter, each with a step at the estimate.

"one_plus_power", σ²(1 + θ x^α), is the "one_plus_exp" form in log x under the forward search's
names, since θ x^α = exp(log θ + α log x). `coef` is None while every slider is at the estimate.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from hetnb.base.errors import InputError, listing, unknown
from hetnb.regression._from_formula import column_node
from hetnb.regression._model import as_model
from hetnb.remedy.weights._fgls import fgls, parameter_ranges
from hetnb.remedy.weights._fit import VarianceFit
from hetnb.widgets.controls import Control, Slider
from hetnb.widgets.panes import short
from hetnb.widgets.subject import call

POWER_FLOOR = "one_plus_power"
MOST_SLIDERS = 30
SYMBOLS = {
    "(Intercept)": "a, the intercept",
    "const": "const, the floor of the SD",
    "power": "power, the exponent",
    "bandwidth": "b, the bandwidth",
}


@dataclass(frozen=True)
class Knob:
    """A parameter's label, its steps, and its estimate (or a start, if there is none)."""

    meaning: str
    steps: list[float]
    home: float
    logarithmic: bool = False


def even_steps(low: float, high: float, home: float) -> list[float]:
    """About 60 round values, over a range that is widened if the estimate lies outside it."""
    if not low <= home <= high:
        low, high = min(low, home - abs(home)), max(high, home + abs(home))
    ticks = MaxNLocator(80, steps=[1, 2, 5, 10]).tick_values(low, high)
    return [float(f"{tick:.4g}") + 0.0 for tick in ticks if low <= tick <= high]


def log_steps(home: float, decades: int) -> list[float]:
    """Six round values for each power of ten around the estimate."""
    middle = round(np.log10(home))
    powers = range(middle - decades, middle + decades)
    return [float(f"{digit}e{power}") for power in powers for digit in (1, 1.5, 2, 3, 5, 7)]


@dataclass(frozen=True, eq=False)
class FormFamily:
    """A form on some columns: the fits that a panel's sliders range over.

    `options` are further arguments for an estimate.
    """

    model: Any
    z: str | None
    form: str
    in_theta: bool
    options: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, model: Any, z: str | None, form: str, **options: Any) -> "FormFamily":
        """From what the controls hold."""
        z = "fitted" if z is None and form != "groups" else z
        if form != POWER_FLOOR:
            return cls(model, z, form, False, options)
        x = column_node(str(z), as_model(model).source)
        if x.kind == "chain" and {"+", "-", "~"} & set(x.tags):
            raise InputError(f"1 + θ x^α takes one positive column as x, not {z!r}.")
        return cls(model, f"~ log({x.text})", "one_plus_exp", True, options)

    def arguments(self, method: str | None, values: dict[str, float] | None) -> dict[str, Any]:
        """What to pass to `fgls`, for these parameters or else to estimate them."""
        if values is None:
            return {"form": self.form} | ({"method": method} if method else {}) | self.options
        if self.in_theta and not values["theta"] > 0:
            raise InputError(f"theta must be above 0, not {values['theta']!r}.")
        coef = [float(np.log(values["theta"])), values["alpha"]] if self.in_theta else values
        return {"form": self.form, "coef": coef}

    def fit(
        self, method: str | None = None, values: dict[str, float] | None = None
    ) -> VarianceFit:
        """The weighted fit."""
        return fgls(self.model, self.z, **self.arguments(method, values))

    def code(self, method: str | None, values: dict[str, float] | None) -> str:
        """The call that `fit` makes."""
        note = "  # log θ, α" * (self.in_theta and values is not None)
        return call("hn.fgls", self.z, on="fit", **self.arguments(method, values)) + note

    def knobs(self, estimate: VarianceFit | None) -> dict[str, Knob]:
        """A knob for each parameter."""
        ranges = parameter_ranges(self.model, self.z, self.form)
        if len(ranges) > MOST_SLIDERS:
            raise InputError(
                f"That makes {len(ranges)} parameters ({listing(ranges, 3)}), and the panel has "
                f"room for {MOST_SLIDERS}. Name fewer columns or groups, or call hn.fgls."
            )
        found = {} if estimate is None else estimate.variance.coef.to_dict()
        homes = {name: float(found.get(name, start)) for name, (start, _, _) in ranges.items()}
        if self.in_theta:
            log_theta, alpha = homes.values()
            theta = float(np.exp(np.clip(log_theta, -600, 600)))
            return {
                "alpha": Knob("α, the exponent of x", even_steps(-2, 5, alpha), alpha),
                "theta": Knob("θ, the weight of x^α", log_steps(theta, 5), theta, True),
            }
        knobs = {}
        for name, home in homes.items():
            if self.form == "groups":
                knobs[name] = Knob(
                    f"Ratio for {short(name, 20)}", log_steps(home, 2), home, True
                )
            else:
                role = "power" if self.form == "power" else "slope"
                meaning = SYMBOLS.get(name, f"γ, the {role} of {short(name, 16)}")
                knobs[name] = Knob(meaning, even_steps(*ranges[name][1:], home), home)
        return knobs


class Parameters(Control):
    """The sliders of the present form. `moved` names the one that moved last."""

    scope = "model"

    def __init__(self) -> None:
        super().__init__("The parameters")
        self.knobs: dict[str, Knob] = {}
        self.sliders: dict[str, Slider] = {}
        self.moved = ""

    @property
    def values(self) -> dict[str, float]:
        """Where the sliders are."""
        return {name: slider.value for name, slider in self.sliders.items()}

    @property
    def value(self) -> dict[str, float] | None:
        at_home = all(value == self.knobs[name].home for name, value in self.values.items())
        return None if at_home else self.values

    def parts(self, name: str) -> dict[str, Control]:
        return {f"parameter-{j}": slider for j, slider in enumerate(self.sliders.values())}

    def offer(self, knobs: dict[str, Knob]) -> None:
        """Make new sliders, at the estimate, unless these knobs are the present ones."""
        if knobs is not self.knobs:
            self.knobs = knobs
            self.sliders = {name: ParameterSlider(self, name) for name in knobs}
            self.moved = next((name for name in knobs if name != "(Intercept)"), "")

    def put(self, value: Mapping[str, float] | None) -> None:
        """Move the named sliders. None moves them all to the estimate."""
        if value is None:
            moved, value = self.moved, {name: knob.home for name, knob in self.knobs.items()}
        elif isinstance(value, Mapping):
            moved = next(iter(value), self.moved)
        else:
            raise InputError(
                f"coef must be a dictionary, with keys from {listing(self.knobs)}."
            )
        for name, number in value.items():
            if name not in self.sliders:
                raise unknown(name, "a parameter of this form", self.sliders)
            self.sliders[name].put(number)
        self.moved = moved


class ParameterSlider(Slider):
    """One of them, which starts at the estimate."""

    def __init__(self, owner: Parameters, name: str) -> None:
        knob, self.owner, self.name = owner.knobs[name], owner, name
        super().__init__(knob.meaning, knob.steps)
        self.put(knob.home)

    def hear(self, value: Any) -> None:
        super().hear(value)
        self.owner.moved = self.name
