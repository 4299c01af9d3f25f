"""A step of the search on the scatter: prediction bands in two spaces, and brushing."""

import hetnb as hn


def test_data_plots_from_the_notebook():
    sample = hn.simulate("trade", n=300, rng=0, planted=15)
    search = hn.forward_search(hn.ols(sample.formula, sample.data), "~ log(quantity)", rng=0)

    search.plot("band")

    search.plot("weighted_band")

    search.plot("brush", step=(270, 285))

    entered = search.to_frame().query("270 <= entered <= 285")
    outside = search.at(285).query("not inside")

    assert entered.resid.min() < 0 < entered.resid.max() and (outside.resid > 0).all()
