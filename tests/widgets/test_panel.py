"""Controls, a picture, the numbers, and the call that reproduces them."""

import numpy as np

from hetnb.base.errors import InputError
from hetnb.base.look import label
from hetnb.widgets.controls import Slider
from hetnb.widgets.panel import Panel, View
from hetnb.widgets.panes import WIDTH, Pane, dots


def test_a_panel_shows_a_refusal_and_then_recovers():
    x, noise = np.linspace(0.05, 1, 200), np.random.default_rng(0).normal(size=200)

    def axes(ax):
        ax.set(xlim=(0, 1.02), ylim=(-3, 3))
        label(ax, "An SD of x to a power", "The noise stays the same.", x="x", y="Error")

    class Fan(Panel):
        pane = Pane(WIDTH, 240)

        def _view(self):
            if (power := self.settings["power"]) < 0:
                raise InputError("A negative power does not fit these axes.")
            self.pane.scenery("fixed", axes)
            frame = self.pane.frame(lambda ax: dots(ax, x, x**power * noise))
            return View(x**power, "A fan", "", [frame], [], [f"x**{power} * noise"])

    fan = Fan(None, {"power": Slider("γ, the power of x", [-1, 0, 0.5, 1, 2])})
    assert fan.set(power=-1).result is None and "negative" in fan.message
    assert fan.set(power=1).code == "x**1 * noise" and not fan.message
    fan.close()
