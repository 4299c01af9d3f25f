"""Inclusion rates against their null, the global test, and one covariate's intervals."""

import hetnb as hn
from hetnb.base.look import panels
from hetnb.drivers.subset_scan._plots import draw_covariate


def test_subset_scan_plots_from_the_notebook():
    fit = hn.ols(
        "salary ~ rank + discipline + yrs.since.phd + sex", hn.datasets.load("Salaries")
    )
    result = hn.subset_scan(fit, rng=0)
    result.plot()

    figure, axes = panels(2, size=(5.2, 3.8), sharey=True)
    for ax, name in zip(axes, ["rank", "yrs.since.phd"]):
        draw_covariate(ax, result, name)
    assert result.selected == ["rank"]
    assert repr(figure)
