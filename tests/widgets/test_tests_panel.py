"""`explore_tests`: choose a test, its suspects and the level, and see what the test sees."""

import hetnb as hn
from hetnb.widgets.tests_panel import explore_tests


def test_tests_panel_from_the_notebook():
    panel = explore_tests()
    assert repr(panel)

    fit = hn.ols("price ~ lotsize + sqrft + bdrms", hn.datasets.load("hprice1"))
    one = explore_tests(fit, "bdrms")
    assert one.result.pvalue == hn.breusch_pagan(fit, "bdrms").pvalue
    assert (panel.result.df, one.result.df) == (3, 1)
    one.close()
