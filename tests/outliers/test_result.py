"""The outliers, the fit without them, and a way to every step and every plot."""

import hetnb as hn


def test_result_from_the_notebook():
    sample = hn.simulate("trade", n=400, rng=0, slips=2)
    search = hn.forward_search(hn.ols(sample.formula, sample.data), "~ log(quantity)", rng=0)

    assert search.outliers == sample.outliers
    assert repr(search)

    search.plot()
