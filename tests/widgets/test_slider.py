"""The book's slider: its pictures, its frames and its refusals."""

import base64
import io

import numpy as np
import pytest
from PIL import Image

import hetnb as hn
from hetnb.base.look import label
from hetnb.widgets.slider import FRAMES

X, NOISE = np.linspace(1, 4, 50), np.random.default_rng(0).normal(size=50)


def fan(left, right, power=1, shape="dots"):
    left.plot(X, X**power * NOISE, "o" if shape == "dots" else "-", label="errors")
    left.legend(loc="upper left")
    right.bar(["low", "high"], [1, 4**power])
    right.imshow([[power, 1]], extent=(0, 1, 0, 1), aspect="auto", vmin=0, vmax=2)
    right.set(xlim=(-1, 2), ylim=(0, 16))
    label(left, f"Power {power}", x="x", y="Error")


def live():
    return hn.slider(fan, power=[0, 1, 2], shape=["line", "dots"], alt="A fan.")


def pixels(figure):
    return np.asarray(Image.open(io.BytesIO(figure._image.value)))


def test_a_picture_does_not_depend_on_the_way_to_it():
    direct, roundabout = live(), live()
    start = pixels(direct)
    direct._sliders["power"].value = 2
    for name, place in ("power", 0), ("shape", 0), ("power", 2), ("shape", 1):
        roundabout._sliders[name].value = place
    assert direct.values == roundabout.values == {"power": 2, "shape": "dots"}
    assert np.array_equal(pixels(direct), pixels(roundabout))
    assert not np.array_equal(pixels(direct), start)


def test_frames_are_drawn_only_for_a_build_and_in_the_grids_order(monkeypatch):
    assert FRAMES not in live()._repr_mimebundle_()
    monkeypatch.setenv("HETNB_FRAMES", "1")
    bundle = live()._repr_mimebundle_()
    built = bundle[FRAMES]
    assert built["sliders"][0] == {"label": "power", "values": ["0", "1", "2"], "start": 1}
    assert len(set(built["frames"])) == 6 and built["frames"][1 * 2 + 1] == bundle["image/png"]
    assert base64.b64decode(built["frames"][0]).startswith(b"\x89PNG")


def test_a_default_between_the_values_gets_a_step():
    figure = hn.slider(lambda ax, rho=0.25: ax.plot([0, rho]), rho=np.linspace(0, 1, 3))
    assert figure.values == {"rho": 0.25} and "ρ = 0.25" in repr(figure)


def test_an_error_while_sliding_is_shown_as_text_and_then_cleared():
    figure = hn.slider(lambda ax, text: ax.plot([float(text)]), text=["1", "<b>"])
    figure._sliders["text"].value = 1
    assert "ValueError" in figure._problem.value and "&lt;b&gt;" in figure._problem.value
    figure._sliders["text"].value = 0
    assert figure._problem.value == ""


@pytest.mark.parametrize(
    ("grids", "words"),
    [
        ({"powr": [1, 2]}, "Did you mean 'power'"),
        ({"power": 2}, "list of the values"),
        ({"power": []}, "list of the values"),
        ({"shape": ["line"]}, "not among its values"),
        ({}, "needs its values"),
    ],
)
def test_refusals_name_the_cause(grids, words):
    with pytest.raises(hn.InputError, match=words):
        hn.slider(fan, **grids)
