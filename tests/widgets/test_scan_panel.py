"""`explore_scan`: tune K, ρ, Nₛ and both α's, and watch the inclusion rates respond."""

import hetnb as hn
from hetnb.widgets.scan_panel import explore_scan


def test_scan_panel_from_the_notebook():
    panel = explore_scan()
    panel.wait()

    sample = hn.simulate("zhou", n=400, variance="1+3x1^2", rng=0)
    fit = hn.ols(sample.formula, sample.data)
    halves = explore_scan(fit, K=2)
    assert halves.result.table.equals(hn.subset_scan(fit, K=2, rng=0).table)
    assert panel.result.selected == ["x1"] and halves.result.selected == []
    halves.close()
