"""`explore`: all six panels, on your model or on data that you choose."""

from hetnb.widgets.explore import explore


def test_explore_from_the_notebook():
    bench = explore()
    assert repr(bench)

    assert bench.panel.code.startswith("data = hn.datasets.load('gala')")
    print(bench.panel.code)
