"""Anything that the search computes, drawn against the size of the subset."""

import hetnb as hn


def test_forward_plots_from_the_notebook():
    sample = hn.simulate("trade", n=300, rng=0, planted=15)
    search = hn.forward_search(hn.ols(sample.formula, sample.data), "~ log(quantity)", rng=0)

    search.plot("mdr")

    search.plot("scores")

    search.plot("stages")

    search.plot("parameters")

    search.plot("residuals")

    search.plot("weights")
