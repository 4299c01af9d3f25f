"""One information ratio for each covariate, as a table, a sentence and a picture."""

from numpy.testing import assert_allclose

import hetnb as hn


def test_information_ratio_result_from_the_notebook():
    fit = hn.ols("price ~ lotsize + sqrft + bdrms", hn.datasets.load("hprice1"))
    profile = hn.information_ratio(fit)
    profile.plot()

    profile.pooled.working()

    assert (
        profile.table["ratio"].idxmax() == "lotsize"
        and profile.table["pvalue"].idxmin() == "sqrft"
    )
    assert profile.selected == [] and profile.table.loc["sqrft", "adjusted"] < 0.05
    assert_allclose(profile.test_set(list(profile.table.index)).ratio, profile.ratio)
    assert repr(profile)
