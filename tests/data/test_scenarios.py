"""Each scenario's stated mean, standard deviation and drivers are the true ones."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import hetnb as hn
from hetnb.data.scenarios import noise


def errors(sample):
    return ((sample.data[sample.formula.split()[0]] - sample.mean) / sample.sd).to_numpy()


@pytest.mark.parametrize("name", ["radar", "fan", "circle", "mixed", "constant"])
def test_the_published_recipes_leave_standard_errors(name):
    z = errors(hn.simulate(name, n=20_000, rng=1))
    assert_allclose([z.mean(), z.std()], [0, 1], atol=0.03)


@pytest.mark.parametrize(
    "name", ["trend", "correlated", "hump", "interaction", "follows_mean", "curved_mean"]
)
def test_the_awkward_recipes_leave_errors_of_variance_one(name):
    assert_allclose(errors(hn.simulate(name, 20_000, rng=1)).var(), 1, atol=0.04)


def test_skewed_noise_is_standardised():
    skewed = noise("lognormal", 1_000_000, np.random.default_rng(2))
    assert_allclose([skewed.mean(), skewed.std()], [0, 1], atol=0.03)


def test_the_drivers_follow_the_options():
    assert hn.simulate("outlier", rng=0, strength=0).drivers == []
    for variance in ["1+3x1^2", "exp(3x1)"]:
        assert hn.simulate("zhou", 400, rng=0, variance=variance).drivers == ["x1"]


def test_the_drivers_show_in_a_lasso_s_residuals():
    pytest.importorskip("sklearn")
    sample = hn.simulate("lasso", 2000, rng=0, shape="circle")
    found = hn.identify(hn.from_residuals(sample.resid, sample.data.drop(columns="y")))
    assert set(sample.drivers) <= set(found.selected)


def test_the_vapour_driver_hides_between_two_columns():
    sample = hn.simulate("vapour", 2000, rng=0)
    correlations = sample.data.assign(log_sd=np.log(sample.sd), mean=sample.mean).corr()
    assert_allclose(correlations.loc["x1", "x4"], 0.93, atol=0.01)
    assert correlations.loc["log_sd", ["x1", "x4", "mean"]].abs().max() < 0.25


def test_planted_trades_sit_at_the_shift():
    z = errors(hn.simulate("trade", n=20_000, rng=0, planted=2000))
    assert_allclose([z[2000:].mean(), z[2000:].std()], [0, 1], atol=0.03)
    assert_allclose([z[:2000].mean(), z[:2000].std()], [6, 0.3], atol=0.03)


def test_two_groups_have_the_stated_variances():
    sample = hn.simulate("efficiency", n=20_000, rng=0, variance="groups 1:10")
    spread = (sample.data.y - sample.mean).groupby(sample.data.group).var()
    assert_allclose(spread, [1, 10], rtol=0.05)
