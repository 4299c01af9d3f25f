"""The forward search, live: step through it, and brush the observations that join."""

from hetnb.widgets.search_panel import explore_search


def test_search_panel_from_the_notebook():
    panel = explore_search(brush=10)
    assert repr(panel)

    wrong = explore_search(form="constant")
    assert set(panel.result.outliers) <= set(range(8)) and len(panel.result.outliers) > 4
    assert set(wrong.result.outliers) - set(range(8))
    wrong.close()
