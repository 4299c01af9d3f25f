"""A transparent sheet over a panel's picture, which reports clicks and drags."""

from numpy.testing import assert_allclose

from hetnb.widgets.panes import Pane
from hetnb.widgets.pointer import Pointer


def test_a_drag_across_a_pane_comes_back_as_its_limits():
    left, right, heard = Pane(400), Pane(500), []
    right.scenery("fixed", lambda ax: ax.set(xlim=(10, 20), ylim=(-1, 1)))
    pointer = Pointer([left, right], lambda *drag: heard.append(drag))
    for kind, x, y in ("button_press", 400 + 72, 62), ("button_release", 900 - 12, 360 - 48):
        event = {"type": kind, "x": x, "y": y, "button": 0, "buttons": 1, "modifiers": []}
        pointer.sheet.handle_event(event)

    ((pane, xs, ys),) = heard
    assert pane is right
    assert_allclose([xs, ys], [(10, 20), (-1, 1)], atol=0.03)
