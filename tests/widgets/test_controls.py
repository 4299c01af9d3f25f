"""Sliders, menus and boxes that hold a method's arguments exactly."""

import hetnb as hn
from hetnb.regression._model import as_model
from hetnb.widgets.controls import Columns, Slider


def test_a_value_from_python_joins_the_steps_unrounded():
    rho = Slider("ρ, the reference set's share", [0.25, 0.5, 0.75])
    rho.put(1 / 3)
    assert rho.value == 1 / 3 and list(rho.choices) == ["0.25", "0.3333", "0.5", "0.75"]


def test_a_slider_holds_none_or_a_tuple():
    threshold = Slider("α, the scan's threshold", [0.05, 0.1], {"search all": None})
    assert threshold.value is None
    threshold.put((0.01, 0.25))
    assert threshold.value == (0.01, 0.25)


def test_a_list_of_columns_becomes_a_formula():
    fit = hn.ols("Species ~ Elevation", hn.datasets.load("gala"))
    z = Columns("z, the suspects", as_model(fit), "the model's own")
    assert z.value is None
    z.put(["Area", "log(Elevation)"])
    assert z.value == "~ Area + log(Elevation)"
