"""`explore_lineup`: can you pick the real residual plot from among nineteen made by chance?"""

from numpy.testing import assert_allclose

from hetnb.widgets.lineup_panel import Lineup, explore_lineup
from hetnb.widgets.subject import bundled


def test_lineup_panel_from_the_notebook():
    model = bundled("gala").model
    e = Lineup.of(model, None, "normal", 0).e
    assert_allclose(e @ model.design.matrix, 0, atol=1e-6)
    assert_allclose((e**2).sum(axis=1), model.solution.rss)

    explore_lineup(rng=3)
