"""Each panel's example shows the lesson that it was chosen for."""

from contextlib import closing

from numpy.testing import assert_allclose

import hetnb as hn
from hetnb.widgets.lineup_panel import Lineup
from hetnb.widgets.subject import bundled


def test_the_workbench_opens_with_a_whole_script():
    with closing(hn.explore()) as bench:
        assert bench.panel.code.startswith(
            "import hetnb as hn\ndata = hn.datasets.load('gala')"
        )


def test_the_retest_rejects_a_low_exponent_but_not_the_estimate():
    with closing(hn.explore_form()) as panel:
        variance = panel.result.variance
        assert abs(variance.coef.iloc[1] - 2) < 2 * variance.se.iloc[1]
        assert panel.result.retest().pvalue > 0.05
        assert panel.set(coef={"alpha": 0.5}).result.retest().pvalue < 0.05


def test_classical_coverage_errs_either_way_and_hc3_mends_it():
    with closing(hn.explore_harm(n=1000, design="even", shape="ends")) as panel:
        assert panel.result.coverage["classical"] < 0.9
        assert abs(panel.result.coverage["HC3"] - 0.95) < 3 * panel.result.mc_error["HC3"]
        assert panel.set(n=50, shape="middle").result.coverage["classical"] > 0.98


def test_decoys_are_residuals_of_the_same_design_and_size():
    model = bundled("gala").model
    e = Lineup.of(model, None, "normal", 0).e
    assert_allclose(e @ model.design.matrix, 0, atol=1e-6)
    assert_allclose((e**2).sum(axis=1), model.solution.rss)


def test_the_scan_finds_the_bow_tie():
    with closing(hn.explore_scan()) as panel:
        assert panel.result.selected == ["x1"]


def test_two_intervals_cannot_see_the_bow_tie():
    sample = hn.simulate("zhou", n=400, variance="1+3x1^2", rng=0)
    fit = hn.ols(sample.formula, sample.data)
    with closing(hn.explore_scan(fit, K=2)) as panel:
        assert panel.result.table.equals(hn.subset_scan(fit, K=2, rng=0).table)
        assert panel.result.selected == []


def test_the_search_accuses_good_observations_only_under_the_wrong_form():
    planted = set(range(8))
    with closing(hn.explore_search(brush=10)) as panel:
        assert set(panel.result.outliers) <= planted and len(panel.result.outliers) > 4
    with closing(hn.explore_search(form="constant")) as panel:
        assert set(panel.result.outliers) - planted


def test_each_variance_covariate_is_a_degree_of_freedom():
    with closing(hn.explore_tests()) as panel:
        assert panel.result.df == 3
    fit = hn.ols("price ~ lotsize + sqrft + bdrms", hn.datasets.load("hprice1"))
    with closing(hn.explore_tests(fit, "bdrms")) as panel:
        assert panel.result.df == 1
        assert panel.result.pvalue == hn.breusch_pagan(fit, "bdrms").pvalue
