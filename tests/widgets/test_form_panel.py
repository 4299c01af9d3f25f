"""The skedastic form, live: its parameters, the band that they draw, and the likelihood."""

from hetnb.widgets.form_panel import explore_form


def test_form_panel_from_the_notebook():
    panel = explore_form(coef={"alpha": 0.5})
    assert repr(panel)

    estimated = explore_form()
    variance = estimated.result.variance
    assert abs(variance.coef.iloc[1] - 2) < 2 * variance.se.iloc[1]
    assert panel.result.retest().pvalue < 0.05 < estimated.result.retest().pvalue
    estimated.close()
