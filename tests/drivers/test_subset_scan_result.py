"""The evidence is kept, so that another level or adjustment costs nothing."""

import hetnb as hn
from hetnb.drivers.subset_scan._result import resamples_needed, too_few_resamples


def test_subset_scan_result_from_the_notebook():
    assert resamples_needed(25, 0.1, "holm") == 249
    too_few_resamples(199, p=25, level=0.1, adjust="holm")

    sample = hn.simulate("circle", n=600, rng=0)
    fit = hn.ols(sample.formula, sample.data)
    again = hn.subset_scan(fit, n_splits=20, rng=0).at(level=0.1, adjust="max-t")
    direct = hn.subset_scan(fit, n_splits=20, level=0.1, adjust="max-t", rng=0)

    assert again.table.equals(direct.table) and again.selected == direct.selected
    assert repr(again)
