"""Keep what stands still as pixels, and draw only what moves."""

import numpy as np

from hetnb.base.look import ORANGE, label
from hetnb.widgets.panes import Pane, dots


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
    assert (first == again).all() and (first != steep).any() and pane.ax.get_ylim()[1] < 2
