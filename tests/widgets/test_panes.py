"""Keep what stands still, and draw only what moves."""

import re

import numpy as np
from numpy.testing import assert_allclose

from hetnb.base.look import ORANGE, label
from hetnb.widgets.panes import Pane, dots
from hetnb.widgets.vector import GRID


def test_a_frame_leaves_nothing_behind_and_never_moves_the_axes():
    x = np.linspace(0, 1, 80)
    y = x + 0.3 * x * np.random.default_rng(0).normal(size=80)

    def points(ax):
        dots(ax, x, y)
        label(
            ax,
            "Scenery and a frame",
            "The points are kept. Only the line is drawn.",
            x="x",
            y="y",
        )

    def line(slope):
        return lambda ax: ax.plot([0, 1], [0, slope], color=ORANGE)

    pane = Pane(500, 280)
    pane.scenery("points", points)
    first, steep, again = (pane.frame(line(slope)) for slope in (1, 100, 1))
    assert first == again != steep and pane.ax.get_ylim()[1] < 2


def test_marks_ticks_and_drags_agree_on_where_things_are():
    pane = Pane(400)
    pane.scenery("fixed", lambda ax: ax.set(xticks=[12, 30], xlim=(10, 20), ylim=(-1, 1)))
    plot = pane.frame(lambda ax: (dots(ax, [12, 99], [0.5, 0]), ax.plot([15], [-0.5], "D")))
    assert re.findall(r"M(\d+) (\d+)h", plot.marks) == [(f"{GRID // 5}", f"{GRID // 4}")]
    assert 'x="50.00%" y="75.00%"' in plot.marks
    assert re.findall(r'left:([\d.]+)%">(\d+)', plot.scenery) == [("20.00", "12")]
    assert_allclose(pane.span([1, 0.2], [0.75, 0]), [(12, 20), (-1, 0.5)])
