"""The one list of tests, which a user can add to."""

import pytest
from numpy.testing import assert_allclose
from scipy import stats

import hetnb as hn
from hetnb.detect import _registry as registry

FIT = hn.ols("Species ~ Elevation + Adjacent", hn.datasets.load("gala"))


def test_each_listed_test_is_public_and_says_what_it_takes():
    tests = registry.listed_tests()
    assert tests["breusch_pagan"].takes == "z" and tests["white"].takes is None
    assert all(hasattr(hn, name) for name in tests)


def test_a_users_own_test_joins_the_list(monkeypatch):
    monkeypatch.setattr(registry, "_TESTS", registry.listed_tests())

    @hn.variance_test("my own", "a trend")
    def mine(model):
        statistic = hn.breusch_pagan(model).statistic
        return hn.TestResult.from_statistic("Mine", statistic, stats.chi2(2), nobs=30)

    assert_allclose(mine(FIT).critical_value(), 5.991465)
    assert "chi2(2)" in repr(mine(FIT).working()) and mine(FIT).plot().axes
    table = hn.all_tests(FIT, rng=0).to_frame()
    assert_allclose(table.loc["mine", "pvalue"], 0.02145934, rtol=1e-6)
    study = hn.power_study("mine", "trend", reps=2, n_jobs=1)
    assert study["failures"].item() == 0


def test_a_users_test_cannot_replace_one_of_ours():
    def white(model):
        return hn.breusch_pagan(model)

    with pytest.warns(hn.HetnbWarning, match="already"):
        hn.variance_test("my own", "anything")(white)
    assert registry.listed_tests()["white"].run is hn.white
